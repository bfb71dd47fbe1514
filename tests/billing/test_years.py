"""A year billed month by month for each family: on time, and with its second bill paid three days late.

Readings close cycles of 120, 123 and 122 days, at 8 kWh a day against estimates that start at 10.
"""

import pytest

from tests.desk import (
    MAXI,
    D,
    amount,
    balance,
    bill_months,
    books_agree,
    quoted_totals,
    read,
    sign,
    totals,
    wholesale,
)

pytestmark = pytest.mark.django_db
CYCLES = [("2025-01-01", "2025-04-30", 960), ("2025-05-01", "2025-08-31", 984), ("2025-09-01", "2025-12-31", 976)]

# The year's supply charges, and what the late February bill adds to them.
FAMILIES = {
    # 10.90 × 365/30 by cycle + 2,920 × 0.139; February's 280 kWh lose 0.02.
    MAXI: (D("132.62") + D("405.88"), D("5.60")),
    # 0.93 × 365 + excess (360, 369, 366 kWh) × 0.2239; first cycle at list: 124 + 89.57 − 111.60 − 80.60.
    "volton-smart-150": (D("339.45") + D("80.60") + D("82.62") + D("81.95"), D("21.37")),
    # By cycle, (0.60 × n/30 + kWh × 0.12116) less 10%; the first cycle loses its 11.87.
    "business-1": (D("106.84") + D("109.51") + D("108.62"), D("11.87")),
    # By cycle, 5 × n/30 + kWh × 0.12116 less 50%.
    "business-1-max-50": (D("78.15") + D("80.11") + D("79.45"), D("58.16")),
    # By cycle, kWh × 0.09839 less 35%.
    "business-2-max-35": (D("61.39") + D("62.93") + D("62.42"), D("33.06")),
    # By cycle, 5 × n/30 + kWh × 0.13131 less 50%.
    "business-3-max-50": (D("83.03") + D("85.10") + D("84.41"), D("63.03")),
}


def year(tariff, late):
    contract = sign(tariff)
    register = 0
    for _first, last, kwh in CYCLES:
        read(contract, last, register := register + kwh)
    issued = bill_months("2025-02-01", 12, late=[2] if late else [])
    assert len(issued) == 12
    assert balance(contract) == min(0, issued[-1].total.amount) + sum(min(0, each.total.amount) for each in issued[:-1])
    books_agree()
    return issued


@pytest.mark.long
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("tariff", FAMILIES)
def test_a_year_of_three_cycles(tariff, late):
    wholesale(35)
    issued, (supply, loss) = year(tariff, late), FAMILIES[tariff]
    assert [each.kind for each in issued] == (["estimate"] * 3 + ["settlement"]) * 3
    assert totals(*issued)["supply"] == supply + (loss if late else 0)
    # The late bill is forgotten by the last cycle.
    assert totals(*issued[8:]) == quoted_totals(tariff, *CYCLES[2], contract_start="2025-01-01")
    assert (amount(issued, "interest") > 0) == late


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("late", [False, True])
def test_a_year_on_the_special_tariff(late):
    wholesale(95)
    # 4 × 365/30 by cycle + 2,920 × (0.22 − 0.07); February's 280 kWh lose 0.07.
    assert totals(*year("special-home", late))["supply"] == D("48.67") + 438 + (D("19.60") if late else 0)


@pytest.mark.long
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("tariff", "all_in"),
    [
        ("picasso-2700", D("659.88") + D("21.40")),  # 15 × 12 × (2,920 − 2,835)/(3,550 − 2,835)
        ("picasso-2-2700", D("778.80") + D("14.79")),  # 0.174 × (220 − 135), before the regulated part of 220 kWh
    ],
)
def test_a_year_on_a_package(tariff, all_in, late):
    issued = year(tariff, late)
    assert [each.kind for each in issued] == ["estimate"] * 11 + ["settlement"]
    sections = totals(*issued)
    assert sections["supply"] + sections["regulated"] - amount(issued, "regulated_difference") == all_in
    assert (
        sections["total"] - amount(issued, "interest")
        == quoted_totals(tariff, "2025-01-01", "2025-12-31", 2920)["total"]
    )
