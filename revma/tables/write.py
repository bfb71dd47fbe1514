"""Rows to CSV, XLSX or JSON. Text never becomes a formula, and numbers stay numbers."""

import codecs
import csv
import json
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import IO, Any

import xlsxwriter

from revma import greek

FORMATS = ("json", "csv", "xlsx")
SHEET_ROWS = 1_048_575
Rows = Iterable[Sequence[Any]]


def write(file: IO[bytes], format: str, headings: Sequence[str], rows: Rows) -> None:
    if format == "json":
        write_json(file, (dict(zip(headings, row, strict=True)) for row in rows))
    elif format == "csv":
        CsvWriter(file, headings).write(rows)
    else:
        _write_xlsx(file, headings, rows)


def write_json(file: IO[bytes], items: Iterable[Any]) -> None:
    """Decimals as strings and dates as ISO, one item to a line."""
    file.write(b"[")
    for position, item in enumerate(items):
        text = json.dumps(item, ensure_ascii=False, default=lambda v: f"{v:f}" if isinstance(v, Decimal) else str(v))
        file.write((",\n" if position else "\n").encode() + text.encode())
    file.write(b"\n]\n")


class CsvWriter:
    """What Greek Excel opens by a double click: a UTF-8 mark, semicolons and decimal commas."""

    def __init__(self, file: IO[bytes], headings: Sequence[Any], *, verbatim_numbers: bool = False) -> None:
        self._writer = csv.writer(codecs.getwriter("utf-8-sig")(file), delimiter=";")
        self._verbatim_numbers = verbatim_numbers
        self.write([headings])

    def write(self, rows: Rows) -> None:
        self._writer.writerows([self._cell(value) for value in row] for row in rows)

    def _cell(self, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, Decimal | int):
            text = f"{Decimal(value):f}".replace(".", ",")
            # With three decimals exactly, a reader could take the comma for a thousands separator.
            return text + "0" if re.search(r",[0-9]{3}$", text) else text
        if isinstance(value, date):
            return greek.day(value)
        text = "" if value is None else str(value)
        if self._verbatim_numbers and re.fullmatch(r"[+-][0-9.,]+", text):
            return text
        return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def _write_xlsx(file: IO[bytes], headings: Sequence[str], rows: Rows) -> None:
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        bold, dated = book.add_format({"bold": True}), book.add_format({"num_format": "dd/mm/yyyy"})
        money, textual = book.add_format({"num_format": "#,##0.00"}), book.add_format({"num_format": "@"})

        def new_sheet() -> Any:
            sheet = book.add_worksheet()
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(headings):
                sheet.set_column(column, column, max(16, len(heading) + 2))
                sheet.write_string(0, column, heading, bold)
            return sheet

        sheet = new_sheet()
        for count, row in enumerate(rows):
            if count and count % SHEET_ROWS == 0:
                sheet = new_sheet()
            line = count % SHEET_ROWS + 1
            for column, value in enumerate(row):
                if isinstance(value, bool):
                    sheet.write_string(line, column, "yes" if value else "no")
                elif isinstance(value, Decimal | int):
                    sheet.write_number(line, column, value, money if Decimal(value).as_tuple().exponent == -2 else None)
                elif isinstance(value, date):
                    sheet.write_datetime(line, column, value, dated)
                elif value not in (None, ""):
                    sheet.write_string(line, column, str(value), textual)
