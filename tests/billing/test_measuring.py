"""Which kWh a bill is for: estimates, cuts, customers' readings, and readings that come late."""

import pytest

from billing.services import arrears, corrections, runs
from revma.errors import Refused
from tests.desk import (
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    charged,
    days,
    differences,
    must_import,
    on,
    overdue,
    pay,
    quoted_totals,
    read,
    sign,
    try_import,
)

pytestmark = pytest.mark.django_db


def test_estimates_rest_on_sixty_days_and_not_on_the_last_one():
    contract = sign()
    read(contract, "2025-01-30", 600)
    read(contract, "2025-01-31", 600)
    assert bill("2025-03-01")[-1].kwh == 280, "31 days are too few: as declared"
    read(contract, "2025-03-30", 1200)
    read(contract, "2025-03-31", 1200)
    assert bill("2025-05-01")[-1].kwh == 300, "600 kWh in the last 60 days"


def test_declared_demand_counts_in_the_deposit_and_the_first_estimates():
    sign("business-2", deposit="", declared_kw=20, kva=35)
    january = bill_one("2025-02-01")
    # 1.23 × 20 × 45/30 + 450 × 0.09839; 1.23 × 20 × 31/30.
    assert (amount(january, "deposit"), amount(january, "power")) == (D("36.90") + D("44.28"), D("25.42"))


def test_a_customers_reading_shapes_voltons_estimates_and_settles_only_on_request():
    contract = sign("volton-smart-150")
    read(contract, "2025-04-30", 2400, by_customer="yes")
    issued = bill("2025-06-01")
    assert ({each.kind for each in issued}, issued[-1].kwh) == ({"estimate"}, 620)
    runs.settle_on_request(contract, on("2025-06-02"))
    assert days(contract.invoices.filter(kind="settlement")) == [("settlement", "2025-01-01", "2025-04-30")]
    assert differences(contract, "2025-06-03") == []


def test_a_customers_reading_settles_maxi_and_the_operator_may_confirm_one():
    maxi, volton = sign(), sign("volton-smart-150")
    for contract in (maxi, volton):
        read(contract, "2025-04-30", 1200, by_customer="yes")
    assert [each.contract for each in bill("2025-05-01") if each.kind == "settlement"] == [maxi]
    read(volton, "2025-04-30", 1200)
    assert bill_one("2025-05-02").kind == "settlement"


@pytest.mark.long
def test_picassos_year_is_the_same_whenever_decembers_reading_arrives():
    contract = sign("picasso-2700")
    read(contract, "2025-08-31", 1800)
    year = bill_months("2025-02-01", 12)[-1]
    read(contract, "2025-12-31", 5400)
    assert [number for number, _amount in differences(contract, "2026-01-03")] == [year.number]
    corrections.rebill_affected(contract, "Ένδειξη Δεκεμβρίου", on("2026-01-03"))
    assert charged(contract) == quoted_totals("picasso-2700", "2025-01-01", "2025-12-31", 5400)
    assert differences(contract, "2026-01-03") == []
    books_agree()


@pytest.mark.parametrize(
    ("read_on", "kind"), [("2025-01-05", "estimate"), ("2025-07-01", "estimate"), ("2025-07-02", "settlement")]
)
def test_picasso_waits_until_half_its_year_is_measured(read_on, kind):
    read(sign("picasso-2700"), read_on, 100)
    assert bill("2026-01-01")[-1].kind == kind


def test_picasso_interpolates_from_the_first_reading_after_its_year():
    contract = sign("picasso-2700")
    read(contract, "2025-01-05", 500)
    bill("2026-01-01")
    read(contract, "2026-01-10", 500 + 370 * 7)
    assert bill_one("2026-01-11").kwh == 500 + 360 * 7


def test_a_reading_that_arrives_after_a_later_one_splits_the_settlement():
    contract = sign(start="2025-09-01", deposit=50)
    read(contract, "2025-10-30", 350)
    pay(both := bill_one("2025-10-31"))
    read(contract, "2025-09-30", 250)
    assert [number for number, _amount in differences(contract, "2025-11-25")] == [both.number]
    _note, *issued = corrections.rebill_affected(contract, "Ένδειξη Σεπτεμβρίου", on("2025-11-25"))
    # A 30-day bill is 66.45 for 250 kWh and 33.67 for 100.
    assert [each.total.amount for each in issued] == [D("66.45"), D("33.67") + 50]
    assert (differences(contract, "2025-11-25"), overdue(contract, "2025-11-26")) == ([], 0)
    books_agree()


