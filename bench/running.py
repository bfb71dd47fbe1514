"""Billing runs."""

import time

from django.db import connection
from django.test.utils import CaptureQueriesContext

from bench import portfolio
from bench.meters import peak_megabytes, seconds
from billing.models import Invoice
from billing.services import runs
from contracts.models import Contract
from revma.period import add_months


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
