"""Reads and writes the rules of tariff versions, whether a kind has a table or is kept as JSON."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from revma.bulk import among
from revma.prepared import Prepared, Rows
from tariffs.models import RULES, Announcement, Ladder, LadderStep, Tariff, TariffVersion
from tariffs.pricing.kinds import KINDS
from tariffs.pricing.params import Number, params_of
from tariffs.pricing.rule import Rule
from tariffs.pricing.terms import LadderMethod, Package, ProportionalLadder, ReferenceLadder, Step, Terms

# All but the steps, of either method.
_LADDER_FIGURES = sorted({field.name for kind in (ProportionalLadder, ReferenceLadder) for field in fields(kind)[1:]})


class _Header(NamedTuple):
    """What a version's own fields give to its terms."""

    pk: int
    tariff_id: int
    term_months: int | None
    settle_after_days: int
    list_tariff_id: int | None
    follow_on_id: int | None


def terms_of(versions: Iterable[TariffVersion]) -> dict[int, Terms]:
    """By version id, in a fixed number of queries."""
    return dict(_prepared_terms(_own_fields(versions)).read())


def headers_of(versions: Iterable[TariffVersion]) -> dict[int, Terms]:
    """Their terms without the rules. The versions may have unsaved changes."""
    return _headers(_own_fields(versions), _fetched(_tariff_queries()))


def packages() -> dict[int, Package]:
    """By the id of their step."""
    return _packages(_fetched(_ladder_queries()))


@lru_cache(maxsize=16)
def _prepared_terms(versions: tuple[_Header, ...]) -> Prepared[dict[int, Terms]]:
    ids = among(version.pk for version in versions)
    queries: dict[str, QuerySet[Any, Any]] = {}
    for key, kind in RULES.items():
        columns = ["step"] if kind.pure is Package else _names(kind.pure)
        queries[key] = kind.model._default_manager.filter(version__in=ids).values_list("version", *columns)
    queries["more_rules"] = TariffVersion.objects.filter(pk__in=ids).order_by().values_list("pk", "more_rules")
    return Prepared(queries | _ladder_queries() | _tariff_queries(), partial(_terms, versions))


def _tariff_queries() -> dict[str, QuerySet[Any, Any]]:
    return {
        "tariffs": Tariff.objects.values_list("pk", "code", "colour"),
        "announcements": Announcement.objects.values_list("tariff", "name", "month", "value"),
    }


def _ladder_queries() -> dict[str, QuerySet[Any, Any]]:
    return {
        "steps": LadderStep.objects.values_list("ladder", *_names(Step)),
        "ladders": Ladder.objects.values_list("pk", "method", *_LADDER_FIGURES),
    }


def _fetched(queries: dict[str, QuerySet[Any, Any]]) -> Rows:
    return {name: list(query) for name, query in queries.items()}


def _own_fields(versions: Iterable[TariffVersion]) -> tuple[_Header, ...]:
    return tuple(_Header(*(getattr(version, name) for name in _Header._fields)) for version in versions)


def _terms(versions: tuple[_Header, ...], rows: Rows) -> dict[int, Terms]:
    rules: dict[int, list[Rule]] = defaultdict(list)
    known = _packages(rows)
    for key, kind in RULES.items():
        for pk, *values in rows[key]:
            rules[pk].append(known[values[0]] if kind.pure is Package else kind.pure(*values))
    for pk, stored in rows["more_rules"]:
        rules[pk] += [_from_json(KINDS[key], row) for key, each in stored.items() for row in each]
    return {pk: header.with_rules(rules[pk]) for pk, header in _headers(versions, rows).items()}


def _headers(versions: tuple[_Header, ...], rows: Rows) -> dict[int, Terms]:
    tariffs = {pk: (code, colour) for pk, code, colour in rows["tariffs"]}
    announced: dict[int, dict[str, dict[date, Decimal]]] = defaultdict(dict)
    for tariff, name, month, value in rows["announcements"]:
        announced[tariff].setdefault(name, {})[month] = value
    return {
        version.pk: Terms(
            version_id=version.pk,
            term_months=version.term_months,
            settle_after_days=version.settle_after_days,
            list_tariff=tariffs[version.list_tariff_id][0] if version.list_tariff_id else None,
            follow_on=tariffs[version.follow_on_id][0] if version.follow_on_id else None,
            colour=tariffs[version.tariff_id][1],
            announced=announced[version.tariff_id],
        )
        for version in versions
    }


def _packages(rows: Rows) -> dict[int, Package]:
    steps: dict[int, list[Step]] = defaultdict(list)
    for ladder_id, *values in rows["steps"]:
        steps[ladder_id].append(Step(*values))
    found: dict[int, Package] = {}
    for pk, method, *values in rows["ladders"]:
        kind = ProportionalLadder if method == LadderMethod.PROPORTIONAL else ReferenceLadder
        figures = dict(zip(_LADDER_FIGURES, values, strict=True))
        ladder = kind(tuple(steps[pk]), *(figures[name] for name in _names(kind)[1:]))
        found |= {step.pk: Package(step, ladder) for step in steps[pk]}
    return found


@transaction.atomic
def save_rules(version: TariffVersion, rules: Iterable[Rule]) -> None:
    """In the place of all that the version has."""
    for kind in RULES.values():
        kind.model._default_manager.filter(version=version).delete()
    version.more_rules = {}
    for rule in rules:
        values = {"step_id": rule.step.pk} if isinstance(rule, Package) else values_of(rule)
        if rule.key in RULES:
            RULES[rule.key].model._default_manager.create(version=version, **values)
        else:
            row = {name: str(value) if isinstance(value, Decimal) else value for name, value in values.items()}
            version.more_rules.setdefault(rule.key, []).append(row)
    version.save(update_fields=["more_rules"])


def values_of(rule: Rule) -> dict[str, Any]:
    """The parameters that are not at their default."""
    params = params_of(type(rule))
    return {name: getattr(rule, name) for name, each in params.items() if getattr(rule, name) != each.default}


def _from_json(kind: Any, row: dict[str, Any]) -> Rule:
    numbers = {name for name, each in params_of(kind).items() if isinstance(each.type, Number) and each.type.places}
    return kind(**{name: Decimal(value) if name in numbers else value for name, value in row.items()})


def _names(pure: Any) -> list[str]:
    return [field.name for field in fields(pure)]
