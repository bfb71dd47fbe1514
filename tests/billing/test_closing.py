"""Closed months: the two acts, what is refused, what moves to the first open day, and that reports stay."""

import random
from contextlib import suppress
from unittest import mock

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, transaction
from django.db.models import F

from billing import months
from billing.closing import acts, checklist
from billing.models import AccountCode, Closing, Correction, Entry, Invoice, Movement, Payment, Run, Supplier, Unbilled
from billing.reports import accruals
from billing.reports.base import Scope
from billing.reports.catalogue import REPORTS
from billing.reversal import run as reversal
from billing.services import corrections, leaving, movements, payments, runs, voiding
from contracts.models import Contract, Customer
from revma import dated
from revma.errors import Refused
from revma.period import DAY, Period, add_months
from tariffs.models import Rate, Subsidy, WholesalePrice
from tests.desk import MAXI, D, amount, balance, bill, bill_one, books_agree, on, pay, read, sign, wholesale

pytestmark = pytest.mark.django_db
FEBRUARY, MARCH_1 = Period(on("2025-02-01"), on("2025-02-28")), on("2025-03-01")


def close(month):
    return acts.close(on(f"{month}-01"), on("2030-01-01"))


def report(name, period, customer=None):
    return [tuple(row) for row in REPORTS[name].rows(Scope(period, customer))]


def all_reports(period, customers):
    statements = {each.pk: report("statement", period, each) for each in customers}
    return {name: report(name, period) for name in REPORTS if name != "statement"} | statements


def posted(**which):
    rows = Entry.objects.filter(**which).order_by("pk").values_list("event", "date", "value_date")
    return list(dict.fromkeys((event, str(day), value and str(value)) for event, day, value in rows))


def record(day, euros, name="T", today=None, **more):
    payments.record([payment := Payment(transaction_id=name, date=on(day), amount=D(euros), **more)], on(today or day))
    return payment


def test_the_command_closes_a_month_that_has_ended_and_all_before_it(today, capsys):
    today("2025-03-31")
    with pytest.raises(CommandError, match="03/2025 δεν έχει τελειώσει"):
        call_command("close_month", "2025-03")
    with pytest.raises(CommandError, match="δεν είναι μήνας"):
        call_command("close_month", "2025-13")
    today("2025-04-01")
    call_command("close_month", "2025-03", "--dry-run")
    assert not Closing.objects.exists()
    for month in ("2025-03", "2025-03", "2024-11"):
        call_command("close_month", month)
    assert capsys.readouterr().out.count("ήδη κλεισμένος") == 2
    assert (Closing.objects.count(), months.first_open_day()) == (1, on("2025-04-01"))


def test_reopening_needs_a_reason_and_is_logged_for_good():
    sign()
    close("2025-03")
    with pytest.raises(CommandError, match="αιτιολογία"):
        call_command("reopen_month", "2025-02", "--reason", " ")
    with pytest.raises(CommandError, match="δεν είναι κλεισμένος"):
        call_command("reopen_month", "2025-04", "--reason", "λάθος")
    call_command("reopen_month", "2025-02", "--reason", "Έλειπε μία τιμολόγηση")
    act = Closing.objects.latest("pk")
    assert (act.act, act.reason, "γραμμή εντολών" in act.by) == ("reopen", "Έλειπε μία τιμολόγηση", True)
    with pytest.raises(Refused, match="κλεισμένο μήνα"):
        bill("2025-01-31")
    assert bill_one("2025-02-01").issued == on("2025-02-01")
    assert [row.until for row in Unbilled.objects.all()] == [on("2025-01-31")]
    with pytest.raises(DatabaseError, match="never change"), transaction.atomic():
        Closing.objects.update(reason="")
    books_agree()


def test_no_document_is_dated_in_a_closed_month(today):
    contract = sign()
    today("2025-01-20")
    call_command("bill", "--date", "2025-02-01", "--no-pdf", "--no-input")
    january, early = Invoice.objects.get(), Run.objects.get()
    unfinished = runs.create_run(on("2025-03-01"), pdfs=False)
    close("2025-03")
    day = on("2025-03-31")
    for attempt in (
        lambda: runs.create_run(day),
        lambda: runs.create_run(day, dry=True),
        lambda: runs.bill_chunk(unfinished.chunks.get().pk),
        lambda: runs.bill_now(contract, day),
        lambda: corrections.rebill(january, "λάθος", day),
        lambda: corrections.cancel(january, "λάθος", day),
        lambda: reversal.reverse(early, on("2025-04-02")),
    ):
        with pytest.raises(Refused, match=r"κλεισμένο μήνα.*03/2025.*01/04/2025"):
            attempt()
    assert (Invoice.objects.count(), Run.objects.count(), Run.objects.exclude(reversed=None).count()) == (1, 2, 0)
    assert len(bill("2025-04-01")) == 2


