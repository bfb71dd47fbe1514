"""Payments and credits clear a contract's oldest debt first. Lateness and interest follow from that."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from billing.cycle.history import Bill
from revma.money import ZERO, total
from revma.period import DAY, Period
from tariffs.pricing.rates import RateKey, Rates


class Credit(NamedTuple):
    day: date
    amount: Decimal
    write_off: bool = False


@dataclass(slots=True)
class Debt:
    """A bill, or with no bill an opening balance or a refund. Only a bill can be late."""

    day: date
    position: int
    due: date
    amount: Decimal
    bill: Bill | None = None
    cleared: list[Credit] = field(default_factory=list)
    # The day on which nothing was left of it, if that has come.
    paid: date | None = None

    def unpaid(self, day: date) -> Decimal:
        if self.paid and self.paid <= day:
            return ZERO
        return self.amount - total(credit.amount for credit in self.cleared if credit.day <= day)

    @property
    def written_off(self) -> bool:
        return bool(self.paid) and self.cleared[-1].write_off


class Debts:
    """A contract's debts, and what has cleared them, as known on a day."""

    def __init__(self, debts: Iterable[Debt], credits: Iterable[Credit], today: date) -> None:
        self.today = today
        self.all = sorted(debts, key=attrgetter("day", "position"))
        # Debts that were not paid in full by their due date, by their bill's key.
        self.late: dict[str, list[Debt]] = {}
        waiting = deque(sorted(credit for credit in credits if credit.day <= today))
        for debt in self.all:
            left = debt.amount
            while left and waiting:
                credit = waiting.popleft()
                if credit.amount > left:
                    waiting.appendleft(credit._replace(amount=credit.amount - left))
                    credit = credit._replace(amount=left)
                debt.cleared.append(credit)
                left -= credit.amount
            debt.paid = None if left else debt.cleared[-1].day
            if debt.bill and debt.due < (debt.paid or today):
                self.late.setdefault(debt.bill.key, []).append(debt)
        self.open = [debt for debt in self.all if not debt.paid]
        self.balance = total(debt.unpaid(today) for debt in self.open) - total(credit.amount for credit in waiting)

    def was_late(self, bill: Bill, judged_on: date) -> bool:
        return any(debt.due < judged_on for debt in self.late.get(bill.key, ()))

    def overdue(self, due_before: date | None = None) -> Decimal:
        return total(debt.unpaid(self.today) for debt in self.open if debt.due < (due_before or self.today))


class InterestSpan(NamedTuple):
    period: Period
    principal: Decimal
    percent: Decimal

    @property
    def amount(self) -> Decimal:
        return self.principal * self.percent / 100 * self.period.days / 365


def interest_spans(debt: Debt, today: date, free: list[Period], rates: Rates) -> Iterator[InterestSpan]:
    """From the day after the due date up to and including the day of payment, or today."""
    assert debt.bill
    # A bill's own interest is its oldest part, so it is cleared first, and it bears none.
    own_interest = total(amount for key, amount in debt.bill.basis.extras.items() if key.startswith("interest:"))
    first_part = debt.position == debt.bill.owed()[0].position
    bearing = debt.amount - (max(own_interest, ZERO) if first_part else ZERO)
    changes = [credit.day + DAY for credit in debt.cleared]
    changes += [day for period in free for day in (period.first, period.last + DAY)]
    for period in Period(debt.due + DAY, debt.paid or today).split(changes):
        principal = min(debt.unpaid(period.first - DAY), bearing)
        if principal > 0 and not any(period.first in exempt for exempt in free):
            for part, percent in rates.over(RateKey("interest", "percent"), period):
                yield InterestSpan(part, principal, percent)
