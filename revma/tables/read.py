"""The one reader behind every table import."""

import difflib
import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, Any

from django.utils.translation import gettext as _

from revma import greek
from revma.errors import Refused
from revma.tables import values
from revma.tables.sources import HEADER_WITHIN, Rows, rows_of
from revma.tables.values import BadValue, Cell

NUMERIC, DATED = (values.number, values.integer), (values.day, values.month)
BATCH = 1000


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


def _plain(heading: object) -> str:
    """Without case, accents, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", greek.fold(str(heading or "")))


class Table:
    """Reads the file once to learn how it writes numbers and dates, then yields typed rows."""

    def __init__(self, file: IO[bytes], columns: Sequence[Column], ignored: Sequence[str] = ()) -> None:
        self._known = {_plain(name): column for column in columns for name in (column.key, *column.names)}
        self._ignored = {_plain(name) for name in ignored}
        self.notes: list[str] = []
        rows = rows_of(file, self._score)
        self.headings = self._find_header(rows, columns)
        self._columns = self._match_headings()
        self._mark: str | None = None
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
                yield [self._row(number, cells) for number, cells in pickle.load(spool)]

    def _score(self, cells: list[Cell]) -> int:
        return sum(_plain(cell) in self._known for cell in cells)

    def _find_header(self, rows: Rows, columns: Sequence[Column]) -> list[Cell]:
        required = missing = [column for column in columns if column.required]
        for _number, cells in islice(rows, HEADER_WITHIN):
            named = [self._known.get(_plain(cell)) for cell in cells]
            if not (absent := [column for column in required if column not in named]):
                return cells
            missing = min(missing, absent, key=len)
        names = ", ".join(f"{column.key} ({column.names[0]})" for column in missing)
        raise Refused(_("Από τη γραμμή των επικεφαλίδων λείπουν οι στήλες: %s.") % names)

    def _match_headings(self) -> dict[int, Column]:
        found: dict[int, Column] = {}
        for position, heading in enumerate(self.headings):
            if column := self._known.get(_plain(heading)):
                if column in found.values():
                    raise Refused(_("Η στήλη %s υπάρχει δύο φορές.") % column.key)
                found[position] = column
        absent = [name for name, column in self._known.items() if column not in found.values()]
        for position, heading in enumerate(self.headings):
            if heading and position not in found and _plain(heading) not in self._ignored:
                if close := difflib.get_close_matches(_plain(heading), absent, 1, 0.8):
                    message = _("Άγνωστη στήλη «%(heading)s». Εννοείτε %(key)s; Διορθώστε την ή αφαιρέστε την.")
                    raise Refused(message % {"heading": heading, "key": self._known[close[0]].key})
                self.notes.append(_("Η στήλη «%s» δεν είναι γνωστή και αγνοήθηκε.") % heading)
        return found

    def _study(self, rows: Rows) -> None:
        marks = set()
        filled = (row for row in rows if any(cell is not None for cell in row[1]) and row[1] != self.headings)
        while batch := list(islice(filled, BATCH)):
            for _number, cells in batch:
                self._shortest = min(self._shortest, len(cells))
                for position, column in self._columns.items():
                    if position < len(cells) and isinstance(cell := cells[position], str):
                        if column.read in NUMERIC:
                            marks.add(values.decimal_mark(cell))
                        elif column.read in DATED:
                            self._month_first |= values.is_month_first(cell)
            self.count += len(batch)
            pickle.dump(batch, self._spool)
        marks.discard(None)
        self._mark = marks.pop() if len(marks) == 1 else None

    def _row(self, number: int, cells: list[Cell]) -> Row:
        row, width = Row(number, cells), len(self.headings)
        # A comma inside an unquoted value pushes the rest of its row to the right.
        if any(cell is not None for cell in cells[width:]) or len(cells) > max(width, self._shortest):
            row.fault("", _("Η γραμμή έχει περισσότερα κελιά από τις επικεφαλίδες. Μήπως μια τιμή περιέχει κόμμα;"))
            return row
        for position, column in self._columns.items():
            cell = cells[position] if position < len(cells) else None
            if cell is not None:
                hint = (self._mark,) if column.read in NUMERIC else (self._month_first,) if column.read in DATED else ()
                try:
                    row.values[column.key] = column.read(cell, *hint)
                except BadValue as error:
                    row.fault(column.key, str(error))
            elif column.required and not column.blank:
                row.fault(column.key, _("Η τιμή λείπει."))
        return row
