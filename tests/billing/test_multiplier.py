import io
from datetime import timedelta

import pytest

from billing.cycle.load import load_account
from billing.documents.store import open_pdf
from billing.flows import handover
from billing.models import Hold
from billing.services import corrections, leaving
from contracts.models import Contract, Customer
from office.steps import url_of
from tariffs.models import Tariff
from tests.desk import (
    D,
    bill,
    bill_one,
    books_agree,
    change_supply,
    contract_row,
    differences,
    must_import,
    on,
    pdf_pages,
    posted,
    read,
    sign,
    tax_id,
    try_import,
)
from tests.intervals import use

pytestmark = pytest.mark.django_db


def shop(tariff="business-1", **more):
    return sign(tariff, **{"kva": 85, "yearly_kwh": 73_000, "multiplier": 40} | more)


def working(invoice):
    return [each.get("working") for each in invoice.printed["readings"]["registers"]]


def test_it_multiplies_every_register_and_no_demand():
    contract = shop("business-2", opening_day=1000, opening_night=500, net_metering="yes")
    read(contract, "2025-01-31", 1100, night=550, injected=10, produced=30, max_kw=60)
    invoice = bill_one("2025-02-01")
    usage = load_account(contract, on("2025-02-01")).bills[0].usage
    assert (usage.day, usage.night, usage.injected, usage.produced, usage.max_kw) == (4000, 2000, 400, 1200, 60)
    assert working(invoice) == ["100 × 40", "50 × 40", "10 × 40", "30 × 40"]
    assert "100 × 40 = 4.000" in " ".join(pdf_pages(io.BytesIO(open_pdf(invoice).read())))
    assert differences(contract, "2025-02-02") == []
    books_agree()


def test_a_plain_meter_prints_no_working():
    read(sign(), "2025-01-31", 300)
    assert working(bill_one("2025-02-01")) == [None]


def test_a_roll_over_is_counted_on_the_register():
    read(shop(opening_day=9950), "2025-01-31", 100, rollover="yes")
    assert bill_one("2025-02-01").kwh == 6000  # 150 × 40


@pytest.mark.parametrize("since", ["2025-01-20", "2025-01-21"])
def test_a_new_meter_brings_its_multiplier_whether_that_is_dated_on_its_day_or_the_next(since):
    contract = shop(multiplier=1)
    read(contract, "2025-01-20", 4000, new_meter_day=7)
    assert change_supply(contract, since, multiplier=40).warnings == []
    read(contract, "2025-01-31", 57)
    assert [each.kwh for each in bill("2025-02-01")] == [4000, 2000]
    books_agree()


def test_a_change_between_readings_shares_their_difference_by_days():
    contract = shop(multiplier=20)
    assert "χωρίς ένδειξη" in change_supply(contract, "2025-01-11", multiplier=40).warnings[0]
    read(contract, "2025-01-31", 155)
    invoice = bill_one("2025-02-01")
    assert (invoice.kwh, working(invoice)) == (5200, ["50 × 20 + 105 × 40"])  # 5 a day, for 10 days and for 21
    books_agree()


def test_one_that_is_recorded_late_is_a_correction_and_no_fault():
    contract = shop(multiplier=1)
    read(contract, "2025-01-31", 150), read(contract, "2025-02-28", 290)
    issued = bill("2025-03-01")
    change_supply(contract, "2025-01-01", multiplier=40)
    books_agree()
    assert [number for number, _more in differences(contract, "2025-03-02")] == [each.number for each in issued]
    again = corrections.rebill_affected(contract, "Πολλαπλασιαστής", on("2025-03-02"))
    assert [each.kwh for each in again if each.kind == "settlement"] == [6000, 5600]
    assert differences(contract, "2025-03-03") == []
    books_agree()


def test_the_forgotten_one_ends_the_hold_for_low_use():
    contract = shop(multiplier=1)
    bill("2025-05-01")
    read(contract, "2025-04-30", 600)
    assert bill("2025-05-02") == []
    change_supply(contract, "2025-01-01", multiplier=40)
    assert bill_one("2025-05-03").kwh == 24_000
    assert not Hold.objects.filter(closed=None).exists()


def test_a_curve_is_not_multiplied_and_the_operators_reading_goes_on_from_it():
    contract = shop(multiplier=70)
    use(contract, "2025-01-01", "2025-01-31", "8", minutes=60)
    assert bill_one("2025-02-01").kwh == 5952  # 744 hours
    assert contract.readings.get().day == D("85.029")
    read(contract, "2025-02-28", "165.0290")
    assert bill_one("2025-03-01").kwh == 5600  # 80 × 70
    books_agree()


