"""An HTML page as one sheet: the table with the headings, what stands above it, and the tables that continue it."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import IO

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables.cells import Score, Sheets, SparseRows, heading_score, tidy
from revma.tables.encoding import detect
from revma.tables.html_markup import Box, Grid, parse
from revma.tables.limits import HEADER_WITHIN, MOST_COLUMNS
from revma.tables.values import Cell

_CHARSET = re.compile(rb"""(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE)
Line = tuple[Grid | None, dict[int, Cell]]


def sheets(file: IO[bytes], score: Score) -> Sheets:
    declared = _CHARSET.search(file.read(4096))
    encoding = detect(file, declared[1].decode() if declared else "")
    file.seek(0)
    page = parse(file.read().decode(encoding))
    candidates = [
        (heading_score(map(_text, row), score), grid, row) for grid in _grids(page) for row in grid.rows[:HEADER_WITHIN]
    ]
    if not candidates:
        raise Refused(_("Το αρχείο είναι σελίδα HTML χωρίς πίνακα. Αποθηκεύστε τον πίνακα ως CSV ή XLSX."))
    named, main, header = max(candidates, key=lambda each: each[0])
    yield "", _rows(list(_lines(page, max(len(header), 2))), main, min(named, 3))


def _rows(lines: list[Line], main: Grid, narrowest: int) -> SparseRows:
    """Menus above the table must not push its headings out of reach, and a footer is too narrow to hold a record."""
    start = next((at for at, (grid, _cells) in enumerate(lines) if grid is main), 0)
    titles = [cells for _grid, cells in lines[:start] if any(cells.values())][-HEADER_WITHIN // 2 :]
    wide = {id(grid) for grid, cells in lines if grid and len(cells) >= narrowest}
    yield from enumerate(titles + [cells for grid, cells in lines[start:] if id(grid) in wide], 1)


def _lines(box: Box, width: int) -> Iterator[Line]:
    for is_text, parts in groupby(box.parts, key=lambda part: isinstance(part, str)):
        if is_text:
            yield None, {0: _text(Box(list(parts)))}
        else:
            for grid in parts:
                assert isinstance(grid, Grid)
                yield from _grid_lines(grid, width)


def _grid_lines(grid: Grid, width: int) -> Iterator[Line]:
    # For each column, the first row that a cell from above no longer covers.
    free_from: dict[int, int] = {}
    for number, row in enumerate(grid.rows):
        cells: dict[int, Cell] = {}
        position = 0
        for box in row:
            while free_from.get(position, 0) > number:
                position += 1
            end = position + box.columns
            cells |= {end - 1: None, position: _text(box)}
            if box.rows > 1:
                free_from |= dict.fromkeys(range(position, min(end, MOST_COLUMNS)), number + box.rows)
            position = end
        # A table inside a record's cell is that cell's text. Any other row with a table only lays out the page.
        inner = [len(each) for box in row for nested in _grids(box) for each in nested.rows]
        if inner and (max(inner) >= width or sum(map(bool, cells.values())) == 1):
            for box in row:
                yield from _lines(box, width)
        else:
            yield grid, cells


def _grids(box: Box) -> Iterator[Grid]:
    for part in box.parts:
        if isinstance(part, Grid):
            yield part
            yield from (nested for row in part.rows for each in row for nested in _grids(each))


def _pieces(box: Box) -> Iterator[str]:
    for part in box.parts:
        if isinstance(part, str):
            yield part
        else:
            for each in (each for row in part.rows for each in row):
                yield " "
                yield from _pieces(each)
            yield " "


def _text(box: Box) -> str | None:
    return tidy(" ".join("".join(_pieces(box)).split()))
