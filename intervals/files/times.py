"""The start of an interval as files write it."""

import re
from collections.abc import Iterator, MutableSequence
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal

from django.utils.translation import gettext as _

from intervals import clock
from intervals.clock import PER_HOUR, Quarter
from intervals.models import PLACES
from revma.tables import values
from revma.tables.values import BadValue, Cell

_DAY_AND_TIME = re.compile(r"(.+?)[T ,]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?")


def start(cell: Cell, zone: tzinfo = clock.ATHENS) -> Quarter:
    """A local time that the clock shows twice comes back as its first quarter, negated, for `resolve_doubled`."""
    moment = _moment(cell)
    if moment.year not in values.YEARS:
        raise BadValue(_("Το «%s» δεν είναι ημερομηνία από το 1990 έως το 2099.") % cell)
    first, second = (moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() % clock.SECONDS:
        raise BadValue(_("Το «%s» δεν είναι αρχή τετάρτου.") % cell)
    if first.timestamp() > second.timestamp():
        raise BadValue(_("Η ώρα %s δεν υπήρξε: τα ρολόγια πήγαν μπροστά.") % cell)
    return clock.quarter_at(first) * (1 if first.timestamp() == second.timestamp() else -1)


def _moment(cell: Cell) -> datetime:
    if isinstance(cell, datetime):
        # A spreadsheet keeps time as a fraction of a day, which misses the second by a hair.
        return (cell + timedelta(milliseconds=500)).replace(microsecond=0)
    text = " ".join(str(cell).split())[: values.LONGEST_VALUE]
    try:
        if re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}", text):
            return datetime.fromisoformat(text)
        if found := _DAY_AND_TIME.fullmatch(text):
            day = values.day(found[1])
            return datetime(day.year, day.month, day.day, *(int(part or 0) for part in found.groups()[1:]))  # type: ignore[arg-type]  # noqa: DTZ001
    except ValueError:
        pass
    raise BadValue(_("Το «%s» δεν είναι ημερομηνία με ώρα, όπως 2026-03-01T00:15+02:00 ή 01/03/2026 00:15.") % text)


def resolve_doubled(starts: MutableSequence[Quarter]) -> Iterator[int]:
    """Gives the doubled hour's times their own quarters, where the file runs through that hour twice, in order.

    Yields the places of those that stay in doubt.
    """
    places: dict[int, list[int]] = {}
    for place, quarter in enumerate(starts) if starts and min(starts) < 0 else ():
        if quarter < 0:
            places.setdefault(-quarter - -quarter % PER_HOUR, []).append(place)
    for hour, found in places.items():
        step = PER_HOUR if len(found) == 2 else 1
        in_order = [-starts[place] for place in found] == [*range(hour, hour + PER_HOUR, step)] * 2
        if not in_order or found[-1] - found[0] >= len(found) or (found[0] and starts[found[0] - 1] != hour - step):
            yield from found
            continue
        for count, place in enumerate(found):
            starts[place] = hour + count * step


def doubled(quarter: Quarter) -> str:
    message = _("η ώρα %s υπάρχει δύο φορές εκείνη τη νύχτα, και το αρχείο δεν δείχνει ποια είναι. Γράψτε την με τη "
                "ζώνη της (+03:00 ή +02:00), ή δώστε και τις δύο ώρες με τη σειρά.")  # fmt: skip
    return message % f"{clock.moment_of(abs(quarter)):%d/%m/%Y %H:%M}"


def millionths(value: Decimal, least: int, most: int) -> int:
    if not least <= value <= most:
        raise BadValue(_("Αναμένεται αριθμός από %s έως %s.") % (least, most))
    return int(round(value, PLACES).scaleb(PLACES))