def test_the_database_itself_refuses_a_closed_day():
    sign()
    close("2025-02")
    with pytest.raises(DatabaseError, match="closed month"), transaction.atomic():
        Entry.objects.create(date=FEBRUARY.last, event="payment", account="bank", amount=1)
    with mock.patch.object(months, "require_open"), pytest.raises(DatabaseError, match="closed month"):
        bill("2025-02-28")


def test_a_late_payment_is_posted_on_the_first_open_day_and_is_still_on_time():
    contract = sign()
    january = bill_one("2025-02-01")
    close("2025-02")
    payment = record(january.due, january.total.amount, today="2025-03-01", reference=january.number, fee=D("0.30"))
    assert posted(payment=payment) == [("payment", "2025-03-01", "2025-02-21")]
    assert (payment.entries.count(), Payment.objects.get().date) == (4, on("2025-02-21"))
    assert report("aged_debt", FEBRUARY)[0][9] == january.total.amount
    assert report("statement", Period(MARCH_1, MARCH_1), contract.customer)[1][2] == "Πληρωμή της 21/02/2025"
    assert amount(bill_one("2025-03-01"), "recovered_discount", "interest") == 0
    books_agree()


def test_whatever_else_belongs_to_a_closed_day_moves_too():
    one, other = sign(), sign()
    bill("2025-02-01")
    whole, stray, repeat = (record("2025-02-10", 100, name, fee=D(1)) for name in "ABC")
    close("2025-02")
    before, day = all_reports(FEBRUARY, [one.customer, other.customer]), on("2025-02-20")
    last = Entry.objects.latest("pk").pk
    payments.split(whole, {one.pk: D(95), other.pk: D(5)}, day)
    payments.match(stray, other, day)
    payments.bounce(stray, day)
    payments.dismiss_repeat(repeat, day)
    payments.refund(one, D(1), "επιπλέον", day)
    movements.reverse_write_off(payments.write_off(other, D(1), "επισφάλεια", day), "λάθος", day)
    sign(start="2024-06-01", billed_until="2025-01-15", opening_balance=42, deposit=30)
    assert posted(pk__gt=last) == [
        (event, "2025-03-01", value_date)
        for event, value_date in [
            ("void", "2025-02-10"),
            ("payment", "2025-02-10"),
            ("match", "2025-02-20"),
            ("bounce", "2025-02-20"),
            ("refund", "2025-02-20"),
            ("write_off", "2025-02-20"),
            ("write_back", "2025-02-20"),
            ("opening", "2025-01-15"),
        ]
    ]
    assert all_reports(FEBRUARY, [one.customer, other.customer]) == before
    # The balance that was moved in is 45 days old on 1 March.
    assert report("aged_debt", Period(MARCH_1, MARCH_1))[-1][3:8] == (0, 0, 42, 0, 0)
    books_agree()


def test_after_a_reopening_a_bounce_is_not_posted_before_its_payment():
    contract = sign()
    close("2025-02")
    payment = record("2025-02-10", 10, contract=contract)
    acts.reopen(FEBRUARY.first, "έλεγχος")
    payments.bounce(payment, on("2025-02-12"))
    assert posted() == [("payment", "2025-03-01", "2025-02-10"), ("bounce", "2025-03-01", "2025-02-12")]
    books_agree()


def test_a_transfer_for_two_contracts_is_shared_by_what_they_owed_on_its_value_date():
    one, other = sign(), sign()
    first, second = bill("2025-02-01")
    close("2025-02")
    pay(first, "2025-02-05", 10, recorded="2025-03-01")
    bill("2025-03-01")
    owed, reference = first.total.amount + second.total.amount - 10, f"{first.payment_code} {second.payment_code}"
    record("2025-02-15", owed, today="2025-03-02", reference=reference)
    parts = Payment.objects.exclude(part_of=None).values_list("contract", "amount")
    assert dict(parts) == {one.pk: first.total.amount - 10, other.pk: second.total.amount}


