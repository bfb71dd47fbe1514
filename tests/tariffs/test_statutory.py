"""The law's charges in quotes. Every amount is worked out from the rule beside it."""

import pytest
from django.core.exceptions import ValidationError

from revma.errors import BadFields
from tariffs.models import Category, Municipality, Rate, StatutoryCharge, Subsidy
from tariffs.pricing.lines import amount_of
from tariffs.pricing.rates import CannotPrice
from tests.desk import EXAMPLES, MAXI, D, market_tariffs, on, quoted, quoted_totals, try_tariffs, wholesale
from tests.law import farm_rates, levy, rate

pytestmark = pytest.mark.django_db
# A value of 100 m² × 1,000 € × 0.73 = 73,000 €.
HOME = {"area_m2": 100, "zone_price": 1000, "age_factor": "0.73", "municipal_fee_rate": "1.46"}
HOME |= {"municipal_tax_rate": "0.365", "property_levy_rate": "0.0003"}
MUNICIPAL = ("municipal_fee", "municipal_tax", "property_levy", "development_levy")
NOVEMBER = ("2026-11-01", "2026-11-30")


def amounts(priced, *codes):
    return [[str(line.amount) for line in priced.lines if line.code == code] for code in codes]


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        # A day costs 0.40 of fee, 0.10 of tax, 0.06 of ΤΑΠ and 0.10 of ΤΤΑ.
        ("2026-12-01", "2026-12-31", [["12.40"], ["3.10"], ["1.86"], []]),
        ("2026-12-17", "2027-01-15", [["12.00"], ["1.50"], ["0.90"], ["1.50"]]),
        ("2026-12-31", "2027-01-01", [["0.80"], ["0.10"], ["0.06"], ["0.10"]]),
        ("2027-01-01", "2027-01-31", [["12.40"], [], [], ["3.10"]]),
    ],
)
def test_tta_replaces_tap_and_the_municipal_tax_at_new_year(first, last, expected):
    assert amounts(quoted(MAXI, first, last, 300, development_levy_rate="0.0005", **HOME), *MUNICIPAL) == expected


def test_without_its_rate_an_estimate_says_so_and_a_settlement_waits():
    estimate = quoted(MAXI, "2026-12-17", "2027-01-15", 300, kind="estimate", **HOME)
    assert amounts(estimate, *MUNICIPAL) == [["12.00"], ["1.50"], ["0.90"], []]
    assert "(ΤΤΑ)» για το διάστημα 01/01/2027 – 15/01/2027" in estimate.notes[0]
    with pytest.raises(CannotPrice, match=r"01/01/2027.*ΤΤΑ.*\[development_levy\]"):
        quoted(MAXI, "2026-12-17", "2027-01-15", 300, **HOME)


def test_a_year_without_tap_needs_no_rate_for_it():
    given = HOME | {"property_levy_rate": None, "development_levy_rate": "0.0005"}
    assert quoted_totals(MAXI, "2027-01-01", "2027-01-30", 300, **given)["third_party"] == D("17.96")


@pytest.mark.parametrize(
    ("tariff", "kwh", "more", "ert"),
    [
        # 0.158 a kWh, beside a fee of 15.90: 9.95, 10.00 and 10.01 against 10. ΕΡΤ is 36 × 30/365.
        ("heron-blue-simple", 63, {}, "0"),
        ("heron-blue-simple", "63.3", {}, "0"),
        ("heron-blue-simple", "63.35", {}, "2.96"),
        ("heron-blue-simple", 63, {"kind": "estimate"}, "0"),
        ("heron-blue-simple", 0, {}, "0"),
        # 15.80 less 7.50 of the social tariff.
        ("heron-blue-simple", 100, {"social_tariff": "a", "social_limit_kwh": 1400}, "0"),
        # 0.209 − 0.09 − 0.02 is 9.90; in the next band 101 kWh are 12.02.
        (MAXI, 100, {}, "0"),
        (MAXI, 101, {}, "2.96"),
        # 45% comes off the fee and the energy, and only the energy's counts: 9.80, 10.89, and 17.82 when late.
        ("volton-blue", 90, {}, "0"),
        ("volton-blue", 100, {}, "2.96"),
        ("volton-blue", 90, {"paid_on_time": False}, "2.96"),
        # 40 × 0.23 = 9.20. The late payer's dearer fee is a standing charge too.
        ("volton-blue-fixed-plus", 40, {"paid_on_time": False, "contract_start": "2026-01-01"}, "0"),
        # 68 × 0.145 = 9.86, without the 0.95 of the option.
        ("dei-enter", 68, {"options": ["green_pass"], "contract_start": "2026-01-01"}, "0"),
        # These fees cover kWh.
        ("volton-smart-150", 0, {}, "2.96"),
        ("volton-smart-150", 0, {"kind": "estimate"}, "2.96"),
        ("picasso-1325", 100, {"kind": "estimate"}, "2.96"),
        ("dei-plan", 0, {"kind": "estimate"}, "2.96"),
    ],
)
def test_electricity_worth_ten_euros_a_month_pays_no_ert(tariff, kwh, more, ert):
    if not tariff.startswith(("maxi", "picasso", "volton-smart")):
        market_tariffs(tariff)
    assert amount_of(quoted(tariff, *NOVEMBER, kwh, **more).lines, "ert") == D(ert)


