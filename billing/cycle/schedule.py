"""Which days come next, and when a bill falls due."""

from datetime import date, timedelta
from functools import cache

import holidays

from billing.cycle.account import Account
from billing.policies import settling
from billing.policies.settling import Read, Settlement, anniversary_after
from revma.period import DAY, Period, month_number, nth_month

__all__ = ["Settlement", "anniversary_after", "due_date", "next_estimate", "next_settlement", "working_day_from"]


def next_settlement(account: Account, first: date | None = None) -> Settlement | None:
    """The one that starts on `first`: by default, the first day that is not settled."""
    first = first or account.settled_until() + DAY
    if first > account.contract.span.last:
        return None
    term = account.term_on(first)
    if term.terms_on(first).by_intervals:
        month = Period(first, min(month_end(account, first), term.span.last))
        return Settlement(month, month.last, month.last == account.contract.end) if month.last < account.today else None
    readings = [Read(each.date, each.settle) for each in account.meter.readings]
    due = settling.next_settlement(Period(first, term.span.last), term.terms, term.start, readings, account.today)
    return due and due._replace(final=due.period.last == account.contract.end)


def next_estimate(account: Account) -> Period | None:
    first = account.billed_until() + DAY
    if first > account.contract.span.last or first >= account.today:
        return None
    term = account.term_on(first)
    end = month_end(account, first)
    last = min(end, term.span.last)
    # The last days are left to the final bill, unless its reading is still missing when the month is over.
    billable_after = end if last == account.contract.end else last
    return Period(first, last) if billable_after < account.today else None


def month_end(account: Account, first: date) -> date:
    """Of the contract month that holds the day, or of the next if little of it is left."""
    start = account.term_on(first).start
    number = month_number(start, first)
    short = Period(first, nth_month(start, number).last).days < account.supplier.shortest_estimate_days
    return nth_month(start, number + short).last


def due_date(account: Account) -> date:
    supplier = account.supplier
    days = supplier.vulnerable_due_days if account.status.protected else supplier.due_days
    return working_day_from(account.today + timedelta(days))


@cache
def working_day_from(day: date) -> date:
    closed = holidays.country_holidays("GR")
    while day.weekday() >= 5 or day in closed:
        day += DAY
    return day
