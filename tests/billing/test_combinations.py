"""Events that meet. Volton 600's January is 122.34, due on 21 February; interest is 10.15% until 11 March 2025."""

import pytest

from billing.cycle.load import load_account
from billing.documents.pages import bill_context
from billing.mydata.documents import VAT_CATEGORIES, documents_of
from billing.services import arrears, changes, corrections, pauses, payments, voiding
from contracts.models import Customer
from tariffs import versions
from tariffs.models import Rate, Tariff
from tests.billing.test_dated_facts import town
from tests.billing.test_exit_fees import fees_on_leaving
from tests.billing.test_measuring import cut_off
from tests.desk import (
    MAXI,
    D,
    amount,
    balance,
    bill,
    bill_one,
    books_agree,
    change_supply,
    change_tariff,
    charged,
    days,
    on,
    overdue,
    pay,
    read,
    sign,
    tax_id,
    wholesale,
)

pytestmark = pytest.mark.django_db


def vat(valid_from, percent):
    Rate.objects.create(charge="vat", unit="percent", valid_from=valid_from, rate=percent)


def filed_vat(invoice):
    """By percentage, the net amount and the VAT that myDATA is told."""
    rates, filed = {category: rate * 100 for rate, category in VAT_CATEGORIES.items()}, {}
    for document in documents_of(invoice):
        for row in (row for row in document.rows if row.taxed):
            percent, sign_ = rates[row.vat_category or document.vat_category], -1 if document.credit else 1
            net, tax = filed.get(percent, (0, 0))
            filed[percent] = (net + sign_ * row.net, tax + sign_ * row.vat)
    return filed


def test_a_smaller_programme_on_the_last_day_does_not_lower_the_fee():
    contract = sign("volton-smart-600")
    change_tariff(contract, "volton-smart-150", "2025-03-15", "2025-03-01")
    assert fees_on_leaving(contract, "2025-03-15", 700) == 180


@pytest.mark.parametrize(("last_day", "fee"), [("2025-03-31", 100), ("2025-04-15", 0), ("2025-06-15", 70)])
def test_new_prices_that_a_bill_announces_free_the_customer_as_it_says(last_day, fee):
    wholesale(95)
    contract = sign()
    change_tariff(contract, "special-home", "2025-02-01", "2025-01-02")
    current = Tariff.objects.get(code="special-home").versions.get()
    versions.publish(versions.copy_to_draft(current, on("2025-03-10")), on("2025-03-10"))
    assert any("χωρίς επιβάρυνση" in message for message in bill("2025-04-01")[-1].printed["messages"])
    assert fees_on_leaving(contract, last_day, 900) == fee


def test_estimates_have_no_night_kwh_once_the_register_is_removed():
    wholesale(35)
    contract = sign("business-3", opening_night=0)
    read(contract, "2025-03-31", 900, night=450, night_removed="yes")
    april = bill("2025-05-01")[-1]
    # 15 kWh a day, all at the day price of 0.13131.
    assert (amount(april, "energy_day"), amount(april, "energy_night")) == (D("59.09"), 0)


def test_a_customers_reading_on_the_day_of_termination_does_not_end_the_supply():
    contract, case = cut_off()
    arrears.terminate(case, on("2025-04-28"))
    read(contract, "2025-04-28", 800, by_customer="yes")
    assert "final" not in [each.kind for each in bill("2025-04-29")]
    read(contract, "2025-05-04", 850)
    final = bill("2025-05-05")[-1]
    assert (final.kind, final.last_day, amount(final, "exit_fee")) == ("final", on("2025-05-04"), 80)
    books_agree()


def test_interest_starts_on_the_day_after_a_vulnerable_customer_misses_an_instalment():
    contract = sign("volton-smart-600", vulnerable="yes")
    bill_one("2025-02-01")
    pauses.agree_plan(contract, 3, on("2025-03-20"), on("2025-03-13"))
    assert amount(bill_one("2025-03-30"), "interest") == D("0.33")  # 122.34 × 9.9% × 10/365