@pytest.mark.parametrize(
    ("first", "last", "kwh", "ert"),
    [
        ("2026-08-01", "2026-08-30", 60, ["2.96"]),
        # 5.94 is within the limit, so only the 15 days of August pay: 36 × 15/365.
        ("2026-08-17", "2026-09-15", 60, ["1.48"]),
        ("2026-08-17", "2026-09-15", 300, ["2.96"]),
        # 400 × 0.099 = 39.60 against 10 × 120/30, and 62 days before September.
        ("2026-07-01", "2026-10-28", 400, ["6.12"]),
    ],
)
def test_the_exemption_begins_on_the_first_of_september(first, last, kwh, ert):
    assert amounts(quoted(MAXI, first, last, kwh), "ert") == [ert]


def test_a_fee_that_is_given_back_makes_nobody_exempt():
    text = (EXAMPLES / "heron-blue-simple.toml").read_text(encoding="utf-8")
    assert try_tariffs(f"{text}credits = [{{ fees = 1, on_day = 10 }}]\n").faults == []
    priced = quoted("heron-blue-simple", *NOVEMBER, 100)
    assert amounts(priced, "standing_refund", "ert") == [["-15.90"], ["2.96"]]


def test_a_subsidy_makes_nobody_exempt():
    Subsidy.objects.create(month=on("2026-11-01"), blue=True, rate=D("0.05"))
    assert amounts(quoted(MAXI, *NOVEMBER, 101), "state_subsidy", "ert") == [["-5.05"], ["2.96"]]


@pytest.mark.parametrize(
    ("base", "price", "expected"),
    [
        # It starts on the 16th: 15 of the 30 days, and 150 of the 300 kWh.
        ("kwh", "0.01", "1.50"),
        ("kva", "7.30", "2.40"),
        ("days", "73", "3.00"),
        ("months", "5", "2.50"),
        ("area", "0.73", "3.00"),
        ("value", "0.001", "3.00"),
    ],
)
def test_a_new_levy_on_each_base(base, price, expected):
    levy("2026-11-16", price, base=base, section="third_party")
    assert amounts(quoted(MAXI, *NOVEMBER, 300, **HOME), "green") == [[expected]]
    assert amounts(quoted(MAXI, "2026-10-01", "2026-10-31", 300, **HOME), "green") == [[]]


@pytest.mark.parametrize("section", ["regulated", "excise", "third_party"])
@pytest.mark.parametrize("vat", [False, True])
@pytest.mark.parametrize("duty", [False, True])
@pytest.mark.parametrize("by_section", [False, True])
def test_a_levy_bears_the_taxes_that_its_record_says(section, vat, duty, by_section):
    before = quoted_totals(MAXI, *NOVEMBER, 300, vat_by_section=by_section)
    levy("2026-11-01", "200", base="months", section=section, vat=vat, special_duty=duty)
    after = quoted_totals(MAXI, *NOVEMBER, 300, vat_by_section=by_section)
    added = {name: after[name] - before[name] for name in (section, "vat", "special_duty")}
    assert added == {section: 200, "vat": 12 * vat, "special_duty": 1 * duty}


def test_a_levy_stops_after_its_last_day_and_holds_bills_while_it_has_no_rate():
    levy("2026-11-01", "0.01", last_day=on("2026-11-10"))
    assert amounts(quoted(MAXI, *NOVEMBER, 300), "green") == [["1.00"]]
    Rate.objects.filter(charge="green").delete()
    with pytest.raises(CannotPrice, match=r"01/11/2026.*Πράσινο τέλος"):
        quoted(MAXI, *NOVEMBER, 300)
    assert amounts(quoted(MAXI, "2026-11-11", "2026-11-30", 300), "green") == [[]]


def test_a_particular_rate_beats_a_general_one_from_its_own_day():
    levy("2026-11-01", "0.01")
    rate("green", "kwh", "2026-11-21", "0.002", use="household")
    rate("green", "kwh", "2026-11-26", "0.5")
    assert amounts(quoted(MAXI, *NOVEMBER, 300), "green") == [["2.00", "0.20"]]


