"""The one reader behind every table import."""

import difflib
import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO, Any

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables import values
from revma.tables.headings import plain, stacked, units
from revma.tables.limits import HEADER_WITHIN
from revma.tables.marks import DECLARED, Evidence, Marks
from revma.tables.sources import Rows, rows_of
from revma.tables.values import BadValue, Cell

NUMERIC, DATED = (values.number, values.integer), (values.day, values.month)
BATCH = 1000
MONEY = "eur"


@dataclass(frozen=True)
class Column:
    key: str
    read: Callable[..., Any]
    # Headings other than the key. The first is the one that templates use.
    names: tuple[str, ...]
    required: bool = False
    example: str = ""
    # Whether a required column may have blank cells.
    blank: bool = False
    # Of its numbers, as `eur`, `kwh` or `eur/mwh`. A heading that names another unit is refused.
    unit: str = ""
    # Whether several headings may name it. Its value is then a list.
    many: bool = False


@dataclass(slots=True)
class Row:
    """Blank cells are left out of `values`."""

    number: int
    cells: list[Cell]
    values: dict[str, Any] = field(default_factory=dict)
    faults: list[tuple[str, str]] = field(default_factory=list)

    def fault(self, key: str, message: str) -> None:
        if all(key != known for known, _message in self.faults):
            self.faults.append((key, str(message)))


class UnknownColumn(str):
    """A note that an import gives as a warning: the rows are saved without what that column says of them."""

    __slots__ = ()


def ignored_note(heading: Cell) -> str:
    return UnknownColumn(_("Η στήλη «%s» δεν είναι γνωστή και αγνοήθηκε.") % str(heading)[:100])


