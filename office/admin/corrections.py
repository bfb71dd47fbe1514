from contextlib import suppress
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.cycle.load import load_account
from billing.models import Correction, Invoice, Recheck
from billing.services import corrections, rechecks
from office.admin.bulk import many
from office.admin.invoices import CORRECT, CancelForm
from office.admin.money import ReasonForm
from office.base import OfContract, Record, figure, send_soon, status_filter
from office.fields import Form
from office.steps import step, url_of
from revma import filters
from revma.errors import Refused

today = timezone.localdate


def is_open(correction: Correction) -> bool:
    return not correction.dismissed


def _effect(correction: Correction) -> corrections.Effect | None:
    with suppress(Refused):
        return corrections.effect(load_account(correction.contract, today())) if is_open(correction) else None
    return None


class CorrectForm(CancelForm):
    money = "office/effect.html"

    def effect(self) -> corrections.Effect | None:
        return _effect(self.subject)


@admin.register(Correction)
class CorrectionAdmin(Record, OfContract):
    list_display = ["found", "whose", "why", "count", "difference", "dismissed"]
    list_filter = [status_filter(_("κατάσταση"), open=(_("Ανοιχτές"), lambda rows: rows.filter(dismissed=None)))]
    about = _(
        "Λογαριασμοί που θα έβγαιναν αλλιώς με τα σημερινά στοιχεία. Μένουν εδώ ως την επανέκδοση ή την απόρριψη."
    )
    summary = "correction"
    actions = [
        many("correct", _("Επανέκδοση"), CORRECT, Q(dismissed=None, fault=""), CancelForm, _("Μεταβολή των υπολοίπων")),
        many("dismiss", _("Να μείνουν ως έχουν"), CORRECT, Q(dismissed=None), ReasonForm, _("Διαφορά")),
    ]
    difference = figure("amount", _("διαφορά"), filters.signed)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        closed = ["numbers", "difference", "dismissed", "dismissed_by", "reason"]
        return ["whose", "found", "why", *(closed if obj and obj.dismissed else [])]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        rechecks.check_some(today())
        return super().changelist_view(request, extra_context)

    def summary_context(self, request: HttpRequest, record: Correction) -> dict[str, Any]:
        return {"preview": {"effect": _effect(record)}}

    def home(self, record: Any) -> str:
        return url_of(record) if record and is_open(record) else f"{url_of(Correction, 'changelist')}?show=open"

    @admin.display(description=_("τι άλλαξε"))
    def why(self, correction: Correction) -> str:
        return ", ".join(str(Recheck.Cause(cause).label) for cause in correction.causes) or "—"

    @admin.display(description=Invoice._meta.verbose_name_plural)
    def count(self, correction: Correction) -> Any:
        return len(correction.bills) or _("Δεν υπολογίζονται")

    @admin.display(description=Invoice._meta.verbose_name_plural)
    def numbers(self, correction: Correction) -> str:
        return str(correction)

    @step(
        _("Επανέκδοση"), CORRECT, form=CorrectForm, when=lambda c: is_open(c) and c.bills, icon="published_with_changes"
    )
    def rebill(self, request: HttpRequest, correction: Correction, form: Form) -> HttpResponse:
        issued = corrections.rebill_affected(correction.contract, form.cleaned_data["reason"], today())
        send_soon()
        self.message_user(request, gettext("Εκδόθηκαν: %s.") % ", ".join(each.number for each in issued), "success")
        return redirect(self.home(None))

    @step(
        _("Να μείνουν ως έχουν"),
        CORRECT,
        form=ReasonForm,
        when=is_open,
        icon="block",
        intro=_("Οι λογαριασμοί δεν αλλάζουν. Θα ξαναφανούν μόνο αν αλλάξει πάλι το σωστό τους ποσό."),
    )
    def dismiss(self, request: Any, correction: Correction, form: Form) -> HttpResponse:
        rechecks.dismiss(correction, form.cleaned_data["reason"], request.user, today())
        return redirect(self.home(None))
