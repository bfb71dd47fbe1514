"""The chart and the QR code, in the forms that WeasyPrint draws fastest."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import segno

from billing.documents.columns import CENTRE, Grid
from revma import greek

SLOT, BAR, HEIGHT = 30, 24, 90
LABELS = Grid(6.5, ((80 / 12, CENTRE),) * 12)


@dataclass(frozen=True)
class Chart:
    # SVG paths, and two lines of labels to go under them.
    measured: str
    estimated: str
    months: str
    figures: str
    span: str


def chart(months: list[tuple[date, Decimal, Decimal]]) -> Chart:
    """One bar a month: measured kWh, with estimated kWh on top."""
    sums = [measured + estimated for _, measured, estimated in months]
    most, lower, upper = max(sums) or 1, "", ""
    for position, (_, measured, estimated) in enumerate(months):
        middle, top = (HEIGHT - round(HEIGHT * kwh / most) for kwh in (measured, measured + estimated))
        lower += f"M{position * SLOT + 3} {HEIGHT}V{middle}h{BAR}V{HEIGHT}z" if measured else ""
        upper += f"M{position * SLOT + 3} {middle}V{top}h{BAR}V{middle}z" if estimated else ""
    # Five digits would run into the next label.
    unit, divisor = ("MWh", 1000) if most >= 10_000 else ("kWh", 1)
    figures = (greek.number(kwh / divisor, 1 if kwh < 100_000 else 0) if kwh else "–" for kwh in sums)
    names = (greek.SHORT_MONTHS[month.month - 1] for month, *_ in months)
    span = f"{unit}, {greek.month(months[0][0])} – {greek.month(months[-1][0])}"
    return Chart(lower, upper, LABELS.row(*names), LABELS.row(*figures), span)


def qr_code(text: str) -> str:
    """A PNG data address that includes the quiet zone."""
    # Any mask scans; trying all eight for the best costs as much as the rest of the code.
    return segno.make_qr(text, error="m", mask=2).png_data_uri(scale=6, border=4)
