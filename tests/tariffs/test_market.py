"""The market's tariffs in examples/. Each amount is worked out from the published figures, as its text shows."""

import pytest

from revma.errors import Refused
from tariffs import price_list
from tariffs.catalogue import Catalogue
from tariffs.models import Announcement, Tariff
from tariffs.pricing.lines import amount_of
from tariffs.pricing.rates import CannotPrice
from tests.desk import EXAMPLES, D, market_tariffs, must_import, on, quoted, quoted_totals, try_tariffs

pytestmark = pytest.mark.django_db
PRICES = {"2026-08": "133.40", "2026-09": "156.31", "2026-10": "197.02"}
OCTOBER = ("2026-10-01", "2026-10-30")
LATE, NEW, ESTIMATE = {"paid_on_time": False}, {"new_customer": True}, {"kind": "estimate"}
DEBIT, NIGHT = {"options": ["direct_debit"]}, {"kwh_night": 100}
# Each is 30 days of October 2026: the kWh by day, what else is asked, and the lines of the supply section.
CASES = {
    "heron-blue-simple": [(300, {}, "15.90 + 47.40")],
    "enerwave-stable-zero": [(300, {}, "78.00 - 21.30"), (300, LATE, "78.00")],
    "protergia-value-sure": [(300, {}, "11.90 + 74.10 - 21.00")],
    "zenith-control-plus": [
        (300, {}, "9.90 + 67.50 - 33.00"),
        (300, NEW, "9.90 + 67.50 - 36.00"),
        (300, NEW | LATE, "9.90 + 67.50"),
    ],
    "volton-blue": [(300, {}, "18.00 + 59.40 - 34.83"), (300, ESTIMATE, "18.00 + 59.40")],
    "maxi-home-energy-save": [(300, {}, "10.90 + 62.70 - 15.00 - 10.50")],
    "dei-enter-two": [(300, NIGHT, "8.00 + 43.50 + 9.50")],
    "dei-enter": [
        (300, {}, "7.50 + 43.50"),
        (300, {"options": ["direct_debit", "green_pass"]}, "7.50 + 43.50 - 1.02"),
        # Month 3 begins on 16 October: 0.95 × 15/30.
        (
            300,
            {"options": ["direct_debit", "green_pass"], "contract_start": "2026-08-16"},
            "7.50 + 43.50 - 1.02 + 0.48",
        ),
    ],
    "dei-maxima": [(700, DEBIT, "13.50 + 84.60 + 12.90 - 2.22"), (600, NIGHT, "13.50 + 84.60 + 12.90")],
    "dei-plan": [(300, {}, "5.00 + 43.50"), (900, ESTIMATE, "60.00")],
    "heron-blue-smart": [(150, {}, "7.95 + 40.20 - 19.50"), (151, {}, "15.90 + 40.47 - 19.63")],
    "volton-blue-fixed-plus": [
        (300, {}, "18.00 + 69.00 - 6.10 - 48.30 - 10.00"),
        (300, LATE, "18.00 + 69.00 - 10.00"),
        (300, ESTIMATE, "18.00 + 69.00 - 10.00"),
        # Days 106 to 135 of the term, and then days 136 to 165.
        (300, {"contract_start": "2026-06-18"}, "18.00 + 69.00 - 6.10 - 24.15 - 17.25 - 10.00"),
        (300, {"contract_start": "2026-05-19"}, "18.00 + 69.00 - 6.10 - 34.50 - 5.00"),
    ],
    "dei-online": [(300, NIGHT | DEBIT, "3.50 + 42.60 + 13.20")],
    # The move is 1.19 × (156.31 − 110 + 156.31 − 133.40) = 82.37 €/MWh.
    "dei-g21": [(200, NIGHT, "5.00 + 76.31")],
    "dei-g23": [(300, NIGHT, "5.00 + 87.41 + 21.14")],
    "elin-green": [(300, {}, "5.00 + 75.80")],
    # The move is 86.10. The discount is 10% of 200 × 0.145 + 100 × 0.129.
    "dei-g1": [
        (200, NIGHT | {"options": ["e_bill"]}, "5.00 + 46.22 + 21.51 - 4.19"),
        (200, NIGHT | {"options": ["e_bill"]} | LATE, "5.00 + 46.22 + 21.51"),
        (201, {}, "5.00 + 51.88"),
    ],
    "heron-basic": [(300, {}, "5.00 + 83.35 - 39.07")],
    "enerwave-special": [(300, {}, "5.00 + 17.90 + 67.80")],
    # The discount is 2% of 5 + 500 × 0.155 + 100 × 0.211 + 100 × 0.129.
    "dei-4all": [(600, NIGHT | DEBIT, "5.00 + 123.05 + 30.21 + 22.01 - 2.33")],
    # 1.2 × 0.19702 + 0.04 is 0.27642. The discount is 3% of 3 + 17.25.
    "dei-4students": [(200, DEBIT, "3.00 + 17.25 + 13.82 - 0.61")],
    "protergia-value-lite": [(300, {}, "73.24")],
    # 0.089 + 1.8 × 0.13702 is 0.33564. Each discount is 5% of 400 × 0.089.
    "zenith-smart-night": [
        (400, {"options": ["dual_fuel"]}, "5.00 + 134.26 - 1.78 - 1.78"),
        (400, LATE, "5.00 + 134.26"),
    ],
    # With a weighted price of 205: 0.3019, and 0.33539.
    "maxi-business": [(300, {}, "90.57 - 9.00"), (300, LATE, "90.57")],
    "nrg-hybrid": [(300, {}, "6.00 + 15.30 + 50.31")],
    "nrg-50": [
        (330, {}, "5.00 + 52.50"),
        (350, {}, "5.00 + 52.50"),
        (600, {}, "5.00 + 75.00 + 19.00"),
        (0, {}, "5.00"),
    ],
    # With no curve, a quote takes the month's mean price, 197.02.
    "dei-dynamic": [(300, {}, "9.00 + 83.54")],
    "protergia-dynamic": [(300, {}, "9.90 + 81.43")],
    "eunice-dynamic": [(300, {}, "3.00 + 82.18")],
    "volton-smart-350": [(400, {}, "57.00 + 13.82"), (400, NEW, "13.82"), (400, ESTIMATE, "57.00")],
}


