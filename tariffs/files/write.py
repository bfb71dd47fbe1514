"""Published versions, as a file that imports to the same tariffs."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import tomli_w
from django.db.models import QuerySet

from tariffs.files.read import DETAILS, LADDER, STEP
from tariffs.models import LadderStep, Tariff, TariffVersion
from tariffs.pricing.terms import Package, Terms
from tariffs.store import terms_of, values_of
from tariffs.versions import HEADER


def as_toml(tariffs: QuerySet[Tariff]) -> bytes:
    published = TariffVersion.objects.filter(tariff__in=tariffs, published=True).select_related("tariff")
    versions = list(published.order_by("tariff__code", "valid_from"))
    terms, latest = terms_of(versions), {version.tariff_id: version for version in versions}
    entries = [_entry(each, terms[each.pk], with_announced=each is latest[each.tariff_id]) for each in versions]
    return tomli_w.dumps({"tariff": entries}).encode()


def _entry(version: TariffVersion, terms: Terms, *, with_announced: bool) -> dict[str, Any]:
    entry: dict[str, Any] = _fields(version.tariff, ("code", *DETAILS)) | {"valid_from": version.valid_from}
    entry |= {name: value for name in HEADER if (value := getattr(terms, name))}
    for kind, rules in terms.rules.items():
        if isinstance(rules[0], Package):
            step = LadderStep.objects.get(pk=rules[0].step.pk)
            steps = [_fields(each, STEP) for each in step.ladder.steps.all()]
            entry |= {"package": _fields(step, STEP), "ladder": _fields(step.ladder, LADDER) | {"steps": steps}}
        else:
            rows = [{name: _plain(value) for name, value in values_of(rule).items()} for rule in rules]
            entry[kind.key] = rows if kind.many else rows[0]
    if with_announced:
        named = {
            name
            for each in terms_of(version.tariff.versions.filter(published=True)).values()
            for name in each.figures()
        }
        for row in version.tariff.announcements.filter(name__in=named).order_by("month", "name"):
            entry.setdefault("announced", {}).setdefault(f"{row.month:%Y-%m}", {})[row.name] = _plain(row.value)
    return entry


def _fields(row: Any, names: Iterable[str]) -> dict[str, Any]:
    return {name: _plain(value) for name in names if (value := getattr(row, name)) not in (None, "")}


def _plain(value: Any) -> Any:
    """A number without the zeros that its column adds."""
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else value.normalize()
    return value
