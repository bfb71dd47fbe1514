"""The examples and tables that the suppliers' terms print."""

from datetime import date

import pytest

from revma.period import nth_month
from tariffs.pricing.lines import amount_of
from tests.desk import MAXI, D, quoted, quoted_totals

pytestmark = pytest.mark.django_db
SIZES = (1325, 1875, 2700, 3550, 4600, 6000, 11000, 15300, 20200)


def test_maxi_115_kwh_in_36_days_is_95_83_a_month():
    line = next(each for each in quoted(MAXI, "2025-07-01", "2025-08-05", 115).lines if each.code == "saving_discount")
    assert "95,83 kWh" in line.description
    assert (line.formula, line.amount) == ("115 kWh × −0,09 €/kWh", D("-10.35"))


@pytest.mark.parametrize(
    ("kwh", "late", "on_time"),
    [(100, 119, 99), (200, 139, 119), (300, 159, 139), (400, 179, 159), (500, 199, 179), (600, 209, 189)],
)
def test_maxi_price_table_in_thousandths_of_a_euro(kwh, late, on_time):
    for paid_on_time, price in ((False, late), (True, on_time)):
        supply = quoted_totals(MAXI, "2025-09-01", "2025-09-30", kwh, paid_on_time=paid_on_time)["supply"]
        assert supply == D("10.90") + D(kwh * price) / 1000


@pytest.mark.parametrize(
    ("last_day", "fee"), [("2022-01-31", "32.03"), ("2022-01-28", "28.93"), ("2022-01-30", "31.00")]
)
def test_volton_fee_follows_the_days(last_day, fee):
    lines = quoted("volton-smart-150", "2022-01-01", last_day, 180, kind="estimate", paid_on_time=False).lines
    assert amount_of(lines, "standing") == D(fee)


@pytest.mark.parametrize("kwh", [180, 140, 170, 160, 130])
def test_volton_estimate_is_the_fee_whatever_the_use(kwh):
    lines = quoted("volton-smart-150", "2022-04-01", "2022-04-30", kwh, kind="estimate").lines
    assert [(line.code, str(line.amount)) for line in lines] == [
        ("standing", "27.90"),
        ("ert", "2.96"),
        ("vat", "1.67"),
    ]


@pytest.mark.parametrize(("kwh", "excess"), [(650, "11.20"), (570, "0.00")])
def test_volton_excess_over_four_months(kwh, excess):
    assert amount_of(quoted("volton-smart-150", "2022-01-01", "2022-04-30", kwh).lines, "excess") == D(excess)


@pytest.mark.parametrize("night", ["", "-n"])
@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize(("size", "fee"), [(150, 31), (300, 61), (450, 91), (600, 121)])
def test_volton_price_table(size, fee, phases, night):
    month = (f"volton-smart-{size}{night}", "2022-04-01", "2022-04-30", size + 100)
    assert quoted_totals(*month, phases=phases)["supply"] == fee * D("0.9") + D("22.39")
    assert quoted_totals(*month, phases=phases, paid_on_time=False)["supply"] == fee + D("24.88")


def leaving_in(tariff, month, **more):
    start = date(2024, 3, 1)
    day = nth_month(start, month).first
    return quoted_totals(tariff, day, day, 0, kind="final", contract_start=start, **more)["other"]


@pytest.mark.parametrize(
    ("tariff", "fees"),
    [
        (MAXI, [120, 110, 100, 90, 80, 70, 60, 50, 40, 30, 20, 0]),
        ("volton-smart-150", [120] * 13 + [110, 100, 90, 80, 70, 60, 50, 40, 30, 20, 10]),
        ("volton-smart-300-n", [140] * 13 + [130, 120, 110, 100, 90, 80, 70, 60, 45, 30, 15]),
        ("volton-smart-450", [160] * 13 + [150, 140, 130, 120, 105, 90, 75, 60, 45, 30, 15]),
        ("volton-smart-600-n", [180] * 13 + [165, 150, 135, 120, 105, 105, 90, 75, 60, 45, 15]),
    ],
)
def test_exit_fee_tables(tariff, fees):
    assert [leaving_in(tariff, month) for month in range(1, len(fees) + 2)] == [*fees, 0]


def test_leaving_on_the_last_day_of_the_term_is_free():
    assert (
        quoted_totals("volton-smart-150", "2025-12-01", "2025-12-31", 0, kind="final", contract_start="2024-01-01")[
            "other"
        ]
        == 0
    )


def test_promotion_exit_shares():
    # One late day of 2/Β at 3,000 kW saves the power charge alone: 3,000 × 1.23 / 30 = 123.
    prices = {f"{year}-{month:02}": 35 for year in (2024, 2025) for month in range(1, 13)}
    fees = [leaving_in("business-2-max-35", m, max_kw=3000, paid_on_time=False, prices=prices) for m in range(1, 14)]
    assert [str(fee) for fee in fees] == ["123.00"] * 6 + [
        "105.41",
        "87.82",
        "70.23",
        "52.77",
        "35.18",
        "17.59",
        "0.00",
    ]


@pytest.mark.parametrize(
    ("size", "fee"),
    list(
        zip(SIZES, ["29.99", "39.99", "54.99", "69.99", "89.99", "154.99", "274.99", "389.99", "499.99"], strict=True)
    ),
)
def test_picasso_year_inside_the_margin_costs_twelve_fees(size, fee):
    for kwh in (size, int(size * D("1.05") + D("0.5"))):
        totals = quoted_totals(f"picasso-{size}", "2025-01-01", "2025-12-31", kwh)
        assert totals["supply"] + totals["regulated"] == 12 * D(fee)


PICASSO_2 = list(
    zip(
        SIZES,
        ["22.67", "30.88", "43.21", "58.47", "75.06", "98.21", "174.47", "232.55", "304.79"],
        ["17.23", "19.02", "21.69", "24.43", "27.84", "36.69", "85.43", "127.35", "175.11"],
        strict=True,
    )
)


@pytest.mark.parametrize(("size", "supply", "regulated"), PICASSO_2)
def test_picasso_2_estimate_shows_the_published_split(size, supply, regulated):
    totals = quoted_totals(f"picasso-2-{size}", "2026-05-01", "2026-05-31", 1, kind="estimate")
    assert (totals["supply"], totals["regulated"]) == (D(supply), D(regulated))


@pytest.mark.parametrize(("size", "supply", "regulated"), PICASSO_2)
def test_the_stored_rates_reproduce_picasso_2_regulated_column(size, supply, regulated):
    third = quoted_totals(MAXI, "2026-03-01", "2026-06-28", D(size) / 3, kva=25)["regulated"]
    five_days = quoted_totals(MAXI, "2026-03-01", "2026-03-05", 0, kva=25)["regulated"]
    assert abs((3 * third + five_days) / 12 - D(regulated)) <= D("0.01")
