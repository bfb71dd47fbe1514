"""What the readers of all formats share."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import islice

from revma.tables.limits import MOST_COLUMNS
from revma.tables.values import LONGEST_VALUE, Cell

Rows = Iterator[tuple[int, list[Cell]]]
# Numbered rows, each with its cells by position from 0. What a file leaves out, however much, costs nothing.
SparseRows = Iterator[tuple[int, dict[int, Cell]]]
# Named sheets. A sheet's rows can be read only until the next sheet is asked for.
Sheets = Iterator[tuple[str, SparseRows]]
# How many known columns a row names.
Score = Callable[[list[Cell]], int]


def heading_score(cells: Iterable[Cell], score: Score) -> int:
    """Only what could be a heading is scored."""
    return score([cell if len(str(cell)) <= LONGEST_VALUE else None for cell in islice(cells, MOST_COLUMNS)])


def tidy(text: str) -> str | None:
    text = text.replace("\ufeff", "").replace("\u200b", "").strip(" \t\r\n\xa0\u202f\x1a")
    # What spreadsheets, and our own exports, put around text to keep it text.
    if text[:1] in ("=", "'") and (found := re.fullmatch(r"=\"(.*)\"|'([=+\-@0-9].*)", text)):
        text = found[1] or found[2] or ""
    return text or None


def stored_number(stored: str | float) -> Cell:
    """Fifteen digits is what Excel shows; the rest is binary noise. What is no number is left for its row to refuse."""
    try:
        value = Decimal(f"{float(stored):.15g}")
    except ValueError:
        return tidy(str(stored))
    return value if value.is_finite() else "#NUM!"


def serial_date(serial: str | float, from_1904: bool) -> Cell:
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    try:
        value = from_excel(float(serial), MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    except (ValueError, OverflowError):
        return "#VALUE!"
    # Less than a day is a time alone.
    return value if isinstance(value, datetime) else str(value)


def iso_date(stored: str) -> Cell:
    try:
        return datetime.fromisoformat(stored)
    except ValueError:
        return tidy(stored)


def count(stored: str | None, default: int = 1) -> int:
    """A position, a span or a repeat."""
    if (value := default if stored is None else int(stored)) < 1:
        raise ValueError(stored)
    return value
