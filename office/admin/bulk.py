"""Select many, see their count and their money, and act once."""

from collections.abc import Callable
from typing import Any

import msgspec
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.services import bulk
from office.admin.jobs import start_job
from office.fields import Form
from office.steps import show
from revma.money import total

MOST = 1000


def many(
    action: str, label: Any, permission: str, only: Q, form: type[Form] = Form, money: Any = ""
) -> Callable[..., Any]:
    """An admin action for one of `bulk.ACTIONS`, on the chosen rows that fit `only`. `money` heads the amounts."""

    def view(admin: Any, request: HttpRequest, chosen: QuerySet[Any]) -> HttpResponse | None:
        records = list(chosen.filter(only).order_by("pk")[: MOST + 1])
        if not 0 < len(records) <= MOST:
            messages.error(request, _("Επιλέξτε από 1 έως %s εγγραφές στις οποίες εφαρμόζεται η ενέργεια.") % MOST)
            return None
        confirmed = "confirmed" in request.POST
        filled = form(request.POST if confirmed else None, user=request.user)
        if filled.is_valid():
            given = msgspec.to_builtins(filled.cleaned_data)
            return start_job(
                request,
                "bulk",
                str(label),
                permission,
                action=action,
                records=[each.pk for each in records],
                given=given,
            )
        amounts = dict(bulk.amounts(action, records, timezone.localdate()))
        figures = {"money": money, "sum": total(amounts.values()), "left_out": chosen.count() - len(records)}
        rows, ids = [(each, amounts.get(each.pk)) for each in records], " ".join(str(each.pk) for each in records)
        return show(request, "bulk", label, form=filled, action=action, rows=rows, ids=ids, **figures)

    view.__name__ = action
    vars(view).update(short_description=label, permission=permission)
    return view
