"""Due dates through rebills, plans, waivers and write-offs. Volton 600's January is 122.34, due on 21 February."""

import pytest

from billing.cycle.load import load_account
from billing.documents.pages import bill_context
from billing.models import Charge
from billing.reports.base import Scope
from billing.reports.positions import aged_debt
from billing.services import corrections, deposits, leaving, movements, pauses, payments
from revma.errors import Refused
from revma.period import DAY, Period, add_months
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
    charged,
    on,
    overdue,
    pay,
    quoted_totals,
    read,
    sign,
    wholesale,
)

pytestmark = pytest.mark.django_db


@pytest.mark.long
def test_a_rate_cut_leaves_a_years_arrears_overdue():
    wholesale(35)
    contract = sign("business-1-max-50", yearly_kwh=36500)
    for month in range(1, 13):
        day = add_months(contract.start, month)
        read(contract, day - DAY, (day - contract.start).days * 100)
        bill(day)
    today = on("2026-01-25")
    before = overdue(contract, today)
    Rate.objects.create(
        charge="etmear", unit="kwh", use="business", register="day", valid_from="2025-01-01", rate="0.01699"
    )
    effect = corrections.effect(load_account(contract, today))
    corrections.rebill_affected(contract, "Νέο ΕΤΜΕΑΡ", today)
    # 100 kWh a day at 0.00001 less: 0.03 a month and, in some months, a cent of VAT.
    assert D("-0.48") <= effect.documents <= D("-0.36")
    assert overdue(contract, today) == effect.overdue_after == before + effect.documents
    # A year's interest on 0.39 is at most 0.04, and each of twelve bills rounds its own.
    assert D("-0.12") <= effect.lateness <= 0
    assert amount(bill("2026-02-01"), "cycle_correction") == 0
    books_agree()


@pytest.mark.parametrize(("register", "due"), [(200, "2025-02-21"), (300, "2025-02-21"), (400, "2025-03-26")])
def test_only_an_increase_gets_a_new_due_date(register, due):
    contract = sign()
    reading = read(contract, "2025-01-31", 300)
    january = bill_one("2025-02-01")
    reading.day = register
    reading.save()
    _note, replacement = corrections.rebill(january, "Διόρθωση", on("2025-03-05"))
    assert replacement.due == on(due)
    assert overdue(contract, "2025-03-06") == min(january.total, replacement.total).amount


def test_paying_the_right_amount_of_a_wrong_bill_was_on_time():
    contract = sign(start="2025-09-01")
    reading = read(contract, "2025-09-30", 250)
    pay(bill_one("2025-10-01"), amount="33.67")
    october = bill_one("2025-11-01")
    reading.day = 100
    reading.save()
    effect = corrections.effect(load_account(contract, on("2025-11-02")))
    # 5.00 of discount with 0.03 and 0.30 of taxes, and 32.78 × 9.4% × 11/365 of interest.
    assert (effect.documents, amount(october, "recovered_discount", "interest")) == (D("-32.78"), D("5.09"))
    assert abs(effect.lateness + D("5.42")) <= D("0.01")
    corrections.rebill_affected(contract, "Διόρθωση", on("2025-11-02"))
    pay(october)
    assert amount([october, bill_one("2025-12-01")], "recovered_discount", "interest") == 0


@pytest.mark.parametrize(("cancelled", "owed"), [("2025-02-10", 0), ("2025-02-25", D("122.34"))])
def test_cancelling_an_overdue_bill_and_billing_again_forgives_nothing(cancelled, owed):
    contract = sign("volton-smart-600")
    corrections.cancel(bill_one("2025-02-01"), "Λάθος", on(cancelled))
    bill_one("2025-02-26")
    assert overdue(contract, "2025-02-27") == owed
    books_agree()


def test_a_waiver_forgives_one_bill():
    contract = sign()
    january = bill_one("2025-02-01")
    with pytest.raises(Refused, match="εκπρόθεσμος"):
        corrections.waive_lateness(january, "Νοσηλεία", on("2025-02-10"))
    pay(january, late=5)
    pay(february := bill_one("2025-03-01"), late=5)
    corrections.waive_lateness(january, "Νοσηλεία", on("2025-03-28"))
    march = bill_one("2025-04-01")
    assert amount([february, march], "recovered_discount") == D("5.60"), "February's own 280 kWh"
    assert (
        sum(
            line.amount
            for each in contract.invoices.all()
            for line in each.lines.filter(description__contains=january.number)
        )
        == 0
    )


