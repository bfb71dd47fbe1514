"""Contracts that continue one another keep their own debts, and share the customer's money."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from billing.policies.debts import Credit, Debt, Debts, Owing
from revma.money import ZERO, total


class Books(NamedTuple):
    """A contract as it would stand had nothing passed between it and the others."""

    debts: list[Debt]
    credits: list[Credit]
    # Write-offs, and write-backs as negative amounts.
    given_up: list[Credit]
    # From this day it has no use for a credit, which goes on to the next contract.
    closed: date = date.max


class Pass(NamedTuple):
    """`source` and `target` are places in the list of books."""

    day: date
    source: int
    target: int
    amount: Decimal


@dataclass(eq=False)
class _Open:
    owner: int
    debt: Debt
    left: Decimal = field(init=False)

    def __post_init__(self) -> None:
        self.left = self.debt.amount

    @property
    def owed(self) -> bool:
        return self.debt.kind != Owing.NEVER_OWED


class _Sum(NamedTuple):
    owner: int
    credit: Credit
    # It may not leave its contract.
    stays: bool


def passes(chain: list[Books], today: date) -> Iterator[Pass]:
    """All that should have passed by today, going by value dates. The oldest contract comes first."""
    arising: dict[date, list[_Open]] = defaultdict(list)
    coming: dict[date, list[tuple[int, Credit]]] = defaultdict(list)
    for owner, books in enumerate(chain):
        for debt in books.debts:
            arising[debt.day].append(_Open(owner, debt))
        for credit in books.credits:
            coming[credit.day].append((owner, credit))
    unpaid: list[_Open] = []
    spare: list[tuple[int, Credit]] = []
    days = {*arising, *coming, *(books.closed for books in chain), *(x.day for books in chain for x in books.given_up)}
    for day in sorted(day for day in days if day <= today):
        unpaid = sorted((each for each in unpaid + arising[day] if each.left), key=lambda each: Debts.order(each.debt))
        waiting = [_sum(owner, credit, chain[owner], day) for owner, credit in spare + sorted(coming[day])]
        spare = []
        while waiting:
            # A day's payments come in no order, so those that show what they are for go first.
            owner, credit, stays = money = next((each for each in waiting if _meant_for(each, unpaid, day)), waiting[0])
            waiting.remove(money)
            left = credit.amount
            for each in _meant_for(money, unpaid, day) or _in_turn(money, unpaid, day):
                part = min(left, each.left)
                left, each.left = left - part, each.left - part
                if part and each.owner != owner:
                    yield Pass(day, owner, each.owner, part)
            keeper = owner
            while not stays and keeper + 1 < len(chain) and chain[keeper].closed <= day:
                keeper += 1
            if left and keeper != owner:
                yield Pass(day, owner, keeper, left)
            spare += [(keeper, credit._replace(amount=left))] if left else []


def _sum(owner: int, credit: Credit, books: Books, day: date) -> _Sum:
    """A write-off is not money, and a later credit first reverses it."""
    written_off = total(each.amount for each in books.given_up if each.day <= day)
    return _Sum(owner, credit, credit.write_off or written_off > 0)


def _meant_for(money: _Sum, unpaid: list[_Open], day: date) -> list[_Open]:
    """One contract's debts, if the sum is just what the earliest of them ask for."""
    payable = _in_turn(money, unpaid, day)
    for contract in dict.fromkeys(each.owner for each in payable):
        its = [each for each in unpaid if each.owner == contract and each in payable]
        if money.credit.amount in accumulate(each.left for each in its):
            return its
    return []


def _in_turn(money: _Sum, unpaid: list[_Open], day: date) -> list[_Open]:
    """The earliest due first, so that a punctual payer is never late, whichever code they quote.

    Another contract's arrears come last, or one late bill would make this contract's late too.
    """
    payable = (each for each in unpaid if each.owner == money.owner or (each.owed and not money.stays))
    return sorted(
        (each for each in payable if each.left), key=lambda each: each.owner != money.owner and each.debt.due < day
    )


def without(day: date, amount: Decimal, *lists: list[Credit]) -> Decimal:
    """Takes what left a contract out of its latest credits up to the day, so that it clears none of its bills.

    Returns what they could not cover, as after a bounce.
    """
    found = [(each, its) for its in lists for each in its if each.day <= day and not each.write_off]
    for credit, its in sorted(found, key=lambda pair: pair[0].day, reverse=True):
        if taken := min(amount, credit.amount):
            its.remove(credit)
            its += [credit._replace(amount=credit.amount - taken)] if taken < credit.amount else []
            amount -= taken
    return max(amount, ZERO)
