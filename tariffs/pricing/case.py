"""The facts that a price is worked out from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import TYPE_CHECKING, Protocol

from revma.money import exact
from revma.period import DAY, Period, nth_month
from tariffs.pricing.rates import Dated, MunicipalRates

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms

NOTHING = Decimal(0)
SOLAR = ("injected", "produced", "carried", "lapsed")
_TOO_FEW_FOR_A_BILL = 15


@dataclass(frozen=True, slots=True)
class Usage:
    day: Decimal
    night: Decimal = NOTHING
    max_kw: Decimal = NOTHING
    system_peak_kw: Decimal = NOTHING
    network_peak_kw: Decimal = NOTHING
    power_factor: Decimal = Decimal(1)
    # Under net metering `day` and `night` are what was absorbed. `carried` is the surplus from before, and `lapsed`
    # is how much of that and of the period's own is lost inside the period.
    injected: Decimal = NOTHING
    produced: Decimal = NOTHING
    carried: Decimal = NOTHING
    lapsed: Decimal = NOTHING

    @property
    def kwh(self) -> Decimal:
        return self.day + self.night

    def scaled(self, by: Decimal | int, over: Decimal | int) -> "Usage":
        """The energy times `by/over`. Demands are peaks, so they stay."""
        if by == over:
            return self
        solar = {"injected": self.injected * by / over, "produced": self.produced * by / over} if self.solar else {}
        return replace(self, day=self.day * by / over, night=self.night * by / over, **solar)

    @property
    def solar(self) -> bool:
        return bool(self.injected or self.produced or self.carried)

    @property
    def offset(self) -> Decimal:
        """What can be set against the kWh that were absorbed."""
        return self.injected + self.carried - self.lapsed

    @property
    def surplus(self) -> Decimal:
        return max(exact(self.offset - self.kwh), NOTHING)

    def netted(self) -> "Usage":
        """What supply is charged on. The day's kWh are offset first."""
        day = self.day - self.offset
        night = max(self.night + min(day, NOTHING), NOTHING)
        return replace(self, day=max(day, NOTHING), night=night, **dict.fromkeys(SOLAR, NOTHING))

    def consumed(self) -> "Usage":
        """All that the premises used, which ΥΚΩ is charged on. Production counts as day."""
        return replace(self, day=max(self.day + self.produced - self.injected, NOTHING)) if self.solar else self

    def registers(self) -> list[tuple[str, Decimal]]:
        return [("day", self.day), ("night", self.night)] if self.night else [("day", self.day)]


@dataclass(frozen=True, slots=True)
class Conventions:
    """Where suppliers' bills differ. Stored on invoices: a new field needs a default."""

    vat_by_section: bool = False
    other_regulated: bool = True
    whole_euros: bool = False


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
    conventions: Conventions = Conventions()
    # The code of the category that keys its rates and subsidies. Empty: that of its use.
    category: str = ""
    ert_reason: str = ""
    # The name and the id of the municipality that `municipal` is of.
    municipality: str = ""
    municipality_id: int | None = None
    # Set where a bill from an earlier release is priced again, so that what has been refined since does not turn it
    # into a correction that charges the customer more. Comments call what that release did "the old arithmetic".
    old_arithmetic: bool = False
    # What the supply's curve says of some days, with or without their night kWh apart. None: it does not have them all.
    measured: Callable[[Period, bool], Usage | None] | None = field(default=None, compare=False)

    def share(self, usage: Usage, part: Period, period: Period) -> Usage:
        """Returns how much of the period's usage belongs to some of its days: by the curve, or else by days."""
        by_days = usage.scaled(part.days, period.days)
        if part == period or not self.measured or not (whole := self.measured(period, bool(usage.night))):
            return by_days
        some = self.measured(part, bool(usage.night))
        assert some
        day = usage.day * some.day / whole.day if whole.day else by_days.day
        night = usage.night * some.night / whole.night if whole.night else by_days.night
        return replace(by_days, day=day, night=night)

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


@dataclass(frozen=True, slots=True, order=True)
class StandIn:
    """An estimate took the figure of `used`, because that of `month` was not out yet. Stored on invoices."""

    # A series of wholesale prices, or the name of an announcement.
    series: str
    month: date
    # `date.min` if nothing had been announced yet, and the rule's own figure stood in.
    used: date
    announced: bool = False


class Curve(Protocol):
    """A supply's consumption through time, against the market's prices. See `intervals.curve`."""

    projected: bool

    def measured(self, period: Period, *, by_quarter: bool) -> tuple[Decimal, Decimal]: ...
    def usual_price(self, period: Period, *, by_quarter: bool) -> Decimal | None: ...


@dataclass(frozen=True, slots=True)
class Case:
    """A period of one tariff. `parts` covers it, with one entry per version or package."""

    period: Period
    usage: Usage
    site: Site
    parts: tuple[tuple[Period, "Terms"], ...]
    supplied_since: date
    term_start: date
    estimate: bool = False
    cycle_on_time: bool = True
    bill_on_time: bool = True
    new_customer: bool = False
    social: tuple[Social, ...] = ()
    # The customer's options, each with its days.
    options: tuple[tuple[str, Period], ...] = ()
    # Those of the estimate that is being priced again.
    stand_ins: tuple[StandIn, ...] = ()
    # It is no bill: a figure that is not out yet is taken from the nearest month, and the state gives no subsidy.
    projection: bool = False
    # Every day costs what this one does.
    priced_as_of: date | None = None
    curve: Curve | None = None
    # Set once `usage` has been netted: what it was before.
    gross: Usage | None = None
    # The codes of the statutory charges that the estimate being priced again went out without.
    omitted: tuple[str, ...] = ()
    # The last day of the term's first bill, where the contract's history tells. See `days_after_first_bill`.
    first_bill_until: date | None = None
    # If the term ran on other contracts too, before a move or a transfer: their last day, and whether the term was
    # signed by a new customer.
    handed_over: date | None = None
    signed_as_new: bool = False

    @property
    def terms(self) -> "Terms":
        return self.parts[-1][1]

    @property
    def provisional(self) -> bool:
        """Returns whether it may make do without a figure that is not out yet, as no settlement may."""
        # The cost of leaving drafts a final bill that is never issued, and marks its curve as projected.
        return self.estimate or self.projection or bool(self.curve and self.curve.projected)

    def netted(self) -> "Case":
        return replace(self, usage=self.usage.netted(), gross=self.usage) if self.usage.solar else self

    def usage_in(self, part: Period) -> Usage:
        return self.usage.scaled(part.days, self.period.days)

    def days_after_first_bill(self, days: Period) -> Period | None:
        """With no history, the first bill is the term's first month, or this one if it is about as long."""
        until = self.first_bill_until or nth_month(self.term_start, 1).last
        about_a_month = (self.period.last - until).days < _TOO_FEW_FOR_A_BILL
        if not self.first_bill_until and self.period.first == self.term_start and (self.estimate or about_a_month):
            return None
        return days.since(until + DAY)

    def days_with(self, option: str, days: Period) -> list[Period]:
        """Each day once, even if the option was entered twice."""
        found: list[Period] = []
        for part in sorted(filter(None, (held.overlap(days) for name, held in self.options if name == option))):
            if found and (part.first - found[-1].last).days <= 1:
                before = found.pop()
                part = Period(before.first, max(before.last, part.last))
            found.append(part)
        return found
