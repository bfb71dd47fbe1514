"""Keeps finance's list of corrections in step with the changes that `billing.watches` notes."""

from collections import defaultdict
from datetime import date

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import override

from billing.cycle.account import Account
from billing.cycle.load import load_accounts, lock_account
from billing.models import Correction, Invoice, Recheck
from billing.services.corrections import differences
from contracts.models import Contract
from revma.errors import Refused
from revma.money import total


def work_off(today: date) -> None:
    while check_some(today):
        pass


def check_some(today: date) -> int:
    """Checks one chunk of the contracts that wait. Returns how many rows that took off the queue."""
    if not Recheck.objects.exists():
        return 0
    with transaction.atomic():
        _spread()
        waiting = Recheck.objects.exclude(contract_id=None).order_by("contract_id")
        ids = list(waiting.values_list("contract_id", flat=True).distinct()[: settings.CHUNK_SIZE])
        rows = list(waiting.filter(contract_id__in=ids).select_for_update(skip_locked=True))
        causes: dict[int | None, set[str]] = defaultdict(set)
        for row in rows:
            causes[row.contract_id] |= {row.cause} - {""}
        for account in load_accounts(Contract.objects.filter(pk__in=list(causes), customer__erased=None), today):
            _record(account, causes[account.contract.pk])
        Recheck.objects.filter(pk__in=[row.pk for row in rows]).delete()
    return len(rows)


def _spread() -> None:
    """A change of rates becomes a row for each contract that it may touch."""
    general = list(Recheck.objects.filter(contract_id=None).select_for_update(skip_locked=True))
    for cause in {row.cause for row in general}:
        since = min(row.since or date.min for row in general if row.cause == cause)
        billed = Invoice.objects.filter(last_day__gte=since).order_by().values_list("contract", flat=True).distinct()
        Recheck.objects.bulk_create((Recheck(contract_id=pk, cause=cause) for pk in billed), batch_size=2000)
    Recheck.objects.filter(pk__in=[row.pk for row in general]).delete()


@override("el")
def _record(account: Account, causes: set[str]) -> Correction | None:
    listed = next((each for each in account.corrections if not each.dismissed), None)
    correction = listed or Correction(contract=account.contract, found=account.today)
    account.today = max([account.today, *(bill.issued for bill in account.bills[-1:])])
    try:
        found, correction.fault = differences(account), ""
    except Refused as error:
        found, correction.fault = [], str(error)
    if not found and correction.fault in {"", *(each.fault for each in account.corrections if each.dismissed)}:
        Correction.objects.filter(pk=correction.pk).delete()
        return None
    correction.bills = {each.number: str(each.correct) for each in found}
    correction.amount, correction.causes = total(each.amount for each in found), sorted({*correction.causes, *causes})
    if listed:
        Correction.objects.filter(pk=listed.pk, dismissed=None).update(
            **{name: getattr(listed, name) for name in ("bills", "amount", "causes", "fault")}
        )
    else:
        Correction.objects.bulk_create([correction], ignore_conflicts=True)
    return correction


@transaction.atomic
def dismiss(correction: Correction, reason: str, user: User | None, today: date) -> None:
    """The bills stay as they are. They are listed again only if their right price changes again."""
    current = _record(lock_account(correction.contract, today), set())
    if not current or current.pk != correction.pk or current.bills != correction.bills:
        raise Refused(_("Τα ποσά άλλαξαν στο μεταξύ. Δείτε ξανά τη λίστα των διορθώσεων."))
    Correction.objects.filter(pk=correction.pk).update(dismissed=today, dismissed_by=user, reason=reason)
