"""When a tariff settles: at each reading, at the first after some days or from set months, or at the anniversary."""

from datetime import date
from typing import NamedTuple

from revma.period import DAY, Period, add_months, month_number
from tariffs.pricing.kinds.settlement_months import SettlementMonth
from tariffs.pricing.terms import Terms


class Settlement(NamedTuple):
    period: Period
    # The day up to which consumption is measured. Only a yearly package's differs from the period's last.
    measured_until: date
    final: bool = False


class Read(NamedTuple):
    day: date
    settlement_requested: bool


def waits_for_the_operator(terms: Terms) -> bool:
    """On a tariff with a cycle of its own, the customer's reading settles only on request."""
    return bool(terms.package or terms.settle_after_days or terms.of(SettlementMonth))


def next_settlement(
    days: Period, terms: Terms, term_start: date, readings: list[Read], today: date
) -> Settlement | None:
    """`days` run from the first unsettled one to the last on this tariff. `readings` are in date order."""
    readings = [each for each in readings if each.day >= days.first]
    earliest = _earliest_closing(days.first, terms, term_start)
    closing = next(
        (each.day for each in readings if each.day >= min(days.last, earliest) or each.settlement_requested), None
    )
    last = closing and min(closing, days.last)
    anniversary = anniversary_after(term_start, days.first)
    if terms.package and anniversary < min(last or today, days.last):
        return _year(Period(days.first, anniversary), [each.day for each in readings])
    return Settlement(Period(days.first, last), last) if last else None


def _earliest_closing(first: date, terms: Terms, term_start: date) -> date:
    """The first day whose reading closes a cycle that began on `first`."""
    if terms.package:
        return date.max
    month = min((each.next_start(term_start, first) for each in terms.of(SettlementMonth)), default=first)
    return max(month, first + DAY * (terms.settle_after_days - 1))


def _year(period: Period, readings: list[date]) -> Settlement | None:
    """It is projected from its latest reading. If that leaves over half unread, it waits for one after the year."""
    latest = max((day for day in readings if day <= period.last), default=None)
    if latest and 2 * Period(period.first, latest).days >= period.days:
        return Settlement(period, latest)
    return Settlement(period, period.last) if readings and readings[-1] > period.last else None


def anniversary_after(term_start: date, day: date) -> date:
    """The last day of the contract year that holds the day."""
    return add_months(term_start, 12 * ((month_number(term_start, day) + 11) // 12)) - DAY
