"""Closing a month closes all before it. Reopening one reopens all after it."""

from collections.abc import Callable
from datetime import date

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from billing import months
from billing.models import AccountCode, Closing, Entry, Invoice, Unbilled
from billing.reports import accruals
from contracts.models import Contract
from revma.actors import who
from revma.errors import Refused
from revma.period import DAY, Period, add_months

LONGEST_REASON = 300


def days_of(month: date) -> Period:
    first = month.replace(day=1)
    return Period(first, add_months(first, 1) - DAY)


def is_closed(month: date) -> bool:
    return days_of(month).last < months.first_open_day()


def require_ended(month: date, today: date) -> None:
    if days_of(month).last >= today:
        raise Refused(_("Ο μήνας %s δεν έχει τελειώσει, και δεν μπορεί να κλείσει.") % f"{month:%m/%Y}")


@transaction.atomic
def close(
    month: date, today: date, user: User | None = None, on_progress: Callable[[int, int], None] | None = None
) -> Closing | None:
    """Returns nothing if it was closed already."""
    require_ended(month, today)
    months.wait_for_other_closings()
    if is_closed(month):
        return None
    days = Period(months.first_open_day(), days_of(month).last)
    # The long part comes before the lock, so that billing and payments go on meanwhile.
    last_seen = Invoice.objects.aggregate(last=Max("pk", default=0))["last"]
    accruals.keep(Contract.objects.all(), days, on_progress)
    months.stop_postings()
    meanwhile = Invoice.objects.filter(pk__gt=last_seen, issued__lte=days.last).values("contract")
    if meanwhile.exists():
        Unbilled.objects.filter(until__gte=days.first, contract_id__in=meanwhile).delete()
        accruals.keep(Contract.objects.filter(pk__in=meanwhile), days)
    return _log(Closing.Act.CLOSE, month, days.last + DAY, "", user)


@transaction.atomic
def reopen(month: date, reason: str, user: User | None = None) -> Closing:
    """What was posted on a later day while the month was closed stays there."""
    if not 0 < len(reason := reason.strip()) <= LONGEST_REASON:
        raise Refused(_("Το άνοιγμα κλεισμένου μήνα χρειάζεται αιτιολογία, έως %s χαρακτήρες.") % LONGEST_REASON)
    months.wait_for_other_closings()
    if not is_closed(month):
        raise Refused(_("Ο μήνας %s δεν είναι κλεισμένος.") % f"{month:%m/%Y}")
    first = days_of(month).first
    Unbilled.objects.filter(until__gte=first).delete()
    months.stop_postings()
    return _log(Closing.Act.REOPEN, month, first, reason, user)


def _log(act: str, month: date, open_from: date, reason: str, user: User | None) -> Closing:
    return Closing.objects.create(
        act=act,
        month=month.replace(day=1),
        open_from=open_from,
        reason=reason,
        user=user,
        by=who(user),
        last_entry=Entry.objects.aggregate(last=Max("pk", default=0))["last"],
        account_codes=dict(AccountCode.objects.values_list("account", "code")),
    )
