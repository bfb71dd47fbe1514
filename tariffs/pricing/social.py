"""The social tariff (ΚΟΤ): a discount on supply and exemptions from regulated charges."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from revma import greek
from revma.money import ZERO
from revma.period import Period
from tariffs.pricing.case import Case, Social, Usage
from tariffs.pricing.lines import Line, Section, per_kwh
from tariffs.pricing.rates import CHARGE_NAMES, RateKey, Rates
from tariffs.pricing.regulated import TIER_DAYS, regulated_lines


def social_lines(case: Case, supply: Decimal, rates: Rates) -> Iterator[Line]:
    """`supply` is the period's supply charge, which the discount never takes below zero."""
    for social in case.social if case.site.use == "household" else ():
        if not (period := social.period.overlap(case.period)):
            continue
        charged = _covered(case.netted(), social, period)
        charge = f"social_{social.category}"
        for part, rate in rates.over(RateKey(charge, "kwh"), period):
            kwh = case.site.share(charged, part, period).kwh
            line = per_kwh(Section.SUPPLY, "social_discount", CHARGE_NAMES[charge], kwh, -rate)
            if -line.amount > (room := max(supply, ZERO)):
                line = replace(line, amount=ZERO - room, formula=f"{line.formula}, έως {greek.euros(room)}")
            supply += line.amount
            yield line.during(part, case.period)
        for line in _waived(case, social, period, rates):
            description, formula = f"Απαλλαγή ΚΟΤ: {line.description}", f"−({line.formula})"
            credit = replace(line, description=description, formula=formula, amount=ZERO - line.amount)
            yield credit.during(period, case.period)


def _waived(case: Case, social: Social, period: Period, rates: Rates) -> Iterator[Line]:
    """Yields the regulated charges that the household does not pay, priced on the kWh within its limit."""
    codes = {code for code, each in rates.charges.items() if social.category in each.social_waiver}
    groups = [(case, codes)]
    if case.usage.solar and not case.site.old_arithmetic:
        # What is charged on the home's own production too reaches the limit sooner. The old arithmetic waived more.
        on_all_use = {code for code in codes if rates.charges[code].on_own_production}
        used = case.usage.consumed()
        groups = [(case, codes - on_all_use), (replace(case, usage=Usage(used.day, used.night)), on_all_use)]
    for basis, waived in groups:
        lines = regulated_lines(period, _covered(basis, social, period), case.site, rates)
        yield from (line for line in lines if line.code in waived)


def _covered(case: Case, social: Social, period: Period) -> Usage:
    usage = case.site.share(case.usage, period, case.period)
    limit = social.limit_kwh * period.days / TIER_DAYS
    return usage.scaled(limit, usage.kwh) if usage.kwh > limit else usage