def test_unbilled_energy_is_kept_for_every_day_of_a_closed_month():
    contract = sign()
    bill_one("2025-02-10")
    days = [Period(on(day), on(day)) for day in ("2024-12-31", "2025-01-31", "2025-02-09", "2025-02-15", "2025-02-28")]
    afresh = [report("unbilled", day) for day in days]
    close("2025-02")
    read(contract, "2025-01-20", 900, final="yes")
    sign()
    assert [report("unbilled", day) for day in days] == afresh
    # Ten kWh a day at 0.139 €, and half of a month's 10.90 €.
    assert afresh[3][0][3:8] == (on("2025-02-01"), on("2025-02-15"), 15, 150, D("5.45") + 150 * D("0.139"))


def test_a_bill_issued_while_the_month_is_closing_is_not_also_kept_as_unbilled():
    sign()
    with mock.patch.object(months, "stop_postings", side_effect=lambda: bill("2025-02-01")):
        close("2025-02")
    assert [(row.first_day, row.kwh) for row in accruals.on(FEBRUARY.last)] == [(FEBRUARY.first, 280)]


def test_a_closed_months_journal_keeps_its_account_codes():
    sign()
    bill("2025-02-01"), bill("2025-03-01")

    def codes():
        return [row[3] for row in report("journal", Period(FEBRUARY.first, MARCH_1)) if row[4] == "Πελάτες"]

    close("2025-02")
    AccountCode.objects.filter(account="customer").update(code="30.00")
    assert codes() == ["customer", "30.00"]
    acts.reopen(FEBRUARY.first, "νέο λογιστικό σχέδιο")
    assert codes() == ["30.00", "30.00"]


def test_the_checklist_has_what_is_open_up_to_the_months_end():
    sign()
    read(held := sign(), "2025-02-27", 90000)
    bill("2025-03-01")
    forgotten, _new = sign(start="2024-12-01"), sign(start="2025-02-01")
    leaving.end_contract(ended := sign(), on("2025-02-10"))
    waiting, _later = record("2025-02-28", 5, "A"), record("2025-03-01", 5, "B")
    correction = Correction.objects.create(contract=held, found=MARCH_1, amount=1)
    voiding.void_contract(sign(start="2024-11-01"), "λάθος", MARCH_1)
    stopped = runs.create_run(on("2025-02-20"))
    assert [list(item.rows) for item in checklist.items(FEBRUARY.first)] == [
        [stopped],
        [forgotten],
        [ended],
        [held.holds.get()],
        [correction],
        [waiting],
        [],
    ]


def test_a_run_dated_before_the_latest_document_warns(today, capsys):
    sign()
    call_command("bill", "--date", "2025-05-01", "--no-pdf", "--no-input")
    call_command("reverse_run", "--date", "2025-05-01", "--no-input")
    call_command("bill", "--date", "2025-03-01", "--no-pdf")
    assert "τελευταίο παραστατικό" not in capsys.readouterr().err
    call_command("bill", "--date", "2025-02-28", "--no-pdf")
    assert "πριν από το τελευταίο παραστατικό, της 01/03/2025" in capsys.readouterr().err


def test_a_banks_fee_is_not_collected_for_others():
    record("2025-02-10", 10, fee=D(1))
    assert report("third_parties", FEBRUARY) == []


def test_a_write_off_that_is_paid_after_all_counts_as_collected():
    contract = sign("volton-smart-600")
    january = bill_one("2025-02-01")
    write_off = payments.write_off(contract, january.total.amount, "επισφάλεια", on("2025-02-27"))
    movements.reverse_write_off(write_off, "πληρώνει", MARCH_1)
    pay(january, MARCH_1)
    ert = next(row for row in report("third_parties", Period(MARCH_1, MARCH_1)) if row[0] == "ert")
    # ΕΡΤ's 36 € a year, for 31 days.
    assert ert[3:] == (0, 0, D("3.06"), D("-3.06"), 0)


