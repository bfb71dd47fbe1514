"""A change and a run at the same time, in separate processes on PostgreSQL."""

import psycopg
import pytest

pytestmark = pytest.mark.slow
READING = """INSERT INTO contracts_reading (contract_id, date, day, rollover, night_removed, by_customer,
    from_intervals, settle)
    SELECT min(id), '2025-01-31', 400, false, false, false, false, false FROM contracts_contract"""


def test_a_reading_that_is_committed_after_the_run_has_read_its_contract_is_billed_next_time(books):
    office = books(1)
    with psycopg.connect(office.environment["DATABASE_URL"]) as other:
        other.execute(READING)
        office.run("bill", "--date", "2025-02-01", "--no-pdf")
    office.run("verify")
    office.run("bill", "--date", "2025-02-02", "--no-pdf")
    kinds = office.query("SELECT kind, issued::text FROM billing_invoice ORDER BY position")
    assert kinds == [("estimate", "2025-02-01"), ("settlement", "2025-02-02")]