@pytest.mark.long
def test_the_note_that_cancels_a_refunded_credit_can_be_waived_too(as_role, today):
    contract = sign()
    bill_months("2025-02-01", 3)
    reading = read(contract, "2025-04-30", 100)
    credit = bill_one("2025-05-01")
    movements.refund(contract, -credit.total.amount, "Πιστωτικό υπόλοιπο", on("2025-05-02"))
    note = corrections.cancel(credit, "Λάθος ένδειξη", on("2025-05-03"))
    reading.day = 1200
    reading.save()
    pay(bill_one("2025-05-20"))
    pay(note, late=7)
    pay(june := bill_one("2025-06-01"))
    assert (interest := amount(june, "interest")) > 0
    today("2025-06-02")
    finance, url = as_role("finance"), f"/admin/billing/invoice/{note.pk}/waive/"
    assert url in finance.get(f"/admin/billing/invoice/{note.pk}/change/").text
    corrections.waive_lateness(note, "Δικό μας λάθος", on("2025-06-02"))
    assert amount(bill("2025-07-01"), "interest") == -interest
    books_agree()


@pytest.mark.long
def test_a_customer_who_never_pays_loses_the_discount_once_a_bill_is_late():
    wholesale(35)
    contract, discounted = sign("business-1-max-50", yearly_kwh=12000), []
    for number in range(1, 13):
        day = contract.start + DAY * 15 * number
        read(contract, day - DAY, 500 * number)
        discounted.append(amount(bill_one(day), "on_time_discount") < 0)
    # The first bill is due on 5 February, between the second settlement and the third.
    assert discounted == [True, True] + [False] * 10


def test_one_late_bill_costs_exactly_one_cycle():
    wholesale(35)
    contract, discounted = sign("business-1"), []
    for number in range(1, 7):
        day = contract.start + DAY * 10 * number
        read(contract, day - DAY, 100 * number)
        pay(issued := bill_one(day), late=number == 1)
        discounted.append(amount(issued, "on_time_discount") < 0)
    # It is due on 31 January, the day of the third settlement.
    assert discounted == [True, True, True, False, True, True]


def in_a_plan():
    """January's bill is late, and is spread over six instalments from 15 March."""
    wholesale(35)
    contract = sign("business-1", deposit=600, yearly_kwh=12000)
    read(contract, "2025-01-31", 1000)
    bill_one("2025-02-01")
    return contract, pauses.agree_plan(contract, 6, on("2025-03-15"), on("2025-02-25"))


@pytest.mark.long
def test_a_kept_plan_costs_one_cycle_and_each_bill_asks_for_its_instalment():
    contract, plan = in_a_plan()
    late = []
    for month, (due, instalment) in enumerate([*plan.instalments(), (None, 0), (None, 0)], 2):
        day = add_months(contract.start, month)
        read(contract, day - DAY, 1000 * month)
        issued = bill_one(day)
        assert (bill_context(issued)["amount_due"], issued.printed["overdue"]) == (
            issued.total.amount + instalment,
            "0.00",
        )
        pay(issued, due, instalment), pay(issued)
        late.append(not amount(issued, "on_time_discount"))
    assert late == [True] + [False] * 7
    assert (contract.plans.get().broken, balance(contract)) == (False, 0)
    books_agree()


def test_the_aged_debt_report_follows_a_plan():
    _contract, plan = in_a_plan()
    ages = [
        next(iter(aged_debt(Scope(Period(on(day), on(day))))))[3:5]
        for day in ("2025-02-24", "2025-03-15", "2025-03-16")
    ]
    assert ages == [(0, plan.amount), (plan.amount, 0), (0, plan.amount)]


def test_a_broken_plan_makes_the_rest_due_at_once():
    contract, plan = in_a_plan()
    assert [overdue(contract, day) for day in ("2025-03-15", "2025-03-16")] == [0, plan.amount]


