"""Charges collected for ΕΡΤ and the municipality, and the taxes on top of the other lines."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents
from revma.period import Period
from tariffs.pricing.case import Site
from tariffs.pricing.lines import Line, Section, amount_of, per_time, section_totals
from tariffs.pricing.rates import CHARGE_NAMES, CannotPrice, MunicipalRates, RateKey, Rates

THIRD_PARTY = Section.THIRD_PARTY


def third_party_lines(period: Period, site: Site, rates: Rates) -> Iterator[Line]:
    if not site.ert_exempt:
        for part, rate in rates.over(RateKey("ert", "year"), period):
            yield per_time(THIRD_PARTY, "ert", CHARGE_NAMES["ert"], rate, part.days, 365).during(part, period)
    if site.area_m2:
        if not site.municipal:
            raise CannotPrice("Η παροχή έχει εμβαδόν αλλά όχι δήμο (municipality), άρα λείπουν τα δημοτικά τέλη.")
        for part, municipal in site.municipal.over(period):
            yield from (line.during(part, period) for line in _municipal_lines(part, site, municipal))


def _municipal_lines(part: Period, site: Site, rates: MunicipalRates) -> Iterator[Line]:
    for code, name, rate in (
        ("municipal_fee", "Δημοτικά τέλη", rates.fee),
        ("municipal_tax", "Δημοτικός φόρος", rates.tax),
    ):
        if rate:
            yield per_time(THIRD_PARTY, code, name, rate, part.days, 365, site.area_m2, "m²")
    if site.zone_price:
        if rates.levy is None:
            raise CannotPrice(f"Δεν υπάρχει συντελεστής ΤΑΠ (property_levy) του δήμου στις {greek.day(part.first)}.")
        formula = (
            f"{greek.number(site.area_m2)} m² × {greek.number(site.zone_price)} €/m² × "
            f"{greek.number(site.age_factor)} × {greek.price(rates.levy)} × {part.days}/365 ημέρες"
        )
        value = site.area_m2 * site.zone_price * site.age_factor
        amount = cents(value * rates.levy * part.days / 365)
        yield Line(THIRD_PARTY, "property_levy", "Τέλος Ακίνητης Περιουσίας (ΤΑΠ)", formula, amount, value, rates.levy)


def tax_lines(lines: list[Line], day: date, site: Site, rates: Rates, *, consumption: bool) -> list[Line]:
    """VAT on the lines, and the 5‰ where they bill consumption, at the rates of the day."""
    totals = section_totals(lines)
    taxable = totals[Section.SUPPLY] + totals[Section.REGULATED] + totals[Section.EXCISE]
    taxes = []
    if consumption:
        taxes.append(special_duty(max(taxable - amount_of(lines, "etmear"), ZERO), day, rates))
    percent = site.vat_percent
    if percent is None:
        percent = rates.on(RateKey("vat_reduced" if site.reduced_vat else "vat", "percent"), day)
    name, formula = f"ΦΠΑ {greek.percent(percent)}", f"{greek.euros(taxable)} × {greek.percent(percent)}"
    return [*taxes, Line(Section.VAT, "vat", name, formula, cents(taxable * percent / 100), taxable, percent / 100)]


def special_duty(base: Decimal, day: date, rates: Rates) -> Line:
    rate = rates.on(RateKey("special_duty", "percent"), day) / 100
    formula = f"{greek.euros(base)} × {greek.number(rate * 1000)}‰"
    return Line(
        Section.SPECIAL_DUTY, "special_duty", CHARGE_NAMES["special_duty"], formula, cents(base * rate), base, rate
    )
