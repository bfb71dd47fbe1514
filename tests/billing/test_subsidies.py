"""The state's subsidy, and a supplier's own conventions."""

import pytest

from billing.cycle.load import load_account
from billing.imports.run import import_file
from billing.models import Invoice
from billing.mydata.documents import documents_of
from billing.reports.base import Scope
from billing.reports.catalogue import REPORTS
from billing.services import corrections
from revma.period import Period
from tariffs.models import BillingConventions, Subsidy
from tariffs.pricing.lines import amount_of
from tests.desk import (
    EXAMPLES,
    MAXI,
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    charged,
    differences,
    market_tariffs,
    on,
    pay,
    quoted,
    read,
    sign,
    try_import,
    wholesale,
)

pytestmark = pytest.mark.django_db
LITE = "protergia-value-lite"


@pytest.fixture
def winter():
    """0.176 a kWh, and the subsidies of December 2024 and January 2025."""
    market_tariffs(LITE)
    wholesale(100)
    with (EXAMPLES.parent / "subsidies.csv").open("rb") as file:
        assert import_file("subsidies", file, on("2025-01-01")).added == 4


def subsidy(*args, **more):
    return [str(line.amount) for line in quoted(*args, **more).lines if line.code == "state_subsidy"]


def report(name):
    rows = REPORTS[name].rows(Scope(Period(on("2024-01-01"), on("2026-01-01"))))
    return [dict(zip(REPORTS[name].columns, row, strict=True)) for row in rows]


def test_it_is_by_month_colour_and_tier_and_lowers_the_taxes(winter):
    # 20 kWh a day. 500 × 15/30 of December's kWh and 500 × 31/30 of January's get 0.015; February's get nothing.
    assert subsidy(LITE, "2024-12-17", "2025-02-14", 1200) == ["-3.75", "-7.75"]
    assert subsidy(MAXI, "2025-01-01", "2025-01-30", 300) == []
    lines = quoted(LITE, "2025-01-01", "2025-01-30", 300).lines
    regulated = amount_of(line for line in lines if line.section in ("regulated", "excise"))
    assert next(line.quantity for line in lines if line.code == "vat") == D("52.80") - D("4.50") + regulated


def test_the_social_tariff_has_its_own_rate_and_supply_stops_at_zero(winter):
    social = {"social_tariff": "c", "social_limit_kwh": 2400}
    assert subsidy(LITE, "2025-01-01", "2025-01-30", 600, **social) == ["-21.00"]
    # 100 × (0.055 + 1.21 × 0.05 − 0.10) is all that is left.
    assert subsidy(LITE, "2025-01-01", "2025-01-30", 100, prices={"2024-12": 50}, **social) == ["-1.55"]


def test_a_late_payer_whose_supply_stopped_at_zero_pays_no_more_than_without_the_discount():
    market_tariffs("heron-blue-smart")
    Subsidy.objects.create(month="2025-04-01", blue=True, social=True, rate="0.1")
    contract = sign("heron-blue-smart", "2025-04-01", social_tariff="c", social_limit_kwh=2400)
    read(contract, "2025-04-30", 600, final="yes")
    final = bill_one("2025-05-01")
    assert charged(contract)["supply"] == 0
    pay(final, late=3)
    bill("2025-07-01")
    # 15.90 + 600 × (0.268 − 0.10 − 0.10), and not the whole discount of 78.
    assert charged(contract)["supply"] == D("56.70")
    books_agree()


def test_a_limit_of_one_kwh_is_warned_of():
    row = {"month": "2025-01", "use": "household", "colours": "πράσινα κίτρινα", "rate": "0.015", "up_to_kwh": "1.000"}
    (warning,) = try_import("subsidies", row).warnings
    assert "kWh: δώσατε 1." in warning


def test_tiers_are_marginal():
    for limit, rate in ((None, "0.01"), (100, "0.05"), (200, "0")):
        Subsidy.objects.create(month="2025-09-01", blue=True, up_to_kwh=limit, rate=rate)
    assert subsidy(MAXI, "2025-09-01", "2025-09-30", 500) == ["-5.00", "-3.00"]


def test_the_state_owes_what_stands_after_settlements_and_cancellations(winter):
    contract = sign(LITE, "2024-12-01")
    read(contract, "2025-02-28", 1350)
    *_estimates, settlement = bill_months("2025-01-01", 3)
    # 15 kWh a day, of which the estimates had guessed 10.
    assert [(row["month"], row["kwh"], str(row["amount"])) for row in report("subsidies")] == [
        ("2024-12", 310, "4.65"),
        ("2025-01", 310, "4.65"),
        ("2024-12", 155, "2.33"),
        ("2025-01", 155, "2.33"),
    ]
    assert (balance(contract, "state_subsidy"), balance(contract, "supply")) == (D("13.96"), D("-237.60"))
    assert sum(each.gross for each in documents_of(settlement)) == settlement.total.amount
    assert "state_subsidy" not in [row["account"] for row in report("third_parties")]
    Subsidy.objects.filter(month="2025-01-01").delete()
    corrections.rebill(settlement, "Η επιδότηση ανακλήθηκε", on("2025-04-01"))
    assert balance(contract, "state_subsidy") == sum(row["amount"] for row in report("subsidies")) == D("6.98")
    books_agree()


def test_a_subsidy_that_comes_after_the_bill_is_a_correction():
    contract = sign()
    january = bill_one("2025-02-01")
    row = {"month": "2025-01", "use": "household", "colours": "blue", "rate": "0.10"}
    assert try_import("subsidies", row).added == 1
    # 31 € with its VAT and 5‰.
    ((number, difference),) = differences(contract, "2025-02-02")
    assert (number, abs(difference + D("33.015")) <= D("0.015")) == (january.number, True)
    assert "άλλη τιμή" in try_import("subsidies", row | {"colours": "blue green"}).faults[0]


def test_conventions_apply_to_new_bills_and_make_no_old_one_wrong():
    contract = sign()
    read(contract, "2025-02-28", 700)
    old = bill_one("2025-02-01")
    pay(old)
    BillingConventions.objects.update(vat_by_section=True, without_other_regulated=True)
    assert differences(contract, "2025-02-02") == []
    new = bill_one("2025-03-01")
    assert [each.lines.filter(code="vat").count() for each in (old, new)] == [1, 3]
    assert [each.lines.filter(code="other_regulated").count() for each in (old, new)] == [1, 0]
    assert charged(contract)["total"] == quoted(MAXI, "2025-01-01", "2025-02-28", 700).total
    assert balance(contract, "other_regulated") == 0
    books_agree()


@pytest.mark.long
def test_whole_euros_are_asked_for_and_no_cent_is_lost():
    BillingConventions.objects.update(whole_euros=True)
    contract = sign(end="2025-06-30", deposit="33.33")
    read(contract, "2025-03-31", 1011)
    read(contract, "2025-06-30", 2022)
    for month in range(2, 8):
        (invoice,) = bill(f"2025-{month:02}-01")
        due = balance(contract)
        assert due == int(due) or invoice.kind == "final"
        assert abs(balance(contract, "rounding")) <= D("0.50")
        pay(invoice, amount=due)
    periods = (("2025-01-01", "2025-03-31"), ("2025-04-01", "2025-06-30"))
    assert charged(contract)["total"] == sum(quoted(MAXI, *period, 1011).total for period in periods) + 70
    assert balance(contract, "rounding") == amount(list(Invoice.objects.all()), "rounding") == 0
    assert bill("2025-09-01") == []
    assert load_account(contract, on("2025-09-01")).finances().late == {}
    books_agree()
