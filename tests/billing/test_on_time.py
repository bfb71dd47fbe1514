"""The three kinds of on-time discount, and default interest."""

import pytest

from billing.models import Supplier
from billing.services import payments
from tests.desk import (
    MAXI,
    D,
    amount,
    bill,
    bill_months,
    bill_one,
    books_agree,
    on,
    pay,
    quoted_totals,
    read,
    sign,
    totals,
    wholesale,
)

pytestmark = pytest.mark.django_db


def test_a_late_bill_loses_its_discount_once():
    sign()
    january = bill_one("2025-02-01")
    pay(january, late=1)
    february = bill_one("2025-03-01")
    assert amount(february, "recovered_discount") == D("6.20")
    sections = totals(february)
    assert abs(sections["vat"] - (sections["supply"] + sections["regulated"] + sections["excise"]) * D("0.06")) <= D(
        "0.005"
    )
    pay(february)
    assert amount(bill_one("2025-04-01"), "recovered_discount") == 0


def test_a_cent_short_is_late_and_a_bill_not_yet_due_is_not():
    contract = sign()
    january = bill_one("2025-02-01")
    pay(january, amount=january.total.amount - D("0.01"))
    read(contract, "2025-02-20", 510)
    assert amount(bill_one("2025-02-21"), "recovered_discount") == 0
    assert amount(bill_one("2025-04-01"), "recovered_discount") == D("6.20") + D("4.00")


def test_a_payment_clears_the_oldest_debt_whichever_bill_it_quotes():
    sign()
    bill_one("2025-02-01")
    february = bill_one("2025-03-01")
    pay(february)
    assert amount(bill_one("2025-04-01"), "recovered_discount") == D("5.60")


def test_nobody_pays_more_than_the_undiscounted_price():
    contract = sign()
    estimates = bill_months("2025-02-01", 3, late=[1, 2, 3])
    read(contract, "2025-04-30", 100)
    issued = [*estimates, bill_one("2025-05-01")]
    assert amount(issued, "recovered_discount") == 100 * D("0.02")
    assert (
        totals(*issued)["supply"] == quoted_totals(MAXI, "2025-01-01", "2025-04-30", 100, paid_on_time=False)["supply"]
    )
    books_agree()


@pytest.mark.long
@pytest.mark.parametrize(("tariff", "code"), [("volton-smart-150", "late_payment"), ("business-1", "on_time_discount")])
def test_a_late_settlement_spoils_the_next_cycle_only(tariff, code):
    wholesale(35)
    contract = sign(tariff)
    for day, register in (("2025-04-30", 1500), ("2025-08-31", 3500), ("2025-12-31", 5500)):
        read(contract, day, register)
    settlements = bill_months("2025-02-01", 12, late=[4])[3::4]
    has_line = [amount(each, code) != 0 for each in settlements]
    assert has_line == ([False, True, False] if code == "late_payment" else [True, False, True])


def test_a_payment_recorded_late_gives_back_discount_and_interest():
    sign()
    january = bill_one("2025-02-01")
    february = bill_one("2025-03-01")
    assert amount(february, "interest") > 0
    pay(january, recorded="2025-03-05")
    pay(february)
    march = bill_one("2025-04-01")
    assert amount(march, "recovered_discount") == D("-6.20")
    assert amount([february, march], "interest") == 0
    books_agree()


def test_a_payment_recorded_after_the_settlement_gives_back_the_cycle():
    contract = sign("volton-smart-150")
    read(contract, "2025-04-30", 650)
    bill_months("2025-02-01", 2)
    march = bill_one("2025-04-01")
    settlement = bill_one("2025-05-01")
    assert amount(settlement, "late_payment") == D("13.64")
    pay(march, recorded="2025-05-10")
    pay(settlement)
    may = bill_one("2025-06-01")
    assert (amount(may, "cycle_correction"), amount(may, "special_duty")) == (D("-13.64"), D("-0.07"))
    pay(may)
    assert amount(bill_one("2025-07-01"), "cycle_correction") == 0


def test_a_bounced_payment_costs_the_cycle_it_had_earned():
    contract = sign("volton-smart-150")
    read(contract, "2025-04-30", 650)
    bill_months("2025-02-01", 2)
    payment = pay(bill_one("2025-04-01"))
    assert amount(bill_one("2025-05-01"), "late_payment") == 0
    payments.bounce(payment, on("2025-05-05"))
    assert amount(bill_one("2025-06-01"), "cycle_correction") == D("13.64")
    books_agree()


def test_interest_follows_the_dated_rates_and_part_payments():
    sign("volton-smart-600")
    january = bill_one("2025-02-01")
    assert january.total.amount == D("122.34")  # 3.63 × 31 = 112.53, VAT 6.75, ΕΡΤ 3.06
    pay(january, "2025-03-03", "22.34")
    pay(january, "2025-03-31", "100")
    line = bill("2025-04-01")[0].lines.get(code="interest")
    assert line.formula == (
        "122,34 € × 10,15% × 10/365 + 100,00 € × 10,15% × 8/365 + 100,00 € × 9,9% × 20/365 (22/02/2025 – 31/03/2025)"
    )
    assert line.amount == D("1.11")  # 0.340 + 0.222 + 0.542


def test_interest_is_charged_once_and_never_on_interest():
    sign("volton-smart-600", "2025-07-01")
    july, august, september = (bill_one(f"2025-{month:02}-01") for month in (8, 9, 10))
    assert (july.due, august.due) == (on("2025-08-21"), on("2025-09-22"))
    assert amount(august, "interest") == D("0.35")  # 122.34 × 9.4% × 11/365
    on_july, on_august = september.lines.filter(code="interest")
    assert on_july.amount == D("1.29") - D("0.35")  # 41 days in all
    assert on_august.formula.startswith("122,34 € × 9,4% × 9/365")
    assert D(september.printed["overdue"]) == 2 * D("122.34") + D("0.35")


def test_a_late_estimate_counts_against_its_own_cycle_whichever_settlement_deducts_it():
    contract = sign("volton-smart-600")
    bill_months("2025-02-01", 5, late=[5])
    read(contract, "2025-04-30", 1200)
    first, _may = bill("2025-06-28")
    pay(first)
    read(contract, "2025-08-28", 2400)
    assert (amount(first, "late_payment"), amount(bill_one("2025-08-29"), "late_payment")) == (0, D("48.40"))


def test_a_returned_discount_takes_its_special_duty_along():
    # So large a credit would otherwise wait for a person.
    Supplier.objects.update(low_use_credit=10_000)
    contract = sign(yearly_kwh=36500)
    estimates = bill_months("2025-02-01", 3, late=[1, 2])
    read(contract, "2025-03-31", 30)
    duty = totals(*estimates, bill_one("2025-04-02"))["special_duty"]
    assert abs(duty - quoted_totals(MAXI, "2025-01-01", "2025-03-31", 30, paid_on_time=False)["special_duty"]) <= D(
        "0.01"
    )


def test_writing_off_part_of_a_bill_leaves_interest_on_the_rest():
    contract = sign("volton-smart-600")
    bill_one("2025-02-01")
    payments.write_off(contract, D("22.34"), "συμβιβασμός", on("2025-02-10"))
    assert amount(bill_one("2025-03-01"), "interest") == D("0.22")  # 100 × 10.15% × 8/365