def supply(code, kwh, days=OCTOBER, **more):
    lines = quoted(code, *days, kwh, **{"prices": PRICES, "weighted_prices": {"2026-10": 205}} | more).lines
    return [line for line in lines if line.section == "supply"]


@pytest.mark.long
def test_every_example_has_a_case_and_imports_without_a_doubt():
    outcome = market_tariffs()
    assert sorted(CASES) == sorted(path.stem for path in EXAMPLES.glob("*.toml"))
    assert (len(CASES), outcome.warnings) == (30, [])


@pytest.mark.parametrize("code", CASES)
def test_a_month_worked_out_by_hand(code):
    market_tariffs(code)
    for kwh, more, lines in CASES[code]:
        expected = [D(each) for each in lines.replace("- ", "-").replace("+ ", "").split()]
        assert [line.amount for line in supply(code, kwh, **more) if line.amount] == expected, (kwh, more)


@pytest.mark.parametrize(
    ("code", "listed", "with_everything"),
    [
        ("dei-g21", "0.25437", "0.25437"),
        ("elin-green", "0.25265", "0.25265"),
        ("heron-basic", "0.27782", "0.1476"),
        ("dei-4all", "0.2461 0.3021 0.2201", "0.243 0.29788 0.21752"),
        # Published: 0.0145, 0.0172 and 0.0129 below the listed ones.
        ("dei-g1", "0.2311 0.2581 0.2151", "0.2166 0.2409 0.2022"),
        ("protergia-value-lite", "0.24414", "0.24414"),
    ],
)
def test_the_published_prices_of_october_2026(code, listed, with_everything):
    market_tariffs(code)
    must_import("prices", *({"month": month, "eur_mwh": price} for month, price in PRICES.items()))
    priced = next(
        each for each in price_list.floating_prices(Catalogue(), on("2026-10-01")) if each.tariff.code == code
    )
    rows = [row for row in priced.rows if row.unit == "€/kWh"]
    assert [row.listed for row in rows] == [*map(D, listed.split())]
    assert [row.with_options for row in rows] == [*map(D, with_everything.split())]


def test_the_price_list_has_the_power_charge():
    listed = {each.tariff.code: each.rows for each in price_list.floating_prices(Catalogue(), on("2026-10-01"))}
    # 1.23, and 5% off on time.
    assert listed["business-2"][0] == ("Χρέωση ισχύος", "€/kW/30 ημέρες", D("1.23"), D("1.1685"), D("1.1685"))


