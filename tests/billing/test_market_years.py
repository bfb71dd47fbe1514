"""A year billed month by month on one tariff of each mechanism, against sums made from the published figures."""

from calendar import monthrange
from math import ceil

import pytest

from billing.cycle.load import load_account
from billing.insight.compare import compare
from billing.insight.explain import RULES, difference
from billing.models import Hold, InvoiceLine
from billing.services import changes
from contracts.models import Option
from revma.errors import Refused
from revma.money import cents
from revma.period import add_months
from tariffs.models import Announcement, Tariff, WeightedPrice
from tests.desk import (
    EXAMPLES,
    D,
    amount,
    bill,
    bill_months,
    bill_one,
    books_agree,
    charged,
    contract_row,
    days,
    differences,
    market_tariffs,
    must_import,
    on,
    pay,
    read,
    sign,
    try_import,
    try_tariffs,
    wholesale,
)

pytestmark = pytest.mark.django_db
# The meter is read after April, August and December, and the customer uses 20 kWh a day.
CYCLES = [[monthrange(2025, month)[1] for month in range(first, first + 4)] for first in (1, 5, 9)]
READINGS = {"2025-04-30": 2400, "2025-08-31": 4860, "2025-12-31": 7300}


def fee(price, cycle):
    return cents(D(price) * sum(cycle) / 30)


def once(price, cycle, daily=20):
    return cents(D(price) * daily * sum(cycle))


def monthly(price, cycle, daily=20):
    return sum(cents(D(price) * daily * month) for month in cycle)


def share(percent, base):
    return cents(base * percent / 100)


def fixed_plus(cycle, on_time):
    first, second = cycle is CYCLES[0], cycle is CYCLES[1]
    listed = fee(18, cycle) + once("0.23", cycle) - (40 if first else 10 if second else 0)
    return listed - on_time * (fee("6.10", cycle) + share(70 if first else 50, once("0.23", cycle)))


# The options, and a cycle's supply charges. Every wholesale price is 120, and every weighted one 125.
YEARS = {
    "zenith-control-plus": ("", lambda c, on_time: fee("9.90", c) + once("0.225", c) - on_time * once("0.11", c)),
    "heron-blue-smart": ("", lambda c, on_time: fee("15.90", c) + once("0.268", c) - on_time * once("0.13", c)),
    "volton-blue-fixed-plus": ("", fixed_plus),
    "dei-maxima": (
        "direct_debit",
        lambda c, _: (listed := fee("13.50", c) + once("0.141", c)) - share(2, listed),
    ),
    # The move is 1.16 × 15.
    "dei-g1": (
        "e_bill",
        lambda c, on_time: fee(5, c) + monthly("0.1894", c) - on_time * share(10, monthly("0.172", c)),
    ),
    # The move is 1.26 × 70, and 0.05 is announced each month.
    "heron-basic": ("", lambda c, on_time: fee(5, c) + monthly("0.2032", c) - on_time * monthly("0.05", c)),
    "dei-4students": ("", lambda c, _: fee(3, c) + once("0.115", c, 5) + monthly("0.184", c, 15)),
    "protergia-value-lite": ("", lambda c, _: monthly("0.2002", c)),
    "maxi-business": ("", lambda c, on_time: monthly("0.2075", c) - on_time * once("0.03", c)),
    "nrg-hybrid": ("", lambda c, _: fee(6, c) + once("0.102", c, 10) + monthly("0.23963", c, 10)),
    # Of 20 kWh a day, 500/30 start blocks of 50. The rest is what those blocks leave.
    "nrg-50": ("", lambda c, _: fee(5, c) + D("7.50") * (n := ceil(sum(c) / 3)) + D("0.19") * (20 * sum(c) - 50 * n)),
    "volton-smart-350": ("", lambda c, _: fee(57, c) + monthly("0.184", c, D(25) / 3)),
}


@pytest.fixture
def market():
    wholesale(120)
    WeightedPrice.objects.bulk_create(
        WeightedPrice(month=add_months(on("2024-01-01"), n), eur_mwh=125) for n in range(36)
    )


@pytest.mark.long
@pytest.mark.parametrize("on_time", [True, False])
@pytest.mark.parametrize("code", YEARS)
def test_a_year_costs_what_the_tariff_says(market, code, on_time):
    market_tariffs(code)
    if code == "heron-basic":
        tariff = Tariff.objects.get(code=code)
        tariff.versions.update(valid_from="2025-01-01")
        for month in range(1, 13):
            Announcement.objects.create(
                tariff=tariff, month=f"2025-{month:02}-01", name="Έκπτωση συνέπειας", value="0.05"
            )
    options, of_cycle = YEARS[code]
    contract = sign(code, options=options, deposit="")
    for day, register in READINGS.items():
        read(contract, day, register, final="yes" if day == "2025-12-31" else "")
    issued = bill_months("2025-02-01", 14, late=() if on_time else range(99))
    assert [each.kind for each in issued][:12] == [*(["estimate"] * 3 + ["settlement"]) * 2, *["estimate"] * 3, "final"]
    assert charged(contract)["supply"] == sum(of_cycle(cycle, on_time) for cycle in CYCLES)
    assert amount(issued, "deposit") == 0 < amount(issued[0], "deposit")
    assert set(InvoiceLine.objects.values_list("code", flat=True)) <= set(RULES)
    account = load_account(contract, on("2026-03-01"))
    why = difference(account, issued[7])
    parts = why.days + why.consumption + why.prices + why.lost_discounts + why.one_off + why.estimates
    assert parts == why.bill.total - why.previous.total
    assert differences(contract, "2026-03-01") == []
    books_agree()


