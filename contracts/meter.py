"""Consumption between dates, from a contract's readings."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from contracts.models import Contract, EarlierDetails, Reading, SupplyPoint
from contracts.multipliers import Multipliers

NOTHING = Decimal(0)
REGISTERS = ("day", "night", "injected", "produced")


@dataclass(frozen=True, slots=True)
class Point:
    """The kWh used from the contract's opening to the end of a day, across roll-overs, meters and multipliers."""

    date: date
    day: Decimal = NOTHING
    night: Decimal = NOTHING
    injected: Decimal = NOTHING
    produced: Decimal = NOTHING

    @property
    def kwh(self) -> Decimal:
        return self.day + self.night

    def below(self, other: "Point") -> bool:
        """Whether any of its registers is."""
        return any(getattr(self, name) < getattr(other, name) for name in REGISTERS)


class Meter:
    """`earlier` are the supply's earlier details, for a caller that has them at hand."""

    def __init__(
        self, contract: Contract, readings: Iterable[Reading], earlier: Iterable[EarlierDetails] | None = None
    ) -> None:
        opening = Reading(date=contract.opening_date, day=contract.opening_day, night=contract.opening_night)
        if contract.net_metering:
            opening.injected, opening.produced = contract.opening_injected, contract.opening_produced
        self.readings = [opening, *sorted(readings, key=lambda reading: reading.date)]
        self.dates = [reading.date for reading in self.readings]
        supply = getattr(contract, "supply", None) or SupplyPoint()
        if earlier is None:
            earlier = supply.earlier.all() if supply.pk else ()
        self.multipliers = Multipliers(supply, earlier, self.readings)
        self.points = [Point(opening.date)]
        injected, produced = solar_after(opening)
        anchor = opening, self.points[0]
        for before, reading in zip(self.readings, self.readings[1:], strict=False):
            last = self.points[-1]
            anchor = (before, last) if anchors_curve(before) else anchor
            # A curve's rest holds for the step from its anchor, which passes over customers' readings.
            counted_from, start = (before, last) if reading.day_rest is None else anchor
            day, night = registers_after(counted_from)
            day_kwh = self._kwh(day, reading.day, start.date, reading, reading.day_rest)
            night_kwh = self._kwh(night, reading.night or NOTHING, start.date, reading, reading.night_rest)
            sent, made = last.injected, last.produced
            if contract.net_metering and reading.injected is not None and contract.nets_on(reading.date):
                sent += self._kwh(injected, reading.injected, last.date, reading)
                made += self._kwh(produced, reading.produced or NOTHING, last.date, reading)
                injected, produced = solar_after(reading)
            self.points.append(Point(reading.date, start.day + day_kwh, start.night + night_kwh, sent, made))

    def _kwh(
        self, before: Decimal, after: Decimal, since: date, reading: Reading, rest: Decimal | None = None
    ) -> Decimal:
        kwh = self.multipliers.kwh(_advance(before, after, reading.rollover), since, reading.date)
        return kwh if rest is None else round(kwh + rest, 3)

    def at(self, day: date) -> Point:
        """Between two readings the registers advance by days. The day must lie within the readings."""
        position = bisect_left(self.dates, day)
        after = self.points[position]
        if after.date == day:
            return after
        before = self.points[position - 1]
        gone, days = self.multipliers.weight(before.date, day), self.multipliers.weight(before.date, after.date)
        ends = ((getattr(before, name), getattr(after, name)) for name in REGISTERS)
        return Point(day, *(low + (high - low) * gone / days for low, high in ends))

    def spanning(self, since: date, until: date) -> list[Reading]:
        """From the last reading on or before `since` to the first on or after `until`."""
        return self.readings[self._span(since, until)]

    def backward_step(self, since: date, until: date) -> tuple[Reading, Reading] | None:
        """Two readings in a row of which the later is the lower."""
        span = self._span(since, until)
        for position in range(span.start + 1, span.stop):
            before, after = self.points[position - 1], self.points[position]
            if after.below(before):
                return self.readings[position - 1], self.readings[position]
        return None

    def _span(self, since: date, until: date) -> slice:
        return slice(bisect_right(self.dates, since) - 1, min(bisect_left(self.dates, until) + 1, len(self.dates)))


def anchors_curve(reading: Reading) -> bool:
    """Returns whether a curve is added up from the reading. A customer's may be a slip, which must not run on."""
    return not reading.by_customer or reading.new_meter_day is not None


def registers_after(reading: Reading) -> tuple[Decimal, Decimal]:
    """What the next reading is counted from."""
    day = reading.day if reading.new_meter_day is None else reading.new_meter_day
    night = reading.night if reading.new_meter_night is None else reading.new_meter_night
    return day, NOTHING if reading.night_removed else night or NOTHING


def solar_after(reading: Reading) -> tuple[Decimal, Decimal]:
    """The same for injection, which a new meter counts from zero, and for production, which has a meter of its own."""
    return (reading.injected or NOTHING) if reading.new_meter_day is None else NOTHING, reading.produced or NOTHING


def _advance(before: Decimal, after: Decimal, rollover: bool) -> Decimal:
    # A register that rolled over was near its end, so it had as many digits as its last reading.
    return after - before + (10 ** len(str(int(before))) if rollover and after < before else 0)
