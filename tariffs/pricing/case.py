"""The facts that a price is worked out from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import pairwise

from revma.period import DAY, Period
from tariffs.pricing.rates import Dated, MunicipalRates
from tariffs.pricing.terms import Terms

NOTHING = Decimal(0)


@dataclass(frozen=True, slots=True)
class Usage:
    day: Decimal
    night: Decimal = NOTHING
    max_kw: Decimal = NOTHING
    system_peak_kw: Decimal = NOTHING
    network_peak_kw: Decimal = NOTHING
    power_factor: Decimal = Decimal(1)

    @property
    def kwh(self) -> Decimal:
        return self.day + self.night

    def scaled(self, by: Decimal | int, over: Decimal | int) -> "Usage":
        """The energy times `by/over`. Demands are peaks, so they stay."""
        return self if by == over else replace(self, day=self.day * by / over, night=self.night * by / over)

    def registers(self) -> list[tuple[str, Decimal]]:
        return [("day", self.day), ("night", self.night)] if self.night else [("day", self.day)]


@dataclass(frozen=True, slots=True)
class Site:
    use: str
    kva: Decimal
    phases: int = 1
    hourly_meter: bool = False
    ert_exempt: bool = False
    reduced_vat: bool = False
    vat_percent: Decimal | None = None
    area_m2: Decimal = NOTHING
    zone_price: Decimal = NOTHING
    age_factor: Decimal = Decimal(1)
    municipal: Dated[MunicipalRates] | None = None
    # The site as it was before, each up to and including a day, in date order.
    earlier: tuple[tuple[date, "Site"], ...] = ()

    def over(self, period: Period, facts: Callable[["Site"], object]) -> list[tuple[Period, "Site"]]:
        """The period, cut only where the facts that a charge depends on change."""
        if not self.earlier:
            return [(period, self)]
        spans = [*self.earlier, (date.max, self)]
        starts = [until + DAY for (until, old), (_, new) in pairwise(spans) if facts(old) != facts(new)]
        return [(part, next(site for until, site in spans if part.first <= until)) for part in period.split(starts)]


@dataclass(frozen=True, slots=True)
class Social:
    """The social tariff of one household, for the days that it holds."""

    period: Period
    category: str
    limit_kwh: Decimal


@dataclass(frozen=True, slots=True)
class Case:
    """A period of one tariff. `parts` covers it, with one entry per version or package."""

    period: Period
    usage: Usage
    site: Site
    parts: tuple[tuple[Period, Terms], ...]
    supplied_since: date
    term_start: date
    estimate: bool = False
    cycle_on_time: bool = True
    bill_on_time: bool = True
    new_customer: bool = False
    social: tuple[Social, ...] = ()

    @property
    def terms(self) -> Terms:
        return self.parts[-1][1]

    def usage_in(self, part: Period) -> Usage:
        return self.usage.scaled(part.days, self.period.days)
