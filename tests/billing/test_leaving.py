import pytest

from billing.cycle.load import load_account
from billing.models import Invoice
from billing.services import corrections, leaving, payments
from revma.errors import Refused
from tests.desk import (
    MAXI,
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    contract_row,
    days,
    on,
    pay,
    quoted_totals,
    read,
    sign,
    totals,
    try_import,
    wholesale,
)

pytestmark = pytest.mark.django_db


def test_maxi_in_month_3_then_nothing_and_the_supply_is_free():
    contract = sign(start="2025-07-01")
    next_customer = contract_row(start="2025-09-14", supply_number=contract.supply.number)
    assert "start" in try_import("contracts", next_customer).faults[0]
    estimates = bill_months("2025-08-01", 2)
    read(contract, "2025-09-13", 500, final="yes")
    final = bill_one("2025-09-14")
    assert (final.kind, totals(*estimates, final)["total"]) == ("final", D("231.70"))
    pay(final)
    assert bill("2026-01-01") == []
    assert try_import("contracts", next_customer).saved
    books_agree()


@pytest.mark.parametrize(("size", "fee"), [(150, 60), (300, 80), (450, 90), (600, 105)])
def test_volton_in_month_19(size, fee):
    contract = sign(f"volton-smart-{size}", "2024-01-01")
    read(contract, "2025-07-15", 5000, final="yes")
    assert amount(bill_one("2025-07-16"), "exit_fee") == fee


def test_a_promotion_repays_its_share_of_what_every_cycle_saved():
    wholesale(100)
    contract = sign("business-1-max-50", yearly_kwh=12000)
    read(contract, "2025-04-30", 4000)
    read(contract, "2025-08-28", 8000, final="yes")
    issued = bill_months("2025-02-01", 8, late=[2])
    # Two cycles of 120 days and 484.64 of energy. Late: 487.04 at list, 504.64 billed. On time: 438.34, 262.32.
    assert amount(issued[-1], "exit_fee") == D("113.11")  # (−17.60 + 176.02) × 71.4%


def test_a_promotion_that_saved_nothing_costs_nothing_to_leave():
    contract = sign("business-1-max-50", yearly_kwh=100)
    read(contract, "2025-01-31", 10, final="yes")
    assert amount(bill_one("2025-02-01"), "exit_fee") == 0


def test_an_end_that_is_known_only_after_its_reading_was_settled():
    contract = sign(deposit=70)
    read(contract, "2025-01-31", 300)
    _settlement, february = bill_months("2025-02-01", 2)
    read(contract, "2025-01-31", 300, final="yes")
    final = bill_one("2025-03-02")
    assert (final.kind, final.total.amount) == ("final", 120 - 70 - february.total.amount)
    books_agree()


def test_estimates_stop_at_the_end_while_the_last_reading_is_awaited():
    contract = sign()
    leaving.end_contract(contract, on("2025-02-10"))
    assert len(bill("2025-02-20")) == 1
    assert days(bill("2025-06-01")) == [("estimate", "2025-02-01", "2025-02-10")]


def test_a_late_final_bill_gets_debit_notes_but_not_daily():
    contract = sign()
    read(contract, "2025-01-31", 300, final="yes")
    final = bill_one("2025-02-01")
    note = bill_one("2025-02-25")
    assert (note.kind, note.number, amount(note, "recovered_discount")) == ("debit", "D-00000001", 6)
    assert totals(note)["vat"] == D("0.36")
    assert bill("2025-03-05") == []
    pay(final, "2025-03-06", balance(contract))
    last = bill_one("2025-03-07")
    assert [line.code for line in last.lines.all()] == ["interest"]
    assert bill("2025-12-01") == []
    books_agree()


def test_an_end_out_of_order_is_refused():
    contract = sign()
    read(contract, "2025-01-31", 300)
    with pytest.raises(Refused, match="ένδειξη"):
        leaving.end_contract(contract, on("2025-01-20"))
    with pytest.raises(Refused, match=bill_one("2025-02-01").number):
        leaving.end_contract(contract, on("2025-01-20"))
    leaving.end_contract(contract, on("2025-03-01"))
    with pytest.raises(Refused, match="ήδη"):
        leaving.end_contract(contract, on("2025-04-01"))
    leaving.take_back_end(contract)
    assert len(bill("2025-05-01")) == 3


def test_a_caller_is_told_what_leaving_would_cost():
    contract = sign(MAXI, "2025-07-01", deposit=50)
    july = bill_one("2025-08-01")
    cost = leaving.leaving_cost(contract, on("2025-09-13"), on("2025-08-05"))
    assert (cost.balance, cost.exit_fee, cost.deposit) == (july.total.amount, 100, -50)
    assert cost.total == quoted_totals(MAXI, "2025-07-01", "2025-09-13", 750, kind="final")["total"]
    contract.refresh_from_db()
    assert (contract.end, Invoice.objects.count()) == (None, 1)


def test_a_package_left_on_its_anniversary_is_measured_to_that_day():
    contract = sign("picasso-2-2700")
    read(contract, "2025-08-31", 1800)
    bill_one("2026-01-01")
    leaving.end_contract(contract, on("2025-12-31"))
    assert bill("2026-01-03") == []
    read(contract, "2025-12-31", 5400)
    assert [each.kind for each in bill("2026-01-05")] == ["credit", "settlement", "final"]
    assert totals(*contract.invoices.all())["total"] == D("1524.99")
    books_agree()


def test_a_promotion_that_loses_its_discount_afterwards_loses_its_exit_fee_too():
    contract = sign("business-1-max-50", yearly_kwh=36500)
    payment = pay(bill_one("2025-02-01"))
    read(contract, "2025-02-28", 5900, final="yes")
    final = bill_one("2025-03-01")
    # At list prices (1.18 + 714.84) less 10%, against 9.83 + 357.42.
    assert amount(final, "exit_fee") == D("277.17")
    payments.bounce(payment, on("2025-03-03"))
    note = bill_one("2025-03-04")
    assert (amount(note, "cycle_correction"), amount(note, "exit_fee")) == (D("357.42"), D("-277.17"))
    assert corrections.differences(load_account(contract, on("2025-03-05"))) == []
