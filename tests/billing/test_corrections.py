import pytest

from billing.cycle.load import load_account
from billing.models import Invoice
from billing.services import corrections
from revma.errors import Refused
from tariffs.models import Rate
from tests.desk import (
    MAXI,
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    days,
    differences,
    on,
    pay,
    quoted_totals,
    read,
    sign,
    totals,
)

pytestmark = pytest.mark.django_db


def test_cancel_and_rebill_links_a_credit_note():
    contract = sign(deposit=50)
    wrong = bill_one("2025-02-01")
    contract.supply.kva = 12
    contract.supply.save()
    note, right = corrections.rebill(wrong, "Λάθος ισχύς", on("2025-02-03"), current_supply=True)
    assert (note.kind, note.number, note.cancels, note.reason) == ("credit", "C-00000001", wrong, "Λάθος ισχύς")
    assert set(totals(wrong, note).values()) == {0}
    assert amount(right, "distribution") - amount(wrong, "distribution") == D("6.07") - D(
        "4.05"
    )  # 5.955 × 31/365 a kVA
    assert (amount(right, "deposit"), balance(contract)) == (50, right.total.amount)
    books_agree()


def test_steps_out_of_order_are_refused_and_change_nothing():
    contract = sign()
    january, february = bill("2025-03-01")
    today = on("2025-03-02")
    with pytest.raises(Refused, match=february.number):
        corrections.cancel(january, "λάθος", today)
    with pytest.raises(Refused, match="αιτιολογία"):
        corrections.cancel(february, " ", today)
    note = corrections.cancel(february, "λάθος", today)
    for step, document, cause in (
        (corrections.cancel, february, "ήδη ακυρωθεί"),
        (corrections.rebill, february, "ήδη ακυρωθεί"),
        (corrections.cancel, note, "δεν ακυρώνεται"),
    ):
        with pytest.raises(Refused, match=cause):
            step(document, "ξανά", today)
    read(contract, "2025-02-28", 500)
    settlement = bill_one("2025-03-03")
    with pytest.raises(Refused, match=settlement.number):
        corrections.rebill(january, "λάθος", on("2025-03-03"))
    with pytest.raises(Refused, match="μεταγενέστερη"):
        corrections.rebill(settlement, "λάθος", today)
    assert Invoice.objects.count() == 4
    books_agree()


def test_a_cancelled_settlement_reopens_its_estimates():
    contract = sign()
    bill_months("2025-02-01", 2)
    reading = read(contract, "2025-03-10", 900)
    corrections.cancel(bill_one("2025-03-11"), "Λάθος ημερομηνία", on("2025-03-12"))
    reading.date = on("2025-03-31")
    reading.save()
    assert days(bill("2025-04-01")) == [("settlement", "2025-01-01", "2025-03-31")]
    assert totals(*contract.invoices.all()) == quoted_totals(MAXI, "2025-01-01", "2025-03-31", 900)


def test_a_corrected_reading_lists_both_its_bills_and_rebills_them_in_order():
    contract = sign(start="2025-09-01")
    reading = read(contract, "2025-09-30", 250)
    read(contract, "2025-10-30", 350)
    read(contract, "2025-11-29", 600)
    first, second, _untouched = bill("2025-11-30")
    reading.day = 100
    reading.save()
    # A 30-day bill is 66.45 for 250 kWh and 33.67 for 100.
    assert differences(contract, "2025-12-01") == [(first.number, D("-32.78")), (second.number, D("32.78"))]
    issued = corrections.rebill_affected(contract, "Διόρθωση ένδειξης", on("2025-12-01"))
    assert [str(each.total.amount) for each in issued] == ["-66.45", "33.67", "-33.67", "66.45"]
    assert differences(contract, "2025-12-01") == []
    books_agree()


def test_rebilling_one_settlement_takes_along_the_next_that_counted_from_it():
    contract = sign()
    reading = read(contract, "2025-01-31", 300)
    read(contract, "2025-02-28", 600)
    first, _second = bill("2025-03-01")
    reading.day = 200
    reading.save()
    assert [each.kwh for each in corrections.rebill(first, "Διόρθωση", on("2025-03-02"))[1::2]] == [200, 400]


def test_a_reading_corrected_without_a_rebill_loses_no_kwh():
    contract = sign()
    reading = read(contract, "2025-01-31", 300)
    bill("2025-02-01")
    reading.day = 350
    reading.save()
    read(contract, "2025-02-28", 600)
    assert bill_one("2025-03-01").kwh == 300


def test_a_rate_entered_late_lists_the_bills_it_touches():
    contract = sign(start="2025-08-02")
    read(contract, "2025-08-31", 250)
    read(contract, "2025-09-30", 500)
    _august, september = bill("2025-10-01")
    Rate.objects.create(
        charge="etmear", unit="kwh", use="household", register="day", valid_from="2025-09-01", rate="0.021"
    )
    # 250 × 0.004, with VAT
    assert differences(contract, "2025-10-05") == [(september.number, D("1.06"))]
    corrections.rebill_affected(contract, "Νέο ΕΤΜΕΑΡ", on("2025-10-05"))
    assert balance(contract) == 2 * D("66.45") + D("1.06")


@pytest.mark.parametrize(("corrected", "recovered"), [(200, 4), (300, 6), (350, 7)])
def test_a_late_bill_stays_late_on_its_corrected_amount(corrected, recovered):
    contract = sign()
    reading = read(contract, "2025-01-31", 300)
    january = bill_one("2025-02-01")
    february = bill_one("2025-03-01")
    reading.day = corrected
    reading.save()
    _note, replacement = corrections.rebill(january, "Διόρθωση", on("2025-03-02"))
    pay(replacement, "2025-03-03", balance(contract))
    issued = [february, replacement, bill_one("2025-04-01")]
    assert (amount(issued, "recovered_discount"), amount(issued, "interest") > 0) == (recovered, True)
    books_agree()


def test_rebilling_a_paid_bill_does_not_forgive_later_ones():
    contract = sign("business-1-max-50", deposit=90)
    read(contract, "2025-02-28", 590)
    read(contract, "2025-05-31", 1510)
    issued = bill_months("2025-03-01", 4, late=[2])
    _note, replacement = corrections.rebill(issued[0], "Αλλαγή ονόματος", on("2025-06-05"))
    assert totals(replacement) == totals(issued[0])
    assert amount([issued[-1], bill_one("2025-07-01")], "on_time_discount", "cycle_correction") == 0


def test_a_small_correction_does_not_wipe_a_debtors_arrears():
    contract = sign()
    read(contract, "2025-01-31", 310)
    for day in ("2025-02-01", "2025-03-01", "2025-03-22"):
        bill(day)
    overdue = load_account(contract, on("2025-03-23")).debts().overdue()
    Rate.objects.filter(charge="etmear").update(rate="0.018")
    corrections.rebill_affected(contract, "Νέο ΕΤΜΕΑΡ", on("2025-03-23"))
    bill("2025-03-23")
    assert contract.arrears_cases.get(closed=None).overdue == overdue


def test_rebilling_a_credit_does_not_make_the_bills_it_paid_late():
    contract = sign()
    bill_months("2025-02-01", 3)
    reading = read(contract, "2025-04-30", 100)
    credit = bill_one("2025-05-01")
    bill_one("2025-06-01")
    reading.day = 1200
    reading.save()
    note, replacement = corrections.rebill(credit, "Διόρθωση", on("2025-07-01"))
    assert note.kind == "debit"
    pay(note), pay(replacement)
    assert amount([replacement, *bill("2025-07-02")], "recovered_discount", "interest") == 0
    books_agree()
