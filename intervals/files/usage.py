"""Consumption, from a table or from ΔΕΔΔΗΕ's JSON. A file may have millions of rows, so they are kept as numbers."""

import json
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import compress
from typing import IO, Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from contracts import identifiers
from intervals import clock
from intervals.files import times
from revma.errors import Refused
from revma.tables import values
from revma.tables.cells import Rows
from revma.tables.limits import MOST_HELD
from revma.tables.read import Column, Row, Table
from revma.tables.sources import check_size
from revma.tables.values import BadValue, Cell

MOST_KWH = 100_000


@dataclass
class Series:
    """One supply's intervals in the file's order: each one's row, start and millionths of a kWh."""

    rows: array = field(default_factory=partial(array, "q"))
    starts: array = field(default_factory=partial(array, "q"))
    kwh: array = field(default_factory=partial(array, "q"))


@dataclass
class Read:
    by_supply: dict[str, Series] = field(default_factory=dict)
    faulty: list[Row] = field(default_factory=list)
    uncertified: int = 0

    def series(self, number: str) -> Series:
        return self.by_supply.setdefault(number, Series())


class _Once(dict):
    """Reads each distinct cell once. Supplies, times and figures all repeat many times over."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self.read = read

    def __missing__(self, cell: Cell) -> Any:
        if cell is None:
            raise BadValue(_("Η τιμή λείπει."))
        self[cell] = value = self.read(cell)
        return value


class UsageTable(Table):
    """It has its `read` as soon as it is made."""

    def _study(self, rows: Rows) -> None:
        self._spool.close()
        self.read, at = Read(), {column.key: position for position, column in self._columns.items()}
        supply, start, kwh, certified = (at.get(key, -1) for key in ("supply_number", "start", "kwh", "certified"))
        # What `1.200` means is known only at the end, so until then a figure is its place in this list.
        figures: list[Cell] = []
        series = _Once(lambda cell: self.read.series(self._columns[supply].read(cell)))
        starts, flags = _Once(times.start), _Once(values.flag)
        places = _Once(lambda cell: figures.append(cell) or len(figures) - 1)  # type: ignore[func-returns-value]
        width = len(self.headings)
        for number, cells in rows:
            if len(cells) != width and (cells := self._fitted(number, cells)) == []:
                continue
            try:
                if certified >= 0 and not flags[cells[certified]]:
                    self.read.uncertified += 1
                    continue
                own, quarter, place = series[cells[supply]], starts[cells[start]], places[cells[kwh]]
            except BadValue:
                self._refuse(number, cells)
                continue
            own.rows.append(number)
            own.starts.append(quarter)
            own.kwh.append(place)
        self._read_figures(kwh, figures)

    def _fitted(self, number: int, cells: list[Cell]) -> list[Cell]:
        width = len(self.headings)
        if any(cell is not None for cell in cells[width:]):
            self._refuse(number, cells)
            return []
        return [*cells, *[None] * width][:width]

    def _refuse(self, number: int, cells: list[Cell]) -> None:
        if (
            any(cell is not None for cell in cells)
            and cells not in self._header_rows
            and (row := self._row(number, cells))
        ):
            # A figure that is in doubt now may not be once the whole file has been seen.
            row.faults = (
                [each for each in row.faults if each[0] != "kwh"] or row.faults or [("certified", _("Η τιμή λείπει."))]
            )
            whose = row.values.get("supply_number")
            row.faults = [(key, f"{whose}: {cause}" if whose else cause) for key, cause in row.faults]
            self.read.faulty.append(row)

    def _read_figures(self, position: int, figures: list[Cell]) -> None:
        for text in (cell for cell in figures if isinstance(cell, str)):
            self._marks.columns[position].add(text)
        read: list[int] = []
        causes: dict[int, str] = {}
        for place, cell in enumerate(figures):
            try:
                read.append(times.millionths(self._read(position, self._columns[position], cell), 0, MOST_KWH))
            except BadValue as error:
                read.append(-1)
                causes[place] = str(error)
        for supply, own in self.read.by_supply.items():
            for at in reversed([at for at, place in enumerate(own.kwh) if place in causes] if causes else []):
                place, when = own.kwh.pop(at), clock.spelt(abs(own.starts.pop(at)))
                self.read.faulty.append(Row(own.rows.pop(at), [], {}, [("kwh", f"{supply}, {when}: {causes[place]}")]))
            own.kwh = array("q", map(read.__getitem__, own.kwh))


def read_table(file: IO[bytes], columns: Sequence[Column], decimal: str | None) -> UsageTable:
    return UsageTable(file, columns, ("fault",), decimal)


def read_json(file: IO[bytes], file_name: str) -> Read:
    """One answer of the operator's API, or a list of them. A row's number is its place among the `curves`."""
    check_size(file, MOST_HELD)
    try:
        given = json.loads(file.read(), parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise Refused(_("Το αρχείο δεν είναι έγκυρο JSON: %s") % error) from None
    read = Read()
    for answer in given if isinstance(given, list) else [given]:
        if not isinstance(answer, dict) or not isinstance(answer.get("curves"), list):
            raise Refused(_("Το JSON δεν έχει τη λίστα curves του ΔΕΔΔΗΕ."))
        asked = answer.get("curveSearchParameters")
        about = answer | (asked if isinstance(asked, dict) else {})
        if (kind := about.get("classType") or "active") != "active":
            raise Refused(_("Η καμπύλη είναι «%.50s», όχι κατανάλωση (active).") % kind)
        _add_curve(read, _supply(about, file_name), answer["curves"])
    return read


def _supply(about: dict[str, Any], file_name: str) -> str:
    named = [str(value) for key, value in about.items() if key.lower().startswith("supply") and value]
    try:
        return identifiers.supply_number([*named, *re.findall(r"(?<![0-9])[0-9]{9,12}(?![0-9])", file_name), ""][0])
    except ValidationError:
        raise Refused(_("Το JSON δεν λέει την παροχή. Βάλτε τον αριθμό της στο όνομα του αρχείου.")) from None


def _add_curve(read: Read, supply: str, points: list[Any]) -> None:
    found, certified = Series(), []
    for number, point in enumerate(points, 1):
        try:
            given = point if isinstance(point, dict) else {}
            quarter, sure = times.start(given.get("meterDate")), values.flag(str(given.get("certifiedFlag")))
            figure = str(given.get("consumption"))
            kwh = times.millionths(values.number(figure, "," if "," in figure else "."), 0, MOST_KWH) if sure else 0
        except BadValue as error:
            read.faulty.append(Row(number, [], {}, [("curves", f"{supply}: {error}")]))
            continue
        found.rows.append(number)
        found.starts.append(quarter)
        found.kwh.append(kwh)
        certified.append(sure)
    list(times.resolve_doubled(found.starts))
    own, shift = read.series(supply), _marked_by_ends(found.starts)
    read.uncertified += certified.count(False)
    for number, quarter, kwh in compress(zip(found.rows, found.starts, found.kwh, strict=True), certified):
        own.rows.append(number)
        own.starts.append(quarter - shift if quarter > 0 else quarter)
        own.kwh.append(kwh)


def _marked_by_ends(starts: Sequence[int]) -> int:
    """The length of an interval, if whole days are named by where each interval ends: from 00:15 to midnight."""
    if len(starts) < 2 or min(starts) < 0:
        return 0
    first, last, step = min(starts), max(starts), 1 if any(each % clock.PER_HOUR for each in starts) else clock.PER_HOUR
    midnights = (clock.quarters_of(clock.day_of(each)).start == each for each in (first - step, last))
    return step if all(midnights) else 0
