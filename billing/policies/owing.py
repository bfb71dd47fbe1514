"""The debts and credits that a contract's documents stand for."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.policies.debts import Credit, Debt, Owing
from billing.policies.history import FIRST_EDITION, Bill, Owed
from billing.policies.items import INTEREST
from billing.policies.replacing import cut_to, nothing_of
from revma.money import ZERO, cents, total
from revma.period import DAY


def standing(bills: list[Bill]) -> list[Bill]:
    """A cancelled bill and its note are as if they had never been, but for one case.

    The customer may have relied on a credit to pay later bills. If it is cancelled and not replaced, it stays, and
    its note is a new debt with a due date of its own.
    """
    if not (cancelled := {bill.cancels for bill in bills if bill.cancels}):
        return bills
    replaced = {number for bill in bills for number in (bill.basis.replaces, *bill.basis.also_replaces)}
    cancelled -= {bill.pk for bill in bills if bill.total < 0 and not bill.cancels and bill.number not in replaced}
    return [bill for bill in bills if bill.pk not in cancelled and bill.cancels not in cancelled]


def days_after_leaving(live: list[Bill], end: date | None) -> dict[Bill, int]:
    """By estimate, its days after the customer had left. Those were never owed."""
    if not end:
        return {}
    closed = {number for bill in live if bill.basis.edition == FIRST_EDITION for number in bill.basis.deducts}
    after = ((bill, bill.days.since(end + DAY)) for bill in live if bill.is_estimate and bill.number not in closed)
    return {bill: days.days for bill, days in after if days}


def of_documents(bills: list[Bill], after_leaving: dict[Bill, int]) -> tuple[list[Debt], list[Credit]]:
    """What an estimate asked for after the customer had left joins the debt of the bill that deducts it."""
    parts = {bill: bill.owed() for bill in bills}
    debts: list[Debt] = []
    for estimate, days in after_leaving.items():
        if not (amount := _never_owed(estimate, days)):
            continue
        parts[estimate] = cut_to(parts[estimate], estimate.total - amount)
        if deductor := next((bill for bill in reversed(bills) if estimate.number in bill.basis.deducts), None):
            first, *rest = parts[deductor] or [nothing_of(deductor)]
            parts[deductor] = [replace(first, amount=first.amount + amount), *rest]
        else:
            debts.append(Debt(estimate.issued, estimate.position, date.max, amount, kind=Owing.NEVER_OWED))
    debts += [debt for bill, its in parts.items() for debt in _debts(bill, its)]
    return debts, [Credit(part.day, -part.amount) for its in parts.values() for part in its if part.amount < 0]


def _never_owed(estimate: Bill, days: int) -> Decimal:
    share = cents(total(estimate.basis.charges.values()) * days / estimate.days.days)
    return max(estimate.total if days == estimate.days.days else min(share, estimate.total), ZERO)


def _debts(bill: Bill, parts: list[Owed]) -> Iterator[Debt]:
    """The interest that a bill carries is its oldest part, so it is cleared first."""
    interest = total(amount for key, amount in bill.basis.extras.items() if INTEREST.owns(key))
    for part in (part for part in parts if part.amount > 0):
        own = min(max(interest, ZERO), part.amount)
        interest -= own
        for kind, amount in ((Owing.INTEREST, own), (Owing.CHARGES, part.amount - own)):
            if amount:
                yield Debt(part.day, part.position, part.due, amount, bill, kind=kind)
