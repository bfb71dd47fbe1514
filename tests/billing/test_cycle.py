"""Which bills a run issues, for which days and kWh."""

from datetime import UTC, date, datetime
from unittest import mock

import pytest
from django.core.management import call_command

from billing.models import Invoice
from billing.services import changes, runs
from tariffs.models import Municipality, MunicipalRate, Tariff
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
    on,
    quoted_totals,
    read,
    sign,
    totals,
    wholesale,
)

pytestmark = pytest.mark.django_db


def test_a_month_is_billed_the_day_after_it_ends():
    sign()
    assert bill("2025-01-31") == []
    invoice = bill_one("2025-02-01")
    assert days([invoice]) == [("estimate", "2025-01-01", "2025-01-31")]
    # 10.90 × 31/30 + 310 × (0.209 − 0.05 − 0.02)
    assert (invoice.kwh, totals(invoice)["supply"]) == (310, D("11.26") + D("43.09"))
    assert bill("2025-02-01") == bill("2025-01-20") == []


def test_a_run_catches_up_settlements_first():
    read(sign(), "2025-04-30", 1200)
    assert days(bill("2025-07-01")) == [
        ("settlement", "2025-01-01", "2025-04-30"),
        ("estimate", "2025-05-01", "2025-05-31"),
        ("estimate", "2025-06-01", "2025-06-30"),
    ]


def test_start_on_31_january_for_14_months():
    sign("volton-smart-150", "2027-01-31")
    issued = bill("2028-03-31")
    assert [str(each.first_day) for each in issued[:3]] == ["2027-01-31", "2027-02-28", "2027-03-31"]
    assert [str(each.first_day) for each in issued[-2:]] == ["2028-01-31", "2028-02-29"]
    assert sum(each.period.days for each in issued) == (date(2028, 3, 31) - date(2027, 1, 31)).days
    books_agree()


def test_late_on_new_years_eve_utc_is_the_new_year_in_athens():
    sign(start="2025-12-01")
    with mock.patch("django.utils.timezone.now", return_value=datetime(2025, 12, 31, 22, 30, tzinfo=UTC)):
        call_command("bill", "--no-pdf")
    assert Invoice.objects.get().issued == date(2026, 1, 1)


@pytest.mark.parametrize(("reading", "resumed"), [("2025-02-13", "2025-02-28"), ("2025-02-14", "2025-03-31")])
def test_an_estimate_past_the_reading_is_deducted_and_billing_resumes(reading, resumed):
    contract = sign()
    estimates = bill_months("2025-02-01", 2)
    read(contract, reading, 400)
    settlement, following, *_ = bill("2025-04-01")
    assert totals(*estimates, settlement) == quoted_totals(MAXI, "2025-01-01", reading, 400)
    assert ((following.first_day - on(reading)).days, str(following.last_day)) == (1, resumed)
    books_agree()


def test_estimates_use_last_year_then_the_last_settlement():
    contract = sign("business-2", opening_night=0, yearly_kwh=36500)
    wholesale(35)
    read(contract, "2025-01-31", 3100, night=620, max_kw=20)
    read(contract, "2025-11-30", 3100 + 303 * 50, night=620, max_kw=10)
    *_, december, january = bill("2026-02-01")
    assert (december.kwh, amount(december, "energy_night"), amount(december, "power")) == (31 * 50, 0, D("12.71"))
    assert (january.kwh, amount(january, "energy_night"), amount(january, "power")) == (3720, D("61.00"), D("25.42"))


def test_a_reading_below_the_estimates_leaves_a_credit():
    contract = sign()
    bill_months("2025-02-01", 3)
    read(contract, "2025-04-30", 100)
    settlement = bill_one("2025-05-01")
    assert settlement.total.amount < 0
    assert balance(contract) == settlement.total.amount
    assert D(bill_one("2025-06-01").printed["previous_balance"]) == settlement.total.amount


def test_volton_settles_at_the_first_reading_100_days_in():
    contract = sign("volton-smart-300")
    read(contract, "2025-04-09", 990)
    read(contract, "2025-04-10", 1000)
    assert days(bill("2025-04-11")) == [("settlement", "2025-01-01", "2025-04-10")]


def test_volton_free_days_span_estimates():
    sign("volton-smart-150", "2025-02-01", new_customer="yes")
    assert [totals(each)["supply"] for each in bill("2025-04-01")] == [0, 29 * D("0.93")]


@pytest.mark.long
def test_picasso_settles_on_the_anniversary_with_the_latest_reading():
    contract = sign("picasso-2700", yearly_kwh=2700)
    read(contract, "2025-10-19", 2560)  # 292 days, so 3,200 a year
    issued = bill_months("2025-02-01", 12)
    assert [each.kind for each in issued] == ["estimate"] * 11 + ["settlement"]
    assert (issued[-1].kwh, totals(*issued)["total"]) == (3200, D("843.86"))
    read(contract, "2026-10-19", 2560 + 2700)
    assert bill("2027-01-01")[0].kwh == 2700
    books_agree()


