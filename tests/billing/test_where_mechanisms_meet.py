"""Multipliers, dated facts and the register's mechanisms, where they meet older features."""

import pytest

from billing.cycle.load import load_account
from billing.flows import handover, moving
from billing.insight.announcements import needed_announcements, not_entered
from billing.insight.compare import compare
from billing.models import Hold, Invoice
from billing.services import corrections, leaving
from contracts.models import Contract, Customer, EndReason, SupplyPoint
from revma.errors import Refused
from tests.billing.test_order_of_facts import by_month
from tests.billing.test_register_runs import ENERGY, FIRST_MONTH, LATER, SECOND_BILL, announce, move, tariff
from tests.desk import (
    D,
    amount,
    bill,
    bill_one,
    change_supply,
    change_tariff,
    contract_row,
    differences,
    market_tariffs,
    must_import,
    on,
    pay,
    quoted_totals,
    read,
    sign,
    tax_id,
    totals,
    try_import,
    try_tariffs,
    wholesale,
)
from tests.law import earlier_release

pytestmark = pytest.mark.django_db
OF_THE_BASE = "percent_discounts = [{ percent = 20, base_only = true }]"


def test_a_rebill_with_todays_details_leaves_the_old_meters_multiplier():
    contract = sign("business-1", kva=85, yearly_kwh=73_000)
    read(contract, "2025-01-31", 6000)
    january = bill_one("2025-02-01")
    read(contract, "2025-02-28", 11_600, new_meter_day=0)
    change_supply(contract, "2025-03-01", multiplier=40, kva=55)
    bill("2025-03-01")
    again = corrections.rebill(january, "Λάθος ισχύς", on("2025-03-05"), current_supply=True)
    assert [each.kwh for each in again if each.kind == "settlement"] == [6000]


def test_low_use_is_held_when_later_estimates_are_credited_with_it():
    contract = sign("business-1", kva=85, yearly_kwh=48_000)
    bill("2026-01-01")
    read(contract, "2025-03-01", 197)  # A forgotten × 40.
    assert [each.total.amount for each in bill("2026-01-02") if each.kind == "settlement"] == []


def test_low_use_is_held_when_it_comes_as_several_readings():
    contract = sign("business-1", kva=85, yearly_kwh=90_000)
    bill("2025-05-01")
    for number, day in enumerate(["2025-01-31", "2025-02-28", "2025-03-31", "2025-04-30"], 1):
        read(contract, day, 185 * number)
    assert sum(each.total.amount for each in bill("2025-05-02")) == 0


def test_the_last_reading_alone_is_held():
    contract = sign("business-1", kva=85, yearly_kwh=90_000)
    bill("2025-05-01")
    read(contract, "2025-04-30", 740)
    assert bill("2025-05-02") == []
    assert Hold.objects.get(closed=None).reason == "low_use"


def test_the_cap_applies_once_after_the_market_move():
    wholesale(50)
    tariff("indexed = [{ price = 0.2, cap = 0.18 }]", "market = { factor = 1, lower = 80, upper = 100 }")
    assert quoted_totals("trial", "2025-04-01", "2025-04-30", 300)["supply"] == 51  # 0.20 − 0.03


def test_phases_do_not_depend_on_the_order_of_contracts():
    found = []
    for number, order in (("123456781", 1), ("123456782", -1)):
        rows = [
            contract_row(supply_number=number, end="2025-03-31", kva=8),
            contract_row(start="2025-04-01", supply_number=number, kva=25),
        ]
        for row in rows[::order]:
            must_import("contracts", row)
        found.append(by_month(SupplyPoint.objects.get(number=number), "phases")[-1])
    assert found == [3, 3]


def test_a_move_and_the_supplys_earlier_contract_in_either_order():
    found = []
    for number, order in (("123456781", 1), ("123456782", -1)):
        old = sign()

        def moved(number=number, old=old):
            fresh = SupplyPoint(number=number, address="Μυρτιάς 2", postcode="54624", city="Παράδειγμα", kva=8)
            supply = SupplyPoint.objects.filter(number=number).first() or fresh
            new = Contract(supply=supply, start=on("2025-04-01"), yearly_kwh=3650, opening_day=0)
            moving.move_house(old, on("2025-03-31"), new, on("2025-03-31"), facts={})

        def earlier(number=number):
            sign(supply_number=number, end="2025-03-31", multiplier=40, area_m2=100, municipality="Άνω")

        for step in (earlier, moved)[::order]:
            step()
        found.append(by_month(SupplyPoint.objects.get(number=number), "multiplier", "area_m2")[-1])
    assert found == [(40, 100)] * 2


