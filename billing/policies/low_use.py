"""Use so far below what was billed that a person should see it before it is credited."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from billing.policies.history import Bill, price_of
from revma.money import exact, total
from revma.period import Period
from tariffs.pricing.case import Usage

# The days of an ordinary cycle, which the supplier's limit is for.
_CYCLE_DAYS = 120


class Charged(NamedTuple):
    days: int
    kwh: Decimal
    amount: Decimal


def billed_for(period: Period, bills: Iterable[Bill]) -> Charged:
    """Returns what the bills charged for the period's days.

    Their other days and their one-off items, such as the deposit, are credited for other reasons than low use.
    """
    shares = [(bill, days) for bill in bills if (days := bill.days.shared_days(period))]
    return Charged(
        sum(days for _bill, days in shares),
        total(bill.usage.kwh * days / bill.days.days for bill, days in shares),
        total(price_of([bill]) * days / bill.days.days for bill, days in shares),
    )


def far_below(usage: Usage, period: Period, billed: Charged, factor: int) -> bool:
    """Returns whether a day was billed over `factor` times what it used, from the grid or from its own panels."""
    used = max(usage.kwh, usage.consumed().kwh)
    return exact(used * factor * billed.days) < exact(billed.kwh * period.days)


def is_large(credit: Decimal, period: Period, limit: Decimal) -> bool:
    """Returns whether the credit passes the limit, which grows with a long period as ordinary differences do."""
    return credit * _CYCLE_DAYS > limit * max(period.days, _CYCLE_DAYS)
