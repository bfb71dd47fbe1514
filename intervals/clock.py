"""Time as a count of quarter-hours since 1970, which no change of the clocks disturbs.

A billed day is an Athens day, of 92, 96 or 100 quarters. The market's day is Central European: an hour later.
"""

from datetime import date, datetime, time, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from revma.period import DAY

ATHENS, MARKET = ZoneInfo("Europe/Athens"), ZoneInfo("Europe/Brussels")
SECONDS, PER_HOUR = 900, 4
Quarter = int


def quarter_at(moment: datetime) -> Quarter:
    return int(moment.timestamp()) // SECONDS


def moment_of(quarter: Quarter, zone: tzinfo = ATHENS) -> datetime:
    return datetime.fromtimestamp(quarter * SECONDS, zone)


def day_of(quarter: Quarter) -> date:
    return moment_of(quarter).date()


@lru_cache(4096)
def quarters_of(day: date, zone: tzinfo = ATHENS) -> range:
    return range(*(quarter_at(datetime.combine(each, time(), zone)) for each in (day, day + DAY)))


@lru_cache(4096)
def hours_of(day: date) -> tuple[int, ...]:
    """What the clock shows in each of the day's hours."""
    return tuple(moment_of(quarter).hour for quarter in quarters_of(day)[::PER_HOUR])


def spelt(quarter: Quarter) -> str:
    """With its offset only in the hour that the clock shows twice."""
    moment = moment_of(quarter)
    doubled = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return f"{moment:%d/%m/%Y %H:%M}" + (f" ({moment.isoformat()[-6:]})" if doubled else "")
