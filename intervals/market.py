"""Day-ahead prices and zone hours, each read once and only if it is asked for."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property

from intervals import clock
from intervals.models import MISSING, PackedDay, PriceDay, ZoneHours
from revma import greek
from revma.period import Period
from tariffs.pricing.rates import CannotPrice


class NoZoneHours(CannotPrice):
    """A day's use cannot be split into day and night. Unlike a gap in a curve, no later data puts that right."""


class Market:
    def __init__(self, last_row: int | None = None) -> None:
        """With `last_row`, the prices are as they stood when that was the latest."""
        self._rows = PriceDay.objects.filter(**{"pk__lte": last_row} if last_row else {"replaced": None})
        self._days: dict[date, PriceDay | None] = {}
        self._night: dict[date, frozenset[int]] = {}

    def days(self, period: Period) -> dict[date, PriceDay]:
        if unread := [day for day in period.each_day() if day not in self._days]:
            found = self._rows.filter(date__range=(unread[0], unread[-1])).order_by("pk")
            self._days |= dict.fromkeys(unread) | {row.date: row for row in found}
        return {day: row for day in period.each_day() if (row := self._days[day])}

    def complete_days(self, period: Period) -> dict[date, PriceDay]:
        found = self.days(period)
        if gap := first_gap(period, found):
            raise CannotPrice(f"Λείπουν τιμές της αγοράς επόμενης ημέρας: {gap}.")
        return found

    @cached_property
    def _zones(self) -> list[ZoneHours]:
        return list(ZoneHours.objects.all())

    def night_hours(self, day: date) -> frozenset[int]:
        if day not in self._night:
            if not (since := max((row.valid_from for row in self._zones if row.valid_from <= day), default=None)):
                raise NoZoneHours(f"Δεν υπάρχουν ώρες μειωμένης ζώνης σε ισχύ στις {greek.day(day)}.")
            in_force = (row for row in self._zones if row.valid_from == since)
            if not (hours := frozenset(hour for row in in_force for hour in row.hours_in(day.month))):
                raise NoZoneHours(
                    f"Οι ώρες μειωμένης ζώνης που ισχύουν από τις {greek.day(since)} δεν καλύπτουν τον μήνα "
                    f"{greek.month(day)}."
                )
            self._night[day] = hours
        return self._night[day]


def first_gap(period: Period, days: Mapping[date, PackedDay]) -> str:
    """Where values are first missing, and on how many days; or nothing."""
    if not (lacking := [day for day in period.each_day() if day not in days or not days[day].complete]):
        return ""
    quarters, values = clock.quarters_of(lacking[0]), days[lacking[0]].values if lacking[0] in days else (MISSING,)
    start = quarters[values.index(MISSING) * len(quarters) // len(values)]
    return f"από {clock.spelt(start)}" + (f", σε {len(lacking)} ημέρες" if lacking[1:] else "")
