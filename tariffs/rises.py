"""Whether a new version costs anyone more than the one before."""

from enum import IntEnum
from typing import Any

from tariffs.models import TariffVersion
from tariffs.pricing.kinds import KINDS
from tariffs.pricing.params import Choices, Number, Param, params_of
from tariffs.pricing.rule import Rule
from tariffs.store import terms_of
from tariffs.versions import previous_of


class Rise(IntEnum):
    NONE = 0
    # Only figures change.
    PRICES = 1
    # A kind of charge comes, or a kind of discount goes.
    TERMS = 2


def rise_of(version: TariffVersion) -> Rise:
    if not (previous := previous_of(version)):
        return Rise.NONE
    terms = terms_of([previous, version])
    old, new = terms[previous.pk], terms[version.pk]
    # A contract keeps the exit fee of the version that it began on.
    return max(_rise(kind, old.of(kind), new.of(kind)) for kind in KINDS.values() if kind.prices)


def _rise(kind: type[Rule], old: tuple[Rule, ...], new: tuple[Rule, ...]) -> Rise:
    if old == new:
        return Rise.NONE
    if not old or not new:
        return Rise.TERMS if bool(old) == kind.benefit else Rise.NONE
    cheaper = params_of(kind) and len(old) == len(new) and all(map(_no_dearer, old, new))
    return Rise.NONE if cheaper else Rise.PRICES


def _no_dearer(old: Rule, new: Rule) -> bool:
    """When it cannot be told, it counts as dearer."""
    return all(_eases(param, getattr(old, name), getattr(new, name)) for name, param in params_of(type(old)).items())


def _eases(param: Param, before: Any, after: Any) -> bool:
    if before == after:
        return True
    if param.given_helps is not None and param.default in (before, after):
        return (before == param.default) == param.given_helps
    if isinstance(param.type, Choices):
        return param.given_helps is False and set(after) < set(before)
    comparable = isinstance(param.type, Number) and None not in (before, after) and param.helps is not None
    return comparable and (after > before) == param.helps
