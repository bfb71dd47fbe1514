"""One measurement in the installation that the environment names. Prints JSON."""

import json
import resource
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryFile
from typing import Any

import django

django.setup()

from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from bench import curves, portfolio
from billing.documents import pages, store
from billing.imports.run import import_file
from billing.models import FuelMix, Invoice
from billing.services import runs
from contracts.models import Contract, Reading
from revma.period import DAY, add_months


def seconds(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    work()
    return clock() - started


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def prepare(contracts: str, months: str) -> None:
    """Bills and pays the months before the one that will be measured, and reads its meters."""
    FuelMix.objects.create(year=2024, renewables=40, hydro=9, natural_gas=37, lignite=6, oil=6, other=2, co2=300)
    portfolio.sign_up(int(contracts))
    if int(months):
        live(str(int(months) - 1))
        portfolio.read_meters(int(months))
    _analyse()


def _analyse() -> None:
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")


def run(month: str) -> dict[str, float]:
    before = Invoice.objects.count()
    taken = seconds(lambda: portfolio.bill(int(month)))
    return {"seconds": taken, "bills": Invoice.objects.count() - before, "megabytes": peak_megabytes()}


def queries(month: str) -> list[int]:
    counts, ids = [], list(Contract.objects.order_by("pk").values_list("pk", flat=True))
    for chunk in (ids[:40], ids[40:140]):
        with CaptureQueriesContext(connection) as captured:
            runs.bill(Contract.objects.filter(pk__in=chunk), add_months(portfolio.START, int(month)))
        counts.append(len(captured))
    return counts


def pdf_time(plain_page: str) -> dict[str, float]:
    """Turn and turn about with the baseline's page, so that both meet the same machine."""
    from weasyprint import HTML

    html, own, plain = Path(plain_page).read_text(encoding="utf-8"), [], []
    for invoice in Invoice.objects.order_by("-pk")[:410:10]:
        own.append(seconds(lambda invoice=invoice: pages.render(invoice), time.process_time))
        plain.append(seconds(lambda: HTML(string=html).write_pdf(), time.process_time))
    return {"own": statistics.mean(own[1:]), "plain": statistics.mean(plain[1:])}


def pdf_memory() -> list[int]:
    ids, peaks = list(Invoice.objects.order_by("pk").values_list("pk", flat=True)[:1000]), []
    for part in (ids[:100], ids[100:]):
        store.render_missing(Invoice.objects.filter(pk__in=part))
        peaks.append(peak_megabytes())
    return peaks


def live(months: str) -> None:
    for month in range(1, int(months) + 1):
        portfolio.read_meters(month)
        portfolio.bill(month)
        portfolio.pay()


def months(first: str, last: str) -> list[float]:
    """Bills each month when told to on standard input, so that two portfolios can take turns."""
    taken = []
    for month in range(int(first), int(last) + 1):
        portfolio.read_meters(month)
        print("ready", flush=True)
        input()
        taken.append(seconds(lambda month=month: portfolio.bill(month), time.process_time))
        portfolio.pay()
    return taken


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
    _analyse()
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_total_relation_size('intervals_usageday')")
        stored = cursor.fetchone()[0]
    return {"seconds": taken, "bare": statistics.mean(bare), "megabytes": peak_megabytes(), "bytes": stored / values}


def multiply_bills() -> int:
    """Nine copies of every bill and of its entry on the customer's account: enough for pages, not for `verify`."""
    same = "kind, contract_id, tariff_id, issued, due, first_day, last_day, kwh, total, total_currency, payment_code"
    same += ", reason, is_checkpoint, basis, printed"
    with connection.cursor() as cursor:
        cursor.execute(
            f"""INSERT INTO billing_invoice (number, series, sequence, position, {same})
            SELECT n || number, n || series, sequence, position + n, {same}
            FROM billing_invoice, generate_series(1, 9) n"""
        )
        cursor.execute(
            """INSERT INTO billing_entry (date, event, account, amount, contract_id, invoice_id)
            SELECT issued, 'invoice', 'customer', total, contract_id, id FROM billing_invoice WHERE position > 1"""
        )
    _analyse()
    return Invoice.objects.count()


def admin_pages() -> dict[str, float]:
    client, contract = Client(HTTP_HOST="localhost"), Contract.objects.order_by("pk")[500]
    client.force_login(User.objects.get_or_create(username="bench", is_staff=True, is_superuser=True)[0])
    addresses = {
        "customer list": "contracts/customer/",
        "contract list": "contracts/contract/",
        "bill list": "billing/invoice/",
        "bill list, filtered": "billing/invoice/?kind__exact=settlement",
        "ledger": "billing/entry/",
        "search by name": "find/?q=δοκιμης",
        "search, no match": "find/?q=κανενας",
        "search by supply": f"find/?q={contract.supply.number}",
        "customer page": f"contracts/customer/{contract.customer_id}/page/",
    }

    def fetch(address: str) -> None:
        assert client.get(f"/admin/{address}", follow=True).status_code == 200

    return {name: min(seconds(lambda url=url: fetch(url)) for _ in range(7)) for name, url in addresses.items()}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
