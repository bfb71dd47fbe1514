"""The one path that prices quotes, estimates, settlements, comparisons and simulations."""

from dataclasses import dataclass, replace
from decimal import Decimal

from revma.money import ZERO
from tariffs.pricing.case import Case, StandIn
from tariffs.pricing.conditions import Conditional
from tariffs.pricing.lines import Line, Section, amount_of, section_totals
from tariffs.pricing.rates import Rates
from tariffs.pricing.regulated import regulated_lines, section_lines
from tariffs.pricing.social import social_lines
from tariffs.pricing.subsidy import Granted, subsidy_lines
from tariffs.pricing.supply import fill_sheet
from tariffs.pricing.taxes import tax_lines
from tariffs.pricing.third_parties import third_parties, worth_of_electricity


@dataclass(frozen=True, slots=True)
class Price:
    lines: list[Line]
    notes: list[str]
    stand_ins: tuple[StandIn, ...] = ()
    subsidy: tuple[Granted, ...] = ()
    # Why a statutory charge is not on the bill, and the codes of those that only lack their rate.
    remarks: tuple[str, ...] = ()
    omitted: tuple[str, ...] = ()

    @property
    def total(self) -> Decimal:
        return amount_of(self.lines)


def price(case: Case, rates: Rates) -> Price:
    """The whole period, with its taxes, before any estimate is deducted."""
    consumption = case.terms.estimates_consumption or not case.estimate
    netted = case.netted()
    sheet = fill_sheet(netted, rates)
    lines = sheet.lines()
    subsidy: list[tuple[Line, Granted]] = []
    if consumption:
        if not case.terms.package:
            lines += regulated_lines(case.period, case.usage, case.site, rates)
        lines += social_lines(case, section_totals(lines)[Section.SUPPLY], rates)
    worth = worth_of_electricity(sheet, lines)
    if consumption:
        if not case.projection:
            subsidy += subsidy_lines(netted, section_totals(lines)[Section.SUPPLY], rates)
        lines += [line for line, _granted in subsidy]
        lines += section_lines(Section.EXCISE, case.period, case.usage, case.site, rates)
    usage = case.usage if consumption else None
    others = third_parties(case.period, case.site, rates, usage, worth, provisional=case.provisional, omit=case.omitted)
    lines += others.lines
    lines += tax_lines(lines, case.period.last, case.site, rates, consumption=consumption, since=case.period.first)
    granted = tuple(granted for _line, granted in subsidy)
    stand_ins = tuple(sorted(sheet.stand_ins))
    return Price(in_bill_order(lines), sheet.notes, stand_ins, granted, tuple(others.remarks), tuple(others.omitted))


def supply_charge(case: Case, rates: Rates) -> Decimal:
    """The supply section as the tariff alone makes it: without the social tariff or a subsidy."""
    return section_totals(fill_sheet(case.netted(), rates).lines())[Section.SUPPLY]


def cost_of_lateness(case: Case, rates: Rates) -> Decimal:
    """How much more the supply section of this settlement is when its cycle is late."""
    if not any(terms.rewards_on_time_cycle for _, terms in case.parts):
        return ZERO
    late, on_time = (section_totals(price(replace(case, cycle_on_time=flag), rates).lines) for flag in (False, True))
    return late[Section.SUPPLY] - on_time[Section.SUPPLY]


def punctuality_benefit(case: Case, priced: Price, rates: Rates) -> Decimal:
    """What a late payer loses: the discount, less what a later percentage or a floor at zero would have made up."""
    granted, supply = (
        ZERO - amount_of(priced.lines, "punctuality_discount"),
        section_totals(priced.lines)[Section.SUPPLY],
    )
    # Another discount may have no line just because this one left it nothing.
    others = any(
        isinstance(row, Conditional) and row.code == "discount" for _, terms in case.parts for row in terms.rows()
    )
    if not granted or (supply > 0 and not others):
        return granted
    late = section_totals(price(replace(case, bill_on_time=False), rates).lines)[Section.SUPPLY]
    return min(granted, late - supply)


def in_bill_order(lines: list[Line]) -> list[Line]:
    return sorted(lines, key=lambda line: _ORDER[line.section])


_ORDER = {section: position for position, section in enumerate(Section)}
