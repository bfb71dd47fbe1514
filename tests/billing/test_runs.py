"""Holds, numbering, repeating a run, and what guards the books."""

from unittest import mock

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext

from billing import guards, tasks, verify
from billing.cycle import drafts, issue, load
from billing.models import Entry, Hold, Invoice, InvoiceLine, Run, Series
from billing.services import payments, runs
from contracts.models import Contract
from revma.errors import Refused
from tests.desk import (
    bill,
    bill_months,
    bill_one,
    books_agree,
    contract_row,
    days,
    must_import,
    on,
    pay,
    read,
    sign,
    wholesale,
)

pytestmark = pytest.mark.django_db


def test_one_contract_of_three_has_no_rate(capsys):
    sign(), sign(municipality="Άγνωστος", area_m2=80), sign()
    call_command("bill", "--date", "2025-02-01", "--no-pdf")
    assert list(Invoice.objects.values_list("sequence", flat=True).order_by("pk")) == [1, 2]
    assert "Άγνωστος" in Hold.objects.get().message
    assert "Κρατήθηκαν 1" in capsys.readouterr().out
    bill("2025-02-02")
    assert Hold.objects.count() == 1


def test_a_reading_below_the_last_is_held_until_it_is_fixed():
    contract = sign(opening_day=1000)
    reading = read(contract, "2025-01-20", 900)
    assert bill("2025-01-21") == []
    with pytest.raises(Refused, match="διόρθωση"):
        runs.release(contract.holds.get(reason="backward"), None, on("2025-01-21"))
    reading.day = 1190
    reading.save()
    assert bill_one("2025-01-22").kwh == 190
    assert contract.holds.get().closed == on("2025-01-22")


def test_more_than_three_times_the_expected_use_waits_for_a_person():
    exactly, beyond = sign(), sign()
    read(exactly, "2025-01-20", 600)
    reading = read(beyond, "2025-01-20", 601)
    assert bill_one("2025-01-21").contract == exactly
    hold = beyond.holds.get()
    reading.day = 6010
    reading.save()
    assert runs.release(hold, None, on("2025-01-21")).count == 0, "a release covers the figures that were seen"
    assert runs.release(beyond.holds.get(closed=None), None, on("2025-01-21")).count == 1
    with pytest.raises(Refused):
        runs.release(hold, None, on("2025-01-21"))


def test_a_power_charge_is_not_silently_zero():
    contract = sign("business-2")
    read(contract, "2025-01-20", 200)
    assert bill("2025-01-21") == []
    assert "δεν έχει μέγιστη ζήτηση" in contract.holds.get().message


def test_a_fault_in_one_contract_does_not_stop_the_run():
    broken, sound = sign(), sign()
    real = drafts.estimate
    with mock.patch.object(drafts, "estimate", lambda a, p: 1 / 0 if a.contract == broken else real(a, p)):
        runs.bill(Contract.objects.all(), on("2025-02-01"))
    assert (Invoice.objects.get().contract, Hold.objects.get().contract) == (sound, broken)


def test_a_dry_run_reports_and_leaves_nothing(capsys):
    sign(), sign(municipality="Άγνωστος", area_m2=80)
    call_command("bill", "--date", "2025-03-01", "--dry-run")
    assert "θα εκδίδονταν 2" in capsys.readouterr().out
    assert (Invoice.objects.count(), Hold.objects.count(), Series.objects.get(code="B").last) == (0, 0, 0)


def test_an_interrupted_run_skips_no_number_and_bills_no_day_twice(settings):
    settings.CHUNK_SIZE = 2
    must_import("contracts", *(contract_row() for _ in range(5)))
    real, calls = issue.post, iter([False, True])
    with (
        mock.patch.object(issue, "post", lambda *given: 1 / 0 if next(calls) else real(*given)),
        pytest.raises(ZeroDivisionError),
    ):
        call_command("bill", "--date", "2025-02-01", "--no-pdf")
    assert Invoice.objects.count() == 2
    call_command("bill", "--date", "2025-02-01", "--no-pdf")
    assert sorted(Invoice.objects.values_list("sequence", flat=True)) == [1, 2, 3, 4, 5]
    books_agree()


