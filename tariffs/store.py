"""Reads and writes the rules of tariff versions, whether a kind has a table or is kept as JSON."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from revma.bulk import among
from tariffs.models import RULES, Announcement, Ladder, LadderStep, Tariff, TariffVersion
from tariffs.pricing.kinds import KINDS
from tariffs.pricing.params import Number, params_of
from tariffs.pricing.rule import Rule
from tariffs.pricing.terms import LadderMethod, Package, ProportionalLadder, ReferenceLadder, Step, Terms


def terms_of(versions: Iterable[TariffVersion]) -> dict[int, Terms]:
    """By version id, in a fixed number of queries."""
    by_id = {version.pk: version for version in versions}
    rules: dict[int, list[Rule]] = defaultdict(list)
    for kind in RULES.values():
        rows = kind.model._default_manager.filter(version__in=among(by_id))
        if kind.pure is Package:
            known = packages()
            for pk, step in rows.values_list("version", "step"):
                rules[pk].append(known[step])
            continue
        for pk, *values in rows.values_list("version", *_names(kind.pure)):
            rules[pk].append(kind.pure(*values))
    for pk, stored in TariffVersion.objects.filter(pk__in=among(by_id)).order_by().values_list("pk", "more_rules"):
        rules[pk] += [_from_json(KINDS[key], row) for key, rows in stored.items() for row in rows]
    headers = headers_of(by_id.values())
    return {pk: headers[pk].with_rules(rules[pk]) for pk in by_id}


def headers_of(versions: Iterable[TariffVersion]) -> dict[int, Terms]:
    """Their terms without the rules. The versions may have unsaved changes."""
    tariffs = {pk: (code, colour) for pk, code, colour in Tariff.objects.values_list("pk", "code", "colour")}
    announced: dict[int, dict[str, dict[date, Decimal]]] = defaultdict(dict)
    for tariff, name, month, value in Announcement.objects.values_list("tariff", "name", "month", "value"):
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


def packages() -> dict[int, Package]:
    """By the id of their step."""
    steps: dict[int, list[Step]] = defaultdict(list)
    for ladder_id, *values in LadderStep.objects.values_list("ladder", *_names(Step)):
        steps[ladder_id].append(Step(*values))
    found: dict[int, Package] = {}
    for row in Ladder.objects.all():
        method = ProportionalLadder if row.method == LadderMethod.PROPORTIONAL else ReferenceLadder
        ladder = method(tuple(steps[row.pk]), *(getattr(row, name) for name in _names(method)[1:]))
        found |= {step.pk: Package(step, ladder) for step in steps[row.pk]}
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
