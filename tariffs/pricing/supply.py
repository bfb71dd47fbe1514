"""Lets a period's rules work on its sheet, one kind after another."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from revma.period import Period
from tariffs.pricing.case import Case
from tariffs.pricing.kinds import KINDS
from tariffs.pricing.lines import Line
from tariffs.pricing.market import wholesale_needed
from tariffs.pricing.rates import MissingWholesale, Rates
from tariffs.pricing.rule import Rule
from tariffs.pricing.sheet import MissingAnnouncement, Sheet
from tariffs.pricing.terms import Terms


def fill_sheet(case: Case, rates: Rates) -> Sheet:
    sheet = Sheet(case, rates)
    try:
        for kind in KINDS.values() if case.parts[1:] else case.terms.rules:
            for days, terms, rows in _unchanged_runs(case, kind):
                if terms.estimates_consumption or not (kind.metered and case.estimate):
                    kind.apply_all(rows, sheet, days)
            sheet.join()
    except MissingWholesale as error:
        needed = wholesale_needed(case.parts, case.supplied_since, estimate=case.estimate)
        raise MissingWholesale.of([*error.prices, *rates.lacking(needed)]) from None
    except MissingAnnouncement as error:
        raise MissingAnnouncement([*error.figures, *_awaited_later(case, error)]) from None
    return sheet


def _awaited_later(case: Case, error: MissingAnnouncement) -> Iterator[tuple[str, date]]:
    """The figures that a settlement would wait for next."""
    # The figure that stopped it was not needed any earlier: those months may be on an introductory price.
    since = dict(error.figures)
    for part, terms in () if case.estimate or case.projection else case.parts:
        months = [month.first.replace(day=1) for month in part.calendar_months()]
        for name in (name for name, figure in terms.figures().items() if figure.afterwards):
            missing = (month for month in months if month not in terms.announced.get(name, {}))
            yield from ((name, month) for month in missing if month >= since.get(name, month))


def _unchanged_runs(case: Case, kind: type[Rule]) -> Iterator[tuple[Period, Terms, tuple[Any, ...]]]:
    """A rule runs on through a new version, unless that changes it or has other kinds of rule."""
    runs: list[tuple[Period, Terms]] = []
    for part, terms in case.parts:
        if runs and (before := runs[-1][1]).of(kind) == terms.of(kind) and before.rules.keys() == terms.rules.keys():
            part = Period(runs.pop()[0].first, part.last)
        runs.append((part, terms))
    return ((days, terms, terms.of(kind)) for days, terms in runs if terms.of(kind))


def supply_lines(case: Case, part: Period, terms: Terms, rates: Rates) -> list[Line]:
    """Some of the case's days by themselves, on these terms."""
    alone = replace(case, period=part, usage=case.usage_in(part), parts=((part, terms),))
    return [line.during(part, case.period) for line in fill_sheet(alone, rates).lines()]
