"""Seeded properties over random lives: what a customer is charged follows from the facts, not from their paperwork."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.cycle.load import load_account
from billing.models import Supplier
from billing.services import corrections, payments
from revma.errors import Refused
from revma.period import DAY, add_months
from tests.billing.test_properties import BUSINESS, HOME, STARTS, live, undone
from tests.desk import (
    D,
    balance,
    bill,
    books_agree,
    change_supply,
    change_tariff,
    charged,
    differences,
    pay,
    read,
    sign,
    wholesale,
)

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


@pytest.fixture(autouse=True)
def market(db):
    wholesale(D("112.37"), "2023-12-01", 120)
    Supplier.objects.update(doubt_factor=365)


@dataclass
class Life:
    tariffs: list[str]
    start: date
    # The days since the last reading, and the kWh a day in between. The last reading ends the contract.
    readings: list[tuple[int, int]]
    change_after: int
    more_kva_after: int

    def live(
        self, reading_delays=(0,), record_delays=(0,), payment_delays=(0,), each_month=lambda contract, today: None
    ):
        """Bills monthly, until all is long over. The delays go round, in days."""
        contract = sign(self.tariffs[0], self.start, deposit="", yearly_kwh=5000)
        with suppress(Refused):
            change_tariff(contract, self.tariffs[1], self.start + DAY * self.change_after, self.start)
        change_supply(contract, self.start + DAY * self.more_kva_after, kva=15)
        days = [self.start + DAY * n for n in accumulate(gap for gap, _kwh in self.readings)]
        registers = accumulate(gap * kwh for gap, kwh in self.readings)
        arrivals = (day + DAY * reading_delays[n % len(reading_delays)] for n, day in enumerate(days))
        coming, unrecorded = sorted(zip(arrivals, days, registers, strict=True)), []
        for month in range(1, (days[-1] - self.start).days // 30 + 8):
            today = add_months(self.start, month)
            while coming and coming[0][0] < today:
                _arrival, day, register = coming.pop(0)
                read(contract, day, register, max_kw=5, final="yes" if day == days[-1] else "")
            for _recorded, asked, day in [each for each in unrecorded if each[0] <= today]:
                pay(contract.invoices.first(), day, asked, recorded=today)
            unrecorded = [each for each in unrecorded if each[0] > today]
            bill(today)
            if differences(contract, today):
                corrections.rebill_affected(contract, "Διόρθωση", today)
            each_month(contract, today)
            if (asked := balance(contract) - sum(each[1] for each in unrecorded)) > 0:
                day = today + DAY * (20 + payment_delays[month % len(payment_delays)])
                unrecorded.append((day + DAY * record_delays[month % len(record_delays)], asked, day))
        books_agree()
        return contract

    def cost(self, **delays):
        with undone():
            return charged(self.live(**delays))


lives = st.builds(
    Life,
    tariffs=st.sampled_from([HOME, BUSINESS]).flatmap(
        lambda family: st.lists(st.sampled_from(family), min_size=2, max_size=2)
    ),
    start=STARTS,
    readings=st.lists(st.tuples(st.integers(5, 140), st.integers(1, 25)), min_size=2, max_size=5),
    change_after=st.integers(20, 900),
    more_kva_after=st.integers(1, 400),
)
delays = st.lists(st.sampled_from([0, 3, 15, 40, 75]), min_size=2, max_size=5)


@settings(max_examples=40)
@given(life=lives, readings=delays, records=delays)
def test_a_punctual_payers_charges_do_not_depend_on_when_things_were_recorded(life, readings, records):
    assert life.cost(reading_delays=readings, record_delays=records) == life.cost()


@settings(max_examples=15)
@given(life=lives, first=delays, more=st.integers(1, 30))
def test_paying_later_never_costs_less(life, first, more):
    sooner, later = (life.cost(payment_delays=[delay + extra for delay in first]) for extra in (0, more))
    assert later["total"] >= sooner["total"]


@settings(max_examples=15)
@given(life=lives, late=delays)
def test_a_rebill_with_nothing_changed_changes_nothing(life, late):
    def rebill(contract, today):
        before = load_account(contract, today + DAY * 25).debts().overdue(), charged(contract)
        for invoice in [each for each in live(contract) if each.period][today.month % 2 - 2 :: 2]:
            with suppress(Refused):
                corrections.rebill(invoice, "Χωρίς αλλαγή", today)
        assert (load_account(contract, today + DAY * 25).debts().overdue(), charged(contract)) == before

    assert life.cost(payment_delays=late, each_month=rebill) == life.cost(payment_delays=late)


@settings(max_examples=15)
@given(life=lives, late=delays, arrivals=delays, written_off=st.sets(st.integers(1, 12)))
def test_refunds_never_exceed_payments(life, late, arrivals, written_off):
    def move_money(contract, today):
        with suppress(Refused):
            if (owed := balance(contract)) < 0:
                payments.refund(contract, -owed, "Πιστωτικό", today)
            elif today.month in written_off:
                payments.write_off(contract, owed, "Επισφάλεια", today)
        refunded = sum(each.amount.amount for each in contract.movements.filter(kind="refund"))
        assert refunded <= sum(each.amount.amount for each in contract.payments.all())
        assert balance(contract) >= 0 or not balance(contract, "write_off")

    life.cost(payment_delays=late, reading_delays=arrivals, each_month=move_money)
