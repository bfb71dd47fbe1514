"""A month of made-up quarter-hours, and the bare loop that importing them is measured against."""

import csv
import io
import random
from datetime import datetime
from decimal import Decimal
from typing import IO

from bench.portfolio import START
from contracts.models import SupplyPoint
from intervals import clock
from revma.period import nth_month


def _starts() -> list[str]:
    days = nth_month(START, 1).each_day()
    return [clock.moment_of(quarter).isoformat() for day in days for quarter in clock.quarters_of(day)]


def prices() -> IO[bytes]:
    chance = random.Random(1)
    rows = (f"{start},{Decimal(chance.randint(-500, 25_000)) / 100}\n" for start in _starts())
    return io.BytesIO(f"start,eur_mwh\n{''.join(rows)}".encode())


def write_usage(file: IO[bytes]) -> int:
    """Every supply's month, to the Wh. Returns the number of values."""
    chance, starts, numbers = random.Random(1), _starts(), list(SupplyPoint.objects.values_list("number", flat=True))
    file.write(b"supply_number,start,kwh\n")
    for number in numbers:
        file.writelines(f"{number},{start},0.{chance.randint(0, 250):03}\n".encode() for start in starts)
    file.flush()
    return len(numbers) * len(starts)


def parse_barely(path: str) -> None:
    with open(path, newline="", encoding="utf-8") as file:
        rows = csv.reader(file)
        next(rows)
        for _number, start, kwh in rows:
            datetime.fromisoformat(start)
            Decimal(kwh)