def test_an_instalment_that_is_recorded_late_does_not_break_the_plan():
    contract, plan = in_a_plan()
    february = bill_one("2025-03-01")
    bill("2025-03-16")
    assert contract.plans.get().broken
    pay(february, *plan.instalments()[0], recorded="2025-03-17")
    assert (contract.plans.get().closed, overdue(contract, "2025-03-17")) == (None, 0)
    assert not contract.arrears_cases.filter(closed=None)


@pytest.mark.long
def test_estimates_after_the_customer_had_left_cost_nothing():
    def leave(recorded_after):
        contract = sign()
        pay(bill_one("2025-02-01"))
        for month in range(2, 2 + recorded_after):
            bill(add_months(contract.start, month))
        read(contract, "2025-01-31", 300, final="yes")
        pay(bill_one("2025-07-02"), amount=balance(contract))
        assert bill("2025-09-01") == []
        books_agree()
        return charged(contract)

    assert leave(4) == leave(0) == quoted_totals(MAXI, "2025-01-01", "2025-01-31", 300, kind="final")


def test_an_estimate_that_straddles_the_end_was_owed_for_its_share():
    contract = sign("volton-smart-600")
    bill_one("2025-02-01")
    leaving.end_contract(contract, on("2025-01-10"))
    assert overdue(contract, "2025-02-22") == D("39.46")  # 122.34 × 10/31


def written_off():
    """Three estimates of some 1,000 kWh are given up, and the meter then shows next to nothing."""
    contract = sign("special-home", yearly_kwh=12000)
    wholesale(95)
    bill("2025-04-01")
    write_off = payments.write_off(contract, balance(contract), "Επισφάλεια", on("2025-04-02"))
    return contract, write_off


def test_a_credit_first_reverses_a_write_off():
    contract, write_off = written_off()
    read(contract, "2025-03-31", 100, final="yes")
    final = bill_one("2025-04-03")
    assert final.total.amount < -400
    assert (balance(contract), bill_context(final)["credit"], list(deposits.refunds_due())) == (0, None, [])
    assert balance(contract, "write_off") == write_off.amount.amount + final.total.amount
    with pytest.raises(Refused, match="0,00 €"):
        payments.refund(contract, D(1), "Τελικός", on("2025-04-04"))
    corrections.rebill(final, "Χωρίς αλλαγή", on("2025-04-05"))
    assert (balance(contract), balance(contract, "write_off")) == (0, write_off.amount.amount + final.total.amount)
    books_agree()


def test_a_written_off_bill_that_is_corrected_leaves_no_credit():
    contract, _write_off = written_off()
    Rate.objects.filter(charge="etmear").update(rate="0.010")
    corrections.rebill_affected(contract, "Νέο ΕΤΜΕΑΡ", on("2025-04-03"))
    assert balance(contract) == 0
    books_agree()


def test_a_write_off_is_reversed_once_and_the_debt_keeps_its_age():
    contract = sign("volton-smart-600")
    bill_one("2025-02-01")
    write_off = payments.write_off(contract, D("122.34"), "Λάθος πελάτης", on("2025-02-23"))
    movements.reverse_write_off(write_off, "Λάθος", on("2025-02-26"))
    with pytest.raises(Refused, match="μία φορά"):
        movements.reverse_write_off(write_off, "Λάθος", on("2025-02-26"))
    assert amount(bill_one("2025-03-01"), "interest") == D("0.27")  # 122.34 × 10.15% × 8/365
    books_agree()


def test_a_write_off_does_not_earn_the_on_time_discount():
    contract = sign()
    payments.write_off(contract, bill_one("2025-02-01").total.amount, "Επισφάλεια", on("2025-02-10"))
    assert amount(bill_one("2025-03-01"), "recovered_discount", "interest") == D("6.20")


def test_no_refund_exceeds_the_money_received():
    contract = sign("picasso-2700")
    Charge.objects.create(contract=contract, code="untaxed", date="2025-01-20", amount=-500, formula="Αποζημίωση")
    read(contract, "2025-01-31", 230, final="yes")
    final = bill_one("2025-02-01")
    assert not deposits.refunds_due()
    pay(final, "2025-02-02", 40)
    assert list(deposits.refunds_due()) == [contract]
    with pytest.raises(Refused, match="40,00 €"):
        payments.refund(contract, D("40.01"), "Τελικός", on("2025-02-03"))
    books_agree()
