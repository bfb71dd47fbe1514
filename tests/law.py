"""Made-up laws for tests: a levy, a farm's rates, and municipalities."""

from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

from billing.cycle import sites
from billing.ledger import open_accounts
from tariffs.models import Rate, StatutoryCharge
from tariffs.pricing.statutory import UNITS
from tests.desk import D, must_import, on

# 100 m² at a value of 73,000 €. In a `town`, a day costs 0.40 of fee, 0.10 of tax and 0.06 of ΤΑΠ.
HOME = {"municipality": "Άνω", "area_m2": 100, "zone_price": 1000, "age_factor": "0.73"}


def rate(charge, unit, valid_from, price, **key):
    return Rate.objects.create(
        charge=charge, unit=unit, valid_from=on(valid_from), rate=D(price), evidence="ΦΕΚ", **key
    )


def levy(first_day, price, code="green", base="kwh", section="regulated", **record):
    record |= {"label": "Πράσινο τέλος", "beneficiary": "Πράσινο Ταμείο", "source": "ΦΕΚ", "first_day": on(first_day)}
    charge = StatutoryCharge(code=code, base=base, section=section, **record)
    charge.full_clean()
    charge.save()
    open_accounts()
    rate(code, UNITS[base][0], first_day, price)
    return charge


def farm_rates():
    prices = {"transmission": "0.001", "distribution": "0", "public_service": "0.007", "etmear": "0.009"}
    for charge, price in (prices | {"other_regulated": "0.00008"}).items():
        rate(charge, "kwh", "2024-03-01", price, category="farm")
    for charge in ("transmission", "distribution"):
        rate(charge, "kva_year", "2024-03-01", "0", category="farm")


def town(name="Άνω", valid_from="2024-01-01", **rates):
    rates = {"fee_rate": "1.46"} | (rates or {"tax_rate": "0.365", "levy_rate": "0.0003"})
    row = {"municipality": name, "valid_from": valid_from} | rates
    must_import("municipalities", *(row | {"use": use} for use in ("household", "business")))


@contextmanager
def earlier_release():
    """Bills as the second release did, as far as its edition and its arithmetic go."""
    during = sites.during
    with (
        mock.patch("billing.cycle.drafts.CURRENT_EDITION", 2),
        mock.patch.object(sites, "during", lambda *given: replace(during(*given), old_arithmetic=True)),
    ):
        yield
