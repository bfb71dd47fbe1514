"""What an import added and changed, kept for the auditor."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import msgspec
from django.db import models
from djmoney.money import Money

from billing.models import Import, ImportedChange
from revma.bulk import insert_rows

_COLUMNS = ("source_id", "place", "model", "record_id", "name", "old", "new")


class Journal:
    """Records are read when they are written down, so a new one may still be unsaved when it is noted."""

    def __init__(self) -> None:
        self._noted: list[tuple[int, models.Model, str, Mapping[str, Any] | None, Mapping[str, Any] | None]] = []

    def added(self, row: int, record: models.Model, name: str) -> None:
        self._noted.append((row, record, name, None, None))

    def changed(
        self, row: int, record: models.Model, name: str, old: Mapping[str, Any], new: Mapping[str, Any] | None = None
    ) -> None:
        """`old` has the earlier values of the fields that changed. `new` is for values that are not the latest."""
        self._noted.append((row, record, name, old, new))

    def write(self, source: Import, member: str = "") -> None:
        """`member` is the file inside a ZIP."""
        rows = (
            (
                source.pk,
                f"{member[-280:]}:{row or ''}".strip(":"),
                record._meta.label_lower,
                record.pk,
                name[:200],
                old and _json(old),
                _json({key: new[key] if new else getattr(record, key) for key in old} if old else _values(record)),
            )
            for row, record, name, old, new in self._noted
        )
        insert_rows(ImportedChange, _COLUMNS, list(rows))
        self._noted.clear()


def _values(record: models.Model) -> dict[str, Any]:
    values = ((name, getattr(record, attribute)) for name, attribute in _recorded(type(record)))
    return {name: value for name, value in values if value is not None and value != "" and value is not False}


@cache
def _recorded(model: type[models.Model]) -> list[tuple[str, str]]:
    fields = (each for each in model._meta.concrete_fields if not each.primary_key)
    return [(each.name, each.attname) for each in fields if not each.name.endswith(("_key", "_currency", "_facts"))]


def _json(values: Mapping[str, Any]) -> str:
    return msgspec.json.encode(values, enc_hook=lambda v: v.amount if isinstance(v, Money) else str(v)).decode()
