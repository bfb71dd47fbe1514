"""A file as numbered rows of cells, streamed, within the limits."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables.encoding import detect
from revma.tables.values import Cell

MEGABYTE = 1 << 20
MOST_BYTES = 300 * MEGABYTE
MOST_ROWS = 2_000_000
MOST_COLUMNS = 200
LONGEST_LINE = 100_000
# An XLSX is a ZIP. Sheets are streamed, but its other parts (shared strings above all) are held in memory.
MOST_UNPACKED, MOST_HELD, MOST_EXPANSION = 1000 * MEGABYTE, 80 * MEGABYTE, 100
HEADER_WITHIN = 50

Rows = Iterator[tuple[int, list[Cell]]]
# How many known columns a row names.
Score = Callable[[list[Cell]], int]


def check_size(file: IO[bytes]) -> None:
    if file.seek(0, io.SEEK_END) > MOST_BYTES:
        raise Refused(_("Το αρχείο ξεπερνά το όριο των %s MB. Χωρίστε το σε μικρότερα.") % (MOST_BYTES // MEGABYTE))
    file.seek(0)


def rows_of(file: IO[bytes], score: Score) -> Rows:
    check_size(file)
    start = file.read(8)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
        raise Refused(
            _("Δεκτά είναι αρχεία CSV, TSV και XLSX χωρίς κωδικό. Αποθηκεύστε το σε μία από αυτές τις μορφές.")
        )
    for number, cells in _sheet_rows(file, score) if start.startswith(b"PK\x03\x04") else _text_rows(file, score):
        if number > MOST_ROWS or any(cell is not None for cell in cells[MOST_COLUMNS:]):
            message = _("Το αρχείο ξεπερνά το όριο των %(rows)s γραμμών ή των %(columns)s στηλών.")
            raise Refused(message % {"rows": MOST_ROWS, "columns": MOST_COLUMNS})
        yield number, cells


def _tidy(text: str) -> str | None:
    text = text.replace("\ufeff", "").replace("\u200b", "").strip(" \t\r\n\xa0\u202f\x1a")
    # What spreadsheets, and our own exports, put around text to keep it text.
    if text[:1] in ("=", "'") and (found := re.fullmatch(r"=\"(.*)\"|'([=+\-@0-9].*)", text)):
        text = found[1] or found[2] or ""
    return text or None


def _text_rows(file: IO[bytes], score: Score) -> Rows:
    encoding = detect(file)
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding, newline="")
    number = 0
    try:
        head = list(islice(_lines(stream), HEADER_WITHIN))
        declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
        delimiter = (
            declared[1] if declared else max(",;\t|", key=lambda each: _best(csv.reader(head, delimiter=each), score))
        )
        stream.seek(0)
        reader = csv.reader(_lines(stream), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > number + 1 and any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells):
                raise csv.Error("unclosed quote")
            yield number + 1, [_tidy(cell) for cell in cells]
            number = reader.line_num
    except UnicodeError as error:
        raise Refused(
            _("Το αρχείο έχει χαρακτήρες που δεν διαβάζονται ως %s. Αποθηκεύστε το ως CSV UTF-8.") % encoding
        ) from error
    except csv.Error as error:
        raise Refused(
            _("Γραμμή %s: εισαγωγικά που δεν κλείνουν, ή υπερβολικά μεγάλη γραμμή.") % (number + 1)
        ) from error
    finally:
        if not file.closed:
            stream.detach()


def _lines(stream: io.TextIOWrapper) -> Iterator[str]:
    while line := stream.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise csv.Error("line too long")
        yield line


def _best(rows: Iterator[Any], score: Score) -> int:
    return max((score(list(cells)) for cells in islice(rows, HEADER_WITHIN)), default=0)


def _sheet_rows(file: IO[bytes], score: Score) -> Rows:
    import openpyxl

    with _as_xlsx():
        _check_expansion(file)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        scores = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            scores[sheet] = _best(sheet.iter_rows(values_only=True), score)
        best, *rivals = [sheet for sheet in scores if scores[sheet] == max(scores.values())]
        if rivals and scores[best]:
            names = ", ".join(sheet.title for sheet in (best, *rivals))
            raise Refused(_("Τις ίδιες στήλες έχουν πολλά φύλλα (%s). Κρατήστε ένα σε κάθε αρχείο.") % names)
        for number, values in enumerate(best.iter_rows(values_only=True), 1):
            yield number, [_sheet_cell(value) for value in values]


@contextmanager
def _as_xlsx() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        LookupError,
        ValueError,
        SyntaxError,
        TypeError,
        OSError,
        EOFError,
    ) as error:
        raise Refused(_("Το αρχείο δεν είναι έγκυρο XLSX: %s") % error) from error


def _check_expansion(file: IO[bytes]) -> None:
    """The sizes that a ZIP declares can be trusted: reading stops at them."""
    parts = zipfile.ZipFile(file).infolist()
    held = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
    swollen = any(part.file_size > max(MEGABYTE, part.compress_size * MOST_EXPANSION) for part in parts)
    if swollen or held > MOST_HELD or sum(part.file_size for part in parts) > MOST_UNPACKED:
        raise Refused(_("Το XLSX αποσυμπιέζεται πέρα από το όριο. Χωρίστε το, ή αποθηκεύστε το ως CSV."))


def _sheet_cell(value: object) -> Cell:
    if value is None or isinstance(value, bool | date):
        return value
    if isinstance(value, int | float):
        # Fifteen digits is what Excel shows; the rest is binary noise.
        return Decimal(f"{value:.15g}")
    return _tidy(str(value))