def tariff(*rules, code="trial", valid_from="2024-01-01"):
    head = f'[[tariff]]\ncode = "{code}"\nname = "Δοκιμή"\nuse = "household"\ncolour = "yellow"\nfloating = true\n'
    try_tariffs(head + "\n".join([f"valid_from = {valid_from}", *rules]))
    return code


@pytest.mark.parametrize(
    ("rules", "prices", "published"),
    [
        (['indexed = [{ price = 0.020, factor = 1.18, index = "T1" }]'], {"2026-09": "102.20"}, "0.1406"),
        (['indexed = [{ price = 0.089, factor = 1.8, index = "T0", above = 60 }]'], {"2026-10": 75}, "0.116"),
        (['indexed = [{ price = 0.089, factor = 1.8, index = "T0", above = 60 }]'], {"2026-10": 40}, "0.089"),
        (
            [
                "energy = { day = 0.122, night = 0.122 }",
                "market = { factor = 1.25, lower = 45, upper = 55 }",
                "percent_discounts = [{ percent = 35, base_only = true }]",
            ],
            PRICES,
            "0.23458",
        ),
        (
            [
                "energy = { day = 0.135, night = 0.135 }",
                "market = { factor = 1.25, lower = 65, upper = 95, without_trend = true }",
            ],
            {"2026-09": "102.20"},
            "0.144",
        ),
    ],
)
def test_other_published_prices(rules, prices, published):
    assert amount_of(supply(tariff(*rules), 1000, prices=prices)) == 1000 * D(published)


def test_limits_scale_over_the_whole_period_and_months_share_each_tier():
    market_tariffs("dei-4all", "nrg-50")
    # 61 days allow 1,016.67 kWh. September, with 30 of them, does not move; October moves by 1.15 × (20 + 25).
    prices = {"2026-07": 95, "2026-08": 95, "2026-09": 120}
    lines = supply("dei-4all", 1220, ("2026-09-01", "2026-10-31"), prices=prices)
    assert [str(line.amount) for line in lines] == ["10.17", "77.50", "21.10", "106.82", "27.15"]
    # 60 days allow 1,000 kWh in blocks: 21 are not started.
    assert amount_of(supply("nrg-50", 1010, ("2026-09-01", "2026-10-30")), "energy_blocks", "energy_day") == D("151.90")


def test_an_estimate_takes_the_latest_price_and_a_settlement_waits():
    market_tariffs("zenith-smart-night", "dei-4students")
    known = {"2026-08": 60, "2026-09": 75}
    energy = supply("zenith-smart-night", 100, prices=known, **ESTIMATE)[1]
    assert (energy.amount, "προσωρινά" in energy.formula) == (D("11.60"), True)
    with pytest.raises(CannotPrice, match="2026-10, 2026-11"):
        supply("zenith-smart-night", 100, ("2026-09-20", "2026-11-05"), prices=known)
    assert amount_of(supply("dei-4students", 150, prices={})) == D("20.25")


def test_a_missing_weighted_price_or_announcement_is_named():
    market_tariffs("nrg-hybrid", "enerwave-special")
    with pytest.raises(CannotPrice, match="σταθμισμένη τιμή χονδρικής του μήνα 2026-10"):
        supply("nrg-hybrid", 100, weighted_prices={})
    with pytest.raises(CannotPrice, match="«Πρώτο κλιμάκιο» του μήνα 2026-11"):
        supply("enerwave-special", 100, ("2026-10-20", "2026-11-05"))


def test_a_promotion_adds_to_the_other_percentage_in_its_own_month_and_tier():
    market_tariffs("dei-g1")
    g1 = Tariff.objects.get(code="dei-g1")
    for name in ("Προσφορά 1ου κλιμακίου", "Προσφορά 2ου κλιμακίου"):
        Announcement.objects.create(tariff=g1, month=on("2026-10-01"), name=name, value=20)
    flat = dict.fromkeys(("2026-07", "2026-08", "2026-09"), 80)
    lines = supply("dei-g1", 200, ("2026-09-16", "2026-10-15"), prices=flat, options=["e_bill"])
    assert [str(line.amount) for line in lines] == ["5.00", "14.50", "14.50", "-2.90", "-2.90"]


def test_a_discount_above_the_base_goes_only_as_far_as_the_market_lifts_the_price():
    rules = ("energy = { day = 0.115, night = 0.115 }", "punctuality = { per_kwh = 0.13022 }")
    code = tariff(*rules, "market = { factor = 1.26, lower = 40, upper = 50 }")
    assert amount_of(supply(code, 1000)) == D("147.60")
    assert amount_of(supply(code, 1000, prices={"2026-08": 45, "2026-09": 45})) == 0


