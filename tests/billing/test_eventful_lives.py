"""Seeded lives in which anything may happen. After each step the bills, the ledger and finance's list must agree.

`LIVES=200:300` tries other seeds. A failure prints the life that led to it.
"""

import os
from contextlib import suppress
from datetime import date
from random import Random

import pytest
from django.db import transaction

from billing.closing import acts
from billing.cycle.load import load_account
from billing.documents.pages import bill_context
from billing.models import Correction, Hold, Invoice, Supplier
from billing.mydata.documents import VAT_CATEGORIES, documents_of
from billing.services import (
    adjustments,
    arrears,
    corrections,
    deposits,
    leaving,
    movements,
    pauses,
    payments,
    rechecks,
    runs,
    voiding,
)
from revma.errors import Refused
from revma.period import DAY
from tariffs import catalogue
from tariffs.models import Rate, Tariff, TariffVersion
from tests.billing.test_properties import BUSINESS, HOME, live, planned
from tests.desk import (
    D,
    amount,
    balance,
    bill,
    books_agree,
    change_tariff,
    charged,
    differences,
    pay,
    sign,
    try_import,
    wholesale,
)

pytestmark = [pytest.mark.django_db, pytest.mark.slow]
SEEDS = range(*map(int, os.environ.get("LIVES", "0:8").split(":")))
VAT_RATES = {category: rate for rate, category in VAT_CATEGORIES.items()}
CHANGES_OF_FACT = ("read", "misread", "supply", "island", "rate", "leave", "stay", "chase", "tariff")
WEIGHTS = {
    "run": 26, "pay": 14, "read": 10, "misread": 2, "rebill_affected": 4, "rebill": 3, "cancel": 2, "bounce": 2,
    "plan": 3, "write_off": 2, "reverse_write_off": 1, "refund": 3, "waive": 1, "adjust": 2, "chase": 6, "supply": 2,
    "island": 1, "rate": 2, "tariff": 2, "deposit": 1, "settle": 1, "leave": 1, "stay": 1, "void": 0.4,
    "close": 2,
}  # fmt: skip


