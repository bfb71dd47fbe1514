"""One supply's consumption through time, and what it comes to at the market's prices."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date
from decimal import Decimal
from operator import mul

from django.db.models import Q

from intervals import clock
from intervals.clock import PER_HOUR
from intervals.market import Market, first_gap
from intervals.models import PLACES, PriceDay, UsageDay, as_decimal
from intervals.models import by_hour as by_hour
from revma.period import DAY, Period
from tariffs.pricing.case import Usage
from tariffs.pricing.rates import CannotPrice

RECENT_DAYS = 60


def hourly_use(day: UsageDay) -> Sequence[int]:
    return day.hour_sums


class Curve:
    def __init__(self, supply_id: int, number: str, span: Period, market: Market, last_row: int | None = None) -> None:
        """`span` holds the days that are this customer's and may have data. With `last_row`, the curve is as it stood
        when that was the latest."""
        self.supply_id, self.number, self.span, self.market = supply_id, number, span, market
        # Each half has an index of its own.
        self._rows = [Q(replaced=None)]
        if last_row:
            self._rows = [Q(replaced__isnull=False, pk__lte=last_row), Q(replaced=None, pk__lte=last_row)]
        self._days: dict[date, UsageDay | None] = {}
        self._costs: dict[tuple[date, bool], int] = {}
        self._known: dict[tuple[Period, bool], Usage] = {}
        # Days that have no data yet are taken to be like the others.
        self.projected = False

    def projection(self) -> "Curve":
        ahead = copy(self)
        ahead.projected = True
        return ahead

    def days(self, period: Period) -> dict[date, UsageDay]:
        own = each.each_day() if (each := period.overlap(self.span)) else []
        if unread := [day for day in own if day not in self._days]:
            rows = UsageDay.objects.filter(supply=self.supply_id, date__range=(unread[0], unread[-1])).order_by("pk")
            self.keep(unread, (row for half in self._rows for row in rows.filter(half)))
        return {day: row for day in own if (row := self._days[day])}

    def keep(self, asked: Iterable[date], rows: Iterable[UsageDay]) -> None:
        self._days |= dict.fromkeys(asked) | {row.date: row for row in rows}

    def gap(self, period: Period) -> str:
        return first_gap(period, self.days(period))

    def complete_days(self, period: Period) -> dict[date, UsageDay]:
        if gap := self.gap(period):
            raise CannotPrice(f"Λείπουν μετρήσεις της παροχής {self.number}: {gap}.")
        return self.days(period)

    def usage(self, period: Period, *, night: bool) -> Usage:
        """With the highest mean demand of any interval."""
        total, at_night, peak = 0, 0, Decimal(0)
        for day, row in self.complete_days(period).items():
            total += sum(row.values)
            peak = max(peak, row.max_kw)
            if night:
                reduced = self.market.night_hours(day)
                at_night += sum(
                    use for hour, use in zip(clock.hours_of(day), hourly_use(row), strict=True) if hour in reduced
                )
        return Usage(as_decimal(total - at_night), as_decimal(at_night), peak)

    def known_usage(self, period: Period, night: bool) -> Usage | None:
        """Returns the period's usage, or None if an interval is missing or the zone hours cannot split it."""
        # Each charge of a bill asks for the same few periods.
        if (period, night) not in self._known:
            with suppress(CannotPrice):
                self._known[period, night] = self.usage(period, night=night)
        return self._known.get((period, night))

    def measured(self, period: Period, *, by_quarter: bool) -> tuple[Decimal, Decimal]:
        """The kWh, and the mean price in €/MWh as they weight it. Every interval must be known."""
        return self._weighted(self.complete_days(period), self.market.complete_days(period), by_quarter)

    def usual_price(self, period: Period, *, by_quarter: bool) -> Decimal | None:
        """The weighted mean of those of the days that are known, else of the latest ones."""
        for days in (period, Period(self.span.last - DAY * RECENT_DAYS, self.span.last)):
            used = {day: row for day, row in self.days(days).items() if row.complete}
            prices = {day: row for day, row in self.market.days(days).items() if row.complete} if used else {}
            if both := {day: row for day, row in used.items() if day in prices}:
                return self._weighted(both, prices, by_quarter)[1]
        return None

    def _weighted(
        self, used: Mapping[date, UsageDay], prices: Mapping[date, PriceDay], by_quarter: bool
    ) -> tuple[Decimal, Decimal]:
        kwh = sum(sum(row.values) for row in used.values())
        for day in (day for day in used if (day, by_quarter) not in self._costs):
            self._costs[day, by_quarter] = _cost(used[day], prices[day], by_quarter)
        cost = Decimal(sum(self._costs[day, by_quarter] for day in used))
        return as_decimal(kwh), (cost / (PER_HOUR * kwh) if kwh else cost).scaleb(-PLACES)

    def by_clock_hour(self, period: Period) -> list[tuple[Decimal, Decimal | None]]:
        """For each of the clock's 24 hours, the mean kWh and the mean price of the days that are known."""
        used: dict[int, list[int]] = defaultdict(list)
        priced: dict[int, list[int]] = defaultdict(list)
        prices = self.market.days(period)
        for day, row in ((day, row) for day, row in self.days(period).items() if row.complete):
            for hour, use in zip(clock.hours_of(day), hourly_use(row), strict=True):
                used[hour].append(use)
            if day in prices and prices[day].complete:
                for hour, price in zip(clock.hours_of(day), prices[day].hour_sums, strict=True):
                    priced[hour].append(price)
        return [
            (
                round(as_decimal(sum(used[hour])) / max(len(used[hour]), 1), 3),
                round(as_decimal(sum(priced[hour])) / PER_HOUR / len(priced[hour]), 2) if priced[hour] else None,
            )
            for hour in range(24)
        ]


def _cost(used: UsageDay, prices: PriceDay, by_quarter: bool) -> int:
    """Four times the sum of use × price, so that an hour's mean price stays whole."""
    if by_quarter and not used.hourly:
        return PER_HOUR * sum(map(mul, used.values, prices.values))
    return sum(map(mul, hourly_use(used), prices.hour_sums))


def read_ahead(wanted: Sequence[tuple[Curve, Period]]) -> None:
    """Many curves' days in one query."""
    if not wanted:
        return
    asked: dict[Period, list[int]] = defaultdict(list)
    for curve, period in wanted:
        asked[period].append(curve.supply_id)
    theirs = (Q(supply__in=ids, date__range=(period.first, period.last)) for period, ids in asked.items())
    rows: dict[int, list[UsageDay]] = defaultdict(list)
    for row in UsageDay.objects.filter(Q(*theirs, _connector=Q.OR), replaced=None):
        rows[row.supply_id].append(row)
    for curve, period in wanted:
        curve.keep(period.each_day(), rows[curve.supply_id])
