"""The program that `xls` runs: an XLS on standard input, its cells as JSON on standard output.

Its arguments are the processor seconds and the bytes of memory that it may use. It imports nothing of Revma's, so
that it starts quickly.
"""

import io
import json
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import xlrd

_FORMULA, _END, _CALCULATED_BY = 0x0006, 0x000A, 0x01C1
_KINDS = {xlrd.XL_CELL_NUMBER: "number", xlrd.XL_CELL_DATE: "date", xlrd.XL_CELL_BOOLEAN: "flag"}


def _records(book: Any, position: int) -> Iterator[tuple[int, bytes]]:
    code = None
    while code != _END:
        code, size = struct.unpack_from("<HH", book.mem, position)
        yield code, book.mem[position + 4 : position + 4 + size]
        position += 4 + size


def _read(content: bytes) -> dict[str, Any]:
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    # Excel and LibreOffice sign their calculations. Programs that cannot calculate store 0 or "" for every formula.
    calculated = book.biff_version < 80 or any(code == _CALCULATED_BY for code, _data in _records(book, book.base))
    texts: dict[str, int] = {}
    sheets = []
    for index in range(book.nsheets):
        # xlrd has no public way to tell a formula from its result.
        records = () if calculated else _records(book, book._sh_abs_posn[index])
        formulas = {struct.unpack_from("<HH", data) for code, data in records if code == _FORMULA}
        sheet, rows = book.sheet_by_index(index), []
        for row in range(sheet.nrows):
            cells: list[tuple[int, str, Any]] = []
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if kind == xlrd.XL_CELL_ERROR:
                    kind, value = xlrd.XL_CELL_TEXT, xlrd.error_text_from_code.get(value, "#VALUE!")
                if not value and (row, column) in formulas:
                    cells.append((column, "uncalculated", None))
                elif kind in _KINDS:
                    cells.append((column, _KINDS[kind], value))
                elif value:
                    cells.append((column, "text", texts.setdefault(value, len(texts))))
            if cells:
                rows.append((row + 1, cells))
        sheets.append((sheet.name, rows))
        book.unload_sheet(index)
    return {"sheets": sheets, "texts": list(texts), "from_1904": bool(book.datemode)}


if __name__ == "__main__":
    # Windows has no such limits, and macOS none for memory.
    with suppress(ImportError, ValueError):
        import resource

        for limit, most in zip((resource.RLIMIT_CPU, resource.RLIMIT_AS), map(int, sys.argv[1:]), strict=True):
            resource.setrlimit(limit, (most, most))
    sys.stdout.write(json.dumps(_read(sys.stdin.buffer.read())))
