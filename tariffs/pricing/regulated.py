"""The lines of a statutory charge, by register, tier and rate period."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import TypeVar

from revma import greek
from revma.money import cents, whole
from revma.period import Period
from tariffs.pricing.case import NOTHING, Site, Usage
from tariffs.pricing.lines import TAXABLE, Line, Section, per_kwh, per_time
from tariffs.pricing.rates import (
    HOURLY,
    MUNICIPAL_COLUMNS,
    REGISTER_NAMES,
    CannotPrice,
    Dated,
    MunicipalRates,
    RateKey,
    Rates,
    Tier,
)
from tariffs.pricing.statutory import UNITS, Base, Statutory

TIER_DAYS = 120
# Kept for programs that import them. Pricing reads the charges' records.
NETWORK_CHARGES, LEVIES = ("transmission", "distribution"), ("public_service", "etmear", "other_regulated")
_T = TypeVar("_T")
# Days with one set of tiers, and the site as it was on them.
_Run = tuple[Period, Site, list[Tier]]


def regulated_lines(period: Period, usage: Usage, site: Site, rates: Rates) -> list[Line]:
    return section_lines(Section.REGULATED, period, usage, site, rates)


def section_lines(
    section: Section, period: Period, usage: Usage, site: Site, rates: Rates, days: Period | None = None
) -> list[Line]:
    charges = rates.charges_of(section)
    if not site.conventions.other_regulated:
        charges = [charge for charge in charges if charge.code != "other_regulated"]
    return [line for charge in charges for line in charge_lines(charge, period, usage, site, rates, days)]


def charge_lines(
    charge: Statutory, period: Period, usage: Usage, site: Site, rates: Rates, days: Period | None = None
) -> list[Line]:
    """Prices one charge for the period that `usage` is of, or for some `days` of it, while it is in force."""
    if not (days := charge.days_in(days or period)):
        return []
    usage = usage.consumed() if charge.on_own_production else usage
    lines = list(_BY_BASE[charge.base](charge, days, period, usage, site, rates))
    # Excise is declared as kWh by rate, so a bill that has any also shows its exempt kWh.
    if charge.section == Section.EXCISE and not any(line.unit_price for line in lines):
        return []
    usual = charge.vat == (charge.section in TAXABLE)
    return lines if usual else [replace(line, vat=charge.vat) for line in lines]


def energy_lines(
    charge: str, period: Period, usage: Usage, site: Site, rates: Rates, days: Period | None = None
) -> Iterator[Line]:
    """Prices the kWh part of the charge with that code, for the period that `usage` is of or some `days` of it."""
    record = replace(rates.charges[charge], base=Base.KWH, on_own_production=False)
    return iter(charge_lines(record, period, usage, site, rates, days))


def _runs(
    charge: Statutory,
    unit: str,
    days: Period,
    site: Site,
    rates: Rates,
    register: str = "",
    facts: Callable[[Site], object] = lambda site: None,
) -> list[_Run]:
    """Cuts the days wherever the rate, the municipality that it is owed to, or the given facts change."""
    runs: list[_Run] = []
    for span, then in site.over(days, lambda site: (facts(site), charge.municipal and site.municipality_id)):
        if charge.base in (Base.AREA, Base.VALUE) and not _property_base(charge, then):
            continue
        if charge.municipal and not then.municipal:
            raise CannotPrice("Η παροχή έχει εμβαδόν αλλά όχι δήμο, άρα λείπουν τα δημοτικά τέλη.")
        if then.municipal and charge.code in MUNICIPAL_COLUMNS:
            parts = _municipal_tiers(charge, span, then, then.municipal, site.old_arithmetic)
        else:
            parts = _joined(_tiers(charge, unit, register, span, site, then.municipality, rates))
        runs += [(part, then, tiers) for part, tiers in parts]
    return runs


def _joined(parts: Iterable[tuple[Period, _T]]) -> list[tuple[Period, _T]]:
    """Joins the parts in a row that have equal values."""
    joined: list[tuple[Period, _T]] = []
    for part, value in parts:
        joined.append((Period(joined.pop()[0].first, part.last) if joined and joined[-1][1] == value else part, value))
    return joined


def _tiers(
    charge: Statutory, unit: str, register: str, days: Period, site: Site, municipality: str, rates: Rates
) -> Iterator[tuple[Period, list[Tier]]]:
    for span, then in site.over(days, lambda site: site.category):
        use = HOURLY if charge.base == Base.NETWORK and then.hourly_meter else site.use
        # A municipality charges by use alone.
        whom = ("", municipality) if charge.municipal else (then.category, "")
        yield from rates.tiers(RateKey.of(charge.code, unit, use, register, *whom), span)


def _municipal_tiers(
    charge: Statutory, days: Period, site: Site, rows: Dated[MunicipalRates], old_arithmetic: bool
) -> list[tuple[Period, list[Tier]]]:
    """Returns the rates of a charge that is a column of the municipality's rows."""
    parts = []
    for part, row in rows.over(days):
        if (rate := getattr(row, MUNICIPAL_COLUMNS[charge.code])) is None:
            where = f"δήμος {site.municipality}" if site.municipality else "συντελεστής του δήμου"
            raise CannotPrice(f"Δεν υπάρχει τιμή σε ισχύ στις {greek.day(part.first)} για: {charge.label}, {where}.")
        # The old arithmetic cut all the municipal lines wherever one rate changed, which rounds otherwise.
        parts.append((part, (rate, (row.fee, row.tax, row.levy) if old_arithmetic else None)))
    return [(part, [Tier(NOTHING, rate)]) for part, (rate, _others) in _joined(parts)]


