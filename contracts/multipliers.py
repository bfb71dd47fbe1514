"""What a meter's registers are multiplied by, day by day."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from contracts.models import EarlierDetails, Reading, SupplyPoint
from revma.period import DAY, Period
from tariffs.pricing.rates import Dated


class Multipliers:
    """Its `since` and `until` are the days of two readings, so they stand for the days after the one up to the other.

    Where the multiplier changes between them, the registers are taken to have advanced equally on each day.
    """

    def __init__(self, supply: SupplyPoint, earlier: Iterable[EarlierDetails], readings: Iterable[Reading]) -> None:
        rows = list(earlier)
        starts = [date.min, *(row.until + DAY for row in rows)]
        # On the day of a replacement the reading is the old meter's, and a new multiplier is the new meter's.
        replaced = {each.date for each in readings if each.new_meter_day is not None} if rows else ()
        values = {
            start + DAY if start in replaced else start: _plain(facts.multiplier)
            for start, facts in zip(starts, [*rows, supply], strict=True)
        }
        self._dated = Dated("multiplier", values)
        # Nearly every supply's is 1, and a run asks at each reading.
        self.always_one = self._dated.values == [1]

    def over(self, since: date, until: date) -> list[tuple[Period, Decimal]]:
        return self._dated.over(Period(min(since + DAY, until), until))

    def kwh(self, advance: Decimal, since: date, until: date) -> Decimal:
        """Returns the kWh of a register that advanced by so much."""
        if self.always_one:
            return advance
        weight, days = self._mean(since, until)
        return advance * weight / days

    def advance(self, kwh: Decimal, since: date, until: date) -> Decimal:
        """Returns how far so many kWh advance a register."""
        if self.always_one:
            return kwh
        weight, days = self._mean(since, until)
        return kwh * days / weight

    def weight(self, since: date, until: date) -> Decimal | int:
        """Returns a figure in proportion to the days' kWh: the sum of their multipliers."""
        if len(self._dated.values) == 1:
            return (until - since).days
        return sum(value * part.days for part, value in self.over(since, until))

    def _mean(self, since: date, until: date) -> tuple[Decimal | int, int]:
        """Returns the mean multiplier as a fraction, so that nothing is rounded before the last division."""
        parts = self.over(since, until)
        return (self.weight(since, until), (until - since).days) if parts[1:] else (parts[0][1], 1)


def _plain(value: Decimal | int) -> Decimal:
    """Drops the zeros that the column adds, which every stored quantity would inherit."""
    return Decimal(f"{Decimal(value).normalize():f}")
