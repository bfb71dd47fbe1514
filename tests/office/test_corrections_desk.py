"""Whatever changes an issued bill reaches finance. A 30-day MAXI bill is 66.45 for 250 kWh and 33.67 for 100."""

import pytest
from django.db import connection

from billing.models import Correction, Recheck
from billing.services import adjustments, rechecks
from contracts.models import Contract, Reading, SocialTariff
from office.steps import url_of
from revma.errors import Refused
from tariffs.models import MunicipalRate, Rate, WholesalePrice
from tests.desk import (
    D,
    amount,
    balance,
    bill,
    bill_one,
    books_agree,
    change_supply,
    differences,
    must_import,
    on,
    pay,
    read,
    sign,
    text_of,
    totals,
    wholesale,
)

pytestmark = pytest.mark.django_db
LISTED = "Συμβάσεις με λογαριασμούς προς διόρθωση"
TOWN = {"municipality": "Νησί", "use": "household", "valid_from": "2021-01-01", "fee_rate": 1, "tax_rate": 0}


@pytest.fixture
def september(today):
    today("2025-10-05")
    contract = sign(start="2025-09-01")
    read(contract, "2025-09-30", 250)
    bill_one("2025-10-01")
    return contract


def listed():
    rechecks.work_off(on("2025-10-05"))
    return list(Correction.objects.filter(dismissed=None).values_list("amount", flat=True))


@pytest.mark.long
def test_an_agents_correction_waits_for_finance_until_it_is_rebilled(september, as_role, submit):
    finance = as_role("finance")
    assert LISTED not in text_of(finance.get("/admin/"))
    submit(as_role("agent"), url_of(september.readings.get()), day="100")
    assert LISTED in text_of(finance.get("/admin/"))
    correction = Correction.objects.get()
    for url in (url_of(correction), url_of(correction, "rebill"), url_of(september.invoices.get(), "rebill")):
        assert "Υπόλοιπο μετά33,67 €" in text_of(finance.get(url))
    submit(finance, url_of(correction, "rebill"), reason="Διόρθωση ένδειξης")
    assert (LISTED in text_of(finance.get("/admin/")), balance(september)) == (False, D("33.67"))


def test_a_dismissed_correction_comes_back_only_with_another_change(september, as_role, submit):
    Reading.objects.update(day=249)
    listed()
    submit(as_role("finance"), url_of(Correction.objects.get(), "dismiss"), reason="Αμελητέο")
    read(september, "2025-10-03", 280)
    bill("2025-10-04")
    Rate.objects.filter(charge="interest").update(rate=9)
    assert (listed(), differences(september, "2025-10-05")) == ([], [])
    assert Correction.objects.get().dismissed_by.username == "finance"
    Reading.objects.filter(date="2025-09-30").update(day=100)
    assert len(listed()) == 1


def test_a_correction_that_has_changed_since_it_was_seen_is_not_dismissed(september):
    Reading.objects.update(day=249)
    listed()
    seen = Correction.objects.get()
    Reading.objects.update(day=100)
    with pytest.raises(Refused, match="άλλαξαν"):
        rechecks.dismiss(seen, "Αμελητέο", None, on("2025-10-05"))


def test_a_change_that_is_taken_back_leaves_the_list(september):
    Reading.objects.update(day=100)
    assert listed() == [D("-32.78")]
    Reading.objects.update(day=250)
    assert listed() == []


def in_sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)


CHANGES = {
    "rate": lambda c: Rate.objects.create(charge="ert", unit="year", valid_from="2025-09-10", rate=72),
    "rate in SQL": lambda c: in_sql("UPDATE tariffs_rate SET rate = 0.03 WHERE charge = 'etmear'"),
    "rate removed": lambda c: Rate.objects.filter(charge="ert").delete(),
    "wholesale": lambda c: WholesalePrice.objects.filter(month="2025-08-01").update(eur_mwh=150),
    "municipal": lambda c: MunicipalRate.objects.update(fee_rate=2),
    "island": lambda c: must_import("municipalities", TOWN | {"valid_from": "2025-09-15", "reduced_vat": "yes"}),
    "kva": lambda c: change_supply(c, "2025-09-15", kva=25),
    "opening": lambda c: Contract.objects.update(opening_day=10),
    "social": lambda c: SocialTariff.objects.create(contract=c, category="a", limit_kwh=1400, start="2025-09-01"),
    "late reading": lambda c: read(c, "2025-09-10", 200),
}


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("change", CHANGES)
def test_every_kind_of_change_is_listed(change):
    wholesale(95), must_import("municipalities", TOWN)
    contract = sign("special-home", "2025-09-01", municipality="Νησί", area_m2=80)
    read(contract, "2025-09-30", 250)
    bill("2025-10-01")
    read(contract, "2025-10-03", 280)
    assert not Recheck.objects.exists(), "ordinary work asks for no check"
    CHANGES[change](contract)
    assert len(listed()) == 1


def test_an_estimate_that_gets_settled_leaves_the_list():
    contract = sign(start="2025-09-01")
    bill("2025-10-01")
    change_supply(contract, "2025-09-15", kva=25)
    assert len(listed()) == 1
    read(contract, "2025-09-30", 250)
    bill("2025-10-02")
    assert listed() == []


@pytest.mark.parametrize(("vat", "total"), [({"vat": "on"}, "-21.30"), ({}, "-20.00")])
def test_a_goodwill_credit_after_the_final_bill_is_a_credit_note(september, as_role, submit, vat, total):
    read(september, "2025-09-30", 250, final="yes")
    bill("2025-10-02")
    submit(as_role("agent"), url_of(september, "adjust"), kind="credit", amount="20", reason="Συγγνώμη", **vat)
    note = bill_one("2025-10-06")
    assert (note.kind, note.total.amount, note.lines.first().formula) == ("credit", D(total), "Συγγνώμη")
    assert bill("2025-10-07") == []
    books_agree()


def test_a_one_off_charge_is_taxed_with_its_bill_and_billed_once(september):
    pay(september.invoices.get())
    adjustments.adjust(september, D(10), "Έλεγχος μετρητή", on("2025-10-05"))
    pay(october := bill_one("2025-11-01"))
    net = totals(october)
    assert abs(net["vat"] - (net["supply"] + net["regulated"] + net["excise"]) * D("0.06")) <= D("0.005")
    assert [amount(each, "adjustment") for each in (october, bill_one("2025-12-01"))] == [10, 0]


@pytest.mark.long
def test_each_role_has_a_limit_that_small_amounts_cannot_pass(september, as_role, submit):
    def credit(role, euros):
        before = september.charges.count()
        submit(as_role(role), url_of(september, "adjust"), kind="credit", amount=euros, reason="Συγγνώμη")
        return september.charges.count() > before

    tries = [("agent", "30,01"), ("agent", "20"), ("agent", "10,01"), ("finance", "980,01"), ("finance", "980")]
    assert [credit(*each) for each in tries] == [False, True, False, False, True]