class Table:
    """Reads the file once to learn how it writes numbers and dates, then yields typed rows.

    `decimal` declares the decimal mark, as `comma` or `point`.
    """

    def __init__(
        self, file: IO[bytes], columns: Sequence[Column], ignored: Sequence[str] = (), decimal: str | None = None
    ) -> None:
        self._known = {plain(name): column for column in columns for name in (column.key, *column.names)}
        self._ignored = {plain(name) for name in ignored}
        self._required = [column for column in columns if column.required]
        self.notes: list[str] = []
        file.seek(0)
        semicolons = max(line.count(b";") for line in file.read(1 << 16).split(b"\n"))
        self.titles: list[list[Cell]] = []
        self._header_rows: list[list[Cell]] = []
        self.headings, rows = self._find_header(rows_of(file, self._score))
        self._columns = self._match_headings()
        in_greek = any(re.search("[α-ω]{2}", plain(heading)) for heading in self.headings)
        self._marks = Marks(in_greek or semicolons >= len(self._columns) - 1, DECLARED[decimal] if decimal else None)
        self._marks.columns = {at: Evidence(c.unit == MONEY) for at, c in self._columns.items() if c.read in NUMERIC}
        self.count, self._month_first, self._shortest = 0, False, 10**6
        self._spool = TemporaryFile()  # noqa: SIM115
        self._study(rows)

    def heading(self, key: str) -> str:
        """A column by its key, and as the file names it."""
        written = next((str(self.headings[at]) for at, column in self._columns.items() if column.key == key), key)
        return key if written == key else f"{written} ({key})"

    def batches(self) -> Iterator[list[Row]]:
        with self._spool as spool:
            end = spool.tell()
            spool.seek(0)
            while spool.tell() < end:
                yield [row for number, cells in pickle.load(spool) if (row := self._row(number, cells))]

    def _score(self, cells: list[Cell]) -> int:
        return sum(plain(cell) in self._known for cell in cells if cell is not None)

    def _missing(self, headings: list[Cell]) -> list[Column]:
        named = [self._known.get(plain(cell)) for cell in headings]
        return [column for column in self._required if column not in named]

    def _find_header(self, rows: Rows) -> tuple[list[Cell], Rows]:
        """The headings, and the rows under them."""
        head, missing = list(islice(rows, HEADER_WITHIN)), self._missing([])
        for position, (_number, cells) in enumerate(head):
            below = head[position + 1][1] if position + 1 < len(head) else []
            # A title above complete headings is no part of them.
            both = stacked(cells, below, self._known) if self._missing(below) or not self._missing(cells) else None
            for headings, height in ((both, 2), (cells, 1)):
                if headings and not (absent := self._missing(headings)):
                    self.titles = [title for _number, title in head[:position]]
                    self._header_rows = [cells, below][:height]
                    return headings, chain(head[position + height :], rows)
                missing = min(missing, absent, key=len) if headings else missing
        names = ", ".join(f"{column.key} ({column.names[0]})" for column in missing)
        raise Refused(_("Από τη γραμμή των επικεφαλίδων λείπουν οι στήλες: %s.") % names)

    def _match_headings(self) -> dict[int, Column]:
        found: dict[int, Column] = {}
        for position, heading in enumerate(self.headings):
            if column := self._known.get(plain(heading)):
                if column in found.values() and not column.many:
                    raise Refused(_("Η στήλη %s υπάρχει δύο φορές.") % column.key)
                if column.unit and not units(heading) <= set(column.unit.split("/")):
                    message = _("Η στήλη «%(heading)s» έχει άλλη μονάδα από την αναμενόμενη (%(unit)s).")
                    raise Refused(message % {"heading": heading, "unit": column.unit.upper()})
                found[position] = column
        absent = [
            name for name, column in self._known.items() if column not in found.values() and self._matters(column)
        ]
        for position, heading in enumerate(self.headings):
            if heading and position not in found and plain(heading) not in self._ignored:
                heading = str(heading)[:100]
                if close := difflib.get_close_matches(plain(heading), absent, 1, 0.8):
                    message = _("Άγνωστη στήλη «%(heading)s». Εννοείτε %(key)s; Διορθώστε την ή αφαιρέστε την.")
                    raise Refused(message % {"heading": heading, "key": self._known[close[0]].key})
                self.notes.append(ignored_note(heading))
        return found

    def _matters(self, column: Column) -> bool:
        """Whether a heading that only resembles the column's is refused."""
        return True

    def _is_data(self, cells: list[Cell]) -> bool:
        return True

    def _noted(self, cells: list[Cell]) -> list[Cell]:
        """Sees every row before any is read, and may tidy it."""
        return cells

    def _study(self, rows: Rows) -> None:
        filled = (
            (number, self._noted(cells))
            for number, cells in rows
            if any(cell is not None for cell in cells) and cells not in self._header_rows
        )
        unnamed = [position for position, heading in enumerate(self.headings) if not heading]
        used: set[int] = set()
        while batch := list(islice(filled, BATCH)):
            for cells in (cells for _number, cells in batch if self._is_data(cells)):
                if unnamed:
                    used |= {at for at in unnamed if at < len(cells) and cells[at] is not None}
                self._shortest = min(self._shortest, len(cells))
                for position, column in self._columns.items():
                    if position < len(cells) and isinstance(cell := cells[position], str):
                        if column.read in NUMERIC:
                            self._marks.columns[position].add(cell)
                        elif column.read in DATED:
                            self._month_first |= values.is_month_first(cell)
            self.count += len(batch)
            pickle.dump(batch, self._spool)
        message = _("Η %sη στήλη δεν έχει επικεφαλίδα και αγνοήθηκε.")
        self.notes += [UnknownColumn(message % (position + 1)) for position in sorted(used)]

    def _row(self, number: int, cells: list[Cell]) -> Row | None:
        row, width = Row(number, cells), len(self.headings)
        # A comma inside an unquoted value pushes the rest of its row to the right.
        if any(cell is not None for cell in cells[width:]) or len(cells) > max(width, self._shortest):
            row.fault("", _("Η γραμμή έχει περισσότερα κελιά από τις επικεφαλίδες. Μήπως μια τιμή περιέχει κόμμα;"))
            return row
        for position, column in self._columns.items():
            cell = cells[position] if position < len(cells) else None
            if cell is not None:
                try:
                    value = self._read(position, column, cell)
                    row.values[column.key] = [*row.values.get(column.key, ()), value] if column.many else value
                except BadValue as error:
                    row.fault(column.key, str(error))
            elif column.required and not column.blank:
                row.fault(column.key, _("Η τιμή λείπει."))
        return row

    def _read(self, position: int, column: Column, cell: Cell) -> Any:
        if column.read in NUMERIC:
            return column.read(cell, self._marks.mark_for(position, cell))
        return column.read(cell, self._month_first) if column.read in DATED else column.read(cell)
