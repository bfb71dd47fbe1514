"""A file of any format as numbered rows of cells, within the limits."""

import io
import pickle
from collections.abc import Generator
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables import delimited, excel_xml, formats, html_tables, ods, xls
from revma.tables.cells import Rows, Score, Sheets, SparseRows, heading_score
from revma.tables.limits import HEADER_WITHIN, MEGABYTE, MOST_BYTES, MOST_COLUMNS, MOST_HELD, MOST_ROWS
from revma.tables.values import UNCALCULATED, Cell

# Repeats and shared strings let a few bytes stand for a vast table. Its weight, about its length as CSV with a
# surcharge for each row and cell, may be so many times the file's size.
ROW_WEIGHT, CELL_WEIGHT, MOST_WEIGHT = 100, 10, 200
# What the XML, ZIP and text decoders raise at a damaged workbook.
_DAMAGE = (*formats.ZIP_ERRORS, LookupError, SyntaxError)


def check_size(file: IO[bytes], most: int | None = None) -> None:
    if file.seek(0, io.SEEK_END) > (most := most or MOST_BYTES):
        raise Refused(_("Το αρχείο ξεπερνά το όριο των %s MB. Χωρίστε το σε μικρότερα.") % (most // MEGABYTE))
    file.seek(0)


def rows_of(file: IO[bytes], score: Score) -> Rows:
    """A workbook's empty rows are left out, and so are the empty cells that end its other rows."""
    check_size(file)
    format = formats.identify(file)
    rows = delimited.rows(file, score) if format == formats.TEXT else _workbook_rows(file, format, score)
    for number, cells in rows:
        if number > MOST_ROWS or (cells[MOST_COLUMNS:] and any(cell is not None for cell in cells[MOST_COLUMNS:])):
            raise _too_large()
        yield number, cells


def first_sheet(file: IO[bytes]) -> Generator[tuple[int, list[Cell]], None, None]:
    """For telling a layout before any heading is looked for."""
    check_size(file)
    if (format := formats.identify(file)) == formats.TEXT:
        yield from delimited.rows(file, len)
        return
    try:
        allowance = _Allowance(file)
        for _name, rows in islice(_sheets(file, format, len), 1):
            yield from ((number, _spread(cells)) for number, cells in allowance.filled(rows))
    except _DAMAGE as error:
        raise _damaged(format, error) from error


def _damaged(format: str, error: Exception) -> Refused:
    return Refused(_("Το αρχείο δεν είναι έγκυρο %(format)s: %(cause).200s") % {"format": format, "cause": error})


def _too_large() -> Refused:
    message = _("Το αρχείο ξεπερνά το όριο των %(rows)s γραμμών ή των %(columns)s στηλών.")
    return Refused(message % {"rows": MOST_ROWS, "columns": MOST_COLUMNS})


def _sheets(file: IO[bytes], format: str, score: Score) -> Sheets:
    # It imports openpyxl, which is slow to load.
    from revma.tables import xlsx

    readers = {
        formats.XLSX: xlsx.sheets,
        formats.XLS: xls.sheets,
        formats.ODS: ods.sheets,
        formats.FLAT_ODS: ods.flat_sheets,
        formats.EXCEL_XML: excel_xml.sheets,
        formats.HTML: lambda page: html_tables.sheets(page, score),
    }
    if format == formats.LOCKED:
        raise Refused(_("Το %s προστατεύεται με κωδικό. Αποθηκεύστε το χωρίς κωδικό.") % format)
    if format == formats.ZIP:
        raise Refused(_("Το αρχείο είναι ZIP. Αποσυμπιέστε το και εισαγάγετε τα αρχεία του ένα ένα."))
    if format not in readers:
        raise Refused(_("Το αρχείο είναι %s, που δεν διαβάζεται εδώ. Αποθηκεύστε το ως CSV ή XLSX.") % format)
    if format in (formats.XLS, formats.HTML):
        check_size(file, MOST_HELD)
    return readers[format](file)


def _workbook_rows(file: IO[bytes], format: str, score: Score) -> Rows:
    allowance = _Allowance(file)
    with TemporaryFile() as spool:
        try:
            _spool_best_sheet(_sheets(file, format, score), score, allowance, spool)
        except _DAMAGE as error:
            raise _damaged(format, error) from error
        end = spool.tell()
        spool.seek(0)
        while spool.tell() < end:
            for number, cells in pickle.load(spool):
                if max(cells) >= MOST_COLUMNS:
                    raise _too_large()
                yield number, _spread(cells)


class _Allowance:
    def __init__(self, file: IO[bytes]) -> None:
        self._left = MEGABYTE + MOST_WEIGHT * file.seek(0, io.SEEK_END)
        file.seek(0)

    def filled(self, rows: SparseRows) -> SparseRows:
        for number, cells in rows:
            filled = _without_blanks(cells)
            texts = sum(len(cell) for cell in filled.values() if isinstance(cell, str))
            self._left -= ROW_WEIGHT + CELL_WEIGHT * len(cells) + min(max(filled, default=0), MOST_COLUMNS) + texts
            if self._left < 0:
                raise Refused(_("Το αρχείο επαναλαμβάνει κελιά πέρα από το όριο. Αποθηκεύστε το ως CSV."))
            if filled:
                yield number, cells


def _without_blanks(cells: dict[int, Cell]) -> dict[int, Cell]:
    return {position: cell for position, cell in cells.items() if cell is not None}


def _spool_best_sheet(sheets: Sheets, score: Score, allowance: _Allowance, spool: IO[bytes]) -> None:
    """The sheet that names the most columns. It is known only at the end, and a workbook is read once."""
    best, names = -1, []
    for name, unweighed in sheets:
        rows = allowance.filled(unweighed)
        head = list(islice(rows, HEADER_WITHIN))
        scores = [heading_score(_spread(cells), score) for _number, cells in head]
        if (named := max(scores, default=0)) == best:
            names.append(name)
        elif named > best:
            best, names = named, [name]
            spool.seek(0)
            header = head[scores.index(named)] if named else None
            # Without a known heading the file is refused, so the rest is not needed.
            kept = (_kept(row, row is header) for row in chain(head, rows if named else ()))
            while batch := list(islice(kept, 1000)):
                pickle.dump(batch, spool)
    if best > 0 and len(names) > 1:
        raise Refused(_("Τις ίδιες στήλες έχουν πολλά φύλλα (%.200s). Κρατήστε ένα σε κάθε αρχείο.") % ", ".join(names))


def _spread(cells: dict[int, Cell]) -> list[Cell]:
    return [cells.get(position) for position in range(min(max(cells) + 1, MOST_COLUMNS))]


def _kept(row: tuple[int, dict[int, Cell]], is_header: bool) -> tuple[int, dict[int, Cell]]:
    number, cells = row
    if not is_header:
        return number, _without_blanks(cells)
    if UNCALCULATED in cells.values():
        raise Refused(_("Γραμμή %s: μια επικεφαλίδα είναι τύπος χωρίς αποθηκευμένο αποτέλεσμα. Γράψτε την.") % number)
    # The blank end of a merged heading is still a column.
    return number, {at: cell for at, cell in cells.items() if cell is not None or at < MOST_COLUMNS}
