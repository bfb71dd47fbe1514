"""Which days come next, and when a bill falls due."""

from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import holidays

from billing.cycle.account import Account
from revma.period import DAY, Period, add_months, month_number, nth_month


class Settlement(NamedTuple):
    period: Period
    # The day up to which consumption is measured. Only a yearly package's differs from the period's last.
    measured_until: date
    final: bool = False


def next_settlement(account: Account) -> Settlement | None:
    first = account.settled_until() + DAY
    if first > account.contract.span.last:
        return None
    term = account.term_on(first)
    yearly = term.terms.package is not None
    last = None
    for reading in account.meter.readings:
        if reading.date >= term.span.last:
            last = term.span.last
        elif reading.date >= first:
            long_enough = Period(first, reading.date).days >= term.terms.settle_after_days
            last = reading.date if reading.settle or (long_enough and not yearly) else None
        if last:
            break
    anniversary = anniversary_after(term.start, first)
    if yearly and anniversary < min(last or account.today, term.span.last):
        fresh = [day for day in account.meter.dates if day > account.metered_before(first).date]
        until = max((day for day in fresh if day <= anniversary), default=anniversary)
        return Settlement(Period(first, anniversary), until) if fresh else None
    return Settlement(Period(first, last), last, last == account.contract.end) if last else None


def anniversary_after(term_start: date, day: date) -> date:
    """The last day of the contract year that holds the day."""
    return add_months(term_start, 12 * ((month_number(term_start, day) + 11) // 12)) - DAY


def next_estimate(account: Account) -> Period | None:
    first = account.billed_until() + DAY
    if first > account.contract.span.last or first >= account.today:
        return None
    term = account.term_on(first)
    number = month_number(term.start, first)
    month_end = nth_month(term.start, number).last
    if Period(first, month_end).days < account.supplier.shortest_estimate_days:
        month_end = nth_month(term.start, number + 1).last
    last = min(month_end, term.span.last)
    # The last days are left to the final bill, unless its reading is still missing when the month is over.
    billable_after = month_end if last == account.contract.end else last
    return Period(first, last) if billable_after < account.today else None


def due_date(account: Account) -> date:
    supplier = account.supplier
    days = supplier.vulnerable_due_days if account.contract.protected else supplier.due_days
    return working_day_from(account.today + timedelta(days))


@cache
def working_day_from(day: date) -> date:
    closed = holidays.country_holidays("GR")
    while day.weekday() >= 5 or day in closed:
        day += DAY
    return day
