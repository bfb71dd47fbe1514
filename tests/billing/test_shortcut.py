"""Daily runs that look only at what is due leave the same books as runs that look at everyone.

`TOWNS=10:20` tries other seeds in the slow test.
"""

import os
from contextlib import suppress
from datetime import date

import pytest
from django.db import transaction

from billing import models
from billing.flows import moving
from billing.models import ChangeRequest, Hold, Invoice, Supplier
from billing.services import changes, pauses, payments, runs
from contracts.models import Contract, Reading, Subscription, SupplyPoint
from revma.errors import Refused
from revma.period import DAY
from tariffs import catalogue
from tariffs.models import TariffVersion, WholesalePrice
from tests.billing.test_eventful_lives import WEIGHTS, Life
from tests.billing.test_properties import undone
from tests.desk import D, balance, books_agree, pay, try_import, wholesale
from tests.intervals import use_rows

pytestmark = pytest.mark.django_db
FIRST_DAY = date(2024, 6, 1)
EVENTS = {name: weight for name, weight in WEIGHTS.items() if name != "run"} | {
    "release": 4, "move": 2, "ask_protection": 2, "dispute": 1, "pay_ahead": 3, "read_ahead": 3, "curve": 3,
    "pay_most": 4, "forgive": 2, "settings": 1, "wholesale": 1,
}  # fmt: skip
RECORDS = {
    Invoice: "number kind issued due first_day last_day total printed__overdue printed__previous_balance",
    models.Notice: "kind date about to_operator",
    models.Movement: "kind date amount",
    models.ArrearsCase: "stage opened overdue closed",
    models.InstalmentPlan: "agreed closed broken",
    Hold: "key since closed message",
    ChangeRequest: "effective status",
    Subscription: "start tariff__code",
    Reading: "date day night",
}


class Neighbour(Life):
    """Things happen to it between the town's runs."""

    def __init__(self, seed, starts_within):
        super().__init__(seed, starts_within)
        self.seed, self.earlier = seed, []
        self.leaves = self.today + DAY * self.random.randrange(20, 12 * starts_within)
        self.weights = [weight * self.random.choice([0, 1, 1, 2]) for weight in EVENTS.values()]

    def live(self, today):
        self.today = today
        if today == self.leaves:
            self.reading(today - DAY, final="yes")
        if today > self.contract.opening_date and self.random.random() < 0.08:
            self.contract.refresh_from_db()
            name = self.random.choices(list(EVENTS), self.weights)[0]
            with suppress(Refused), transaction.atomic():
                print(today, self.seed, name, getattr(self, name)() or "")

    def release(self):
        runs.release(self.some(self.contract.holds.filter(closed=None).order_by("pk")), None, self.today)

    def move(self):
        old, last = self.contract, self.today - DAY
        self.reading(last)
        number = f"6{self.seed % 1000:03}{len(self.earlier):05}"
        supply = SupplyPoint(number=number, address="Μυρτιάς 2", postcode="54624", city="Παράδειγμα", kva=8)
        new = Contract(supply=supply, start=self.today, yearly_kwh=3650, opening_day=0)
        new.opening_night = 0 if self.night else None
        self.contract = moving.move_house(old, last, new, self.today).new
        self.earlier.append(old)

    def ask_protection(self):
        request = ChangeRequest(contract=self.contract, kind="vulnerable", received=self.today)
        request.effective = self.today + DAY * self.random.randrange(35, 60)
        changes.accept(changes.submit(request), self.today)

    def dispute(self):
        if open_one := self.contract.disputes.filter(closed=None).first():
            return pauses.close_dispute(open_one, "Λύθηκε", self.today)
        return pauses.open_dispute(self.contract, "Ένδειξη", self.today)

    def pay_ahead(self):
        contract = self.random.choice([self.contract, *self.earlier])
        day = self.today + DAY * self.random.randrange(6)
        pay(self.some(contract.invoices.order_by("pk")), day, balance(contract), recorded=self.today)

    def pay_most(self):
        last = self.some(self.contract.invoices.order_by("pk").reverse()[:1])
        short = self.random.choice([last.total.amount, D("0.10")])
        pay(last, self.today, balance(self.contract) - short)

    def forgive(self):
        self.pay_most()
        return payments.write_off(self.contract, balance(self.contract), "Υπόλοιπο", self.today).amount

    def read_ahead(self):
        return self.reading(self.today + DAY * self.random.randrange(4))

    def curve(self):
        """From the last reading on, and often some days behind."""
        read = self.contract.readings.filter(date__lt=self.today).order_by("date").last()
        first = max(read.date if read else self.contract.opening_date, self.today - DAY * 70) + DAY
        if rows := use_rows(self.contract, first, self.today - DAY * self.random.choice([1, 3]), "0.08", 60):
            return try_import("intervals", *rows).faults[:1]
        return None

    def settings(self):
        name, value = self.random.choice(["shortest_estimate_days", "termination_days"]), self.random.choice([1, 20])
        Supplier.objects.update(**{name: value})
        return name, value

    def wholesale(self):
        """The month's price goes missing, or is put back."""
        month = (self.today - DAY * 40).replace(day=1)
        if not WholesalePrice.objects.filter(month=month).delete()[0]:
            WholesalePrice.objects.create(month=month, eur_mwh=130)


def books_of_a_town(seed, size, days, *, everyone):
    """And the number of visits that its runs made."""
    with undone():
        town, visits = [Neighbour(seed * 100 + number, days // 6) for number in range(size)], 0
        for day in (FIRST_DAY + DAY * number for number in range(days)):
            run = runs.create_run(day, pdfs=False, everyone=everyone)
            visits += runs.to_visit(run).count()
            for chunk in run.chunks.all():
                runs.complete_chunk(runs.bill_chunk(chunk.pk))
            for each in town:
                each.live(day)
        assert not Hold.objects.filter(reason=Hold.Reason.ERROR)
        books_agree()
        names = {pk: place for place, pk in enumerate(Contract.objects.order_by("pk").values_list("pk", flat=True))}
        return visits, {
            model.__name__: sorted(
                (names[contract], *map(str, row))
                for contract, *row in model.objects.values_list("contract", *keys.split())
            )
            for model, keys in RECORDS.items()
        }


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "size", "days"),
    [
        (0, 8, 100),
        *(
            pytest.param(seed, 20, 420, marks=pytest.mark.slow)
            for seed in range(*map(int, os.environ.get("TOWNS", "1:2").split(":")))
        ),
    ],
)
def test_random_lives_get_the_same_documents_with_and_without_the_shortcut(seed, size, days, monkeypatch):
    # No life edits a tariff, and reading them all each day would take most of the time.
    terms = catalogue.terms_of(TariffVersion.objects.filter(published=True))
    monkeypatch.setattr(catalogue, "terms_of", lambda _versions: terms)
    wholesale(D("112.37"), "2023-12-01", 120)
    few, with_shortcut = books_of_a_town(seed, size, days, everyone=False)
    many, without = books_of_a_town(seed, size, days, everyone=True)
    for name in without:
        assert with_shortcut[name] == without[name], name
    assert len(without["Invoice"]) > size * days // 60
    assert few < many / 2
