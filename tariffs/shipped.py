"""Loads the shipped tariffs, statutory charges, categories and rates, each once."""

import csv
from pathlib import Path

from django.db import transaction

from tariffs.files.load import load
from tariffs.files.read import read
from tariffs.models import Category, Rate, ShippedItem, StatutoryCharge, Tariff
from tariffs.pricing.statutory import SHIPPED

DATA = Path(__file__).with_name("data")
_CATEGORIES = {"household": "Οικιακή", "business": "Επαγγελματική", "farm": "Αγροτική"}


@transaction.atomic
def load_shipped() -> tuple[int, int]:
    """Returns how many tariffs and rates were new."""
    loaded = set(ShippedItem.objects.values_list("key", flat=True))
    stored = set(StatutoryCharge.objects.values_list("code", flat=True))
    StatutoryCharge.objects.bulk_create(
        StatutoryCharge.of(each) for each in SHIPPED.values() if each.code not in stored
    )
    for code, name in _CATEGORIES.items():
        Category.objects.get_or_create({"name": name}, code=code)
    return _load_tariffs(loaded), _load_rates(loaded)


def _is_new(key: str, loaded: set[str]) -> bool:
    if key not in loaded:
        ShippedItem.objects.create(key=key)
    return key not in loaded


def _load_rates(loaded: set[str]) -> int:
    count = 0
    for row in csv.DictReader((DATA / "rates.csv").read_text(encoding="utf-8").splitlines()):
        identity = {name: row[name] for name in ("charge", "unit", "use", "register")}
        identity |= {"valid_from": row["from"], "above_kwh": row["above_kwh"] or "0"}
        identity |= {"category": row["category"]} if row["category"] else {}
        if _is_new(":".join(["rate", *identity.values()]), loaded):
            values = {"rate": row["rate"], "evidence": row["evidence"], "confirmed": Rate.vouches(row["evidence"])}
            count += Rate.objects.get_or_create(values, **{"category": ""} | identity)[1]
    return count


def _load_tariffs(loaded: set[str]) -> int:
    entries = [entry for path in sorted((DATA / "tariffs").glob("*.toml")) for entry in read(path.read_bytes())]
    taken = set(Tariff.objects.values_list("code", flat=True))
    new = [entry for entry in entries if _is_new(f"tariff:{entry.code}", loaded) and entry.code not in taken]
    load(new)
    return len(new)