def test_the_daily_task_bills_today_and_a_second_delivery_does_nothing():
    sign()
    with mock.patch("django.utils.timezone.localdate", return_value=on("2025-02-01")):
        tasks.daily_run.delay()
    run = Run.objects.get()
    tasks.bill_chunk.delay(run.chunks.get().pk)
    assert days(Invoice.objects.all()) == [("estimate", "2025-01-01", "2025-01-31")]
    assert run.finished
    assert runs.tally_of(run).count == 1


@pytest.mark.long
def test_queries_do_not_grow_with_the_contracts_in_a_chunk():
    def queries(count):
        with transaction.atomic():
            rows = [contract_row(tariff) for tariff in ("maxi-home-energy-reward", "picasso-2700") * count]
            must_import("contracts", *rows)
            bill("2025-02-01"), bill("2025-03-01")
            with CaptureQueriesContext(connection) as captured:
                runs.bill(Contract.objects.all(), on("2025-04-01"))
            transaction.set_rollback(True)
        return len(captured)

    assert queries(2) == queries(20)


@pytest.mark.parametrize("model", [Invoice, InvoiceLine, Entry])
def test_the_database_refuses_to_change_the_books(model):
    sign()
    bill("2025-02-01")
    for statement in (f"UPDATE {model._meta.db_table} SET id = id", f"DELETE FROM {model._meta.db_table}"):
        with pytest.raises(DatabaseError, match="never change"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)


def test_the_database_refuses_overlapping_contracts():
    contract = sign(end="2025-06-30")
    details = {"customer": contract.customer, "supply": contract.supply, "yearly_kwh": 1, "opening_day": 0}
    with pytest.raises(DatabaseError, match="overlap"), transaction.atomic():
        Contract.objects.create(start="2025-06-30", **details)
    Contract.objects.create(start="2025-07-01", **details)
    with pytest.raises(DatabaseError, match="overlap"), transaction.atomic():
        Contract.objects.filter(pk=contract.pk).update(end="2025-07-01")


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda last: Series.objects.filter(code="B").update(last=3), "Σειρά B"),
        (lambda last: last.lines.filter(code="ert").update(amount=9), "οι γραμμές αθροίζουν"),
        (lambda last: last.entries.filter(account="vat").update(amount=9), "Μη ισοσκελισμένη"),
        (lambda last: last.entries.filter(account="vat").update(account="ert"), "δεν συμφωνούν"),
        (lambda last: Invoice.objects.filter(pk=last.pk).update(first_day="2025-01-31"), "διπλή χρέωση"),
        (lambda last: Invoice.objects.filter(pk=last.pk).update(first_day="2025-02-02"), "κενό"),
        (lambda last: last.contract.payments.update(amount=1), "στο καθολικό"),
    ],
)
def test_verify_finds_damage(damage, named):
    sign()
    first, last = bill("2025-03-01")
    pay(first)
    call_command("verify")
    connection.check_constraints()
    guards.drop()
    damage(last)
    assert any(named in fault for fault in verify.faults())
    with pytest.raises(CommandError):
        call_command("verify")


@pytest.mark.long
def test_a_run_reads_history_from_the_last_checkpoint_until_the_past_changes():
    contract = sign()
    read(contract, "2025-04-30", 1300)
    bill_months("2025-02-01", 6)

    def documents_read():
        return len(load.load_accounts(Contract.objects.all(), on("2025-08-01"), recent=True)[0].bills)

    assert documents_read() == 3
    payments.bounce(contract.payments.earliest("date"), on("2025-07-25"))
    assert documents_read() == 6


@pytest.mark.long
def test_the_first_of_two_settlements_at_once_is_no_checkpoint():
    wholesale(95)
    contract = sign()
    read(contract, "2026-02-28", 4500)
    assert [each.is_checkpoint for each in bill_months("2025-02-01", 14)[-2:]] == [False, False]
    bill("2026-04-01"), bill("2026-05-01")
    books_agree()
