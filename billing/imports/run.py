import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import IO

from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from billing.imports.base import Importer, Source, sha256
from billing.imports.charges import ChargeImporter, RateImporter
from billing.imports.contracts import ContractImporter
from billing.imports.intervals import IntervalPriceImporter, UsageImporter
from billing.imports.mandates import MandateImporter
from billing.imports.payments import PaymentImporter
from billing.imports.rates import MunicipalityImporter, PriceImporter, SubsidyImporter
from billing.imports.readings import ReadingImporter
from billing.imports.sepa_results import SepaResultImporter
from billing.imports.supplies import SupplyImporter
from billing.imports.tariffs import TariffImporter
from billing.models import Import
from revma import greek
from revma.actors import who
from revma.errors import Refused
from revma.tables import archives
from revma.tables.read import Row, UnknownColumn
from revma.tables.sources import check_size
from revma.tables.values import Cell
from revma.tables.write import CsvWriter

IMPORTERS: dict[str, type[Importer]] = {
    "contracts": ContractImporter,
    "readings": ReadingImporter,
    "payments": PaymentImporter,
    "prices": PriceImporter,
    "municipalities": MunicipalityImporter,
    "supplies": SupplyImporter,
    "tariffs": TariffImporter,
    "subsidies": SubsidyImporter,
    "charges": ChargeImporter,
    "rates": RateImporter,
    "intervals": UsageImporter,
    "interval_prices": IntervalPriceImporter,
    "mandates": MandateImporter,
    "sepa_results": SepaResultImporter,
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
    # Payments that are stored but may be counted elsewhere too: possible repeats, and batches without details.
    waiting: int = 0
    warnings: list[str] = field(default_factory=list)
    # The `Import` that records it, once saved.
    record: int | None = None
    # `faults` for a program: each row's number, the column's key and the cause.
    causes: list[tuple[int, str, str]] = field(default_factory=list)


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
    decimal: str | None = None,
    allow_future: bool | None = None,
    unless_warned: bool = False,
    user: User | None = None,
    name: str = "",
) -> Outcome:
    """With `unless_warned`, a file that has warnings is not saved. `name` is the file's, for the record.

    `allow_future` lifts or enforces the limit of 90 days. Left out, only a year that the desk would refuse is refused.
    """
    importer = IMPORTERS[kind](today)
    importer.decimal, importer.allow_future, importer.user = decimal, allow_future, user
    check_size(file)
    name = name or os.path.basename(str(getattr(file, "name", "")))
    record = Import(kind=kind, user=user, by=who(user), file_name=_printable(name)[-300:], sha256=sha256(file))
    reader = _Reader(importer, record, rejects, on_fault, on_progress)
    outcome = reader.outcome
    try:
        with transaction.atomic():
            record.save()
            for member, part in archives.members(file) if archives.is_archive(file) else [("", file)]:
                reader.read(part, member)
            reader.finish()
            outcome.added, outcome.unchanged, outcome.waiting = importer.added, importer.unchanged, importer.waiting
            stopped = (outcome.rejected and not good_rows) or (outcome.warnings and unless_warned)
            outcome.saved = not (dry_run or stopped)
            counts = {key: getattr(outcome, key) for key in ("added", "unchanged", "waiting", "rejected")}
            notes = "\n".join(map(_printable, [*outcome.warnings, *outcome.notes]))
            Import.objects.filter(pk=record.pk).update(notes=notes, **counts)
            transaction.set_rollback(not outcome.saved)
    except IntegrityError as error:
        raise Refused(
            _("Κάποιος άλλαζε τα ίδια στοιχεία ταυτόχρονα. Δεν αποθηκεύτηκε τίποτα· δοκιμάστε ξανά.")
        ) from error
    outcome.record = record.pk if outcome.saved else None
    return outcome


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


@dataclass
class _Reader:
    """Feeds a file, or each file of a ZIP, to the importer, and gathers the outcome."""

    importer: Importer
    record: Import
    rejects: IO[bytes] | None
    on_fault: Callable[[str], object]
    on_progress: Callable[[int, int], object]
    outcome: Outcome = field(default_factory=Outcome)
    writer: CsvWriter | None = None
    written_headings: list[Cell] = field(default_factory=list)
    member: str = ""
    put_off: list[tuple[str, Source, Callable[[], list[Row]]]] = field(default_factory=list)

    def read(self, file: IO[bytes], member: str) -> None:
        self.member, self.importer.file_name = member, member or self.record.file_name
        try:
            self._read(self.importer.open(file))
        except Refused as error:
            raise Refused(self._placed(str(error))) from error

    def finish(self) -> None:
        for member, source, rest in self.put_off:
            self.member = member
            self._gather(source, rest())

    def _read(self, source: Source) -> None:
        importer, done = self.importer, 0
        for rows in source.batches():
            for row in (row for row in rows if not row.faults):
                importer.check_dates(row)
            importer.take([row for row in rows if not row.faults])
            self.outcome.preview = self.outcome.preview or _preview(importer, rows)
            self._gather(source, rows)
            self.on_progress(done := done + len(rows), source.count)
        self._gather(source, importer.finish())
        self.put_off.append((self.member, source, importer.put_off()))
        unknown = [str(note) for note in source.notes if isinstance(note, UnknownColumn)]
        self.outcome.warnings[:0] = map(self._placed, unknown)
        self.outcome.notes[:0] = [self._placed(note) for note in source.notes[-KEPT:] if note not in unknown]
        if self.rejects and not self.writer and not self.member:
            self._writer(source, self.rejects)

    def _gather(self, source: Source, rows: list[Row]) -> None:
        self.importer.journal.write(self.record, self.member)
        for kept, new in ((self.outcome.notes, self.importer.notes), (self.outcome.warnings, self.importer.warnings)):
            kept += map(self._placed, new[: max(KEPT - len(kept), 0)])
            new.clear()
        for row in (row for row in rows if row.faults):
            self._reject(row, source)

    def _placed(self, message: str) -> str:
        return f"{self.member}: {message}" if self.member else message

    def _reject(self, row: Row, source: Source) -> None:
        self.outcome.rejected += 1
        self.outcome.causes += [(row.number, *fault) for fault in row.faults][: KEPT - len(self.outcome.causes)]
        causes = [f"{source.heading(key)}: {message}" if key else message for key, message in row.faults]
        for cause in causes:
            fault = self._placed(_("Γραμμή %(row)s, %(cause)s") % {"row": row.number, "cause": cause})
            self.on_fault(fault)
            if len(self.outcome.faults) < KEPT:
                self.outcome.faults.append(fault)
        if self.rejects:
            width = len(source.headings)
            cells = [*[*row.cells, *[None] * width][:width], " ".join(causes), *row.cells[width:]]
            self._writer(source, self.rejects).write([cells])

    def _writer(self, source: Source, rejects: IO[bytes]) -> CsvWriter:
        """The files of a ZIP may have different headings."""
        if not self.writer:
            self.writer = CsvWriter(rejects, [*source.headings, "fault"], verbatim_numbers=True)
        elif source.headings != self.written_headings:
            self.writer.write([[*source.headings, "fault"]])
        self.written_headings = source.headings
        return self.writer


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