def test_a_discount_above_the_first_price_is_the_same_on_one_bill_or_two():
    tariff("indexed = [{ price = 0.2, first_price = 0, first_days = 30 }]", "discounts = [{ amount = 0.07 }]")
    contract = sign("trial", "2025-04-01")
    assert [amount(each, "energy_day", "discount") for each in bill("2025-06-01")] == [0, D("40.30")]
    read(contract, "2025-05-31", 610)  # Just as estimated.
    assert amount(bill_one("2025-06-02"), "energy_day", "discount") == D("40.30")


def test_a_follow_on_tariff_cannot_come_to_demand_more():
    tariff(ENERGY, code="next"), tariff(ENERGY, "term_months = 12", 'follow_on = "next"')
    sign("trial", net_metering="yes")
    version = f'[[tariff]]\ncode = "next"\nvalid_from = 2025-02-01\n{ENERGY}\n'
    with pytest.raises(Refused, match="συνεχίζει σε αυτό το τιμολόγιο"):
        try_tariffs(version + "eligibility = { no_net_metering = true }")


def test_a_move_whose_last_day_is_corrected_gives_a_credit_once():
    old = sign(tariff(ENERGY, "credits = [{ amount = 40, on_day = 65 }]"))
    move(old, "2025-02-28", "2025-02-10")
    leaving.take_back_end(old)
    leaving.end_contract(old, on("2025-03-10"), EndReason.MOVED)
    read(old, "2025-03-10", 690)
    assert amount(bill("2025-04-02"), "credit") == -40


def test_the_comparison_keeps_the_new_customers_price_after_a_move():
    old = sign(
        tariff(ENERGY, "term_months = 24", 'discounts = [{ amount = 0.05, customer = "new" }]'), new_customer="yes"
    )
    read(old, "2025-02-28", 590)

    def own(contract, day):
        return next(each.yearly for each in compare(load_account(contract, on(day))).offers if each.current)

    before = own(old, "2025-03-01")
    new = move(old, "2025-02-28", "2025-03-01")
    read(new, "2025-04-30", 610)
    assert amount(list(bill("2025-05-01"))[-1], "discount") == D("-30.50")
    assert abs(own(new, "2025-05-01") - before) < 10


def test_months_on_the_first_price_need_no_announcement():
    sign(tariff('indexed = [{ announced = "Τιμή", afterwards = true, first_price = 0.1, first_days = 90 }]'))
    assert not_entered(needed_announcements(on("2025-03-01"))) == []
    assert [each.month.month for each in not_entered(needed_announcements(on("2025-05-01")))] == [4]


def test_a_column_with_values_and_no_heading_is_a_warning():
    contract = sign()
    row = {"supply_number": contract.supply.number, "valid_from": "2025-01-01", "kva": 12, "": "40"}
    outcome = try_import("supplies", row, dry_run=True)
    assert "δεν έχει επικεφαλίδα" in " ".join(outcome.warnings)


@pytest.mark.parametrize(
    ("rules", "supply"),
    [
        # May is 62.00 − 31.00 − 12.40.
        ((FIRST_MONTH, "discounts = [{ amount = 0.10 }]", OF_THE_BASE), "18.60"),
        # May is 310 × (0.20 − 0.13).
        ((LATER, "punctuality = { per_kwh = 0.13 }"), "21.70"),
        ((LATER, "discounts = [{ amount = 0.07 }, { amount = 0.06 }]"), "21.70"),
    ],
)
def test_what_a_cheap_month_cannot_take_does_not_come_off_the_next(rules, supply):
    """April costs 0.10 a kWh, which the discounts take to zero, and May 0.20."""
    contract = sign(tariff(*rules), "2025-04-01")
    if LATER in rules:
        announce("2025-04", "0.10"), announce("2025-05", "0.2")
    assert totals(*bill("2025-06-01"))["supply"] == D(supply)
    read(contract, "2025-05-31", 610)
    assert totals(bill_one("2025-06-02"))["supply"] == 0


def test_an_older_bill_that_shared_a_discount_by_euros_is_no_correction():
    rules = ("energy = { day = 0.2, night = 0.12 }", "punctuality = { per_kwh = 0.03 }")
    code = tariff(*rules, "on_time_discount = { day = 10, night = 20 }")
    read(old := sign(code, opening_night=0), "2025-04-30", 1200, night=600)
    with earlier_release():
        # 240 and 72 less their shares of 54: 10% of 198.46 and 20% of 59.54.
        assert amount(bill_one("2025-05-01"), "on_time_discount") == D("-31.76")
    read(sign(code, opening_night=0), "2025-04-30", 1200, night=600)
    # 10% of 240 − 36, and 20% of 72 − 18.
    assert amount(bill_one("2025-05-01"), "on_time_discount") == D("-31.20")
    assert differences(old, "2025-05-02") == []


