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
from tariffs.pricing.regulated import TIER_DAYS, section_lines


def social_lines(case: Case, supply: Decimal, rates: Rates) -> Iterator[Line]:
    """`supply` is the period's supply charge, which the discount never takes below zero."""
    for social in _unbroken(case) if case.site.use == "household" else ():
        if not (period := social.period.overlap(case.period)):
            continue
        charged = _within_limit(case.netted(), social, period)
        charge = f"social_{social.category}"
        for part, rate in rates.over(RateKey(charge, "kwh"), period):
            kwh = case.site.share(charged, part, case.period).kwh
            line = per_kwh(Section.SUPPLY, "social_discount", CHARGE_NAMES[charge], kwh, -rate)
            if -line.amount > (room := max(supply, ZERO)):
                line = replace(line, amount=ZERO - room, formula=f"{line.formula}, έως {greek.euros(room)}")
            supply += line.amount
            yield line.during(part, case.period)
        for line in _waived(case, social, period, rates):
            description, formula = f"Απαλλαγή ΚΟΤ: {line.description}", f"−({line.formula})"
            yield replace(line, description=description, formula=formula, amount=ZERO - line.amount)


def _unbroken(case: Case) -> list[Social]:
    """Joins the entries that were renewed unchanged, where a curve could put the kWh over the limit of one of them."""
    if not case.site.measured:
        return list(case.social)
    joined: list[Social] = []
    for social in sorted(case.social, key=lambda each: each.period):
        if joined and _renews(social, joined[-1]):
            social = replace(social, period=Period(joined.pop().period.first, social.period.last))
        joined.append(social)
    return joined


def _renews(new: Social, old: Social) -> bool:
    return (new.period.first - old.period.last).days == 1 and replace(new, period=old.period) == old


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
        usage = _within_limit(basis, social, period)
        lines = section_lines(Section.REGULATED, case.period, usage, case.site, rates, period)
        yield from (line for line in lines if line.code in waived)


def _within_limit(case: Case, social: Social, days: Period) -> Usage:
    """Returns the whole period's usage, cut down so that the share of those days is no more than their limit."""
    used, limit = case.site.share(case.usage, days, case.period).kwh, social.limit_kwh * days.days / TIER_DAYS
    return case.usage.scaled(limit, used) if used > limit else case.usage
