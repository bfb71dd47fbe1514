from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import IO, Any, ClassVar, Protocol

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models
from django.utils.translation import gettext as _

from contracts import identifiers
from revma import greek
from revma.tables import values
from revma.tables.read import Column, Row, Table
from revma.tables.values import BadValue, Cell


class Source(Protocol):
    count: int
    headings: list[Cell]

    @property
    def notes(self) -> list[str]: ...
    def heading(self, key: str) -> str: ...
    def batches(self) -> Iterator[list[Row]]: ...


class Importer:
    """Checks and stores a batch of well-formed rows. A row that is refused gets a fault and is not stored."""

    columns: ClassVar[Sequence[Column]]
    # Columns that exports add, and an import passes over without a word.
    ignored: ClassVar[Sequence[str]] = ()
    permission: ClassVar[str]
    label: ClassVar[Any]

    def __init__(self, today: date) -> None:
        self.today = today
        self.added = self.unchanged = 0
        self.notes: list[str] = []

    def open(self, file: IO[bytes]) -> Source:
        return Table(file, self.columns, (*self.ignored, "fault"))

    def take(self, rows: list[Row]) -> None:
        raise NotImplementedError

    def repeats(self, row: Row, stored: Mapping[str, Any], advice: str) -> None:
        """The row names a stored record: it must say the same."""
        for key, value in stored.items():
            if key in row.values and row.values[key] != value and (row.values[key] or value):
                message = _("Υπάρχει ήδη με άλλη τιμή (%(stored)s). %(advice)s")
                row.fault(key, message % {"stored": "—" if value is None else value, "advice": advice})
        self.unchanged += not row.faults


def check(instance: models.Model, row: Row, columns: Mapping[str, str] | None = None) -> bool:
    """Runs the model's own rules on the fields that the row gives. `columns` renames fields."""
    columns = columns or {}
    fields = instance._meta.concrete_fields
    skipped = [each.name for each in fields if each.is_relation or columns.get(each.name, each.name) not in row.values]
    try:
        instance.clean_fields(skipped)
        instance.clean()
    except ValidationError as error:
        add_faults(row, error, columns)
    return not row.faults


def add_faults(row: Row, error: ValidationError, columns: Mapping[str, str] | None = None) -> None:
    for name, messages in error.update_error_dict({}).items():
        key = "" if name == NON_FIELD_ERRORS else (columns or {}).get(name, name)
        row.fault(key, " ".join(ValidationError(messages).messages))


def pick(row: Row, *keys: str) -> dict[str, Any]:
    return {key: row.values[key] for key in keys if key in row.values}


def identifier(clean: Callable[[str], str]) -> Callable[[Cell], str]:
    def read(cell: Cell) -> str:
        try:
            return clean(values.text(cell).removesuffix(".0"))
        except ValidationError as error:
            raise BadValue(error.messages[0]) from None

    return read


def choice(**names: tuple[str, ...]) -> Callable[[Cell], str]:
    known = {greek.fold(name): key for key, others in names.items() for name in (key, *others)}

    def read(cell: Cell) -> str:
        try:
            return known[greek.fold(values.text(cell))]
        except KeyError:
            raise BadValue(
                _("Το «%(cell)s» δεν είναι ένα από: %(keys)s.") % {"cell": cell, "keys": ", ".join(names)}
            ) from None

    return read


SUPPLY_NUMBER = Column(
    "supply_number",
    identifier(identifiers.supply_number),
    ("Αριθμός παροχής", "Παροχή", "Αρ. παροχής", "supply", "supply no"),
    required=True,
    example="190000001",
)
USE = Column(
    "use",
    choice(household=("οικιακή", "οικιακό", "οικιακός"), business=("επαγγελματική", "επαγγελματικό", "επαγγελματικός")),
    ("Χρήση", "Είδος χρήσης"),
    required=True,
    example="οικιακή",
)
