"""Day-ahead prices: a plain table, an ENTSO-E export, or one of HEnEx's two workbooks."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from itertools import islice, takewhile
from typing import IO, NamedTuple

from django.utils.translation import gettext as _

from intervals import clock
from intervals.clock import PER_HOUR, Quarter
from intervals.files import times
from revma import greek
from revma.errors import Refused
from revma.tables import values
from revma.tables.cells import Rows
from revma.tables.read import Column, Row, Table
from revma.tables.sources import first_sheet, rows_of
from revma.tables.values import BadValue, Cell

# The market's limits are well inside these.
LOWEST, HIGHEST = -2000, 20_000
QUARTERS_SINCE = clock.quarters_of(date(2025, 10, 1), clock.MARKET).start
_ENTSOE_ZONES: dict[str, tzinfo] = {"CET": clock.MARKET, "EET": clock.ATHENS, "UTC": UTC}
_RESULTS = (
    Column("dday", values.day, ("DDAY",), True),
    Column("sort", values.integer, ("SORT",), True),
    Column("mcp", values.number, ("MCP",), True),
    Column("ver", values.integer, ("VER",)),
    Column("minutes", values.integer, ("DELIVERY_DURATION",)),
    Column("target", values.text, ("TARGET",)),
    Column("zone", values.text, ("BIDDING_ZONE_DESCR",)),
)


class Point(NamedTuple):
    row: int
    start: Quarter
    quarters: int
    # In millionths of a euro per MWh.
    price: int


@dataclass
class Read:
    points: list[Point] = field(default_factory=list)
    faulty: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def refuse(self, number: int, cause: object) -> None:
        self.faulty.append(Row(number, [], {}, [("", str(cause))]))


def read_prices(file: IO[bytes], columns: Sequence[Column], decimal: str | None) -> Read:
    with closing(first_sheet(file)) as rows:
        head = [cells for _number, cells in islice(rows, 60) if cells]
    texts = {str(cell).strip() for cells in head for cell in cells}
    if "Market Clearing Price" in texts:
        return _henex_summary(head)
    if {"DDAY", "MCP"} <= texts:
        return _henex_results(Table(file, _RESULTS, (), decimal))
    if any(text.startswith("MTU") for text in texts):
        return _entsoe(rows_of(file, lambda cells: len(cells) * str(cells[0]).startswith("MTU") if cells else 0))
    return _plain(Table(file, columns, ("fault",), decimal))


def _price(cell: Cell) -> int:
    return times.millionths(values.number(cell, "."), LOWEST, HIGHEST)


def _good_rows(table: Table, read: Read, key: str) -> Iterator[tuple[Row, int]]:
    for row in (row for batch in table.batches() for row in batch):
        try:
            price = 0 if row.faults else _price(row.values[key])
        except BadValue as error:
            row.fault(key, str(error))
        if row.faults:
            read.faulty.append(row)
        else:
            yield row, price


def _plain(table: Table) -> Read:
    read = Read(notes=table.notes)
    rows = list(_good_rows(table, read, "eur_mwh"))
    starts = [row.values["start"] for row, _price in rows]
    for place in times.resolve_doubled(starts):
        read.refuse(rows[place][0].number, times.doubled(starts[place]))
    split = {each - each % PER_HOUR for each in starts if each % PER_HOUR}
    whole = {each for each in starts if not each % PER_HOUR} - split
    for (row, price), start in zip(rows, starts, strict=True):
        # A lone time on the hour may be one quarter's correction.
        hourly = start in whole and (start < QUARTERS_SINCE or {start - PER_HOUR, start + PER_HOUR} & whole)
        read.points += [Point(row.number, start, PER_HOUR if hourly else 1, price)] if start > 0 else []
    return read


def _entsoe(rows: Rows) -> Read:
    read, seen = Read(), set[Quarter]()
    header = next((cells for _number, cells in rows if cells and str(cells[0]).startswith("MTU")), [""])
    headings = [str(cell) for cell in header]
    zone = next((zone for name, zone in _ENTSOE_ZONES.items() if f"({name}" in headings[0]), None)
    at = next(
        (at for at, name in enumerate(headings) if re.match(r"Day-ahead Price.*(EUR|Currency)/MWh", name, re.I)), 0
    )
    if not zone or not at:
        raise Refused(_("Από το ENTSO-E χρειάζονται οι τιμές επόμενης ημέρας σε EUR/MWh, με ώρες CET, EET ή UTC."))
    for number, cells in rows:
        if area := next((each for each in map(str, (*headings, *cells)) if re.match(r"BZN\|(?!GR$)", each)), None):
            raise Refused(_("Οι τιμές είναι της ζώνης %.30s, όχι της Ελλάδας.") % area)
        # So it marks the hour that spring skips, and prices that are not out yet.
        if len(cells) <= at or str(cells[at]).lower() in ("none", "-", "n/e", "n/a"):
            continue
        try:
            start, quarters = _market_time_unit(str(cells[0]), zone, seen)
            read.points.append(Point(number, start, quarters, _price(cells[at])))
            seen.add(start)
        except BadValue as error:
            read.refuse(number, error)
    return read


def _market_time_unit(text: str, zone: tzinfo, seen: set[Quarter]) -> tuple[Quarter, int]:
    """From `26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)`. Older files name no season, and keep to order."""
    found = re.fullmatch(r"(.{10} [0-9:]{5,8})(?: \((\w+)\))? - .{10} [0-9]{2}:([0-9]{2})[0-9:]*(?: \(\w+\))?", text)
    if not found:
        raise BadValue(_("Το «%.60s» δεν είναι διάστημα του ENTSO-E.") % text)
    if (start := times.start(found[1], zone)) < 0:
        winter = not found[2].endswith("ST") if found[2] else -start in seen
        start = -start + PER_HOUR * winter
    return start, (int(found[3]) // 15 - start) % PER_HOUR or PER_HOUR


def _henex_summary(rows: list[list[Cell]]) -> Read:
    """One row has the day and numbers its intervals. Other blocks than the price's have a «Greece Mainland» too."""
    header = next((cells for cells in rows if isinstance(cells[0], datetime)), None)
    labels = [str(cells[0]).strip() for cells in rows]
    block = labels.index("Market Clearing Price") if "Market Clearing Price" in labels else len(rows)
    if not header or not (found := [*takewhile(lambda cells: "Greece Mainland" in str(cells[0]), rows[block + 1 :])]):
        raise Refused(_("Στη σύνοψη του Χρηματιστηρίου Ενέργειας λείπει η ημερομηνία ή η γραμμή «Greece Mainland»."))
    day, read = values.day(header[0]), Read()
    quarters, numbered = (
        clock.quarters_of(day, clock.MARKET),
        [at for at, cell in enumerate(header) if isinstance(cell, Decimal)],
    )
    prices = max(
        ([cells[at] for at in numbered if at < len(cells) and cells[at] is not None] for cells in found), key=len
    )
    if len(prices) not in (len(quarters), len(quarters) // PER_HOUR):
        figures = {"day": greek.day(day), "hours": len(quarters) // PER_HOUR, "count": len(prices)}
        raise Refused(_("Η %(day)s έχει %(hours)s ώρες, ενώ το αρχείο δίνει %(count)s τιμές.") % figures)
    step = len(quarters) // len(prices)
    for number, (start, cell) in enumerate(zip(quarters[::step], prices, strict=True), 1):
        try:
            read.points.append(Point(number, start, step, _price(cell)))
        except BadValue as error:
            read.refuse(number, error)
    return read


def _henex_results(table: Table) -> Read:
    """Every row of an interval repeats its price. The highest version holds."""
    read = Read()
    best: dict[Quarter, tuple[int, Point]] = {}
    for row, price in _good_rows(table, read, "mcp"):
        given = row.values
        if given.get("target", "DAM") != "DAM":
            raise Refused(_("Το αρχείο είναι της αγοράς %.30s, όχι της επόμενης ημέρας (DAM).") % given["target"])
        if "mainland" not in given.get("zone", "mainland").lower():
            continue
        quarters = clock.quarters_of(given["dday"], clock.MARKET)
        step = max(given.get("minutes", 15 if quarters.start >= QUARTERS_SINCE else 60) // 15, 1)
        if not 0 < given["sort"] <= len(quarters[::step]):
            read.refuse(row.number, _("Η ημέρα δεν έχει διάστημα με αριθμό %s.") % given["sort"])
            continue
        new = (given.get("ver", 0), Point(row.number, quarters[::step][given["sort"] - 1], step, price))
        version, point = best.setdefault(new[1].start, new)
        if new[0] > version:
            best[point.start] = new
        elif new[0] == version and price != point.price:
            read.refuse(row.number, _("Η ώρα %s έχει δύο διαφορετικές τιμές.") % clock.spelt(point.start))
    read.points = [point for _version, point in best.values()]
    return read
