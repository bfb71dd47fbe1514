"""A TOML file of tariffs. `tariffs.files` does the work; this gives it the preview and the record of an import."""

from collections.abc import Iterator
from typing import IO

from django.utils.translation import gettext_lazy

from billing.imports.base import Importer
from revma.tables.read import Column, Row
from revma.tables.values import Cell, day, text
from tariffs.files.load import load
from tariffs.files.read import LARGEST_FILE, Entry, read
from tariffs.models import Tariff


class Entries:
    """One row for each `[[tariff]]`, all in one batch, since they may refer to each other."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries, self.count = entries, len(entries)
        self.headings: list[Cell] = []
        self.notes: list[str] = []

    def heading(self, key: str) -> str:
        return key

    def batches(self) -> Iterator[list[Row]]:
        yield [Row(n, [], {"code": each.code} | each.header) for n, each in enumerate(self.entries, 1)]


class TariffImporter(Importer):
    label, permission = gettext_lazy("Τιμολόγια (TOML)"), "tariffs.publish_tariffversion"
    columns = (Column("code", text, ("Κωδικός",)), Column("valid_from", day, ("Ισχύει από",)))

    def open(self, file: IO[bytes]) -> Entries:
        file.seek(0)
        self.source = Entries(read(file.read(LARGEST_FILE + 1)))
        return self.source

    def take(self, rows: list[Row]) -> None:
        loaded = load(self.source.entries)
        for record in loaded.added:
            self.journal.added(0, record, str(record))
        self.added += sum(not isinstance(record, Tariff) for record in loaded.added)
        self.unchanged += loaded.unchanged
        self.notes += loaded.notes
        self.warnings += loaded.warnings
