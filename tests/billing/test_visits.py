"""Which contracts a daily run looks at, and when."""

import re

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing import wakes
from billing.models import ChangeRequest, Invoice, Mail, Run, Supplier, Visit, Wake
from billing.services import changes, leaving, movements, pauses, runs, visits
from contracts.models import Contract, Reading
from revma.period import DAY, Period
from tariffs.models import Rate, TariffVersion
from tests.billing.test_flows import lived_in, move
from tests.desk import D, amount, balance, bill, bill_one, books_agree, days, on, pay, read, sign, wholesale
from tests.intervals import use

pytestmark = pytest.mark.django_db


def due(day):
    visits.spread(on(day))
    return list(visits.due(on(day)).order_by("pk"))


def visited(first, last):
    """Runs each day, and returns those on which the run had a contract to look at."""
    found = []
    for day in Period(on(first), on(last)).each_day():
        if due(day):
            found.append(f"{day:%m-%d}")
            bill(day)
    return found


def test_a_punctual_customer_is_looked_at_for_the_bill_and_for_the_payment():
    sign()
    estimate = bill_one("2025-02-01")
    assert visited("2025-02-01", "2025-02-10") == []
    pay(estimate, "2025-02-10")
    assert visited("2025-02-11", "2025-03-05") == ["02-11", "03-01"]


def test_a_debtor_is_looked_at_after_each_due_date_and_the_case_opens_on_its_day():
    contract = sign()
    bill_one("2025-02-01")
    # Twenty days to pay, and 21 March is the second deadline. A new case is looked at once more.
    assert visited("2025-02-02", "2025-03-31") == ["02-22", "03-01", "03-22", "03-23"]
    assert contract.arrears_cases.get().opened == on("2025-03-22")


@pytest.mark.long
def test_a_vulnerable_debtor_gets_a_case_when_the_winter_ends():
    contract = sign(start="2024-11-10", vulnerable="yes")
    visited("2024-11-11", "2025-04-09")
    assert contract.arrears_cases.get().opened == on("2025-04-01")


def test_a_missed_instalment_breaks_its_plan_the_day_after():
    contract, _final = leaver(310)
    plan = pauses.agree_plan(contract, 3, on("2025-03-12"), on("2025-02-05"))
    visited("2025-02-05", "2025-03-20")
    plan.refresh_from_db()
    assert (plan.broken, plan.closed) == (True, on("2025-03-13"))


@pytest.mark.long
def test_a_leaver_gets_monthly_interest_and_once_paid_up_is_never_looked_at_again():
    _contract, final = leaver(310)
    visited("2025-02-02", "2025-04-30")
    # The lost discount comes at once, and interest alone a month after each note.
    assert [f"{each.issued:%m-%d}" for each in Invoice.objects.order_by("pk")] == ["02-01", "02-22", "03-22", "04-22"]
    pay(final, "2025-05-01", amount=500)
    visited("2025-05-02", "2025-05-10")
    assert due("2035-01-01") == []


def leaver(kwh):
    contract = sign(end="2025-01-31")
    read(contract, "2025-01-31", kwh)
    return contract, bill_one("2025-02-01")


@pytest.mark.long
def test_a_leaver_who_owes_only_interest_still_gets_the_last_of_it():
    contract, final = leaver(900)
    visited("2025-02-02", "2025-04-10")
    pay(final, "2025-04-10", balance(contract) - Invoice.objects.get(issued="2025-03-22").total.amount)
    visited("2025-04-11", "2025-06-10")
    last = Invoice.objects.latest("pk")
    assert (last.issued, amount(last, "interest")) == (on("2025-04-22"), last.total.amount)


def test_a_debt_that_is_written_off_is_still_late_after_its_due_date():
    contract, final = leaver(310)
    pay(final, "2025-02-05", final.total.amount - D("0.10"))
    movements.write_off(contract, D("0.10"), "Υπόλοιπο", on("2025-02-06"))
    visited("2025-02-06", "2025-02-28")
    # 0.02 a kWh.
    assert amount(Invoice.objects.get(issued="2025-02-22"), "recovered_discount") == D("6.20")


def test_a_run_sends_the_waiting_letter_of_a_contract_with_nothing_due(mailoutbox):
    contract = sign(email="a@example.com")
    bill_one("2025-02-01")
    pauses.agree_plan(contract, 3, on("2025-03-12"), on("2025-02-05"))
    visited("2025-02-05", "2025-02-06")
    assert due("2025-02-07") == []
    call_command("bill", "--date", "2025-02-07")
    assert [len(mailoutbox), Mail.objects.get(invoice=None).status] == [1, "sent"]


def test_what_is_dated_ahead_counts_from_its_day():
    contract = sign()
    pay(bill_one("2025-02-01"), "2025-02-01")
    request = ChangeRequest(contract=contract, kind="vulnerable", received=on("2025-01-05"), effective=on("2025-02-18"))
    changes.accept(changes.submit(request), on("2025-02-01"))
    read(contract, "2025-02-09", 400)
    visited("2025-02-02", "2025-02-17")
    assert Invoice.objects.get(kind="settlement").issued == on("2025-02-10")
    assert not Contract.objects.get().vulnerable
    visited("2025-02-18", "2025-02-18")
    assert Contract.objects.get().vulnerable


