"""OpenDocument sheets, packed (ODS) or flat. Empty rows and cells are written as repeats, and are never spelled out."""

import zipfile
from collections.abc import Iterator
from typing import IO, Any

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables import formats
from revma.tables.archives import check_parts
from revma.tables.cells import Sheets, SparseRows, count, iso_date, stored_number, tidy
from revma.tables.limits import MOST_COLUMNS, MOST_EXPANSION
from revma.tables.values import UNCALCULATED, Cell
from revma.tables.xml_stream import attributes, elements, grouped, name_of

_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def sheets(file: IO[bytes]) -> Sheets:
    with zipfile.ZipFile(file) as archive:
        # Its XML is wordier than that of an XLSX, and packs tighter.
        check_parts(archive, formats.ODS, 3 * MOST_EXPANSION)
        if "META-INF/manifest.xml" in archive.namelist():
            with archive.open("META-INF/manifest.xml") as manifest:
                if any(True for _element in elements(manifest, "encryption-data")):
                    raise Refused(_("Το %s προστατεύεται με κωδικό. Αποθηκεύστε το χωρίς κωδικό.") % formats.ODS)
        with archive.open("content.xml") as content:
            yield from flat_sheets(content)


def flat_sheets(file: IO[bytes]) -> Sheets:
    for table, rows in grouped(file, "table", "table-row"):
        yield attributes(table).get("name", ""), _rows(rows)


def _rows(rows: Iterator[Any]) -> SparseRows:
    number = 1
    for row in rows:
        cells, repeats = _cells(row), count(attributes(row).get("number-rows-repeated"))
        is_filled = any(cell is not None for cell in cells.values())
        for each in range(repeats if is_filled else 1):
            yield number + each, cells
        number += repeats


def _cells(row: Any) -> dict[int, Cell]:
    cells: dict[int, Cell] = {}
    position = 0
    for cell in row.iterchildren("{*}table-cell", "{*}covered-table-cell"):
        given = attributes(cell)
        end = position + count(given.get("number-columns-repeated"))
        # A merged cell may hide what the cells under it once held.
        if name_of(cell) == "covered-table-cell":
            cells[end - 1] = None
        elif (value := _value(cell, given)) is not None:
            cells |= dict.fromkeys([*range(position, min(end, MOST_COLUMNS)), end - 1], value)
        position = end
    return cells


def _value(cell: Any, given: dict[str, str]) -> Cell:
    paragraphs = [_text(each) for each in cell.iterchildren("{*}p")]
    kind, shown = cell.get(_VALUE_TYPE), "\n".join(paragraphs)
    # LibreOffice marks a failed formula in a value-type of its own, and stores 0 or "" for it.
    if given.get("value-type") == "error":
        return tidy(shown) or "#VALUE!"
    if kind in ("float", "currency", "percentage") and given.get("value"):
        # Programs that cannot calculate store 0 and show nothing.
        is_placeholder = "formula" in given and not paragraphs and stored_number(given["value"]) == 0
        return UNCALCULATED if is_placeholder else stored_number(given["value"])
    if kind == "date" and given.get("date-value"):
        return iso_date(given["date-value"])
    if kind == "boolean" and given.get("boolean-value"):
        return given["boolean-value"] in ("true", "1")
    has_text = "string-value" in given or (paragraphs and (shown or kind in (None, "string")))
    if "formula" in given and not has_text:
        return UNCALCULATED
    return tidy(given.get("string-value") or shown)


def _text(element: Any) -> str:
    if name_of(element) in ("s", "tab", "line-break"):
        return " "
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
