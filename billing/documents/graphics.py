"""The chart and the QR code, in the forms that WeasyPrint draws fastest."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import segno

from billing.documents.columns import CENTRE, Grid
from revma import greek

SLOT, BAR, HEIGHT = 30, 22, 64
LONGEST_BAR = 150
# Two lines of text are drawn much sooner than 24 words. The size is that of `.labels` in document.css.
LABELS = Grid(6.5, ((80 / 12, CENTRE),) * 12)


@dataclass(frozen=True)
class Chart:
    # SVG paths, and two lines of labels to go under them.
    measured: str
    estimated: str
    months: str
    figures: str
    span: str

    @property
    def labels(self) -> list[tuple[str, str]]:
        """Each bar's month and figure."""
        return list(zip(self.months.split(), self.figures.split(), strict=True))


def chart(months: list[tuple[date, Decimal, Decimal]]) -> Chart:
    """One bar a month: measured kWh, with estimated kWh on top."""
    sums = [measured + estimated for _, measured, estimated in months]
    most, lower, upper = max(sums) or 1, "", ""
    for position, (_, measured, estimated) in enumerate(months):
        middle, top = (HEIGHT - round(HEIGHT * kwh / most) for kwh in (measured, measured + estimated))
        lower += f"M{position * SLOT + 4} {HEIGHT}V{middle}h{BAR}V{HEIGHT}z" if measured else ""
        upper += f"M{position * SLOT + 4} {middle}V{top}h{BAR}V{middle}z" if estimated else ""
    # Five digits would run into the next label.
    unit, divisor = ("MWh", 1000) if most >= 10_000 else ("kWh", 1)
    figures = (greek.number(kwh / divisor, 1 if kwh < 100_000 else 0) if kwh else "–" for kwh in sums)
    names = (greek.SHORT_MONTHS[month.month - 1] for month, *_ in months)
    span = f"{unit}, {greek.month(months[0][0])} – {greek.month(months[-1][0])}"
    return Chart(lower, upper, LABELS.row(*names), LABELS.row(*figures), span)


def comparison(now: Decimal, last_year: Decimal) -> dict[str, int | str]:
    """The lengths of two bars, and the change in words."""
    most = max(now, last_year) or 1
    percent = round(100 * (now - last_year) / last_year) if last_year > 0 else 0
    return {
        "now": round(LONGEST_BAR * max(now, Decimal(0)) / most),
        "then": round(LONGEST_BAR * last_year / most),
        "change": f"{'+' if percent > 0 else ''}{greek.number(percent)}%" if percent else "",
    }


def qr_code(text: str) -> str:
    """A PNG data address that includes the quiet zone."""
    # Any mask scans; trying all eight for the best costs as much as the rest of the code.
    return segno.make_qr(text, error="m", mask=2).png_data_uri(scale=6, border=4)


def day_chart(hours: list[tuple[Decimal, Decimal]]) -> dict[str, Any]:
    """The mean day: a bar for each hour's kWh, and a line for its price, each on a scale of its own."""
    used, prices = zip(*hours, strict=True)
    most, low, high = max(used) or 1, min(*prices, 0), max(*prices, 1)
    bars = "".join(
        f"M{15 * hour + 2} {HEIGHT}v{-round(HEIGHT * kwh / most)}h11V{HEIGHT}z" for hour, kwh in enumerate(used)
    )
    heights = (2 + round((HEIGHT - 4) * (high - price) / (high - low)) for price in prices)
    return {
        "bars": bars,
        "line": "M" + "L".join(f"{15 * hour + 7} {height}" for hour, height in enumerate(heights)),
        "labels": LABELS.row(*(f"{hour:02}–{hour + 2:02}" for hour in range(0, 24, 2))),
        "most_kwh": max(used),
        "busiest": used.index(max(used)),
        "lowest": min(prices),
        "cheapest": prices.index(min(prices)),
        "highest": max(prices),
        "dearest": prices.index(max(prices)),
    }
