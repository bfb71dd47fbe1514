"""What staff may do to many records at once. Each record is done alone, by the same service as on its own page."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.auth.models import User
from django.db import models, transaction
from django.utils.translation import gettext as _

from billing.cycle.account import Account
from billing.cycle.load import in_chunks, load_accounts
from billing.cycle.plan import plan
from billing.models import ArrearsCase, Correction, Hold, Invoice
from billing.services import arrears, corrections, rechecks, runs
from contracts.models import Contract
from revma.errors import Refused
from revma.money import total
from tariffs.catalogue import Catalogue
from tariffs.models import Rate


@dataclass(frozen=True)
class Action:
    model: type[models.Model]
    # It takes the record, the user and the day, and then the form's values by name.
    do: Callable[..., object]
    # The money behind one record, from its account.
    amount: Callable[[Any, Account], Decimal] | None = None


def _issued(tally: runs.Tally) -> None:
    if tally.held and not tally.count:
        raise Refused(tally.held[0].partition(": ")[2])


def _held_amount(hold: Hold, account: Account, *, released: bool) -> Decimal:
    for each in account.holds:
        each.released |= released and each.pk == hold.pk
    result = plan(account)
    if result.holds and not result.drafts:
        raise Refused(result.holds[0].message)
    return total(draft.bill.total for draft in result.drafts)


def _change(effect: corrections.Effect) -> Decimal:
    return effect.balance_after - effect.balance


def _overdue(case: ArrearsCase, account: Account) -> Decimal:
    return account.debts().overdue()


ACTIONS = {
    "release": Action(
        Hold,
        lambda hold, user, today: _issued(runs.release(hold, user, today)),
        lambda hold, account: _held_amount(hold, account, released=True),
    ),
    "retry": Action(
        Hold,
        lambda hold, user, today: _issued(runs.bill_now(hold.contract, today)),
        lambda hold, account: _held_amount(hold, account, released=False),
    ),
    "order": Action(ArrearsCase, lambda case, user, today: arrears.order_disconnection(case, today), _overdue),
    "postpone": Action(
        ArrearsCase, lambda case, user, today, day: arrears.postpone(case, date.fromisoformat(day), today), _overdue
    ),
    "confirm": Action(Rate, lambda rate, user, today, evidence: rate.confirm(evidence)),
    "correct": Action(
        Correction,
        lambda each, user, today, reason: corrections.rebill_affected(each.contract, reason, today),
        lambda each, account: _change(corrections.effect(account)),
    ),
    "dismiss": Action(
        Correction,
        lambda each, user, today, reason: rechecks.dismiss(each, reason, user, today),
        lambda each, account: each.amount,
    ),
    "rebill": Action(
        Invoice,
        lambda invoice, user, today, reason: corrections.rebill(invoice, reason, today),
        lambda invoice, account: _change(corrections.effect(account, invoice=invoice)),
    ),
}


def act(action: str, pk: int, user: User, title: str, today: date, given: dict[str, Any]) -> str:
    """Returns why the record was left as it is, if it was."""
    if not (record := ACTIONS[action].model._default_manager.filter(pk=pk).first()):
        return _("Μια εγγραφή δεν υπάρχει πια.")
    try:
        with transaction.atomic():
            ACTIONS[action].do(record, user, today, **given)
            message = ". ".join([title, *map(str, given.values())])
            LogEntry.objects.log_actions(user.pk, [record], CHANGE, message, single_object=True)
    except Refused as error:
        return f"{getattr(record, 'contract', record)}: {error}"
    return ""


def amounts(action: str, records: list[Any], today: date) -> Iterator[tuple[int, Decimal]]:
    """By record id, for those whose money can be worked out."""
    if not (amount := ACTIONS[action].amount):
        return
    catalogue = Catalogue()
    for chunk in in_chunks(Contract.objects.filter(pk__in={record.contract_id for record in records})):
        accounts = {each.contract.pk: each for each in load_accounts(chunk, today, catalogue=catalogue)}
        for record in (record for record in records if record.contract_id in accounts):
            with suppress(Refused):
                yield record.pk, amount(record, accounts[record.contract_id].scratch())
