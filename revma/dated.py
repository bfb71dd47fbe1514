"""Facts that change on a day.

A record holds its latest facts. Each row of its `earlier` holds those that it had up to and including a day.
"""

from collections.abc import Iterable
from datetime import date
from itertools import takewhile
from typing import Any, ClassVar

from django.db import models, transaction
from django.utils.translation import gettext_lazy as _

from revma import greek
from revma.period import DAY


class Earlier(models.Model):
    FACTS: ClassVar[tuple[str, ...]]

    until = models.DateField(_("έως"))

    class Meta:
        abstract = True
        ordering = ["until"]
        default_permissions = ()

    def __str__(self) -> str:
        return greek.day(self.until)


def on(record: Any, earlier: Iterable[Earlier], day: date) -> Any:
    """The record, or the earlier row, that holds the facts of the day. `earlier` is in date order."""
    return next((each for each in earlier if day <= each.until), record)


@transaction.atomic
def change(record: Any, day: date | None, **values: Any) -> dict[str, Any]:
    """Each value holds from the day, or from the beginning, until that fact next changes. Returns the old ones."""
    facts = record.earlier.model.FACTS
    record.refresh_from_db(fields=facts, from_queryset=type(record).objects.select_for_update(no_key=True))
    earlier = list(record.earlier.model.objects.filter(**record.earlier.core_filters))
    then = on(record, earlier, day or date.min)
    old = {name: getattr(then, name) for name, value in values.items() if getattr(then, name) != value}
    if not old:
        return old
    if day and all(each.until != day - DAY for each in earlier):
        record.earlier.create(until=day - DAY, **{name: getattr(then, name) for name in facts})
    for name, was in old.items():
        for each in _unchanged([*(row for row in earlier if row.until >= (day or date.min)), record], name, was):
            setattr(each, name, values[name])
            each.save(update_fields=[name])
    return old


def _unchanged(rows: list[Any], name: str, value: Any) -> list[Any]:
    return list(takewhile(lambda row: getattr(row, name) == value, rows))