def test_a_flat_estimate_has_no_levy_on_kwh_and_a_package_absorbs_a_regulated_one():
    before = quoted_totals("picasso-1325", *NOVEMBER, 109)
    levy("2026-11-01", "0.01", vat=True, special_duty=True)
    levy("2026-11-01", "0.01", code="other", section="third_party")
    assert amounts(quoted("volton-smart-150", *NOVEMBER, 300, kind="estimate"), "green", "other") == [[], []]
    after = quoted_totals("picasso-1325", *NOVEMBER, 109)
    assert [after[name] - before[name] for name in ("supply", "regulated", "total")] == [D("-1.09"), *[D("1.09")] * 2]


def test_the_social_tariff_and_net_metering_follow_the_record():
    levy("2026-11-01", "0.01", social_waiver="abc", on_own_production=True)
    social = quoted(MAXI, *NOVEMBER, 400, social_tariff="b", social_limit_kwh=1400)
    assert amounts(social, "green") == [["4.00", "-3.50"]]
    assert amounts(quoted(MAXI, *NOVEMBER, 400, injected=100, produced=300), "green") == [["6.00"]]


def test_a_farm_is_held_until_it_has_rates_and_then_pays_no_excise():
    wholesale(40)
    with pytest.raises(CannotPrice, match="κατηγορία Αγροτική"):
        quoted("business-1", *NOVEMBER, 1000, category="farm")
    farm_rates()
    farm = quoted("business-1", *NOVEMBER, 1000, category="αγροτικη")
    assert amounts(farm, "transmission", "public_service", "etmear", "excise") == [["1.00"], ["7.00"], ["9.00"], []]
    assert amounts(quoted("business-1", *NOVEMBER, 1000, category="business"), "excise") == [["5.00"]]
    with pytest.raises(BadFields, match="category"):
        quoted("business-1", *NOVEMBER, 1000, category="mine")


def test_an_hourly_meter_of_a_category_does_not_take_low_voltage_rates():
    wholesale(40)
    farm_rates()
    with pytest.raises(CannotPrice, match="κατηγορία Αγροτική, ωριαίος"):
        quoted("business-1", *NOVEMBER, 1000, category="farm", hourly_meter=True)


def test_a_category_has_its_own_subsidy_and_no_other():
    wholesale(40)
    farm_rates()
    everyone = {"month": on("2026-11-01"), "use": "business", "blue": True}
    Subsidy.objects.create(rate=D("0.02"), **everyone)
    assert amounts(quoted("business-1", *NOVEMBER, 1000, category="farm"), "state_subsidy") == [[]]
    Subsidy.objects.create(rate=D("0.03"), category="farm", **everyone)
    assert amounts(quoted("business-1", *NOVEMBER, 1000, category="farm"), "state_subsidy") == [["-30.00"]]
    assert amounts(quoted("business-1", *NOVEMBER, 1000), "state_subsidy") == [["-20.00"]]


def test_a_quote_multiplies_the_registers():
    assert quoted_totals(MAXI, *NOVEMBER, 10, kwh_night=5, multiplier=40) == quoted_totals(
        MAXI, *NOVEMBER, 400, kwh_night=200
    )


@pytest.mark.parametrize(
    ("given", "accepted"),
    [
        ({"charge": "etmear", "use": "household", "register": "day"}, True),
        ({"charge": "etmear", "category": "farm"}, True),
        ({"charge": "etmear", "use": "business", "register": "day", "category": "farm"}, True),
        ({"charge": "transmission", "unit": "kw_month", "use": "hourly", "category": "farm"}, True),
        ({"charge": "green"}, True),
        ({"charge": "ert", "unit": "year"}, True),
        # Each use and register already has a rate of its own.
        ({"charge": "etmear"}, False),
        ({"charge": "etmear", "use": "household"}, False),
        ({"charge": "etmear", "category": "mine"}, False),
        ({"charge": "green", "unit": "year"}, False),
        ({"charge": "green", "use": "hourly"}, False),
        ({"charge": "green", "town": True}, False),
        ({"charge": "vat", "unit": "percent", "category": "farm"}, False),
        ({"charge": "development_levy", "unit": "value_year"}, False),
        ({"charge": "unheard_of"}, False),
    ],
)
def test_a_rate_that_no_bill_would_find_is_refused(given, accepted):
    levy("2026-11-01", "0.01")
    given = {"unit": "kwh", "valid_from": on("2027-01-01"), "rate": 1, "evidence": "ΦΕΚ"} | given
    town = Municipality.objects.create(name="Άνω") if given.pop("town", None) else None
    if accepted:
        Rate(municipality=town, **given).full_clean()
    else:
        with pytest.raises(ValidationError):
            Rate(municipality=town, **given).full_clean()


def test_the_shipped_records_are_stored_and_valid():
    for record in (*StatutoryCharge.objects.all(), *Category.objects.all(), *Rate.objects.filter(category="farm")):
        record.full_clean()
    assert StatutoryCharge.objects.count() == len(StatutoryCharge.by_code())