@pytest.mark.long
def test_a_final_reading_in_a_settled_year_replaces_the_settlement():
    contract = sign("picasso-2700", deposit=70)
    read(contract, "2025-08-31", 1800)
    bill_months("2025-02-01", 13)
    read(contract, "2025-12-20", 2700, final="yes")
    _note, final = bill("2026-02-22")
    assert (days([final]), amount(final, "deposit")) == ([("final", "2025-01-01", "2025-12-20")], -70)
    assert charged(contract) == quoted_totals("picasso-2700", "2025-01-01", "2025-12-20", 2700, kind="final")
    assert bill("2026-05-01") == []
    books_agree()


@pytest.mark.parametrize(("last_day", "register"), [("2025-01-20", 200), ("2025-01-31", 300), ("2025-02-10", 400)])
def test_a_final_reading_behind_later_settlements_takes_them_back(last_day, register):
    contract = sign()
    read(contract, "2025-01-31", 300), read(contract, "2025-02-28", 600), read(contract, "2025-03-31", 900)
    bill("2025-04-01")
    row = {"supply_number": contract.supply.number, "date": last_day, "day": register, "final": "yes"}
    assert "θα αντικατασταθεί" in must_import("readings", row).warnings[0]
    bill("2025-04-02")
    standing = contract.invoices.filter(cancels=None, cancelled_by=None)
    assert (sum(each.kwh for each in standing), standing.filter(kind="final").count()) == (register, 1)
    assert (differences(contract, "2025-04-03"), bill("2025-04-03")) == ([], [])
    books_agree()


def cut_off(day="2025-03-26"):
    contract = sign()
    for run in ("2025-02-01", "2025-03-01", "2025-03-22"):
        bill(run)
    case = contract.arrears_cases.get()
    arrears.order_disconnection(case, on("2025-03-24"))
    if day:
        arrears.record_disconnection(case, on(day), on(day))
    return contract, case


def test_days_without_supply_have_no_kwh_but_pay_the_standing_charge():
    contract, case = cut_off()
    march, april = bill("2025-05-01")
    assert (march.kwh, april.kwh, amount(april, "standing")) == (260, 0, D("10.90"))
    pay(april, "2025-05-22", balance(contract))
    arrears.reconnect(case, D(0), on("2025-05-22"))
    assert bill_one("2025-06-01").kwh == 100


def test_a_cut_that_is_recorded_late_corrects_the_estimate():
    contract, case = cut_off(None)
    march = bill_one("2025-04-01")
    arrears.record_disconnection(case, on("2025-03-26"), on("2025-04-02"))
    assert [number for number, _amount in differences(contract, "2025-04-02")] == [march.number]
    assert corrections.rebill_affected(contract, "Αποκοπή", on("2025-04-02"))[1].kwh == 260


@pytest.mark.parametrize("flag", [{}, {"final": "yes"}])
def test_a_terminated_contract_ends_when_the_operator_reads_the_meter(flag):
    contract, case = cut_off()
    arrears.terminate(case, on("2025-04-28"))
    read(contract, "2025-05-04", 850, **flag)
    final = bill_one("2025-05-05")
    assert (days([final]), amount(final, "exit_fee")) == ([("final", "2025-01-01", "2025-05-04")], 80)
    assert (
        "date"
        in try_import("readings", {"supply_number": contract.supply.number, "date": "2025-05-09", "day": 850}).faults[0]
    )
    books_agree()


def test_an_order_can_be_withdrawn_and_is_not_proposed_again_at_once():
    contract, case = cut_off(None)
    arrears.withdraw_order(case, on("2025-04-25"), on("2025-03-25"))
    assert sorted(contract.notices.filter(kind="withdrawal").values_list("to_operator", flat=True)) == [False, True]
    bill("2025-04-01")
    assert [arrears.awaiting_decision(on(day)).count() for day in ("2025-04-25", "2025-04-26")] == [0, 1]
    with pytest.raises(Refused, match="κλείσει"):
        arrears.withdraw_order(case, on("2025-04-25"), on("2025-04-02"))
