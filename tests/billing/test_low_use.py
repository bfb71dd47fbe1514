import pytest

from billing.models import Hold, Supplier
from billing.services import leaving, runs
from office.steps import url_of
from tests.desk import bill, bill_one, books_agree, on, read, sign, text_of

pytestmark = pytest.mark.django_db


def plant(**more):
    """It has estimates from January to April, for 500,000 × 120/365 = 164,384 kWh."""
    contract = sign("business-1", kva=250, yearly_kwh=500_000, **more)
    assert len(bill("2025-05-01")) == 4
    return contract


def held():
    return Hold.objects.get(closed=None)


@pytest.mark.parametrize(("final", "kind"), [("no", "settlement"), ("yes", "final")])
def test_far_too_little_use_waits_for_a_person(final, kind):
    read(plant(), "2025-04-30", 170, final=final)
    assert bill("2025-05-02") == []
    hold = held()
    assert (hold.reason, hold.kind) == ("low_use", kind)
    assert all(words in hold.message for words in ("170 kWh", "164.384 kWh", "πολλαπλασιαστής"))
    assert runs.release(hold, None, on("2025-05-02")).count == 1
    books_agree()


@pytest.mark.long
def test_it_is_released_at_the_desk_and_its_limit_is_a_setting(as_role, submit, today):
    read(plant(), "2025-04-30", 170)
    bill("2025-05-02")
    today("2025-05-02")
    admin = as_role("admin")
    assert "Ποσό που κρατείται: −" in text_of(admin.get(url_of(held())))
    assert "κράτηση πολύ χαμηλής" in text_of(admin.get(url_of(Supplier.current()))).lower()
    submit(admin, url_of(held(), "release"), sure="on")
    assert not Hold.objects.filter(closed=None).exists()


def test_a_higher_limit_lets_it_through():
    read(plant(), "2025-04-30", 170)
    Supplier.objects.update(low_use_credit=100_000)
    assert bill_one("2025-05-02").kwh == 170


@pytest.mark.parametrize(
    ("yearly", "today", "last", "used"),
    [(3650, "2025-05-01", "2025-04-30", 0), (12_000, "2026-01-01", "2025-12-31", 2000)],
    ids=["an empty holiday home", "a year of estimates that were too high"],
)
def test_a_households_credit_goes_through(yearly, today, last, used):
    contract = sign(yearly_kwh=yearly)
    bill(today)
    read(contract, last, used)
    assert bill_one(today).total.amount < -200


def test_a_package_is_held_too():
    contract = sign("picasso-20200", kva=25, yearly_kwh=20_200)
    bill("2025-12-01")
    read(contract, "2025-12-31", 20)
    bill("2026-01-01")
    assert held().reason == "low_use"


def test_a_replacement_that_the_run_makes_is_held_too():
    read(contract := plant(), "2025-04-30", 160_000)
    bill("2025-05-02")
    read(contract, "2025-03-31", 120, final="yes")
    assert bill("2025-05-03") == []
    assert "120.000 kWh" in held().message  # 160,000 × 90/120
    assert runs.release(held(), None, on("2025-05-03")).count == 2


def test_so_is_the_second_of_two_replacements():
    read(contract := plant(), "2025-04-30", 160_000)
    bill("2025-05-02")
    read(contract, "2025-01-31", 41_000), read(contract, "2025-03-31", 41_100, final="yes")
    assert bill("2025-05-03") == []
    assert "Μετρήθηκαν 100 kWh" in held().message


def test_a_returned_deposit_is_no_cause():
    contract = sign(deposit=5000)
    bill("2025-05-01")
    read(contract, "2025-04-30", 0, final="yes")
    assert bill_one("2025-05-02").total.amount < -5000


def test_estimates_for_days_after_leaving_are_no_cause():
    contract = plant()
    read(contract, "2025-01-10", 13_000)
    leaving.end_contract(contract, on("2025-01-10"))
    assert bill_one("2025-05-02").total.amount < -10_000


def test_what_the_panels_covered_is_no_cause():
    read(plant(net_metering="yes"), "2025-04-30", 20_000, injected=30_000, produced=170_000)
    assert bill_one("2025-05-02").total.amount < -10_000


def test_the_hold_outlasts_the_lower_estimates_of_a_settlement_before_it():
    contract = sign("business-1", kva=250, yearly_kwh=365_000)
    bill("2025-07-01")
    # Against 1,000 kWh a day, 400 pass and 150 do not. The first settlement has the later days estimated at 400.
    read(contract, "2025-03-01", 24_000), read(contract, "2025-06-30", 24_000 + 18_150)
    assert [each.kwh for each in bill("2025-07-02") if each.kind == "settlement"] == [24_000]
    assert (bill("2025-07-03"), held().reason) == ([], "low_use")
    assert runs.release(held(), None, on("2025-07-03")).count == 1
    books_agree()


def test_the_hold_outlasts_estimates_that_have_come_down_to_the_reading():
    contract = sign("business-1", kva=250, yearly_kwh=365_000)
    bill("2025-07-01")
    read(contract, "2025-03-01", 60 * 340), read(contract, "2025-06-30", 60 * 340 + 121 * 300)
    bill("2025-07-02")
    assert (bill("2025-07-03"), held().reason) == ([], "low_use")


def test_it_is_held_when_an_earlier_reading_of_its_month_comes_with_it():
    """The meter is replaced on 5 April and the new one's multiplier is forgotten: 170 kWh against 34,247."""
    contract = plant()
    read(contract, "2025-04-05", 130_137, new_meter_day=0), read(contract, "2025-04-30", 170)
    assert [each.kwh for each in bill("2025-05-02") if each.kind == "settlement"] == [130_137]
    assert held().reason == "low_use"
