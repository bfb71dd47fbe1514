"""The state's subsidy: a supply line for each month and tier, which never takes supply below zero."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import groupby

from revma import greek
from revma.money import ZERO, exact
from revma.period import DAY, Period
from tariffs.pricing.case import NOTHING, Case
from tariffs.pricing.lines import Line, Section, per_kwh
from tariffs.pricing.rates import Rates, SubsidyKey, whom_for

CODE = "state_subsidy"


@dataclass(frozen=True, slots=True)
class Granted:
    """What the state owes for one line. Stored on invoices: a new field needs a default."""

    month: date
    social: bool
    rate: Decimal
    kwh: Decimal
    amount: Decimal


def subsidy_lines(case: Case, supply: Decimal, rates: Rates) -> Iterator[tuple[Line, Granted]]:
    """`supply` is the period's supply charge after every discount."""
    for key, group in groupby(_days(case, rates), lambda each: each[0]) if rates.subsidies else ():
        days, floor = sum(part.days for _key, part in group), NOTHING
        kwh, name = case.usage.kwh * days / case.period.days, "Κρατική επιδότηση" + (" ΚΟΤ" if key.social else "")
        for tier in rates.subsidies.get(key, ()):
            ceiling = kwh if tier.up_to_kwh is None else min(kwh, tier.up_to_kwh * days / 30)
            if exact(ceiling - floor) > 0 and tier.rate and supply > 0:
                line = per_kwh(Section.SUPPLY, CODE, f"{name}, {greek.month(key.month)}", ceiling - floor, -tier.rate)
                if -line.amount > supply:
                    line = replace(line, amount=ZERO - supply, formula=f"{line.formula}, έως {greek.euros(supply)}")
                supply += line.amount
                yield line, Granted(key.month, key.social, tier.rate, round(ceiling - floor, 3), ZERO - line.amount)
            floor = ceiling


def _days(case: Case, rates: Rates) -> Iterator[tuple[SubsidyKey, Period]]:
    """A day on the social tariff takes that tariff's rate, in a month that has one."""
    social = [
        days for each in case.social if case.site.use == "household" and (days := each.period.overlap(case.period))
    ]
    categories = case.site.over(case.period, lambda site: site.category)
    edges = [day for days in social for day in (days.first, days.last + DAY)] + [part.first for part, _ in categories]
    for part, terms in case.parts:
        for days in (days for month in part.calendar_months() for days in month.split(edges)):
            category = next(then.category for span, then in categories if days.first in span)
            use, category = whom_for(case.site.use, category)
            on_social = any(days.first in each for each in social)
            key = SubsidyKey(days.first.replace(day=1), use, terms.colour, on_social, category)
            yield key if key in rates.subsidies else key._replace(social=False), days
