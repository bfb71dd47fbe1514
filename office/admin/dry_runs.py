"""A dry run stores no bills, so each is worked out again when it is opened."""

from typing import Any

import msgspec
from django.core.paginator import Paginator
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.insight.trial import watching
from billing.models import Kind, Run
from billing.services import runs
from contracts.identifiers import find_supply_number
from contracts.models import Contract
from office.steps import show, step

VIEW = "billing.view_run"


class DryRunPages:
    @step(_("Οι λογαριασμοί της"), VIEW, page=True, when=lambda run: run.dry, icon="receipt_long")
    def bills(self, request: HttpRequest, run: Run) -> HttpResponse:
        chunks, text = run.chunks.filter(tally__bills__0__isnull=False).order_by("pk"), request.GET.get("supply", "")
        if text:
            ids = Contract.objects.filter(supply__number=find_supply_number(text)).values_list("pk", flat=True)
            chunks = chunks.filter(first_contract__lte=max(ids, default=0), last_contract__gte=min(ids, default=0))
        page = Paginator(chunks, 2).get_page(request.GET.get("p"))
        rows: list[Any] = [
            (pk, number, Kind(kind).label, period, amount)
            for chunk in page
            for pk, number, kind, period, amount in msgspec.convert(chunk.tally, runs.Tally).bills
            if not text or number == find_supply_number(text)
        ]
        return show(request, "dry_run", gettext("Δοκιμαστική της %s") % run, run=run, rows=rows, page=page, text=text)

    @step(_("Δοκιμαστικός λογαριασμός"), VIEW, page=True, button=False)
    def trial_bill(self, request: HttpRequest, run: Run) -> HttpResponse:
        pk = request.GET.get("contract", "")
        contracts = Contract.objects.filter(pk=int(pk) if pk.isdecimal() and len(pk) < 12 else 0)
        with transaction.atomic():
            if not run.dry or not (contract := contracts.select_for_update(no_key=True).first()):
                raise Http404
            with watching(contract, run.date) as trial:
                runs.bill(contracts, run.date)
            transaction.set_rollback(True)
        return show(request, "dry_bill", _("Δοκιμαστικός λογαριασμός"), run=run, contract=contract, trial=trial)
