"""Under net metering a surplus is carried in kWh. It lapses every three years and on leaving, and is never paid."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from revma.money import exact
from revma.period import DAY, Period, add_months, month_number
from tariffs.pricing.case import NOTHING, Usage

MONTHS_KEPT = 36


def lapse_day(since: date, day: date) -> date:
    """The last day of the three years that hold the day."""
    return add_months(since, MONTHS_KEPT * max(-(-month_number(since, day) // MONTHS_KEPT), 1)) - DAY


def with_surplus(usage: Usage, period: Period, carried: Decimal, since: date) -> Usage:
    """If three years end inside the period, what is left on that day is found by sharing the period's kWh by days."""
    lapsed = NOTHING
    if (last := lapse_day(since, period.first)) in period:
        before = usage.scaled(Period(period.first, last).days, period.days)
        lapsed = max(exact(carried + before.injected - before.kwh), NOTHING)
    return replace(usage, carried=carried, lapsed=lapsed)
