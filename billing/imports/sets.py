"""Importing rows that hold only together, such as the tiers of one date."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any, ClassVar

from django.db import transaction
from django.utils.translation import gettext as _

from billing.imports.base import Importer, Source
from revma.tables.read import Row, Table

# A row, and a record that it added.
Added = tuple[Row, Any]


class _WholeTable(Table):
    """Gives all its rows as one batch, and keeps them, since a set's rows may be anywhere in the file."""

    rows: list[Row]

    def batches(self) -> Iterator[list[Row]]:
        self.rows = [row for batch in super().batches() for row in batch]
        yield self.rows

    def legible(self, row: Row, key: str) -> Any:
        """Returns a cell's value, also in a row that was left unread for having too many cells."""
        again = self._row(row.number, row.cells[: len(self.headings)])
        return again and again.values.get(key)


class SetImporter(Importer):
    """Stores each set whole or not at all, also when a file's good rows are kept."""

    # The column of a set's date.
    when: ClassVar[str]
    # The columns that tell the rows of one set apart.
    place: ClassVar[tuple[str, ...]]
    _table: _WholeTable | None = None

    def set_of(self, row: Row) -> dict[str, Any]:
        """Returns what names the row's set, by column, with its date first. Any of the cells may be missing."""
        raise NotImplementedError

    def store(self, rows: list[Row]) -> list[Added]:
        """Saves a set's new rows, and gives a fault to any that is wrong. A fault takes all of it back."""
        raise NotImplementedError

    def review(self, added: list[Added]) -> None:
        """Warns about a set once the whole file is in, so that the order of its rows does not count."""

    def may_lack(self, rows: list[Row], faulty: Row) -> bool:
        """Tells whether a set has room for a faulty row. It has none if one of its own is in that place."""
        if not faulty.values or any(key in self.place for key, _message in faulty.faults):
            return True
        return all(any(row.values.get(key, 0) != faulty.values.get(key, 0) for key in self.place) for row in rows)

    def open(self, file: IO[bytes]) -> Source:
        self._table = _WholeTable(file, self.columns, (*self.ignored, "fault"), self.decimal)
        return self._table

    def take(self, rows: list[Row]) -> None:
        sets: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
        for row in rows:
            sets[tuple(self.set_of(row).values())].append(row)
        unread = list(self._unread())
        for added in [self._take_set(sets[key], unread) for key in sorted(sets)]:
            if added:
                self.review(added)

    def _unread(self) -> Iterator[tuple[Row, dict[str, Any]]]:
        """Yields each row that came with a fault, and as much as is known of its set."""
        if not self._table:
            return
        for row in (row for row in self._table.rows if row.faults):
            if not row.values:
                day = self._table.legible(row, self.when)
                yield row, {self.when: day} if day else {}
            else:
                faulty = {key for key, _message in row.faults}
                # A category takes the place of the use, so neither says anything without the other.
                faulty |= {"use", "category"} if faulty & {"use", "category"} else set()
                yield row, {key: value for key, value in self.set_of(row).items() if key not in faulty}

    def _take_set(self, rows: list[Row], unread: list[tuple[Row, dict[str, Any]]]) -> list[Added]:
        name, unchanged = self.set_of(rows[0]), self.unchanged
        with transaction.atomic():
            added = self.store(rows)
            faulty = [row for row in rows if row.faults]
            faulty += [row for row, its in unread if its.items() <= name.items() and self.may_lack(rows, row)]
            transaction.set_rollback(bool(faulty))
        if faulty and added:
            message = _("Δεν αποθηκεύεται χωρίς τη γραμμή %s, που έχει σφάλμα: οι τιμές τους ισχύουν μόνο μαζί.")
            for row in (row for row in rows if not row.faults):
                row.fault("", message % faulty[0].number)
            self.unchanged = unchanged
            return []
        for row, record in added:
            self.journal.added(row.number, record, str(record))
        self.added += len({row.number for row, _record in added})
        return added
