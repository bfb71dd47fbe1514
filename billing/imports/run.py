from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import IO

from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from billing.imports.base import Importer, Source
from billing.imports.contracts import ContractImporter
from billing.imports.payments import PaymentImporter
from billing.imports.rates import MunicipalityImporter, PriceImporter
from billing.imports.readings import ReadingImporter
from revma import greek
from revma.errors import Refused
from revma.tables.read import Row
from revma.tables.write import CsvWriter

IMPORTERS: dict[str, type[Importer]] = {
    "contracts": ContractImporter,
    "readings": ReadingImporter,
    "payments": PaymentImporter,
    "prices": PriceImporter,
    "municipalities": MunicipalityImporter,
}
KEPT, PREVIEWED = 1000, 10


@dataclass
class Outcome:
    """`faults` and `notes` keep the first thousand; `on_fault` and the rejects file get every fault."""

    added: int = 0
    unchanged: int = 0
    rejected: int = 0
    saved: bool = False
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The first rows as they were understood, under a row of headings.
    preview: list[list[str]] = field(default_factory=list)


def import_file(
    kind: str,
    file: IO[bytes],
    today: date,
    *,
    dry_run: bool = False,
    good_rows: bool = False,
    rejects: IO[bytes] | None = None,
    on_fault: Callable[[str], object] = str,
    on_progress: Callable[[int, int], object] = max,
) -> Outcome:
    importer, outcome = IMPORTERS[kind](today), Outcome()
    source = importer.open(file)
    writer = CsvWriter(rejects, [*source.headings, "fault"], verbatim_numbers=True) if rejects else None
    done = 0
    try:
        with transaction.atomic():
            for rows in source.batches():
                importer.take([row for row in rows if not row.faults])
                outcome.preview = outcome.preview or _preview(importer, rows)
                for row in (row for row in rows if row.faults):
                    _reject(row, source, outcome, on_fault, writer)
                del importer.notes[KEPT:]
                on_progress(done := done + len(rows), source.count)
            outcome.saved = not dry_run and (good_rows or not outcome.rejected)
            transaction.set_rollback(not outcome.saved)
    except IntegrityError as error:
        raise Refused(
            _("Κάποιος άλλαζε τα ίδια στοιχεία ταυτόχρονα. Δεν αποθηκεύτηκε τίποτα· δοκιμάστε ξανά.")
        ) from error
    outcome.added, outcome.unchanged, outcome.notes = importer.added, importer.unchanged, source.notes + importer.notes
    return outcome


def _reject(
    row: Row, source: Source, outcome: Outcome, on_fault: Callable[[str], object], writer: CsvWriter | None
) -> None:
    outcome.rejected += 1
    causes = [f"{source.heading(key)}: {message}" if key else message for key, message in row.faults]
    for cause in causes:
        fault = _("Γραμμή %(row)s, %(cause)s") % {"row": row.number, "cause": cause}
        on_fault(fault)
        if len(outcome.faults) < KEPT:
            outcome.faults.append(fault)
    if writer:
        width = len(source.headings)
        writer.write([[*[*row.cells, *[None] * width][:width], " ".join(causes), *row.cells[width:]]])


def _preview(importer: Importer, rows: list[Row]) -> list[list[str]]:
    shown = [row for row in rows if not row.faults][:PREVIEWED]
    columns = [column for column in importer.columns if any(column.key in row.values for row in shown)]
    lines = [[_shown(row.values.get(column.key, "")) for column in columns] for row in shown]
    return [[column.names[0] for column in columns], *lines] if shown else []


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return _("ναι") if value else _("όχι")
    if isinstance(value, Decimal):
        return greek.number(value, 6)
    return greek.day(value) if isinstance(value, date) else str(value)
