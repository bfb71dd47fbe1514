"""Imports."""

import statistics
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryFile

from django.db import connection, transaction
from django.utils import timezone

from bench import curves, portfolio
from bench.meters import analyse, peak_megabytes, seconds
from billing.imports.run import import_file
from billing.models import Invoice, Payment
from contracts.models import Contract, Reading
from revma.period import DAY, add_months


def readings(rounds: str = "1") -> dict[str, float]:
    """Imports a Greek-style CSV with that many readings of every meter."""
    meters = list(Contract.objects.values_list("pk", "supply__number"))
    days = {portfolio.START + DAY * 7 * n: 70 * n for n in range(1, int(rounds) + 1)}
    rows = (f"{number};{day:%d/%m/%Y};{kwh},5" for day, kwh in days.items() for _pk, number in meters)

    def bare() -> None:
        for day, kwh in days.items():
            records = (Reading(contract_id=pk, date=day, day=Decimal(f"{kwh}.5")) for pk, _number in meters)
            Reading.objects.bulk_create(records, portfolio.BATCH)

    return _timed("readings", "Αριθμός παροχής;Ημερομηνία;Ένδειξη ημέρας", rows, bare, len(meters) * len(days))


def payments() -> dict[str, float]:
    """One for each bill, by its RF code. The bare insert has no ledger entries, bank lines or journal."""
    bills = list(Invoice.objects.filter(total__gt=0).values_list("pk", "contract", "due", "total", "payment_code"))
    rows = (f"T{pk};{due:%d/%m/%Y};{str(total).replace('.', ',')};{code}" for pk, _its, due, total, code in bills)

    def bare() -> None:
        records = (
            Payment(transaction_id=f"T{pk}", contract_id=contract, date=due, amount=total, reference=code)
            for pk, contract, due, total, code in bills
        )
        Payment.objects.bulk_create(records, portfolio.BATCH)

    return _timed("payments", "transaction_id;date;amount;reference", rows, bare, len(bills))


def _timed(kind: str, headings: str, rows: Iterable[str], bare: Callable[[], None], count: int) -> dict[str, float]:
    """A dry run stores every row and rolls back. So does the bare insert, and the pair can be measured again."""

    def full() -> None:
        outcome = import_file(kind, file, timezone.localdate(), dry_run=True)
        assert (outcome.added, outcome.faults) == (count, [])

    with TemporaryFile() as file:
        file.writelines(f"{line}\n".encode("cp1253") for line in chain([headings], rows))
        taken = {"seconds": seconds(full)}
    with transaction.atomic():
        taken["bare"] = seconds(bare)
        transaction.set_rollback(True)
    return taken | {"megabytes": peak_megabytes()}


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