def test_a_curves_readings_follow_a_multiplier_that_is_recorded_later():
    contract = shop(multiplier=1)
    use(contract, "2025-01-01", "2025-01-31", "8", minutes=60)
    bill("2025-02-01")
    for since, multiplier, register in (("2025-01-01", 40, "148.8"), ("2025-01-22", 80, "124.8")):
        change_supply(contract, since, multiplier=multiplier)
        # 192 kWh a day: 31 days ÷ 40, and then 21 days ÷ 40 and 10 ÷ 80.
        assert contract.readings.get().day == D(register)
        assert differences(contract, "2025-02-02") == []
    books_agree()


def test_doubts_are_about_kwh():
    contract = shop()
    row = {"supply_number": contract.supply.number, "date": "2025-01-31"}
    (doubt,) = try_import("readings", row | {"day": 6000}, dry_run=True).warnings
    assert "240.000 kWh" in doubt
    assert "είναι 40" in doubt
    assert must_import("readings", row | {"day": 150, "final": "yes"}).warnings == []
    following = contract_row("business-1", "2025-02-01", supply_number=contract.supply.number, kva=85, opening_day=200)
    assert "πολύ μεγαλύτερη" in must_import("contracts", following).warnings[0]  # 50 × 40 kWh in no time


def test_the_next_tenant_opens_on_the_register_and_keeps_the_multiplier():
    read(contract := shop(), "2025-01-31", 150)
    new = Contract(customer=Customer(tax_id=tax_id(800_001), name="Νέος"), yearly_kwh=73_000, deposit=0)
    handover.change_tenant(contract, on("2025-01-31"), new, Tariff.objects.get(code="business-1"), on("2025-02-01"))
    read(new, "2025-02-28", 290)
    assert (contract.invoices.get().kwh, new.opening_day) == (6000, 150)
    bill("2025-03-01")
    assert new.invoices.get().kwh == 5600


def test_the_cost_of_leaving_expects_the_same_kwh_on_any_meter():
    day = on("2025-01-20")
    costs = [leaving.leaving_cost(shop(multiplier=each), day, day - timedelta(5)).total for each in (1, 40, 30)]
    assert len(set(costs)) == 1


@pytest.mark.parametrize("bad", ["0", "-40", "σαράντα"])
def test_it_is_a_positive_number(bad):
    assert try_import("contracts", contract_row(multiplier=bad)).faults[0].startswith("Γραμμή 2, multiplier")


def raised_on_a_curve():
    """24 kWh a day with no multiplier, and from 22 January 480 with one of 40: 504 + 4,800 kWh in January."""
    contract = shop(multiplier=1)
    change_supply(contract, "2025-01-22", multiplier=40)
    use(contract, "2025-01-01", "2025-01-21", "1", minutes=60)
    use(contract, "2025-01-22", "2025-01-31", "20", minutes=60)
    return contract


@pytest.mark.parametrize(
    ("customers_readings", "kwh", "last_working"),
    [
        ({}, [5304], "504 × 1 + 120 × 40"),
        ({"2025-01-21": 504}, [504, 4800], "120 × 40"),
        ({"2025-01-10": 240}, [240, 5064], "264 × 1 + 120 × 40"),
    ],
)
def test_a_curve_tells_how_much_was_used_under_each_multiplier(customers_readings, kwh, last_working):
    contract = raised_on_a_curve()
    for day, register in customers_readings.items():
        read(contract, day, register, by_customer="yes")
    issued = bill("2025-02-01")
    assert ([each.kwh for each in issued], working(issued[-1])) == (kwh, [last_working])
    assert "ανάλογα με τις ημέρες" not in " ".join(issued[-1].printed["readings"]["notes"])
    books_agree()


def test_a_register_typed_over_a_curves_reading_stays(as_role, submit, today):
    contract = raised_on_a_curve()
    bill("2025-02-01")
    url, admin = url_of(contract.readings.get()), as_role("admin")
    submit(admin, url, **posted(admin.get(url), "reading_form") | {"day": "630", "sure": "on"})
    change_supply(contract, "2025-01-31", multiplier=80)
    assert list(contract.readings.values_list("day", "day_rest", "from_intervals")) == [(630, None, False)]


def test_the_operators_confirmation_of_a_customers_reading_keeps_the_curves_kwh():
    contract = raised_on_a_curve()
    read(contract, "2025-01-21", 504, by_customer="yes")
    assert [each.kwh for each in bill("2025-02-01")] == [504, 4800]
    read(contract, "2025-01-21", 504)
    assert differences(contract, "2025-02-02") == []
    use(contract, "2025-02-01", "2025-02-28", "20", minutes=60)
    assert bill_one("2025-03-01").kwh == 28 * 480


@pytest.mark.parametrize("by_customer", ["yes", "no"])
def test_a_reading_that_passes_over_a_change_of_multiplier_is_split_by_the_curve(by_customer):
    contract = raised_on_a_curve()
    read(contract, "2025-01-31", 504 + 120, by_customer=by_customer)
    assert [each.kwh for each in bill("2025-02-01")] == [504, 4800]
    use(contract, "2025-02-01", "2025-02-28", "20", minutes=60)
    assert bill_one("2025-03-01").kwh == 28 * 480
    books_agree()
