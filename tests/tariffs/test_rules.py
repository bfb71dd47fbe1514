"""Rules that the worked cases do not reach. Each expected amount shows its arithmetic."""

from datetime import date

import pytest

from billing.setup import set_up
from tariffs.catalogue import Catalogue
from tariffs.models import Rate, Tariff, TariffVersion
from tariffs.models.rules import EnergyPrice, OnTimeDiscount
from tariffs.pricing.case import Site
from tariffs.pricing.lines import Line, Section, amount_of
from tariffs.pricing.rates import CannotPrice
from tariffs.pricing.taxes import tax_lines
from tests.desk import MAXI, D, quoted, quoted_totals

pytestmark = pytest.mark.django_db
CYCLE = ("2025-08-01", "2025-11-28")


@pytest.mark.parametrize(("amounts", "vat"), [(["10.25"] * 3, "1.85"), (["10.75"], "0.65"), (["-10.75"], "-0.65")])
def test_vat_is_rounded_once_and_away_from_zero(amounts, vat):
    lines = [Line(Section.SUPPLY, "", "", "", D(amount)) for amount in amounts]
    (line,) = tax_lines(lines, date(2025, 1, 1), Site("household", D(8)), Catalogue().rates, consumption=False)
    assert line.amount == D(vat)


def test_regulated_charges_are_split_by_tier_and_register():
    lines = [line for line in quoted(MAXI, *CYCLE, 2500, kwh_night=1700).lines if line.code == "public_service"]
    assert [line.formula for line in lines] == [
        "1.600 kWh × 0,0069 €/kWh",
        "400 kWh × 0,05 €/kWh",
        "500 kWh × 0,085 €/kWh",
        "1.600 kWh × 0,0069 €/kWh",
        "100 kWh × 0,015 €/kWh",
    ]


def test_social_tariff_b_covers_kwh_up_to_the_limit():
    lines = quoted(MAXI, *CYCLE, 1700, social_tariff="b", social_limit_kwh=1400).lines
    assert amount_of(lines, "social_discount") == -1400 * D("0.045")
    assert amount_of(lines, "public_service") == 200 * D("0.0069") + 100 * D("0.05")
    assert amount_of(lines, "transmission") == D("16.98")  # 1,700 × 0.00999


def test_social_tariff_a_pays_no_network_charges():
    lines = quoted(MAXI, *CYCLE, 1000, social_tariff="a", social_limit_kwh=1400).lines
    assert amount_of(lines, "social_discount") == -75
    assert amount_of(lines, "transmission", "distribution", "public_service") == 0
    assert amount_of(lines, "etmear") == 17


def test_social_discount_never_makes_supply_negative():
    free_month = ("volton-smart-150", "2025-09-01", "2025-09-30", 100)
    assert quoted_totals(*free_month, new_customer=True, social_tariff="c", social_limit_kwh=1400)["supply"] == 0


def test_hourly_meter_pays_on_peak_demand():
    peaks = {"hourly_meter": True, "system_peak_kw": 20, "network_peak_kw": 30, "power_factor": "0.9"}
    lines = quoted("business-2", "2026-04-01", "2026-04-30", 9000, kva=85, **peaks).lines
    assert amount_of(lines, "transmission") == D("109.64")  # 20 × 5.482
    assert amount_of(lines, "distribution") == D("574.63") + 33  # 30 × 209.741 × 30/365 / 0.9, 9,000 × 0.0033 / 0.9
    with pytest.raises(CannotPrice, match=r"01/02/2026.*transmission"):
        quoted("business-2", "2026-02-01", "2026-02-28", 9000, **peaks)


def test_property_levy_and_ert_exemption():
    house = {"area_m2": 100, "zone_price": 1500, "age_factor": "0.8", "property_levy_rate": "0.00035"}
    lines = quoted(MAXI, "2025-01-01", "2025-03-14", 0, ert_exempt=True, **house).lines
    assert amount_of(lines, "property_levy", "ert") == D("8.40")  # 100 × 1,500 × 0.8 × 0.00035 × 73/365


@pytest.mark.parametrize(
    ("last", "before", "price"),
    [(95, 200, "0.22"), (110, 100, "0.2436"), (80, 85, "0.2023")],  # 220 + 1.18 × (10 + 10); 220 + 1.18 × (−10 − 5)
)
def test_special_tariff_moves_only_outside_its_band(last, before, price):
    lines = quoted("special-home", "2025-03-01", "2025-03-31", 1000, prices={"2025-02": last, "2025-01": before}).lines
    assert [line.unit_price for line in lines if line.code == "energy_day"] == [D(price)]


def publish(code, day, price):
    version = TariffVersion.objects.create(tariff=Tariff.objects.get(code=code), valid_from=day, published=True)
    EnergyPrice.objects.create(version=version, day=price, night=price)
    return version


def test_fixed_keeps_its_version_and_floating_follows():
    publish(MAXI, "2025-04-11", "0.5")
    publish("business-1", "2025-04-11", "0.5")
    april = ("2025-04-01", "2025-04-30", 3000)
    assert amount_of(quoted(MAXI, *april).lines, "energy_day") == 627
    assert amount_of(quoted("business-1", *april).lines, "energy_day") == D("121.16") + 1000


def test_percentages_apply_to_what_fixed_discounts_leave():
    OnTimeDiscount.objects.create(version=TariffVersion.objects.get(tariff__code=MAXI), day=10)
    # 100 × (0.209 − 0.09 − 0.02) = 9.90
    assert amount_of(quoted(MAXI, "2025-09-01", "2025-09-30", 100).lines, "on_time_discount") == D("-0.99")


def test_setup_loads_everything_once_and_keeps_edits():
    assert Tariff.objects.count() == 1 + 8 + 9 + 9 + 6 + 1
    Rate.objects.filter(charge="ert").update(rate=40, valid_from="2020-01-01")
    EnergyPrice.objects.filter(version__tariff__code=MAXI).update(day="0.3")
    assert set_up() == (0, 0)
    assert Rate.objects.get(charge="ert").rate == 40
    assert EnergyPrice.objects.get(version__tariff__code=MAXI).day == D("0.3")


def test_every_shipped_rate_is_one_that_bills_look_up():
    for rate in Rate.objects.all():
        rate.full_clean()
    assert not Rate.objects.filter(evidence__contains="unconfirmed", confirmed=True).exists()