def _per_kwh(charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates) -> Iterator[Line]:
    for register, kwh in usage.registers():
        name = charge.label + (f", {REGISTER_NAMES[register]}" if usage.night else "")
        for part, _then, tiers in _runs(charge, "kwh", days, site, rates, register):
            share = getattr(site.share(usage, part, period), register)
            # The tiers are shared like the kWh, so that a curve's busy days do not reach a dearer tier by themselves.
            tier_days = period.days * share / kwh if kwh else part.days
            floors = [whole(tier.above_kwh * tier_days / TIER_DAYS) for tier in tiers]
            for number, (tier, floor, ceiling) in enumerate(zip(tiers, floors, [*floors[1:], share], strict=True), 1):
                within = min(share, ceiling) - floor
                if within > 0 and (tier.rate or charge.section == Section.EXCISE):
                    tiered = len(tiers) > 1 and share > floors[1]
                    description = f"{name}, {number}ο κλιμάκιο" if tiered else name
                    yield per_kwh(charge.section, charge.code, description, within, tier.rate).during(part, period)


def _per_kva(charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates) -> Iterator[Line]:
    name = f"{charge.label}, ισχύς" if charge.base == Base.NETWORK else charge.label
    for part, then, tiers in _runs(charge, "kva_year", days, site, rates, facts=lambda site: site.kva):
        if rate := tiers[0].rate:
            yield per_time(charge.section, charge.code, name, rate, part.days, 365, then.kva, "kVA").during(
                part, period
            )


def _per_supply(
    charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates
) -> Iterator[Line]:
    out_of = 365 if charge.base == Base.DAYS else 30
    for part, _then, tiers in _runs(charge, UNITS[charge.base][0], days, site, rates):
        if rate := tiers[0].rate:
            yield per_time(charge.section, charge.code, charge.label, rate, part.days, out_of).during(part, period)


def _property_base(charge: Statutory, site: Site) -> Decimal:
    """Returns the supply's m², or its value."""
    return site.area_m2 if charge.base == Base.AREA else site.area_m2 * site.zone_price * site.age_factor


def _on_property(
    charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates
) -> Iterator[Line]:
    def facts(site: Site) -> object:
        return site.area_m2 if charge.base == Base.AREA else (site.area_m2, site.zone_price, site.age_factor)

    moved = any(then.municipality_id != site.municipality_id for _until, then in site.earlier)
    for part, then, tiers in _runs(charge, UNITS[charge.base][0], days, site, rates, facts=facts):
        if not (rate := tiers[0].rate):
            continue
        name = f"{charge.label}, δήμος {then.municipality}" if moved and charge.municipal else charge.label
        line = per_time(charge.section, charge.code, name, rate, part.days, 365, _property_base(charge, then), "m²")
        if charge.base == Base.VALUE:
            formula = (
                f"{greek.number(then.area_m2)} m² × {greek.number(then.zone_price)} €/m² × "
                f"{greek.number(then.age_factor)} × {greek.price(rate)} × {part.days}/365 ημέρες"
            )
            line = replace(line, formula=formula)
        yield replace(line, municipality_id=then.municipality_id if charge.municipal else None).during(part, period)


def _network(charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates) -> Iterator[Line]:
    for span, then in site.over(days, lambda site: site.hourly_meter):
        if not then.hourly_meter:
            yield from _per_kva(charge, span, period, usage, site, rates)
            yield from _per_kwh(charge, span, period, usage, site, rates)
        elif charge.code == "transmission":
            yield from _system_peak(charge, span, period, usage, site, rates)
        else:
            yield from _network_peak(charge, span, period, usage, site, rates)


def _system_peak(
    charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates
) -> Iterator[Line]:
    name, kw = f"{charge.label}, ισχύς αιχμής", usage.system_peak_kw
    for part, _then, tiers in _runs(charge, "kw_month", days, site, rates):
        yield per_time(charge.section, charge.code, name, tiers[0].rate, part.days, 30, kw, "kW").during(part, period)


def _network_peak(
    charge: Statutory, days: Period, period: Period, usage: Usage, site: Site, rates: Rates
) -> Iterator[Line]:
    for part, _then, tiers in _runs(charge, "kva_year", days, site, rates):
        kw, rate = usage.network_peak_kw, tiers[0].rate
        formula = f"{greek.number(kw)} kW × {greek.price(rate)} €/kVA × {part.days}/365 ημέρες"
        line = Line(charge.section, charge.code, f"{charge.label}, ισχύς αιχμής", formula, NOTHING, kw, rate)
        yield _over_power_factor(line, kw * rate * part.days / 365, usage).during(part, period)
    for part, _then, tiers in _runs(charge, "kwh", days, site, rates):
        kwh, rate = site.share(usage, part, period).kwh, tiers[0].rate
        line = per_kwh(charge.section, charge.code, charge.label, kwh, rate)
        yield _over_power_factor(line, kwh * rate, usage).during(part, period)


def _over_power_factor(line: Line, unrounded: Decimal, usage: Usage) -> Line:
    formula = f"{line.formula} ÷ συνφ {greek.number(usage.power_factor)}"
    return replace(line, formula=formula, amount=cents(unrounded / usage.power_factor))


_BY_BASE = {
    Base.KWH: _per_kwh,
    Base.KVA: _per_kva,
    Base.DAYS: _per_supply,
    Base.MONTHS: _per_supply,
    Base.AREA: _on_property,
    Base.VALUE: _on_property,
    Base.NETWORK: _network,
}