class Life:
    first_day, events = date(2024, 6, 1), WEIGHTS

    def __init__(self, seed, starts_within=300):
        self.random = random = Random(seed)
        self.family = random.choice([HOME, HOME, BUSINESS])
        self.today = self.first_day + DAY * random.randrange(starts_within)
        self.daily, self.night = random.choice([2, 10, 30]), random.random() < 0.3
        self.weights = [
            weight * random.choice([0, 1, 1, 2]) or 4 * (name == "run") for name, weight in self.events.items()
        ]
        self.town("2024-01-01", "no")
        options = {"deposit": random.choice(["", 0]), "municipality": "Νησί", "area_m2": 50}
        options |= {"opening_night": 0} if self.night else {}
        if random.random() < 0.2:
            options |= {"billed_until": self.today + DAY * 40, "opening_balance": random.choice([-30, 90])}
        self.contract = sign(tariff := random.choice(self.family), self.today, **options)
        print(tariff, self.today, options, self.daily)
        self.today = self.contract.opening_date + DAY

    def step(self, name=None):
        name = name or self.random.choices(list(self.events), self.weights)[0]
        self.today += DAY * self.random.choice([0, 1, 3, 8, 15, 25])
        seen, before = self.contract.invoices.count(), (self.contract, balance(self.contract))
        print(self.today, name, end=" ")
        try:
            with transaction.atomic():
                print(getattr(self, name)() or "")
        except Refused:
            print()
            return
        self.contract.refresh_from_db()
        if self.contract == before[0] and (new := list(self.contract.invoices.order_by("pk")[seen:])):
            self.check_documents(new)
        if name in CHANGES_OF_FACT:
            self.check_corrections()
        self.check_money()

    def check_documents(self, new):
        for each in new:
            print("   ", each.number, each.kind, each.period, each.total.amount, each.due, each.basis["extras"])
            assert sum(line.amount for line in each.plain_lines()) == each.total.amount
            filed = documents_of(each)
            assert sum(-doc.gross if doc.credit else doc.gross for doc in filed) == each.total.amount
            rows = [(doc, row) for doc in filed for row in doc.rows if row.taxed]
            # The correction of a cycle that had two rates is filed under one.
            for doc, row in () if amount(each, "cycle_correction") else rows:
                assert abs(row.net * VAT_RATES[row.vat_category or doc.vat_category] - row.vat) < D("0.1")
            bill_context(each)
        last = new[-1]
        assert D(last.printed["previous_balance"]) + last.total.amount == balance(self.contract)
        assert D(last.printed["overdue"]) + D(last.printed["deferred"]) <= max(
            balance(self.contract), D(last.printed["previous_balance"]), 0
        )

    def check_corrections(self):
        rechecks.work_off(self.today)
        with suppress(Refused):
            found, listed = differences(self.contract, self.today), Correction.objects.filter(contract=self.contract)
            assert listed.exists() or not found

    def check_money(self):
        assert self.account().debts().balance == balance(self.contract)
        assert balance(self.contract, "write_off") >= 0
        assert balance(self.contract) >= 0 or not balance(self.contract, "write_off")

    def account(self):
        return load_account(self.contract, self.today)

    def some(self, rows):
        if not (rows := list(rows)):
            raise Refused("nothing to choose from")
        return self.random.choice(rows[-4:])

    def ago(self):
        return max(self.today - DAY * self.random.choice([1, 1, 2, 5, 20, 50, 100]), self.contract.opening_date + DAY)

    def run(self):
        assert planned(self.contract, self.today, True) == planned(self.contract, self.today, False)
        bill(self.today)
        for hold in Hold.objects.filter(closed=None):
            with suppress(Refused):
                runs.release(hold, None, self.today)
        assert planned(self.contract, self.today, True) == []

    def pay(self):
        invoice, day = self.some(self.contract.invoices.order_by("pk")), min(self.ago(), self.today)
        asked = self.random.choice([balance(self.contract), bill_context(invoice)["amount_due"], 40])
        pay(invoice, day, asked, recorded=self.today)
        return day, asked

    def reading(self, day, **more):
        register = (day - self.contract.opening_date).days * self.daily
        row = {"supply_number": self.contract.supply.number, "date": day, "day": register, "max_kw": 5} | more
        return day, more, try_import("readings", row | ({"night": register // 3} if self.night else {})).faults

    def read(self):
        return self.reading(self.ago(), by_customer=self.random.choice(["yes", "no", "no"]))

    def leave(self):
        if self.random.random() < 0.5:
            return self.reading(self.ago(), final="yes")
        leaving.end_contract(self.contract, day := self.ago() + DAY * 20)
        return day

    def stay(self):
        leaving.take_back_end(self.contract)

    def misread(self):
        reading = self.some(self.contract.readings.order_by("date"))
        reading.day = (reading.date - self.contract.opening_date).days * self.daily - self.random.randrange(self.daily)
        reading.save()
        return reading

    def rebill_affected(self):
        effect = corrections.effect(self.account())
        corrections.rebill_affected(self.contract, "Διόρθωση", self.today)
        assert balance(self.contract) == effect.balance + effect.documents + effect.written_back
        assert differences(self.contract, self.today) == []

    def rebill(self):
        invoice, before = self.some(live(self.contract)), self.standing()
        unchanged = not differences(self.contract, self.today)
        corrections.rebill(invoice, "Ξανά", self.today)
        assert not unchanged or self.standing() == before
        return invoice

    def standing(self):
        later = load_account(self.contract, self.today + DAY * 10)
        return charged(self.contract), balance(self.contract), later.debts().overdue(), later.finances().late

    def cancel(self):
        corrections.cancel(invoice := self.some(live(self.contract)[-1:]), "Λάθος", self.today)
        return invoice

    def bounce(self):
        payments.bounce(payment := self.some(self.contract.payments.order_by("pk")), self.today)
        return payment.date

    def plan(self):
        first_due = self.today + DAY * self.random.choice([0, 20, 55])
        return pauses.agree_plan(self.contract, self.random.choice([2, 12]), first_due, self.today).instalments()[0]

    def write_off(self):
        owed = self.random.choice([balance(self.contract), D(25)])
        return payments.write_off(self.contract, owed, "Επισφάλεια", self.today).amount

    def reverse_write_off(self):
        movements.reverse_write_off(self.some(self.contract.movements.order_by("pk")), "Λάθος", self.today)

    def refund(self):
        refund = payments.refund(self.contract, -balance(self.contract), "Πιστωτικό", self.today)
        assert self.account().finances().received >= 0
        return refund.amount

    def waive(self):
        return corrections.waive_lateness(self.some(live(self.contract)), "Νοσηλεία", self.today)

    def adjust(self):
        sum_, vat = D(self.random.choice([-150, -10, 25])), self.random.random() < 0.5
        return adjustments.adjust(self.contract, sum_, "Έκτακτο", self.today, vat=vat).amount

    def chase(self):
        case = self.some(self.contract.arrears_cases.filter(closed=None))
        if not case.ordered:
            arrears.order_disconnection(case, self.today)
        elif not case.disconnected:
            arrears.record_disconnection(case, max(self.ago(), case.ordered), self.today)
        elif case.stage == case.Stage.RECONNECTION_DUE:
            arrears.reconnect(case, D(20), self.today)
        else:
            arrears.terminate(case, self.today)
        return case.stage

    def supply(self):
        change = self.random.choice([{"kva": 12}, {"kva": 8}, {"area_m2": 80}, {"vulnerable": "yes"}])
        row = {"supply_number": self.contract.supply.number, "valid_from": self.ago()} | change
        return row, try_import("supplies", row).faults

    def town(self, day, reduced):
        row = {"municipality": "Νησί", "valid_from": day, "fee_rate": 1, "tax_rate": 0, "reduced_vat": reduced}
        return (
            day,
            reduced,
            try_import("municipalities", *(row | {"use": use} for use in ("household", "business"))).faults,
        )

    def island(self):
        return self.town(self.ago(), self.random.choice(["yes", "no"]))

    def rate(self):
        key = {"charge": "vat", "unit": "percent", "valid_from": self.ago()}
        Rate.objects.get_or_create({"rate": (percent := self.random.choice([6, 13, 24]))}, **key)
        return key["valid_from"], percent

    def tariff(self):
        code, day = self.random.choice(self.family), self.today + DAY * self.random.randrange(-10, 40)
        change_tariff(self.contract, code, day, self.today)
        return code, day

    def deposit(self):
        return deposits.reset_after_deviation(self.contract, self.today).amount

    def settle(self):
        runs.settle_on_request(self.contract, self.today)

    def close(self):
        return acts.close(self.today.replace(day=1) - DAY, self.today)

    def void(self):
        wrong, tariff = self.contract, Tariff.objects.get(code=self.random.choice(self.family))
        self.contract = voiding.void_contract(wrong, "Λάθος", self.today, tariff=tariff)
        assert set(charged(wrong).values()) == {0}
        assert balance(wrong, "deposit") == balance(wrong, "write_off") == 0
        assert balance(wrong) == 0 or not self.contract.payments.exists()
        return tariff.code

    def wind_up(self):
        """It ends, is corrected and is paid. With all lateness waived, none may be left on its bills."""
        self.today = max(self.today, self.contract.end or self.today, self.contract.start + DAY * 45) + DAY * 2
        self.step("last_reading")
        for name in ("run", "rebill_affected", "run", "pay_all", "run", "waive_all", "run"):
            self.step(name)
        standing, account = live(self.contract), self.account()
        assert not Hold.objects.filter(closed=None)
        assert account.final_bill()
        assert differences(self.contract, self.today) == []
        assert balance(self.contract, "deposit") == 0
        # A bill that a plan took over before it was due bears interest, and is not late.
        assert amount(standing, "interest") == 0 or account.plans
        assert amount(standing, "recovered_discount") == 0
        lost = sum(each.basis.cost_of_lateness for each in account.settlements() if not each.basis.cycle_on_time)
        assert amount(standing, "cycle_correction") == -lost
        books_agree()

    def last_reading(self):
        self.contract.readings.filter(date=self.contract.end, by_customer=True).update(by_customer=False)
        if not self.contract.readings.filter(date=self.contract.end):
            self.reading(self.contract.end or self.today - DAY, final="yes")

    def pay_all(self):
        pay(Invoice.objects.filter(contract=self.contract).first(), self.today, balance(self.contract) + 500)

    def waive_all(self):
        for invoice in self.contract.invoices.filter(cancelled_by=None).order_by("pk"):
            with suppress(Refused):
                corrections.waive_lateness(invoice, "Όλα", self.today)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_agree_whatever_happens(seed, monkeypatch):
    # No life edits a tariff, and reading them all at each step would take most of the time.
    terms = catalogue.terms_of(TariffVersion.objects.filter(published=True))
    monkeypatch.setattr(catalogue, "terms_of", lambda _versions: terms)
    wholesale(D("112.37"), "2023-12-01", 120)
    Supplier.objects.update(doubt_factor=365)
    life = Life(seed)
    for _ in range(60):
        life.step()
    life.wind_up()
