"""The geometry of the chart and the QR code, as SVG paths."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

import segno

from revma import greek

SLOT, BAR, FLOOR, TALLEST = 30, 20, 100, 84


@dataclass(frozen=True)
class Column:
    x: int
    top: int
    month: str
    kwh: str


@dataclass(frozen=True)
class Chart:
    columns: list[Column]
    measured: str
    estimated: str
    span: str


def chart(months: list[tuple[date, Decimal, Decimal]]) -> Chart:
    """One bar a month: measured kWh, with estimated kWh on top."""
    most = max(measured + estimated for _, measured, estimated in months) or 1
    columns, lower, upper = [], "", ""
    for position, (month, measured, estimated) in enumerate(months):
        left, kwh = position * SLOT + (SLOT - BAR) // 2, measured + estimated
        middle, top = FLOOR - round(TALLEST * measured / most), FLOOR - round(TALLEST * kwh / most)
        lower += f"M{left} {FLOOR}V{middle}h{BAR}V{FLOOR}z" if measured else ""
        upper += f"M{left} {middle}V{top}h{BAR}V{middle}z" if estimated else ""
        columns.append(
            Column(left + BAR // 2, top - 3, greek.SHORT_MONTHS[month.month - 1], greek.number(kwh) if kwh else "")
        )
    return Chart(columns, lower, upper, f"{greek.month(months[0][0])} – {greek.month(months[-1][0])}")


@dataclass(frozen=True)
class QrCode:
    size: int
    path: str


def qr_code(text: str) -> QrCode:
    # Any mask scans; trying all eight for the best costs as much as the rest of the code.
    matrix = segno.make_qr(text, error="m", mask=2).matrix
    path = ""
    for y, row in enumerate(matrix):
        x = 0
        for dark, run in groupby(row):
            length = len(list(run))
            path += f"M{x} {y}h{length}v1H{x}z" if dark else ""
            x += length
    return QrCode(len(matrix), path)
