"""Simple interest, from the day after the due date up to and including the day of payment. Never on interest."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.policies.debts import Debt, Debts, Owing
from billing.policies.items import INTEREST, Item
from revma import greek
from revma.money import ZERO, cents, total
from revma.period import DAY, Period
from tariffs.pricing.rates import RateKey, Rates


class InterestSpan(NamedTuple):
    period: Period
    principal: Decimal
    percent: Decimal

    @property
    def amount(self) -> Decimal:
        return self.principal * self.percent / 100 * self.period.days / 365


def items(
    debts: Debts, waived: Collection[str], free: list[Period], charged: dict[str, Decimal], rates: Rates
) -> Iterator[Item]:
    """One for each bill that has borne interest. A bill that is written off gets no more than it has had."""
    overdue: dict[str, list[Debt]] = {}
    for debt in debts.all:
        if debt.bill and debt.first_due < (debt.paid or debts.today) and debt.bill.key not in waived:
            overdue.setdefault(debt.bill.key, []).append(debt)
    for subject, parts in overdue.items():
        key = INTEREST.key(subject)
        if parts[-1].written_off:
            yield Item(key, charged.get(key, ZERO))
        elif spans := list(_spans(parts, debts.today, free, rates)):
            amount = cents(total(span.amount for span in spans))
            yield Item(key, amount, _working(spans) if amount != charged.get(key) else "")


def interest_spans(debt: Debt, today: date, free: list[Period], rates: Rates) -> Iterator[InterestSpan]:
    return _spans([debt], today, free, rates)


def _spans(parts: list[Debt], today: date, free: list[Period], rates: Rates) -> Iterator[InterestSpan]:
    if not (parts := [debt for debt in parts if debt.kind == Owing.CHARGES]):
        return
    changes = [day + DAY for debt in parts for day in (debt.first_due, *(credit.day for credit in debt.cleared))]
    changes += [day for period in free for day in (period.first, period.last + DAY)]
    whole = Period(min(debt.first_due for debt in parts) + DAY, max(debt.paid or today for debt in parts))
    for period in whole.split(changes):
        principal = total(debt.unpaid(period.first - DAY) for debt in parts if debt.first_due < period.first)
        if principal and not any(period.first in exempt for exempt in free):
            for part, percent in rates.over(RateKey("interest", "percent"), period):
                yield InterestSpan(part, principal, percent)


def _working(spans: list[InterestSpan]) -> str:
    sums = (f"{greek.euros(s.principal)} × {greek.percent(s.percent)} × {s.period.days}/365" for s in spans)
    return f"{' + '.join(sums)} ({Period(spans[0].period.first, spans[-1].period.last)})"
