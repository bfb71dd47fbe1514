"""A payment's entries tell its whole story: received, moved between contracts, and perhaps returned or voided."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from django.conf import settings

from billing.models import BankLine, Entry, LedgerAccount, Payment
from billing.verify.postings import COLUMNS, OpenDays, Side, compare, pair, side_of

Event = Entry.Event
BANK, FEES = LedgerAccount.BANK, LedgerAccount.BANK_FEES
CUSTOMER, SUSPENSE = LedgerAccount.CUSTOMER, LedgerAccount.SUSPENSE


class Paid(NamedTuple):
    pk: int
    transaction_id: str
    bounced: date | None
    date: date
    amount: Decimal
    fee: Decimal
    contract: int | None
    void: str


def faults() -> Iterator[str]:
    open_days, last = OpenDays(), 0
    ids = Payment.objects.order_by("pk").values_list("pk", flat=True)
    while chunk := list(ids.filter(pk__gt=last)[: 10 * settings.CHUNK_SIZE]):
        span = (chunk[0], last := chunk[-1])
        # One query for the payments and their entries, so that a match at the same time is not seen half-way.
        rows = Payment.objects.filter(pk__range=span).order_by("pk", "entries__pk")
        found: dict[Paid, list[Side]] = defaultdict(list)
        for row in rows.values_list(*Paid._fields, *(f"entries__{name}" for name in COLUMNS)):
            payment, entry = Paid(*row[: len(Paid._fields)]), row[len(Paid._fields) :]
            found[payment] += [side_of(entry, open_days)] if entry[0] else []
        returns = BankLine.objects.filter(payment__gte=span[0], payment__lte=last, returned=True).order_by("-pk")
        # Only the first file that tells of a return posts its fee, and none does for one stored without a line.
        taken = {pk: (day, net + fee) for pk, day, net, fee in returns.values_list("payment", "date", "amount", "fee")}
        for payment, sides in found.items():
            expected = [*_received(payment, sides), *_taken_back(payment)]
            if payment.pk in taken and any((side.event, side.account) == (Event.BOUNCE, FEES) for side in sides):
                day, amount = taken[payment.pk]
                expected += pair(Event.BOUNCE, day, amount - payment.amount, FEES, BANK, None)
            yield from compare(f"Πληρωμή {payment.transaction_id}", expected, sides)


def _received(payment: Paid, sides: list[Side]) -> Iterator[Side]:
    """Only the ledger knows where a payment was before its last match, and when it moved."""
    first = next((side.contract for side in sides if (side.event, side.account) == (Event.PAYMENT, CUSTOMER)), None)
    matches = [side for side in sides if (side.event, side.account) == (Event.MATCH, CUSTOMER) and side.amount < 0]
    holders = [*[first, *(side.contract for side in matches)][:-1], payment.contract]
    yield from pair(Event.PAYMENT, payment.date, payment.amount, BANK, _account(holders[0]), holders[0])
    yield from pair(Event.PAYMENT, payment.date, payment.fee, FEES, BANK, None)
    for match, (old, new) in zip(matches, pairwise(holders), strict=True):
        day = max(match.day, payment.date)
        yield from pair(Event.MATCH, day, payment.amount, CUSTOMER, SUSPENSE, old) if old else ()
        yield from pair(Event.MATCH, day, payment.amount, SUSPENSE, _account(new), new)


def _taken_back(payment: Paid) -> Iterator[Side]:
    if payment.bounced:
        event = Event.VOID if payment.void else Event.BOUNCE
        yield from pair(event, payment.bounced, payment.amount, _account(payment.contract), BANK, payment.contract)
    if payment.void and payment.void != Payment.Void.SPLIT:
        yield from pair(Event.VOID, payment.date, payment.fee, BANK, FEES, None)


def _account(contract: int | None) -> str:
    return CUSTOMER if contract else SUSPENSE