class Office:
    """Random work, much of it about days long past. A refusal is a valid answer."""

    TARIFFS = (MAXI, "special-home", "volton-smart-300", "picasso-2700", "business-1", "business-3-max-50")

    def __init__(self, seed):
        self.dice, self.today = random.Random(seed), on("2025-01-20")
        self.steps = [step for name, step in vars(Office).items() if name.startswith("do_")]
        for _ in range(3):
            self.do_sign_up()

    def work(self):
        for step in self.dice.sample(self.steps, len(self.steps)):
            self.today += DAY * self.dice.randint(0, 4)
            with suppress(Refused):
                step(self)

    def past(self, most=90):
        return self.today - DAY * self.dice.randint(1, most)

    def any(self, rows):
        if not (rows := list(rows.order_by("pk"))):
            raise Refused
        return self.dice.choice(rows)

    def do_sign_up(self):
        start = self.past()
        moved = {"billed_until": start, "opening_balance": self.dice.choice([-20, 42]), "deposit": 30}
        sign(self.dice.choice(self.TARIFFS), start, **self.dice.choice([{"deposit": ""}, moved]))

    def do_run(self):
        bill(self.today)

    def do_backdated_run(self):
        bill(self.past(30))

    def do_read(self):
        contract, day = self.any(Contract.objects.filter(end=None)), self.past(40)
        if day > contract.opening_date and not contract.readings.filter(date__gte=day).exists():
            final = self.dice.choice(["", "", "yes"])
            if not final or not contract.invoices.filter(kind="settlement", last_day__gte=day).exists():
                read(contract, day, 14 * (day - contract.opening_date).days, max_kw=5, final=final)

    def do_end(self):
        leaving.end_contract(self.any(Contract.objects.filter(end=None)), self.past(40))

    def do_pay(self):
        for _ in range(3):
            contract = self.dice.choice([None, self.any(Contract.objects), self.any(Contract.objects)])
            details = {"contract": contract, "fee": D(self.dice.randint(0, 1)), "today": self.today}
            record(self.past(60), self.dice.randint(10, 150), f"T{Payment.objects.count()}", **details)

    def do_match(self):
        payments.match(self.any(Payment.objects), self.any(Contract.objects), self.past(40))

    def do_split(self):
        whole, (one, other) = self.any(Payment.objects), self.dice.sample(list(Contract.objects.order_by("pk")), 2)
        payments.split(whole, {one.pk: D(3), other.pk: whole.amount.amount - 3}, self.today)

    def do_dismiss(self):
        payments.dismiss_repeat(self.any(Payment.objects), self.today)

    def do_bounce(self):
        payments.bounce(self.any(Payment.objects), self.past(40))

    def do_move_money(self):
        contract = self.any(Contract.objects)
        step = payments.write_off if balance(contract) > 0 else payments.refund
        step(contract, D(5), "δοκιμή", self.past(10))

    def do_write_back(self):
        movements.reverse_write_off(self.any(Movement.objects), "δοκιμή", self.past(10))

    def do_void(self):
        if self.dice.random() < 0.4:
            voiding.void_contract(self.any(Contract.objects), "δοκιμή", self.today, customer=self.any(Customer.objects))

    def do_change_a_supply(self):
        dated.change(self.any(Contract.objects).supply, self.past(), kva=D(self.dice.choice([8, 12, 25])))

    def do_correct_a_reading(self):
        contract = self.any(Contract.objects.filter(voided=None).exclude(readings=None).distinct())
        contract.readings.update(day=F("day") + self.dice.randint(1, 30))
        corrections.rebill_affected(contract, "ένδειξη", self.today)

    def do_correct_rates(self):
        Rate.objects.filter(charge="etmear").update(rate=F("rate") + D("0.001"))
        WholesalePrice.objects.update(eur_mwh=self.dice.randint(60, 160))
        corrections.rebill_affected(self.any(Contract.objects), "τιμές", self.today)

    def do_cancel(self):
        step = self.dice.choice([corrections.rebill, corrections.cancel])
        step(self.any(Invoice.objects), "δοκιμή", self.today)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(5))
def test_a_closed_months_reports_never_change(seed):
    wholesale(100)
    for month in range(24):
        Subsidy.objects.create(month=add_months(on("2024-10-01"), month), blue=True, rate=D("0.015"))
    Supplier.objects.update(doubt_factor=365)
    office, kept = Office(seed), []
    for _round in range(6):
        office.work()
        month = acts.days_of(add_months(office.today, -1))
        customers = list(Customer.objects.all())
        before = all_reports(month, customers)
        if acts.close(month.first, office.today):
            part = Period(month.first - DAY * 20, month.first + DAY * office.dice.randint(0, 26))
            kept += [(month, customers, before), (part, customers, all_reports(part, customers))]
    office.work()
    for period, customers, reports in kept:
        assert all_reports(period, customers) == reports
    assert all(any(reports[name] for *_, reports in kept) for name in REPORTS if name != "statement")
    assert Entry.objects.exclude(value_date=None).exists()
    books_agree()
