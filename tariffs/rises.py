"""Whether a new version costs anyone more than the one before."""

from dataclasses import fields
from enum import IntEnum
from typing import Any

from tariffs.catalogue import terms_of
from tariffs.models import RULES, TariffVersion
from tariffs.versions import previous_of


class Rise(IntEnum):
    NONE = 0
    # Only figures change.
    PRICES = 1
    # A kind of charge comes, or a kind of discount goes.
    TERMS = 2


# A contract keeps the exit fee of the version that it began on.
_KEPT = ("exit_fees",)
# The rules whose absence costs the customer more.
_BENEFITS = ("saving_bands", "punctuality", "on_time_prices", "on_time_discount", "free_days")
# The figures that cost the customer more when they fall. The others do when they rise.
_FALLING = {
    "allowance": ("kwh",),
    "saving_bands": ("up_to_kwh", "per_kwh"),
    "punctuality": ("per_kwh",),
    "on_time_discount": ("standing", "power", "day", "night"),
    "free_days": ("days",),
    "clause": ("lower", "upper", "after_months"),
    "market": ("lower", "upper"),
}


def rise_of(version: TariffVersion) -> Rise:
    if not (previous := previous_of(version)):
        return Rise.NONE
    terms = terms_of([previous, version])
    old, new = terms[previous.pk], terms[version.pk]
    return max(_rise(name, getattr(old, name), getattr(new, name)) for name in RULES if name not in _KEPT)


def _rise(name: str, old: Any, new: Any) -> Rise:
    if old == new:
        return Rise.NONE
    if not old or not new:
        return Rise.TERMS if bool(old) == (name in _BENEFITS) else Rise.NONE
    olds, news = (old, new) if isinstance(old, tuple) else ((old,), (new,))
    cheaper = len(olds) == len(news) and all(_no_dearer(name, *pair) for pair in zip(olds, news, strict=True))
    return Rise.NONE if cheaper else Rise.PRICES


def _no_dearer(name: str, old: Any, new: Any) -> bool:
    """When it cannot be told, it counts as dearer."""
    for field in fields(old):
        before, after = getattr(old, field.name), getattr(new, field.name)
        try:
            if before != after and (after < before) == (field.name in _FALLING.get(name, ())):
                return False
        except TypeError:
            return False
    return True
