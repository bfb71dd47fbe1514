"""Loads the tariffs and rates in `data/`, each once."""

import csv
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.db import transaction

from tariffs.models import RULES, Ladder, LadderStep, Rate, ShippedItem, Tariff, TariffVersion

DATA = Path(__file__).with_name("data")
TARIFF_KEYS = ("name", "use", "colour", "floating", "night_meter", "family")


@transaction.atomic
def load_shipped() -> tuple[int, int]:
    """Returns how many tariffs and rates were new."""
    loaded = set(ShippedItem.objects.values_list("key", flat=True))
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
        if _is_new(":".join(["rate", *identity.values()]), loaded):
            evidence = row["evidence"]
            confirmed = "unconfirmed" not in evidence and "seems" not in evidence
            values = {"rate": row["rate"], "evidence": evidence, "confirmed": confirmed}
            count += Rate.objects.get_or_create(values, **identity)[1]
    return count


def _load_tariffs(loaded: set[str]) -> int:
    new = []
    for path in sorted((DATA / "tariffs").glob("*.toml")):
        file = tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Decimal)
        for entry in file["tariff"]:
            values = file.get("common", {}) | entry
            code = values.pop("code")
            if _is_new(f"tariff:{code}", loaded):
                details = {key: values.pop(key) for key in TARIFF_KEYS if key in values}
                tariff, created = Tariff.objects.get_or_create(details, code=code)
                if created:
                    new.append((tariff, values, file.get("ladder")))
    # Versions come second, because they refer to other tariffs.
    for tariff, values, ladder in new:
        _create_version(tariff, values, ladder)
    return len(new)


def _create_version(tariff: Tariff, values: dict[str, Any], ladder: dict[str, Any] | None) -> None:
    rules = {name: values.pop(name) for name in RULES if name in values}
    if ladder:
        stored, _ = Ladder.objects.get_or_create(ladder, name=ladder["name"])
        rules["package"] = {"step": LadderStep.objects.create(ladder=stored, name=tariff.name, **rules["package"])}
    for name in ("follow_on", "list_tariff"):
        if name in values:
            values[name] = Tariff.objects.get(code=values[name])
    version = TariffVersion.objects.create(tariff=tariff, published=True, **values)
    for name, rows in rules.items():
        for row in rows if RULES[name].many else [rows]:
            RULES[name].model._default_manager.create(version=version, **row)
