"""Seeded properties of the cycle, over every shipped tariff."""

from collections import Counter
from contextlib import contextmanager, suppress
from datetime import date, timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from billing.cycle.load import load_accounts
from billing.cycle.plan import plan
from billing.models import Invoice, Payment, Supplier
from billing.services import changes, corrections, leaving, payments, runs
from contracts.models import Contract
from revma.errors import Refused
from revma.period import DAY, add_months
from tariffs.models import Tariff
from tests.desk import MAXI, D, amount, balance, bill, books_agree, pay, quoted_totals, read, sign, totals, wholesale

pytestmark = pytest.mark.django_db
HOME = [
    MAXI,
    "special-home",
    "volton-smart-150",
    "volton-smart-450-n",
    "picasso-1875",
    "picasso-6000",
    "picasso-2-2700",
]
BUSINESS = ["business-1", "business-2", "business-3", "business-1-max-50", "business-2-max-35", "business-3-max-50"]
STARTS = st.dates(date(2024, 3, 1), date(2025, 6, 30))


@pytest.fixture(autouse=True)
def market(db):
    wholesale(D("112.37"), "2023-12-01", 120)
    Supplier.objects.update(doubt_factor=365)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def live(contract):
    return list(contract.invoices.filter(cancels=None, cancelled_by=None).order_by("pk"))


def each_day_is_billed_once(contract):
    deducted = {number for each in live(contract) for number in each.basis["deducts"]}
    periods = [each.period for each in live(contract) if each.period and each.number not in deducted]
    billed = Counter(period.first + DAY * n for period in periods for n in range(period.days))
    assert billed == Counter(contract.start + DAY * n for n in range(len(billed)))


@pytest.mark.long
@settings(max_examples=40)
@given(
    tariff=st.sampled_from(HOME + BUSINESS),
    start=STARTS,
    length=st.integers(1, 360),
    day=st.integers(0, 25),
    night=st.integers(0, 10),
    reading_delay=st.integers(0, 50),
    new=st.booleans(),
)
def test_estimates_and_settlement_add_up_to_the_price_of_the_period(
    tariff, start, length, day, night, reading_delay, new
):
    with undone():
        contract = sign(tariff, start, opening_night=0, new_customer="yes" if new else "no")
        last = start + DAY * (length - 1)
        today = min(last + DAY * reading_delay, start + DAY * 360)
        for invoice in bill(today):
            pay(invoice)
        kwh = {"kwh_night": night * length, "max_kw": 7}
        read(contract, last, day * length + 1, night=night * length, max_kw=7, final="yes")
        bill(max(today, last) + DAY)
        expected = quoted_totals(tariff, start, last, day * length + 1, kind="final", new_customer=new, **kwh)
        assert totals(*live(contract)) == expected
        assert all(totals(each)["total"] == each.total.amount for each in live(contract))
        books_agree()


@pytest.mark.long
@settings(max_examples=25)
@given(
    tariff=st.sampled_from(HOME + BUSINESS),
    start=STARTS,
    steps=st.lists(st.tuples(st.integers(1, 130), st.none() | st.integers(1, 60)), min_size=2, max_size=7),
)
def test_every_day_is_billed_once_whenever_runs_and_readings_come(tariff, start, steps):
    with undone():
        contract, today, read_until = sign(tariff, start), start, start - DAY
        for gap, reading_age in steps:
            today += DAY * gap
            if reading_age and today - DAY * reading_age > read_until:
                read_until = today - DAY * reading_age
                read(contract, read_until, ((read_until - start).days + 1) * 9, max_kw=5)
            bill(today)
            each_day_is_billed_once(contract)
        assert today - max((each.last_day for each in live(contract)), default=start) <= timedelta(46)
        books_agree()


def planned(contract, today, recent):
    (account,) = load_accounts(Contract.objects.filter(pk=contract.pk), today, recent=recent)
    return [(draft.bill.position, draft.lines, draft.printed, draft.bill.basis) for draft in plan(account).drafts]


