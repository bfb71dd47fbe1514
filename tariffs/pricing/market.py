"""The two ways in which wholesale prices reach a bill."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents
from revma.period import Period, add_months
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line, Section, per_kwh
from tariffs.pricing.rates import Rates
from tariffs.pricing.terms import EnergyPrice, MarketIndex, Terms, WholesaleClause

KWH_PER_MWH = 1000
# A month's indexed price follows the prices of so many months before.
INDEX_LAGS = (1, 2)


def months_needed(
    parts: Iterable[tuple[Period, Terms]], supplied_since: date, *, estimate: bool = False
) -> Iterator[date]:
    """The first day of each month whose wholesale price those days need."""
    for part, terms in parts:
        if terms.market:
            for month in part.calendar_months():
                yield from (add_months(month.first.replace(day=1), -back) for back in INDEX_LAGS)
        if (
            terms.clause
            and not estimate
            and (days := part.since(add_months(supplied_since, terms.clause.after_months)))
        ):
            yield from (month.first.replace(day=1) for month in days.calendar_months())


def indexed_price(base: EnergyPrice, index: MarketIndex, day: date, rates: Rates) -> EnergyPrice:
    """The final price of the month that holds the day."""
    last, before = (rates.wholesale_price(add_months(day, -back)) for back in INDEX_LAGS)
    beyond = _beyond(last, index.lower, index.upper)
    move = cents(index.factor * (beyond + last - before)) / KWH_PER_MWH if beyond else ZERO
    return EnergyPrice(base.day + move, base.night + move)


def clause_lines(case: Case, part: Period, clause: WholesaleClause, rates: Rates) -> Iterator[Line]:
    if not (period := part.since(add_months(case.supplied_since, clause.after_months))):
        return
    weighted = sum(rates.wholesale_price(month.first) * month.days for month in period.calendar_months())
    mean = Decimal(weighted) / period.days
    level = clause.factor * mean + clause.addition
    beyond = _beyond(level, clause.lower, clause.upper)
    kwh = case.usage_in(period).kwh
    line = per_kwh(Section.SUPPLY, "wholesale_clause", "Ρήτρα χονδρικής", kwh, beyond / KWH_PER_MWH)
    working = f"{greek.number(clause.factor)} × {greek.number(mean, 4)} + {greek.number(clause.addition)}"
    if beyond:
        formula = f"{greek.kwh(kwh)} × ({working} − {greek.number(level - beyond)}) €/MWh"
    else:
        formula = f"{working} €/MWh: εντός των ορίων {greek.number(clause.lower)}–{greek.number(clause.upper)}"
    yield replace(line, formula=formula).during(period, case.period)


def _beyond(value: Decimal, lower: Decimal, upper: Decimal) -> Decimal:
    return value - min(max(value, lower), upper)