@pytest.mark.long
def test_picasso_waits_for_a_reading_while_estimates_go_on():
    contract = sign("picasso-2-2700", yearly_kwh=2700)
    estimates = bill_months("2025-02-01", 13)
    assert {each.kind for each in estimates} == {"estimate"}
    read(contract, "2025-12-31", 2700)
    settlement, january = bill("2026-02-02")
    assert totals(*estimates, settlement)["total"] == D("871.51")
    assert days([january]) == [("estimate", "2026-01-01", "2026-01-31")]


def test_a_settlement_that_waits_for_a_price_does_not_stop_estimates():
    contract = sign("business-1")
    read(contract, "2025-07-31", 2000)
    assert {each.kind for each in bill("2025-09-01")} == {"estimate"}
    assert "2025-07" in contract.holds.get(closed=None).message
    wholesale(35)
    assert [each.kind for each in bill("2025-09-02")] == ["settlement", "estimate"]
    assert not contract.holds.filter(closed=None).exists()


def test_after_a_change_of_tariff_each_side_is_settled_on_its_own():
    contract = sign(MAXI)
    wholesale(95)
    changes.change_tariff(contract, Tariff.objects.get(code="special-home"), on("2025-02-10"), on("2025-01-05"))
    estimates = bill_months("2025-02-10", 1)
    assert days(estimates)[-1] == ("estimate", "2025-02-01", "2025-02-09")
    estimates += bill_months("2025-03-10", 1)
    read(contract, "2025-04-10", 800)
    old, new = bill("2025-04-11")
    assert totals(*estimates[:2], old) == quoted_totals(MAXI, "2025-01-01", "2025-02-09", 320)
    assert totals(estimates[2], new) == quoted_totals("special-home", "2025-02-10", "2025-04-10", 480)
    books_agree()


def test_settlement_on_request_ignores_the_yearly_cycle():
    contract = sign("picasso-2700")
    read(contract, "2025-03-14", 540)  # 73 days at 2,700 a year
    runs.settle_on_request(contract, on("2025-03-15"))
    sections = totals(contract.invoices.get())
    assert sections["supply"] + sections["regulated"] == D("135.29")  # 2 × 54.99 + 54.99 × 12 × 14/365


@pytest.mark.parametrize(
    ("issued", "vulnerable", "due"),
    [
        ("2025-02-01", "no", "2025-02-21"),
        ("2025-02-09", "no", "2025-03-04"),  # Saturday, Sunday, then Clean Monday
        ("2025-03-29", "no", "2025-04-22"),  # Good Friday to Easter Monday
        ("2025-02-01", "yes", "2025-03-13"),
    ],
)
def test_due_date_is_a_greek_working_day(issued, vulnerable, due):
    sign(vulnerable=vulnerable)
    assert bill(issued)[0].due == on(due)


def test_a_contract_moved_in_carries_on_where_it_was():
    contract = sign(
        start="2024-10-15", billed_until="2025-03-31", opening_day=5000, deposit=80, opening_balance="25.50"
    )
    first = bill_one("2025-05-15")
    assert days([first]) == [("estimate", "2025-04-01", "2025-05-14")]
    assert (totals(first)["other"], first.printed["previous_balance"]) == (0, "25.50")
    read(contract, "2025-05-20", 5400, final="yes")
    final = bill_one("2025-05-21")
    assert (final.kwh, amount(final, "exit_fee"), amount(final, "deposit")) == (400, 50, -80)
    books_agree()


def test_meter_replacement_and_roll_over_lose_no_kwh():
    contract = sign(opening_day=99800)
    read(contract, "2025-01-31", 110, rollover="yes")
    read(contract, "2025-02-28", 400, new_meter_day=5)
    read(contract, "2025-03-31", 305)
    assert [each.kwh for each in bill("2025-04-01")] == [310, 290, 300]


def test_municipal_charges_island_vat_and_dated_social_tariff():
    island = Municipality.objects.create(name="Λέρου", reduced_vat=True)
    MunicipalRate.objects.create(
        municipality=island, use="household", valid_from="2025-01-01", fee_rate="1.39", tax_rate="0.37"
    )
    social = {"social_tariff": "Β", "social_limit_kwh": 1400, "social_from": "2025-10-11"}
    contract = sign(start="2025-09-01", municipality="ΛΕΡΟΥ", area_m2=85, **social)
    read(contract, "2025-09-30", 300)
    september, october = bill("2025-11-01")
    assert september.total.amount == D("86.86")
    assert amount(october, "social_discount") == -210 * D("0.045")
    assert contract.entries.get(invoice=september, account="municipal_fee").municipality == island
