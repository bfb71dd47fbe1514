"""Made-up interval data: cheap noons, dear evenings, and households that use most after work."""

import random
from datetime import date

from contracts.models import Contract
from intervals import clock
from intervals.models import PLACES, PriceDay, UsageDay, pack
from revma.period import DAY, Period

# By hour of the day: €/MWh, and parts of a day's use.
PRICES = (98, 92, 88, 86, 88, 96, 112, 124, 108, 72, 38, 12, -4, 2, 24, 62, 104, 138, 172, 186, 164, 138, 118, 104)
USE = (3, 2, 2, 2, 2, 2, 3, 5, 4, 3, 3, 4, 5, 5, 4, 4, 4, 5, 7, 8, 8, 7, 5, 3)


def make_curves(yearly_kwh: dict[Contract, int], today: date) -> None:
    chance, first = random.Random(1), min(contract.start for contract in yearly_kwh)

    def day_of(shape: tuple[int, ...], day: date, scale: int) -> bytes:
        """In hundredths, so that the values look like a meter's or a market's."""
        hours = (hour for hour in clock.hours_of(day) for _quarter in range(clock.PER_HOUR))
        return pack([shape[hour] * scale * chance.randint(80, 120) // 10**6 * 10 ** (PLACES - 2) for hour in hours])

    days = Period(first, today + DAY).each_day()
    PriceDay.objects.bulk_create(PriceDay(date=day, packed=day_of(PRICES, day, 10**6)) for day in days)
    UsageDay.objects.bulk_create(
        UsageDay(supply=contract.supply, date=day, packed=day_of(USE, day, kwh * 10**6 // (365 * 4 * sum(USE))))
        for contract, kwh in yearly_kwh.items()
        for day in days
        if contract.start <= day < today
    )