@pytest.mark.long
def test_flat_estimates_are_settled_at_the_first_reading_from_months_6_and_12():
    market_tariffs("dei-plan")
    contract = sign("dei-plan")
    for day, register in {**READINGS, "2026-04-30": 9700, "2026-06-01": 10340}.items():
        read(contract, day, register)
    issued = bill_months("2025-02-01", 18)
    assert [each[1:] for each in days(issued) if each[0] == "settlement"] == [
        ("2025-01-01", "2025-08-31"),
        ("2025-09-01", "2025-12-31"),
        ("2026-01-01", "2026-06-01"),
    ]
    assert [(line.code, str(line.amount)) for line in issued[1].lines.all()] == [
        ("flat_estimate", "60.00"),
        ("ert", "2.76"),
        ("vat", "3.60"),
    ]
    # 5 × 243/30 + 4,860 × 0.145 − 7 × 60
    assert sum(line.amount for line in issued[7].lines.filter(section="supply")) == D("325.20")


def test_a_provisional_estimate_stands_when_the_real_price_comes_and_the_settlement_waits_for_it():
    market_tariffs("zenith-smart-night")
    wholesale(75, "2024-12-01", 1)
    contract = sign("zenith-smart-night", deposit="")
    january = bill_one("2025-02-01")
    # The deposit is 5 × 45/30 + 450 × 0.116.
    assert [amount(january, code) for code in ("energy_day", "deposit")] == [D("35.96"), D("59.70")]
    pay(january)
    read(contract, "2025-02-10", 410)
    assert bill("2025-02-11") == []
    assert "2025-01, 2025-02" in Hold.objects.get().message
    wholesale(160, "2025-01-01", 2)
    assert differences(contract, "2025-02-12") == []
    assert amount(bill("2025-03-01")[0], "energy_day") == D("83.39") + D("26.90")


def test_an_option_counts_for_its_own_days_and_a_late_record_is_a_correction():
    market_tariffs("dei-enter")
    contract = sign("dei-enter", "2025-04-01")
    Option.objects.create(contract=contract, name="direct_debit", start="2025-04-16")
    april = bill_one("2025-05-01")
    assert [(line.code, str(line.amount)) for line in april.lines.filter(section="supply")] == [
        ("standing", "7.50"),
        ("energy_day", "43.50"),
        ("discount", "-0.51"),
    ]
    Option.objects.update(start="2025-04-01")
    assert [(number, amount < 0) for number, amount in differences(contract, "2025-05-02")] == [(april.number, True)]


def test_a_tariff_that_demands_an_option_is_given_only_with_it():
    market_tariffs("dei-online")
    assert "πάγια εντολή" in try_import("contracts", contract_row("dei-online")).faults[0]
    assert "direct_debit, e_bill" in try_import("contracts", contract_row("dei-online", options="debit")).faults[0]
    row = contract_row("dei-online", options="green_pass direct_debit")
    assert (must_import("contracts", row).added, must_import("contracts", row).unchanged) == (1, 1)
    with pytest.raises(Refused, match="πάγια εντολή"):
        changes.change_tariff(sign(), Tariff.objects.get(code="dei-online"), on("2025-02-01"), on("2025-01-10"))


@pytest.mark.long
def test_the_comparison_prices_every_tariff_with_the_customers_options(market):
    market_tariffs()
    contract = sign("dei-maxima", "2025-11-01", options="direct_debit")
    comparison = compare(load_account(contract, on("2026-11-01")))
    offers = {offer.tariff.code: offer for offer in comparison.offers}
    assert comparison.unpriced == []
    assert {"heron-basic", "enerwave-special", "nrg-hybrid", "dei-online"} <= set(offers)
    Option.objects.all().delete()
    without = {offer.tariff.code: offer for offer in compare(load_account(contract, on("2026-11-01"))).offers}
    # 2% of 13.50 × 365/30 + 3,650 × 0.141, with 6% VAT and the 5‰.
    assert abs(without["dei-maxima"].yearly - offers["dei-maxima"].yearly - D("14.46")) <= D("0.03")
    assert (offers["dei-online"].lacking, without["dei-online"].lacking) == ("", "πάγια εντολή")


def test_the_comparison_gives_a_new_customer_the_price_that_the_bills_do():
    market_tariffs("zenith-control-plus")
    yearly = []
    for new in ("no", "yes"):
        account = load_account(sign("zenith-control-plus", "2025-11-01", new_customer=new), on("2026-11-01"))
        yearly += [offer.yearly for offer in compare(account).offers if offer.current]
    # 3,650 × (0.12 − 0.11), with 6% VAT and the 5‰.
    assert abs(yearly[0] - yearly[1] - D("38.87")) <= D("0.03")


def test_a_recovered_discount_keeps_the_percentage_that_follows_it():
    try_tariffs((EXAMPLES / "dei-enter.toml").read_text(encoding="utf-8") + "punctuality = { per_kwh = 0.05 }")
    contract = sign("dei-enter", "2025-04-01", options="direct_debit")
    read(contract, "2025-04-30", 500, final="yes")
    pay(bill_one("2025-05-01"), late=3)
    bill("2025-07-01")
    # (7.50 + 500 × 0.145) × 98%
    assert charged(contract)["supply"] == D("78.40")
