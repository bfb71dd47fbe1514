"""Imports."""

import statistics
import time
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryFile

from django.db import connection

from bench import curves, portfolio
from bench.meters import analyse, peak_megabytes, seconds
from billing.imports.run import import_file
from contracts.models import Contract, Reading
from revma.period import DAY, add_months


def readings(rounds: str) -> dict[str, float]:
    """Imports a Greek-style CSV with that many readings of every meter."""
    numbers = list(Contract.objects.values_list("supply__number", flat=True))
    with TemporaryFile() as file:
        file.write("Αριθμός παροχής;Ημερομηνία;Ένδειξη ημέρας\n".encode("cp1253"))
        for n in range(1, int(rounds) + 1):
            day = portfolio.START + DAY * 7 * n
            file.writelines(f"{number};{day:%d/%m/%Y};{70 * n},5\n".encode() for number in numbers)
        taken = seconds(lambda: import_file("readings", file, day), time.process_time)
    assert Reading.objects.count() == len(numbers) * int(rounds)
    return {"seconds": taken, "megabytes": peak_megabytes()}


def interval_import(supplies: str) -> dict[str, float]:
    """Into an empty installation on PostgreSQL, which it leaves ready for a month's dynamic bills."""
    today = add_months(portfolio.START, 1)
    with (Path(__file__).parents[1] / "examples/tariffs/protergia-dynamic.toml").open("rb") as tariff:
        import_file("tariffs", tariff, today)
    portfolio.sign_up(int(supplies), "protergia-dynamic")
    import_file("interval_prices", curves.prices(), today)
    with NamedTemporaryFile() as file:
        values = curves.write_usage(file)
        bare = [seconds(lambda: curves.parse_barely(file.name))]
        taken = seconds(lambda: import_file("intervals", file, today))
        bare.append(seconds(lambda: curves.parse_barely(file.name)))
    analyse()
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_total_relation_size('intervals_usageday')")
        stored = cursor.fetchone()[0]
    return {"seconds": taken, "bare": statistics.mean(bare), "megabytes": peak_megabytes(), "bytes": stored / values}