def credited():
    return amount(list(Invoice.objects.all()), "credit")


@pytest.mark.parametrize("how", ["by a change", "as the follow-on", "at the first address"])
def test_a_term_that_begins_on_the_day_of_a_move_gives_each_credit_once(how):
    code = tariff(ENERGY, "credits = [{ amount = 30, on_day = 1 }, { amount = 31, from_month = 1 }]")
    if how == "by a change":
        change_tariff(old := sign(), code, "2025-03-01", "2025-01-10")
    elif how == "as the follow-on":
        old = sign(tariff(ENERGY, "term_months = 2", f'follow_on = "{code}"', code="before"))
    else:
        old = sign(code, "2025-03-01")
    move(old, "2025-03-15", "2025-03-01")
    read(old, "2025-03-15", 200)
    bill("2025-05-01")
    assert credited() == -61


def test_a_term_that_begins_on_the_day_of_a_move_keeps_the_new_customers_price():
    code, old = tariff(ENERGY, 'discounts = [{ amount = 0.05, customer = "new" }]'), sign(new_customer="yes")
    change_tariff(old, code, "2025-03-01", "2025-01-10")
    read(old, "2025-03-15", 600)
    new = move(old, "2025-03-15", "2025-03-01")
    bill("2025-04-01")
    assert amount(new.invoices.get(), "discount") == D("-15.50")


def test_a_change_within_a_family_during_a_move_gives_a_credit_once():
    a, b = (tariff(ENERGY, 'family = "f"', "credits = [{ amount = 30, on_day = 65 }]", code=code) for code in "ab")
    old = sign()
    change_tariff(old, a, "2025-03-01", "2025-01-10"), change_tariff(old, b, "2025-04-01", "2025-01-10")
    move(old, "2025-05-10", "2025-02-20")
    read(old, "2025-05-10", 1300)
    bill("2025-06-01")
    assert credited() == -30


def test_a_transfer_of_the_new_address_while_the_old_one_runs_gives_each_credit_once():
    old = sign(tariff(ENERGY, "credits = [{ amount = 40, on_day = 65 }, { amount = 31, from_month = 3 }]"))
    new = move(old, "2025-03-31", "2025-02-01")
    read(new, "2025-02-28", 280)
    handover.transfer(new, on("2025-02-28"), Customer(tax_id=tax_id(800001), name="Άλλος"), on("2025-04-01"))
    read(old, "2025-03-31", 900)
    bill("2025-05-01")
    assert credited() == -71


def test_the_first_bill_of_a_term_that_begins_between_two_addresses_has_no_discount():
    code, old = tariff(ENERGY, SECOND_BILL), sign()
    change_tariff(old, code, "2025-03-01", "2025-01-10")
    read(old, "2025-02-28", 590)
    new = move(old, "2025-02-28", "2025-03-03")
    bill("2025-04-01")
    assert amount(new.invoices.get(), "punctuality_discount") == 0


def test_an_older_bill_with_a_credit_during_a_move_is_no_correction():
    """The second release gave the new address 50 × 31/150 for March too."""
    market_tariffs("volton-blue-fixed-plus")
    old = sign("volton-blue-fixed-plus", new_customer="yes")
    with earlier_release():
        new = move(old, "2025-03-31", "2025-03-01")
        bill("2025-04-01")
    assert amount(new.invoices.get(), "credit") == D("-10.33")
    assert differences(new, "2025-04-02") == []


def test_a_late_payer_keeps_the_percentage_that_a_capped_discount_hid():
    """Late, 300 kWh cost 30.00 less 20%. On time they cost nothing. So lateness costs 24.00."""
    rules = ("punctuality = { per_kwh = 0.13 }", "percent_discounts = [{ percent = 20, base_only = true }]")
    code = tariff("indexed = [{ price = 0.10 }]", "standing = { single_phase = 5, three_phase = 5 }", *rules)
    read(sign(code, "2025-04-01"), "2025-04-30", 300)
    pay(bill_one("2025-05-01"), late=3)
    assert amount(bill_one("2025-06-01"), "recovered_discount") == 24


def test_a_new_address_cannot_start_before_the_old_one():
    with pytest.raises(Refused, match="πριν από την έναρξη της παλιάς"):
        move(sign(start="2025-03-01"), "2025-03-20", "2025-02-23")
