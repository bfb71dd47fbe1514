"""The one path that prices quotes, estimates, settlements, comparisons and simulations."""

from dataclasses import dataclass, replace
from decimal import Decimal

from revma.money import ZERO
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line, Section, amount_of, section_totals
from tariffs.pricing.market import months_needed
from tariffs.pricing.packages import package_lines
from tariffs.pricing.rates import CannotPrice, Rates
from tariffs.pricing.regulated import energy_lines, regulated_lines
from tariffs.pricing.social import social_lines
from tariffs.pricing.supply import supply_lines
from tariffs.pricing.taxes import tax_lines, third_party_lines


@dataclass(frozen=True, slots=True)
class Price:
    lines: list[Line]
    notes: list[str]

    @property
    def total(self) -> Decimal:
        return amount_of(self.lines)


def price(case: Case, rates: Rates) -> Price:
    """The whole period, with its taxes, before any estimate is deducted."""
    consumption = case.terms.estimates_consumption or not case.estimate
    lines, notes = _tariff_lines(case, rates)
    if consumption:
        if not case.terms.package:
            lines += regulated_lines(case.period, case.usage, case.site, rates)
        lines += social_lines(case, section_totals(lines)[Section.SUPPLY], rates)
        lines += energy_lines("excise", case.period, case.usage, case.site, rates)
    lines += third_party_lines(case.period, case.site, rates)
    lines += tax_lines(lines, case.period.last, case.site, rates, consumption=consumption, since=case.period.first)
    return Price(in_bill_order(lines), notes)


def supply_charge(case: Case, rates: Rates) -> Decimal:
    """The supply section as the tariff alone makes it: without the social tariff."""
    return section_totals(_tariff_lines(case, rates)[0])[Section.SUPPLY]


def cost_of_lateness(case: Case, rates: Rates) -> Decimal:
    """How much more the supply section of this settlement is when its cycle is late."""
    if not any(terms.rewards_on_time_cycle for _, terms in case.parts):
        return ZERO
    late, on_time = (section_totals(price(replace(case, cycle_on_time=flag), rates).lines) for flag in (False, True))
    return late[Section.SUPPLY] - on_time[Section.SUPPLY]


def in_bill_order(lines: list[Line]) -> list[Line]:
    return sorted(lines, key=lambda line: _ORDER[line.section])


_ORDER = {section: position for position, section in enumerate(Section)}


def _tariff_lines(case: Case, rates: Rates) -> tuple[list[Line], list[str]]:
    packages = {bool(terms.package) for _, terms in case.parts}
    if packages == {True}:
        return package_lines(case, rates)
    if True in packages:
        raise CannotPrice(f"Στο διάστημα {case.period} το τιμολόγιο έχει εκδόσεις με και χωρίς ετήσιο πακέτο.")
    rates.require_wholesale(months_needed(case.parts, case.supplied_since, estimate=case.estimate))
    return [line for part, terms in case.parts for line in supply_lines(case, part, terms, rates)], []
