"""The taxes on top of the other lines: VAT and the 5‰."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents
from revma.period import Period
from tariffs.pricing.case import Site
from tariffs.pricing.lines import TAXABLE as TAXABLE
from tariffs.pricing.lines import Line, Section, amount_of, section_totals
from tariffs.pricing.rates import RateKey, Rates
from tariffs.pricing.third_parties import third_parties

# Kept for programs that import it.
THIRD_PARTY = Section.THIRD_PARTY
TAXED_AS = {
    Section.SUPPLY: "προμήθειας",
    Section.REGULATED: "ρυθμιζόμενων χρεώσεων",
    Section.EXCISE: "του ΕΦΚ",
    Section.THIRD_PARTY: "χρεώσεων υπέρ τρίτων",
}


def third_party_lines(period: Period, site: Site, rates: Rates) -> Iterator[Line]:
    """Yields those that do not depend on consumption, with no exemption for low use."""
    return iter(third_parties(period, site, rates).lines)


def tax_lines(
    lines: list[Line], day: date, site: Site, rates: Rates, *, consumption: bool, since: date | None = None
) -> list[Line]:
    """VAT on the lines, and the 5‰ where they bill consumption. They are for the days from `since` to `day`."""
    duty = [duty_on(lines, day, rates)] if consumption else []
    return duty + vat_on(lines, vat_days(Period(since or day, day), site, rates), site.conventions.vat_by_section)


def taxable_of(lines: Iterable[Line]) -> Decimal:
    return amount_of(line for line in lines if line.bears_vat)


def vat_days(period: Period, site: Site, rates: Rates) -> dict[Decimal, int]:
    """The days at each percentage. The percentages are those of the last day; an island's status counts by the day."""
    days: dict[Decimal, int] = {}
    for part, then in site.over(period, lambda site: site.reduced_vat):
        percent = site.vat_percent
        if percent is None:
            percent = rates.on(RateKey("vat_reduced" if then.reduced_vat else "vat", "percent"), period.last)
        days[percent] = days.get(percent, 0) + part.days
    return days


def vat_on(lines: list[Line], days_at: dict[Decimal, int], by_section: bool) -> list[Line]:
    """Rounded once for each rate or, as some suppliers do it, once for each rate and section."""
    taxed = section_totals(line for line in lines if line.bears_vat) if by_section else {}
    if not (bases := [(section, base) for section, base in taxed.items() if base]):
        return vat_lines(taxable_of(lines), days_at)
    return [
        replace(line, description=f"{line.description} {TAXED_AS[section]}")
        for section, base in bases
        for line in vat_lines(base, days_at)
    ]


def vat_lines(taxable: Decimal, days_at: dict[Decimal, int]) -> list[Line]:
    lines, whole = [], sum(days_at.values())
    for percent, days in days_at.items():
        share, base = f" × {days}/{whole} ημέρες" if days < whole else "", taxable * days / whole
        name, formula = f"ΦΠΑ {greek.percent(percent)}", f"{greek.euros(taxable)}{share} × {greek.percent(percent)}"
        lines.append(Line(Section.VAT, "vat", name, formula, cents(base * percent / 100), cents(base), percent / 100))
    return lines


def duty_on(lines: list[Line], day: date, rates: Rates) -> Line:
    liable = {code for code, charge in rates.charges.items() if charge.special_duty} | {"regulated_estimate"}
    base = amount_of(line for line in lines if line.section == Section.SUPPLY or line.code in liable)
    return special_duty(max(base, ZERO), day, rates)


def special_duty(base: Decimal, day: date, rates: Rates) -> Line:
    rate = rates.on(RateKey("special_duty", "percent"), day) / 100
    formula = f"{greek.euros(base)} × {greek.number(rate * 1000)}‰"
    return Line(
        Section.SPECIAL_DUTY, "special_duty", rates.names["special_duty"], formula, cents(base * rate), base, rate
    )