@pytest.mark.long
@settings(max_examples=8)
@given(
    tariff=st.sampled_from(HOME + BUSINESS),
    delays=st.lists(st.sampled_from([0] * 6 + [3, 45]), min_size=16, max_size=16),
    recorded_late=st.integers(0, 15),
    bounced=st.integers(0, 25),
    first_reading=st.integers(0, 3),
)
def test_a_run_from_a_checkpoint_bills_what_one_from_the_start_would(
    tariff, delays, recorded_late, bounced, first_reading
):
    with undone():
        contract, unrecorded = sign(tariff, deposit=""), None
        for month, delay in enumerate(delays):
            today = add_months(contract.start, month + 1)
            if month % 4 == first_reading:
                read(contract, today - DAY, (month + 1) ** 2 * 20 + month * 150, max_kw=5)
            assert planned(contract, today, True) == planned(contract, today, False)
            for invoice in bill(today):
                if month == recorded_late:
                    unrecorded = invoice
                else:
                    pay(invoice, late=delay)
            if unrecorded and month == recorded_late + 2:
                pay(unrecorded, recorded=today)
            if month == bounced and (payment := contract.payments.first()):
                payments.bounce(payment, today)


class ContractLife(RuleBasedStateMachine):
    """Any mix of readings, runs, payments, bounces, rebills, changes and exits. A refusal is a valid answer."""

    @initialize(family=st.sampled_from([HOME, BUSINESS]), pick=st.integers(0, 5), start=STARTS)
    def sign_up(self, family, pick, start):
        self.savepoint = transaction.savepoint()
        self.family, self.today, self.register = family, start, 0
        self.contract = sign(family[pick], start, deposit="")
        self.run(35)

    def teardown(self):
        if hasattr(self, "contract"):
            self.run(1)
            transaction.savepoint_rollback(self.savepoint)

    @rule(days=st.integers(1, 70))
    def run(self, days):
        self.today += DAY * days
        from_the_checkpoint, from_the_start = (planned(self.contract, self.today, recent) for recent in (True, False))
        assert from_the_checkpoint == from_the_start
        bill(self.today)
        self.check()

    @rule(age=st.integers(1, 20), kwh=st.integers(1, 900), settle=st.booleans())
    def reading(self, age, kwh, settle):
        self.contract.refresh_from_db()
        day = min(self.today - DAY * age, self.contract.span.last)
        if day >= self.contract.start and not self.contract.readings.filter(date__gte=day).exists():
            self.register += kwh
            read(self.contract, day, self.register, max_kw=5)
            if settle:
                self.attempt(runs.settle_on_request, self.contract, self.today)

    @precondition(lambda self: Invoice.objects.exists())
    @rule(share=st.sampled_from(["0.5", "1", "1.2"]), age=st.integers(0, 40))
    def payment(self, share, age):
        pay(
            Invoice.objects.last(),
            self.today - DAY * age,
            round(balance(self.contract) * D(share), 2),
            recorded=self.today,
        )

    @precondition(lambda self: Payment.objects.exists())
    @rule()
    def bounce(self):
        self.attempt(payments.bounce, Payment.objects.last(), self.today)

    @precondition(lambda self: Invoice.objects.exists())
    @rule(back=st.integers(0, 4), step=st.sampled_from([corrections.rebill, corrections.cancel]))
    def correct(self, back, step):
        invoices = list(Invoice.objects.order_by("-pk")[: back + 1])
        self.attempt(step, invoices[-1], "δοκιμή", self.today)

    @rule(more=st.integers(1, 50))
    def corrected_reading(self, more):
        if reading := self.contract.readings.order_by("date").last():
            reading.day = self.register = self.register + more
            reading.save()
            self.attempt(corrections.rebill_affected, self.contract, "διόρθωση", self.today)

    @rule(pick=st.integers(0, 5), ahead=st.integers(0, 40))
    def change(self, pick, ahead):
        tariff = Tariff.objects.get(code=self.family[pick])
        self.attempt(changes.change_tariff, self.contract, tariff, self.today + DAY * ahead, self.today)

    @precondition(lambda self: Invoice.objects.count() > 3)
    @rule(ahead=st.integers(-20, 20))
    def leave(self, ahead):
        self.attempt(leaving.end_contract, self.contract, self.today + DAY * ahead)

    @rule(step=st.sampled_from([payments.refund, payments.write_off]))
    def move_money(self, step):
        self.attempt(step, self.contract, D(5), "δοκιμή", self.today)

    def attempt(self, step, *arguments):
        with suppress(Refused):
            step(*arguments)
        self.check()

    def check(self):
        books_agree()
        each_day_is_billed_once(self.contract)
        documents, recovered = live(self.contract), Counter()
        for each in documents:
            recovered.update({key: D(value) for key, value in each.basis["extras"].items()})
        for each in self.contract.invoices.all():
            assert recovered[f"recovery:{each.number}"] <= max(0, -amount(each, "punctuality_discount"))


@pytest.mark.slow
def test_the_books_hold_through_any_life_of_a_contract():
    run_state_machine_as_test(ContractLife, settings=settings(max_examples=15, stateful_step_count=25))