def test_a_day_of_interval_data_waits_unless_its_month_has_ended():
    contract = sign()
    use(contract, "2025-01-01", "2025-01-29", "0.4", 60)
    bill_one("2025-02-01")
    use(contract, "2025-01-30", "2025-01-31", "0.4", 60)
    assert days(bill("2025-02-02")) == [("settlement", "2025-01-01", "2025-01-31")]
    bill("2025-02-03")
    use(contract, "2025-02-01", "2025-02-02", "0.4", 60)
    assert due("2025-02-04") == []


def test_a_held_bill_is_tried_every_day():
    contract = sign("special-home")
    assert bill("2025-02-01") == bill("2025-02-02") == []
    assert due("2025-02-03") == [contract]
    wholesale(100)
    assert days(bill("2025-02-03")) == [("estimate", "2025-01-01", "2025-01-31")]


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize(
    ("change", "woken"),
    [
        (lambda: Supplier.objects.update(shortest_estimate_days=1), "both"),
        (lambda: TariffVersion.objects.update(settle_after_days=7), "both"),
        (lambda: call_command("migrate", verbosity=0), "both"),
        (lambda: Rate.objects.filter(charge="interest").update(rate=D(20)), "leaver"),
        (lambda: wholesale(100), "leaver"),
        (lambda: Supplier.current().save(), "nobody"),
        (lambda: TariffVersion.objects.update(locked=True), "nobody"),
    ],
)
def test_a_general_change_wakes_those_that_it_may_bear_on(change, woken):
    customer, gone = sign(), sign(end="2025-01-31")
    read(gone, "2025-01-31", 310)
    visited("2025-02-01", "2025-02-03")
    connection.check_constraints()
    change()
    assert due("2025-02-04") == {"both": [customer, gone], "leaver": [gone], "nobody": []}[woken]


def test_contracts_that_share_money_are_looked_at_together():
    old, _paid = lived_in()
    new = move(old).new
    visited("2025-03-02", "2025-03-05")
    read(new, "2025-03-05", 150)
    assert due("2025-03-06") == [old, new]


def test_a_change_that_comes_while_the_run_works_is_not_lost(monkeypatch):
    contract, issue = sign(), runs.issue

    def meanwhile(drafts):
        Reading.objects.create(contract=contract, date=on("2025-01-20"), day=200)
        return issue(drafts)

    with monkeypatch.context() as patch:
        patch.setattr(runs, "issue", meanwhile)
        bill_one("2025-02-01")
    assert ("settlement", "2025-01-01", "2025-01-20") in days(bill("2025-02-02"))


def test_a_dry_run_and_a_run_of_a_later_day_leave_nothing_skipped():
    contract = sign()
    call_command("bill", "--date", "2025-02-01", "--dry-run")
    assert due("2025-02-01") == [contract]
    bill("2025-01-20")
    assert (due("2025-01-20"), due("2025-01-19")) == ([], [contract])


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("lost", ["wake", "day", "case"])
def test_verify_finds_a_contract_that_was_passed_over_and_a_run_for_everyone_mends_it(lost):
    contract = sign()
    call_command("bill", "--date", "2025-02-01", "--no-pdf")
    day = {"wake": "2025-02-12", "day": "2025-03-01", "case": "2025-03-22"}[lost]
    if lost == "case":
        bill("2025-03-01")
    if lost == "wake":
        read(contract, "2025-02-10", 400)
        Wake.objects.all().delete()
    else:
        Visit.objects.update(next_day=on(day) + DAY)
    count = Invoice.objects.count()
    call_command("bill", "--date", day, "--no-pdf")
    with pytest.raises(CommandError, match="Ασυμφωνίες: 1"):
        call_command("verify")
    assert (Invoice.objects.count(), contract.arrears_cases.count()) == (count, 0)
    call_command("bill", "--date", day, "--no-pdf", "--everyone")
    assert Invoice.objects.count() + contract.arrears_cases.count() == count + 1
    books_agree()


def test_finance_can_start_a_run_for_everyone(as_role, submit, today):
    sign()
    bill("2025-03-01")
    for choice in ({}, {"everyone": "on"}):
        submit(as_role("finance"), "/admin/billing/run/start/", date="01/03/2025", dry="on", **choice)
    assert [(run.everyone, run.chunks.count()) for run in Run.objects.order_by("pk")] == [(False, 0), (True, 1)]


def test_every_table_that_a_run_reads_wakes_its_contracts(monkeypatch):
    # Empty tables are read too, with all that they join.
    monkeypatch.setattr("billing.cycle.load.having_rows", lambda tables, *_: set(tables))
    only_for_a_document_that_is_due = {
        "billing_billdesign", "billing_fuelmix", "billing_series", "billing_closing", "billing_correction",
        "billing_termschange",
    }  # fmt: skip
    use(sign(), "2025-01-01", "2025-01-31", "0.4", 60)
    leaving.end_contract(sign(), on("2025-01-20"))
    with CaptureQueriesContext(connection) as queries:
        runs.bill(Contract.objects.all(), on("2025-02-01"))
    selects = (query["sql"] for query in queries if query["sql"].startswith("SELECT"))
    read_tables = {table for sql in selects for table in re.findall(r'(?:FROM|JOIN) "(\w+)"', sql)}
    assert len(read_tables) > 40
    assert read_tables - wakes.tables() <= only_for_a_document_that_is_due
