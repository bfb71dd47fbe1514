"""Regulated charges and excise, by charge, register, tier and rate period."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from revma import greek
from revma.money import cents, whole
from revma.period import Period
from tariffs.pricing.case import Site, Usage
from tariffs.pricing.lines import Line, Section, per_kwh, per_time
from tariffs.pricing.rates import CHARGE_NAMES, REGISTER_NAMES, RateKey, Rates

NETWORK_CHARGES = ("transmission", "distribution")
LEVIES = ("public_service", "etmear", "other_regulated")
TIER_DAYS = 120


def regulated_lines(period: Period, usage: Usage, site: Site, rates: Rates) -> list[Line]:
    lines: list[Line] = []
    for days, then in site.over(period, lambda site: site.hourly_meter):
        if then.hourly_meter:
            lines += _peak_lines(days, period, usage, rates)
            continue
        for charge in NETWORK_CHARGES:
            lines += _capacity_lines(charge, days, period, site, rates)
            lines += energy_lines(charge, period, usage, site, rates, days)
    for charge in LEVIES:
        if charge != "other_regulated" or site.conventions.other_regulated:
            lines += energy_lines(
                charge, period, usage.consumed() if charge == "public_service" else usage, site, rates
            )
    return lines


def energy_lines(
    charge: str, period: Period, usage: Usage, site: Site, rates: Rates, days: Period | None = None
) -> Iterator[Line]:
    """For the whole period that `usage` is of, or only for some `days` of it."""
    section = Section.EXCISE if charge == "excise" else Section.REGULATED
    for register, kwh in usage.registers():
        name = CHARGE_NAMES[charge] + (f", {REGISTER_NAMES[register]}" if usage.night else "")
        for part, tiers in rates.tiers(RateKey(charge, "kwh", site.use, register), days or period):
            share = kwh * part.days / period.days
            floors = [whole(tier.above_kwh * part.days / TIER_DAYS) for tier in tiers]
            for number, (tier, floor, ceiling) in enumerate(zip(tiers, floors, [*floors[1:], share], strict=True), 1):
                within = min(share, ceiling) - floor
                if within > 0 and tier.rate:
                    tiered = len(tiers) > 1 and share > floors[1]
                    description = f"{name}, {number}ο κλιμάκιο" if tiered else name
                    yield per_kwh(section, charge, description, within, tier.rate).during(part, period)


def _capacity_lines(charge: str, days: Period, period: Period, site: Site, rates: Rates) -> Iterator[Line]:
    name = f"{CHARGE_NAMES[charge]}, ισχύς"
    for span, then in site.over(days, lambda site: site.kva):
        for part, rate in rates.over(RateKey(charge, "kva_year", site.use), span):
            if rate:
                yield per_time(Section.REGULATED, charge, name, rate, part.days, 365, then.kva, "kVA").during(
                    part, period
                )


def _peak_lines(days: Period, period: Period, usage: Usage, rates: Rates) -> Iterator[Line]:
    for part, rate in rates.over(RateKey("transmission", "kw_month", "hourly"), days):
        name = f"{CHARGE_NAMES['transmission']}, ισχύς αιχμής"
        line = per_time(Section.REGULATED, "transmission", name, rate, part.days, 30, usage.system_peak_kw, "kW")
        yield line.during(part, period)
    name = CHARGE_NAMES["distribution"]
    for part, rate in rates.over(RateKey("distribution", "kva_year", "hourly"), days):
        kw = usage.network_peak_kw
        formula = f"{greek.number(kw)} kW × {greek.price(rate)} €/kVA × {part.days}/365 ημέρες"
        line = Line(Section.REGULATED, "distribution", f"{name}, ισχύς αιχμής", formula, Decimal(0), kw, rate)
        yield _over_power_factor(line, kw * rate * part.days / 365, usage).during(part, period)
    for part, rate in rates.over(RateKey("distribution", "kwh", "hourly"), days):
        kwh = usage.kwh * part.days / period.days
        line = per_kwh(Section.REGULATED, "distribution", name, kwh, rate)
        yield _over_power_factor(line, kwh * rate, usage).during(part, period)


def _over_power_factor(line: Line, unrounded: Decimal, usage: Usage) -> Line:
    formula = f"{line.formula} ÷ συνφ {greek.number(usage.power_factor)}"
    return replace(line, formula=formula, amount=cents(unrounded / usage.power_factor))