def test_instalments_bear_no_interest_from_the_day_a_customer_becomes_vulnerable():
    contract = sign("volton-smart-600")
    bill_one("2025-02-01")
    pauses.agree_plan(contract, 3, on("2025-03-20"), on("2025-02-22"))
    change_supply(contract, "2025-02-25", vulnerable="yes")
    assert amount(bill_one("2025-03-10"), "interest") == D("0.10")  # 122.34 × 10.15% × 3/365


@pytest.mark.parametrize("recorded", ["2025-02-26", "2025-03-05"])
def test_a_payment_reverses_a_write_off_even_if_it_is_recorded_after_the_next_bill(recorded):
    contract = sign("volton-smart-600")
    january = bill_one("2025-02-01")
    payments.write_off(contract, D("122.34"), "Επισφάλεια", on("2025-02-25"))
    if recorded < "2025-03-01":
        pay(january, "2025-02-20", recorded=recorded)
    february = bill_one("2025-03-01")
    if recorded > "2025-03-01":
        pay(january, "2025-02-20", recorded=recorded)
    assert (balance(contract), balance(contract, "write_off")) == (february.total.amount, 0)
    assert [overdue(contract, day) for day in ("2025-03-21", "2025-03-22")] == [0, february.total.amount]
    books_agree()


def written_off_and_unpaid():
    """January is written off, February is not paid, and then the meter shows less than January's estimate alone."""
    contract = sign()
    payments.write_off(contract, bill_one("2025-02-01").total.amount, "Επισφάλεια", on("2025-02-10"))
    february = bill_one("2025-03-01")
    read(contract, "2025-02-28", 300)
    return contract, february, bill_one("2025-03-05")


def test_a_credit_that_reverses_a_write_off_does_not_also_pay_another_bill():
    contract, february, settlement = written_off_and_unpaid()
    assert settlement.total.amount < 0
    assert [overdue(contract, day) for day in ("2025-03-21", "2025-03-22")] == [0, february.total.amount]
    (debt,) = load_account(contract, on("2025-03-22")).debts().open
    assert (debt.bill.number, debt.cleared) == (february.number, [])


def test_cancelling_that_credit_prints_the_balance_that_the_ledger_has():
    contract, february, settlement = written_off_and_unpaid()
    note = corrections.cancel(settlement, "Λάθος", on("2025-03-06"))
    assert bill_context(note)["amount_due"] == balance(contract) == february.total.amount
    books_agree()


def test_cancelling_two_overdue_estimates_forgives_neither():
    contract = sign("volton-smart-600")
    january, february = bill_one("2025-02-01"), bill_one("2025-03-01")
    for each in (february, january):
        corrections.cancel(each, "Λάθος", on("2025-03-25"))
    read(contract, "2025-02-28", 1200, final="yes")
    bill_one("2025-03-26")
    assert overdue(contract, "2025-03-27") == january.total.amount + february.total.amount
    books_agree()


@pytest.mark.parametrize("agreed", ["2025-02-05", "2025-02-25"])
def test_a_bill_that_is_cancelled_and_issued_again_stays_in_its_plan(agreed):
    contract = sign("volton-smart-600")
    january = bill_one("2025-02-01")
    pauses.agree_plan(contract, 2, on("2025-03-10"), on(agreed))
    corrections.cancel(january, "Λάθος", on("2025-02-26"))
    assert bill_context(bill_one("2025-02-27"))["amount_due"] == D("61.17")
    assert (contract.plans.get().closed, overdue(contract, "2025-03-10")) == (None, 0)
    books_agree()


def test_an_overdue_settlement_that_is_billed_again_in_two_stays_overdue_whole():
    contract = sign()
    read(contract, "2025-02-28", 600)
    whole = bill_one("2025-03-01")
    corrections.cancel(whole, "Λάθος", on("2025-03-25"))
    read(contract, "2025-01-31", 310)
    assert len(bill("2025-03-26")) == 2
    # Each half rounds its own lines.
    assert whole.total.amount - D("0.05") <= overdue(contract, "2025-03-27") <= whole.total.amount
    books_agree()


