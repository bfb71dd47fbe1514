"""Payments and credits clear a contract's earliest-due debt first, whichever bill they quote."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

from billing.policies.history import Bill
from revma.money import ZERO, total


class Credit(NamedTuple):
    day: date
    amount: Decimal
    write_off: bool = False


class Owing(Enum):
    """The kinds of debt. Only the first two are a bill's and can be late, and only the first bears interest."""

    CHARGES = auto()
    INTEREST = auto()
    OPENING_BALANCE = auto()
    # A refund or a write-back, which uses up a credit.
    PAID_OUT = auto()
    # An estimate for days after the customer had left. It waits for the final bill to deduct it.
    NEVER_OWED = auto()


@dataclass(slots=True)
class Debt:
    day: date
    position: int
    due: date
    amount: Decimal
    bill: Bill | None = None
    cleared: list[Credit] = field(default_factory=list)
    # The day on which nothing was left of it, if that has come.
    paid: date | None = None
    kind: Owing = Owing.CHARGES
    # An instalment plan moves `due`. Interest still runs from `first_due`, and a `deadline` once missed stays missed.
    first_due: date = date.min
    deadline: date = date.min
    instalment: bool = False

    def __post_init__(self) -> None:
        if self.first_due == date.min:
            self.first_due = self.deadline = self.due

    def unpaid(self, day: date) -> Decimal:
        if self.paid and self.paid <= day:
            return ZERO
        return self.amount - total(credit.amount for credit in self.cleared if credit.day <= day)

    @property
    def written_off(self) -> bool:
        return bool(self.paid) and self.cleared[-1].write_off


class Debts:
    """A contract's debts, and what has cleared them, as known on a day."""

    order: ClassVar["attrgetter[Any]"] = attrgetter("due", "day", "position")

    def __init__(self, debts: Iterable[Debt], credits: Iterable[Credit], today: date) -> None:
        self.today = today
        self.all = sorted(debts, key=self.order)
        # Debts that were not paid in full by their deadline, by their bill's key.
        self.late: dict[str, list[Debt]] = {}
        waiting = deque(sorted(credit for credit in credits if credit.day <= today))
        for debt in self.all:
            _clear(debt, waiting)
            if debt.bill and self._missed(debt):
                self.late.setdefault(debt.bill.key, []).append(debt)
        self.open = [debt for debt in self.all if not debt.paid]
        self.balance = total(debt.unpaid(today) for debt in self.open) - total(credit.amount for credit in waiting)

    def _missed(self, debt: Debt) -> bool:
        """A write-off ends a debt, but does not pay it."""
        paid = None if any(credit.write_off for credit in debt.cleared) else debt.paid
        return debt.deadline < (paid or self.today)

    def was_late(self, bill: Bill, judged_on: date) -> bool:
        return any(debt.deadline < judged_on for debt in self.late.get(bill.key, ()))

    def overdue(self, due_before: date | None = None) -> Decimal:
        """With `due_before`, only of the bills that first fell due before that day."""
        overdue = (debt for debt in self.open if debt.due < self.today and debt.first_due < (due_before or date.max))
        return total(debt.unpaid(self.today) for debt in overdue)


def _clear(debt: Debt, waiting: deque[Credit]) -> None:
    debt.cleared, left = [], debt.amount
    while left and waiting:
        credit = waiting.popleft()
        if credit.amount > left:
            waiting.appendleft(credit._replace(amount=credit.amount - left))
            credit = credit._replace(amount=left)
        # A write-off reaches a later debt only when a payment, recorded late, has taken its place.
        debt.cleared.append(credit._replace(write_off=False) if credit.write_off and credit.day < debt.day else credit)
        left -= credit.amount
    debt.paid = None if left else debt.cleared[-1].day