def test_discounts_together_take_no_more_than_what_they_reduce():
    code = tariff(
        "standing = { single_phase = 5, three_phase = 5 }",
        "energy = { day = 0.15, night = 0.15 }",
        'discounts = [{ amount = 0.1 }, { amount = 0.1 }, { amount = 4, of = "fee" }, { amount = 4, of = "fee" }]',
    )
    assert [str(line.amount) for line in supply(code, 100)] == ["5.00", "15.00", "-10.00", "-5.00", "-4.00", "-1.00"]


@pytest.mark.parametrize(
    ("rule", "named"),
    [
        ("percent_discounts = [{ percent = 10, tier = 3 }]", "κλιμάκιο που δεν υπάρχει"),
        ('percent_discounts = [{ percent = 10, of = "fee" }]', "δεν έχει πάγιο"),
        ('discounts = [{ amount = 0.01, of = "night" }]', "τιμή νύχτας"),
        ('percent_discounts = [{ percent = 10, of = "day" }]', "τιμή νύχτας"),
        ("on_time_discount = { day = 50, night = 20 }", "τιμή νύχτας"),
    ],
)
def test_a_discount_of_a_charge_that_is_not_there_is_refused(rule, named):
    with pytest.raises(Refused, match=named):
        tariff("tiers = [{ up_to_kwh = 100, price = 0.1 }, { price = 0.2 }]", rule)


def test_a_new_version_splits_only_the_lines_whose_price_changed():
    same = ("standing = { single_phase = 5, three_phase = 5 }", "punctuality = { per_kwh = 0.01 }")
    tariff(*same, "energy = { day = 0.15, night = 0.10 }")
    code = tariff(*same, "energy = { day = 0.16, night = 0.10 }", valid_from="2024-09-01")
    lines = supply(code, 310, ("2024-08-30", "2024-09-29"), kwh_night=31)
    assert [(line.code, str(line.amount)) for line in lines] == [
        ("standing", "5.17"),
        ("energy_day", "3.00"),
        ("energy_night", "3.10"),
        ("energy_day", "46.40"),
        ("punctuality_discount", "-3.41"),
    ]


def test_a_new_kind_of_rule_does_not_split_a_discount_above_the_base():
    same = (
        "energy = { day = 0.115, night = 0.115 }",
        "market = { factor = 1.26, lower = 40, upper = 50 }",
        "punctuality = { per_kwh = 0.13022 }",
    )
    tariff(*same)
    code = tariff(*same, 'option_fees = [{ option = "green_pass", fee = 1 }]', valid_from="2026-10-19")
    # 1,068 × 0.27782 and 1,068 × 0.13022
    assert [str(line.amount) for line in supply(code, 1068, ("2026-10-01", "2026-10-20"))] == ["296.71", "-139.07"]


def test_percentages_apply_one_after_another_to_what_fixed_amounts_leave():
    code = tariff(
        "energy = { day = 0.2, night = 0.2 }",
        "punctuality = { per_kwh = 0.05 }",
        "percent_discounts = [{ percent = 10 }, { percent = 50 }]",
    )
    assert [str(line.amount) for line in supply(code, 1000)] == ["200.00", "-50.00", "-15.00", "-67.50"]


@pytest.mark.parametrize(("month", "fee"), [(3, 180), (4, 135), (9, 90), (10, 45), (12, 0)])
def test_an_exit_fee_in_steps_of_several_months(month, fee):
    market_tariffs("protergia-value-sure")
    day = f"2025-{month:02}-10"
    assert quoted_totals("protergia-value-sure", day, day, 0, kind="final", contract_start="2025-01-01")["other"] == fee


def test_a_quote_can_follow_another_suppliers_habits():
    market_tariffs("heron-blue-simple")
    # Supply is 16.43 + 36.97, the regulated charges of the published bill are 12.94, and excise is 0.51.
    bill = ("heron-blue-simple", "2025-09-30", "2025-10-30", 234)
    lines = quoted(*bill, vat_by_section=True, other_regulated=False).lines
    assert [str(line.amount) for line in lines if line.code in ("vat", "other_regulated")] == ["3.20", "0.78", "0.03"]
    assert amount_of(quoted(*bill).lines, "other_regulated") == D("0.02")