def test_part_of_a_recovered_discount_comes_back_at_the_vat_rate_it_was_charged_at():
    contract = sign()
    reading = read(contract, "2025-01-31", 900)
    january = bill_one("2025-02-01")
    february = bill_one("2025-03-01")
    assert amount(february, "recovered_discount") == 18
    pay(february, "2025-03-02", balance(contract))
    vat("2025-03-01", 13)
    reading.day = 400
    reading.save()
    corrections.rebill(january, "Διόρθωση", on("2025-03-03"))
    assert filed_vat(bill_one("2025-04-01"))[6] == (-10, D("-0.60"))
    books_agree()


def test_an_item_on_a_bill_with_two_vat_rates_bears_one_and_comes_back_at_it():
    town()
    sign(municipality="Νησί")
    january = bill_one("2025-02-01")
    town("2025-02-15", reduced_vat="yes")
    february = bill_one("2025-03-01")
    # 310 kWh × 0.02, at the 4% of the last day.
    assert [line.amount for line in february.lines.filter(code="vat", quantity=D("6.20"))] == [D("0.25")]
    pay(january, recorded="2025-03-02"), pay(february)
    assert [line.amount for line in bill_one("2025-04-01").lines.filter(code="vat", quantity=D("-6.20"))] == [
        D("-0.25")
    ]


def test_a_discount_that_was_given_back_follows_a_corrected_vat_rate():
    wholesale(35)
    contract = sign("business-1-max-50", yearly_kwh=36500)
    january = bill_one("2025-02-01")
    read(contract, "2025-02-28", 6000)
    settlement = bill_one("2025-03-01")
    pay(january, recorded="2025-03-02"), pay(settlement)
    read(contract, "2025-03-31", 9000, final="yes")
    bill_one("2025-04-01")
    vat("2025-01-01", 13)
    corrections.rebill_affected(contract, "ΦΠΑ", on("2025-04-02"))
    bill("2025-04-03")
    total = charged(contract)
    # January's estimate keeps its 6%; all else bears 13%, rounded on three documents.
    estimated = amount(january, "vat") * 100 / 6
    taxable = total["supply"] + total["regulated"] + total["excise"]
    assert abs(total["vat"] - amount(january, "vat") - (taxable - estimated) * D("0.13")) < D("0.03")
    books_agree()


def test_what_was_refunded_does_not_move_to_the_contract_that_replaces_a_void_one():
    wrong = sign("volton-smart-600")
    pay(bill_one("2025-02-01"), "2025-02-10", 200)
    payments.refund(wrong, D("77.66"), "Πιστωτικό", on("2025-02-12"))
    right = voiding.void_contract(wrong, "Λάθος", on("2025-02-15"), tariff=Tariff.objects.get(code=MAXI))
    assert (balance(wrong), balance(right)) == (0, D("-122.34"))
    books_agree()


def test_a_change_of_use_survives_voiding_for_a_wrong_customer():
    wrong = sign()
    changes.change_tariff(
        wrong, Tariff.objects.get(code="business-1"), on("2025-02-01"), on("2025-01-02"), new_use=True
    )
    bill("2025-03-01")
    customer = Customer.objects.create(tax_id=tax_id(90001), name="Σωστός")
    voiding.void_contract(wrong, "Λάθος πελάτης", on("2025-03-02"), customer=customer)
    assert [each.tariff.code for each in bill("2025-03-02")] == [MAXI, "business-1"]


def test_a_change_of_package_keeps_the_anniversary_after_voiding_for_a_wrong_one():
    wrong = sign("picasso-1875")
    change_tariff(wrong, "picasso-6000", "2025-07-01", "2025-01-02")
    right = voiding.void_contract(wrong, "Λάθος", on("2025-01-05"), tariff=Tariff.objects.get(code="picasso-2700"))
    read(right, "2025-12-31", 4000)
    assert days(bill("2026-01-01")) == [("settlement", "2025-01-01", "2025-12-31")]
