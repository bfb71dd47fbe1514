"""What terms ask of the wholesale prices, and single rules' answers to them."""

from collections.abc import Iterable, Iterator
from datetime import date

from revma.period import Period
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line
from tariffs.pricing.rates import KWH_PER_MWH as KWH_PER_MWH
from tariffs.pricing.rates import Rates
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.terms import EnergyPrice, MarketIndex, Terms, WholesaleClause


def wholesale_needed(
    parts: Iterable[tuple[Period, Terms]], supplied_since: date, *, estimate: bool = False
) -> Iterator[tuple[str, date]]:
    """Each price by its series and the first day of its month."""
    for part, terms in parts:
        for rule in terms.rows():
            yield from rule.wholesale_needed(part, supplied_since, estimate)


def indexed_price(base: EnergyPrice, index: MarketIndex, day: date, rates: Rates) -> EnergyPrice:
    """The final price of the month that holds the day."""
    move = index.move(day, rates)
    return EnergyPrice(base.day + move, base.night + move)


def clause_lines(case: Case, part: Period, clause: WholesaleClause, rates: Rates) -> Iterator[Line]:
    clause.apply(sheet := Sheet(case, rates), part)
    yield from sheet.lines()
