"""Real processes under faults. After each, a rerun finishes the job and the books agree."""

import random
import sqlite3
import time
from contextlib import ExitStack

import psycopg
import pytest

from tests.servers import kill, postgres_database, wait_until
from tests.slow.books import BILL, MONTHS, START_RUN, Books

pytestmark = pytest.mark.slow
CUT = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND pid <> pg_backend_pid()"""


def kill_at_random(office, process, chance):
    """Once the process has started to work, at any moment of the next piece."""
    before = office.progress()
    wait_until(lambda: office.progress() > before or process.poll() is not None, pause=0.01)
    time.sleep(chance.uniform(0, 0.25))
    assert process.poll() is None, "the work ran out before the kills did"
    kill(process)


@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])
def test_the_command_is_killed_15_times(books, postgres):
    office, chance = books(60, postgres=postgres), random.Random(1)
    for _kill in range(15):
        kill_at_random(office, office.start("manage.py", *BILL), chance)
    office.run(*BILL)
    office.assert_complete()
    assert len(office.mailed()) >= len(office.rows) * MONTHS - 15


def test_workers_are_killed_20_times(books):
    office, chance = books(80, redis=True), random.Random(2)
    office.run("shell", "-c", START_RUN)
    for _kill in range(20):
        kill_at_random(office, office.start(*office.worker_command()), chance)
    office.worker()
    office.run(*BILL)
    office.assert_complete()


@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])
def test_six_runs_at_once(books, postgres):
    office = books(100, postgres=postgres, chunk=5)
    runs = [office.start("manage.py", *BILL, "--no-pdf") for _ in range(6)]
    assert [run.wait() for run in runs] == [0] * 6, [run.log.read_text() for run in runs]
    office.assert_complete(pdfs=False)


def test_every_task_is_delivered_twice_to_two_workers(books):
    office = books(8, redis=True)
    office.run("shell", "-c", START_RUN + "\nfrom billing.models import Run; tasks.start_run(Run.objects.get().pk)")
    assert office.broker.waiting("billing") == 2 * 4
    office.worker(), office.worker()
    wait_until(lambda: office.query("SELECT count(*) FROM billing_mail WHERE status = 'in_file'") == [(8 * MONTHS,)])
    wait_until(lambda: not any(office.broker.waiting(queue) for queue in ("billing", "pdf", "mail")))
    office.assert_complete()
    assert list(office.mailed().values()) == [1] * 8 * MONTHS


def test_redis_restarts_empty_in_mid_run(books):
    office = books(20, redis=True)
    office.worker()
    run = office.start("manage.py", *BILL)
    wait_until(office.issued)
    office.broker.restart_empty()
    assert run.wait() == 0, run.log.read_text()
    office.assert_complete()


def test_database_connections_are_cut(books):
    office = books(200)
    for _cut in range(3):
        before, run = office.issued(), office.start("manage.py", *BILL, "--no-pdf")
        wait_until(lambda before=before: office.issued() > before, pause=0.01)
        office.query(CUT)
        assert run.wait() != 0
        assert "Σφάλμα βάσης δεδομένων" in run.log.read_text()
        assert "Traceback" not in run.log.read_text()
    office.run(*BILL, "--no-pdf")
    office.assert_complete(pdfs=False)


def test_a_worker_whose_connection_is_cut_carries_on(books):
    office = books(12, redis=True)
    office.worker()
    office.run("shell", "-c", START_RUN)
    wait_until(office.issued)
    office.query(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> "
        "pg_backend_pid()"
    )
    wait_until(lambda: office.query("SELECT count(finished) FROM billing_run") == [(1,)])
    office.assert_complete()


def test_storage_refuses_writes(books):
    office = books(4)
    (office.home / "documents").write_text("a file where the folder should be")
    failed = office.run(*BILL, check=False)
    assert (failed.returncode, "Traceback" in failed.stderr, "documents" in failed.stderr) == (1, False, True)
    assert office.issued() == 4 * MONTHS
    (office.home / "documents").unlink()
    office.run(*BILL)
    office.assert_complete()


CHANGE_TARIFFS = """from contextlib import suppress; from datetime import date
from billing.services.changes import change_tariff; from contracts.models import Contract
from revma.errors import Refused; from tariffs.models import Tariff
for contract in Contract.objects.filter(subscriptions__tariff__code="volton-smart-300").order_by("-pk"):
    with suppress(Refused):
        change_tariff(contract, Tariff.objects.get(code="picasso-3550"), date(2025, 3, 10), date(2025, 4, 1))"""


@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])
def test_payments_readings_and_changes_arrive_during_a_run(books, postgres):
    office = books(240, postgres=postgres, chunk=4)
    supplies = [row["supply_number"] for row in reversed(office.rows)]
    paid = office.file(
        "payments", [{"transaction_id": n, "date": "2025-03-20", "amount": 10, "reference": n} for n in supplies]
    )
    read = office.file("readings", [{"supply_number": n, "date": "2025-02-14", "day": 400} for n in supplies])
    others = (
        (*BILL, "--no-pdf"),
        ("import_file", "payments", paid),
        ("import_file", "readings", read),
        ("shell", "-c", CHANGE_TARIFFS),
    )
    processes = [office.start("manage.py", *arguments) for arguments in others]
    assert [each.wait() for each in processes] == [0] * 4, [each.log.read_text() for each in processes]
    office.run(*BILL, "--no-pdf")
    invoices = office.invoices()
    assert sum(each["kind"] == "settlement" for each in invoices) == 120
    assert not [each for each in invoices if each["tariff"] == "picasso-3550" and each["first_day"] < "2025-03-10"]
    assert office.query("SELECT count(contract_id) FROM billing_payment") == [(240,)]


@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])
def test_backup_and_restore(books, tmp_path_factory, postgres):
    office, folder = books(3, postgres=postgres), tmp_path_factory.mktemp("backup")
    office.run(*BILL)
    office.script("backup", folder / "monday")
    with ExitStack() as stack:
        database = {"DATABASE_URL": stack.enter_context(postgres_database())} if postgres else {}
        restored = Books(folder / "home", **database)
        restored.rows = office.rows
        restored.script("restore", folder / "monday")
        restored.assert_complete()
        assert (restored.home / "secret_key").read_text() == (office.home / "secret_key").read_text()
        with pytest.raises((psycopg.Error, sqlite3.Error), match="never change"):
            restored.query("DELETE FROM billing_entry")
        with pytest.raises(AssertionError, match="not empty"):
            restored.script("restore", folder / "monday")
        restored.run("bill", "--date", "2025-05-01", "--no-pdf")
        assert len(restored.invoices()) == 3 * (MONTHS + 1)
