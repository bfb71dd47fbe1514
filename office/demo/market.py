"""Some of the example tariffs, with made-up monthly figures for them."""

import math
from datetime import date
from decimal import Decimal

from django.conf import settings

from revma.period import add_months
from tariffs.files.load import load
from tariffs.files.read import read
from tariffs.models import Announcement, Subsidy, Tariff, WeightedPrice, WholesalePrice

EXAMPLES = settings.TEMPLATE_DIR.with_name("examples") / "tariffs"
CODES = (
    "dei-g1",
    "dei-maxima",
    "dei-plan",
    "nrg-hybrid",
    "zenith-smart-night",
    "dei-dynamic",
    "eunice-dynamic",
    "dei-enter-two",
    "heron-blue-simple",
)


def open_market(today: date) -> None:
    load([entry for code in CODES for entry in read((EXAMPLES / f"{code}.toml").read_bytes())])
    this_month, promoted = today.replace(day=1), Tariff.objects.get(code="dei-g1")
    for back in range(1, 30):
        month = add_months(this_month, -back)
        price = 96 + round(18 * math.cos((month.month - 1) * math.pi / 3)) + month.month % 5
        WholesalePrice.objects.create(month=month, eur_mwh=price, made_up=True)
        WeightedPrice.objects.create(month=month, eur_mwh=price + 4, made_up=True)
    for back in (0, 1, 4):
        month = add_months(this_month, -back)
        Announcement.objects.create(tariff=promoted, month=month, name="Προσφορά 2ου κλιμακίου", value=8)
    Subsidy.objects.create(month=add_months(this_month, -10), up_to_kwh=500, rate=Decimal("0.015"))
