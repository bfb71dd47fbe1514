"""A closing and a posting at the same time, in separate processes on PostgreSQL."""

import pytest

from tests.servers import wait_until

pytestmark = pytest.mark.slow
# Does its work, then keeps its transaction open until another process waits for it.
HOLDING = """import time; from datetime import date; from django.db import connection, transaction
from billing.closing import acts; from billing.services import runs; from contracts.models import Contract
with transaction.atomic(), connection.cursor() as cursor:
    {work}
    print("holding")
    waiting = "SELECT count(*) FROM pg_locks JOIN pg_database d ON database = d.oid WHERE datname = current_database()"
    while cursor.execute(waiting + " AND NOT granted").fetchone()[0] < {others}:
        time.sleep(0.05)
"""


def holding(office, work, others=1):
    process = office.start("manage.py", "shell", "-c", HOLDING.format(work=work, others=others))
    wait_until(lambda: "holding" in process.log.read_text() or process.poll() is not None)
    assert process.poll() is None, process.log.read_text()
    return process


def test_a_closing_waits_for_a_run_and_counts_its_bills(books):
    office = books(3)
    run = holding(office, "runs.bill(Contract.objects.all(), date(2025, 3, 1))")
    office.run("close_month", "2025-03")
    assert (run.wait(60), office.issued()) == (0, 6)
    unbilled = "SELECT first_day::text, count(*) FROM billing_unbilled WHERE until = '2025-03-31' GROUP BY 1"
    assert office.query(unbilled) == [("2025-03-01", 3)]
    office.run("verify")


def test_a_run_and_a_payment_wait_for_a_closing_and_stay_out_of_its_month(books):
    office = books(3)
    row = {"transaction_id": "T", "date": "2025-03-10", "amount": "10", "reference": office.rows[0]["supply_number"]}
    closing = holding(office, "acts.close(date(2025, 3, 1), date(2025, 4, 1))", others=2)
    run = office.start("manage.py", "bill", "--date", "2025-03-01", "--no-pdf")
    payment = office.start("manage.py", "import_file", "payments", office.file("payments", [row]))
    assert [each.wait(120) for each in (closing, run, payment)] == [0, 1, 0]
    assert "κλεισμένο μήνα" in run.log.read_text()
    assert office.query("SELECT DISTINCT date::text, value_date::text FROM billing_entry") == [
        ("2025-04-01", "2025-03-10")
    ]
    office.run("verify")
