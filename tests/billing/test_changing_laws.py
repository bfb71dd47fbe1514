"""Random lives around September 2026 and New Year, in which laws and the supply's standing change as well."""

import os
from datetime import date

import pytest

from billing.models import Supplier
from revma import dated
from revma.errors import Refused
from tariffs.models import Municipality, MunicipalRate, StatutoryCharge
from tests.billing.test_eventful_lives import WEIGHTS, Life
from tests.desk import D, bill, wholesale
from tests.law import farm_rates, levy, town

pytestmark = [pytest.mark.django_db, pytest.mark.slow]
SEEDS = range(*map(int, os.environ.get("LIVES", "0:4").split(":")))


class LawfulLife(Life):
    first_day = date(2026, 4, 1)
    events = WEIGHTS | {"new_levy": 3, "end_levy": 2, "category": 3, "municipality": 3, "exemption": 2, "tta": 2}

    def town(self, day, reduced):
        town("Νησί", day, tax_rate="0", levy_rate="0.0003", development_rate="0.0005", reduced_vat=reduced)

    def run(self):
        # An end on a day that was settled takes two runs: the replacement first, then the note that follows from it.
        if self.contract.end and self.account().settled_until() > self.contract.end:
            bill(self.today)
        super().run()

    def island(self):
        self.change(Municipality.objects.get(name="Νησί"), reduced_vat=self.random.random() < 0.5)

    def change(self, record, **values):
        dated.change(record, day := self.ago(), **values)
        self.check_corrections()
        return day, values

    def new_levy(self):
        choice, count = self.random.choice, StatutoryCharge.objects.count()
        record = {"section": choice(["regulated", "excise", "third_party"]), "base": choice(["kwh", "kva", "months"])}
        record |= {"vat": choice([True, False]), "special_duty": choice([True, False])}
        levy(day := self.ago(), "0.2", code=f"levy{count}", **record)
        self.check_corrections()
        return day, record

    def end_levy(self):
        charge = self.some(StatutoryCharge.objects.filter(code__startswith="levy"))
        charge.last_day = max(self.ago(), charge.first_day)
        charge.save()
        self.check_corrections()

    def category(self):
        return self.change(self.contract.supply, category_id=self.random.choice([None, "farm"]))

    def municipality(self):
        other = Municipality.objects.get(name=self.random.choice(["Νησί", "Άνω"]))
        return self.change(self.contract.supply, municipality_id=other.pk, zone_price=D(1000))

    def exemption(self):
        reason = self.random.choice(["", "worship"])
        return self.change(self.contract.supply, ert_exempt=bool(reason), ert_reason=reason)

    def tta(self):
        if not MunicipalRate.objects.filter(development_rate=None).update(development_rate=D("0.0004")):
            raise Refused("it has been entered")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_agree_whatever_the_law_does(seed):
    wholesale(D("112.37"), "2025-12-01", 120)
    Supplier.objects.update(doubt_factor=365)
    farm_rates()
    town()
    life = LawfulLife(seed, 150)
    for _ in range(40):
        life.step()
    life.step("tta")
    life.wind_up()
