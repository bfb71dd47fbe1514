"""Charges collected for ΕΡΤ and the municipality, and the taxes on top of the other lines."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents
from revma.period import Period
from tariffs.pricing.case import Site
from tariffs.pricing.lines import Line, Section, amount_of, per_time, section_totals
from tariffs.pricing.rates import CHARGE_NAMES, CannotPrice, MunicipalRates, RateKey, Rates

THIRD_PARTY = Section.THIRD_PARTY
TAXED_AS = {Section.SUPPLY: "προμήθειας", Section.REGULATED: "ρυθμιζόμενων χρεώσεων", Section.EXCISE: "του ΕΦΚ"}
TAXABLE = tuple(TAXED_AS)


def third_party_lines(period: Period, site: Site, rates: Rates) -> Iterator[Line]:
    for days, then in site.over(period, lambda site: site.ert_exempt):
        for part, rate in () if then.ert_exempt else rates.over(RateKey("ert", "year"), days):
            yield per_time(THIRD_PARTY, "ert", CHARGE_NAMES["ert"], rate, part.days, 365).during(part, period)
    for part, then, municipal in _municipal(period, site, lambda site: site.area_m2):
        yield from (line.during(part, period) for line in _fee_and_tax(part, then, municipal))
    for part, then, municipal in _municipal(
        period, site, lambda site: (site.area_m2, site.zone_price, site.age_factor)
    ):
        if then.zone_price:
            yield _property_levy(part, then, municipal).during(part, period)


def _municipal(
    period: Period, site: Site, facts: Callable[[Site], object]
) -> Iterator[tuple[Period, Site, MunicipalRates]]:
    for days, then in site.over(period, lambda site: (facts(site), site.municipal and site.municipal.name)):
        if then.area_m2:
            if not then.municipal:
                raise CannotPrice("Η παροχή έχει εμβαδόν αλλά όχι δήμο, άρα λείπουν τα δημοτικά τέλη.")
            yield from ((part, then, rates) for part, rates in then.municipal.over(days))


def _fee_and_tax(part: Period, site: Site, rates: MunicipalRates) -> Iterator[Line]:
    for code, name, rate in (
        ("municipal_fee", "Δημοτικά τέλη", rates.fee),
        ("municipal_tax", "Δημοτικός φόρος", rates.tax),
    ):
        if rate:
            yield per_time(THIRD_PARTY, code, name, rate, part.days, 365, site.area_m2, "m²")


def _property_levy(part: Period, site: Site, rates: MunicipalRates) -> Line:
    if rates.levy is None:
        raise CannotPrice(f"Δεν υπάρχει συντελεστής ΤΑΠ του δήμου στις {greek.day(part.first)}.")
    formula = (
        f"{greek.number(site.area_m2)} m² × {greek.number(site.zone_price)} €/m² × "
        f"{greek.number(site.age_factor)} × {greek.price(rates.levy)} × {part.days}/365 ημέρες"
    )
    value = site.area_m2 * site.zone_price * site.age_factor
    amount = cents(value * rates.levy * part.days / 365)
    return Line(THIRD_PARTY, "property_levy", "Τέλος Ακίνητης Περιουσίας (ΤΑΠ)", formula, amount, value, rates.levy)


def tax_lines(
    lines: list[Line], day: date, site: Site, rates: Rates, *, consumption: bool, since: date | None = None
) -> list[Line]:
    """VAT on the lines, and the 5‰ where they bill consumption. They are for the days from `since` to `day`."""
    duty = [duty_on(lines, day, rates)] if consumption else []
    return duty + vat_on(lines, vat_days(Period(since or day, day), site, rates), site.conventions.vat_by_section)


def taxable_of(lines: Iterable[Line]) -> Decimal:
    return amount_of(line for line in lines if line.section in TAXABLE)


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
    bases = [(section, base) for section, base in section_totals(lines).items() if section in TAXABLE and base]
    if not by_section or not bases:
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
    return special_duty(max(taxable_of(lines) - amount_of(lines, "etmear"), ZERO), day, rates)


def special_duty(base: Decimal, day: date, rates: Rates) -> Line:
    rate = rates.on(RateKey("special_duty", "percent"), day) / 100
    formula = f"{greek.euros(base)} × {greek.number(rate * 1000)}‰"
    return Line(
        Section.SPECIAL_DUTY, "special_duty", CHARGE_NAMES["special_duty"], formula, cents(base * rate), base, rate
    )
