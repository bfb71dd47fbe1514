"""Excel 2003's XML workbook (SpreadsheetML)."""

from collections.abc import Iterator
from typing import IO, Any

from revma.tables.cells import Sheets, SparseRows, count, iso_date, stored_number, tidy
from revma.tables.values import UNCALCULATED, Cell
from revma.tables.xml_stream import attributes, grouped


def sheets(file: IO[bytes]) -> Sheets:
    # Web templates leave blank lines before the prolog, which XML forbids and Excel forgives.
    head = file.read(1000)
    file.seek(0 if b"\0" in head else max(head.find(b"<"), 0))
    for sheet, rows in grouped(file, "Worksheet", "Row"):
        yield attributes(sheet).get("Name", ""), _rows(rows)


def _rows(rows: Iterator[Any]) -> SparseRows:
    number = 0
    for row in rows:
        number = count(attributes(row).get("Index"), number + 1)
        cells: dict[int, Cell] = {}
        column = 0
        for cell in row.iterchildren("{*}Cell"):
            given = attributes(cell)
            first = count(given.get("Index"), column + 1)
            column = first + int(given.get("MergeAcross", 0))
            cells |= {column - 1: None, first - 1: _value(cell, "Formula" in given)}
        yield number, cells
        number += int(attributes(row).get("Span", 0))


def _value(cell: Any, is_formula: bool) -> Cell:
    data = cell.find("{*}Data")
    kind, stored = (None, "") if data is None else (attributes(data).get("Type"), "".join(data.itertext()).strip())
    if not stored:
        return UNCALCULATED if is_formula and kind != "String" else None
    if kind == "Number":
        return stored_number(stored)
    if kind == "DateTime":
        return iso_date(stored)
    return stored in ("1", "true") if kind == "Boolean" else tidy(stored)
