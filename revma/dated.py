"""Facts that change on a day.

A record holds its latest facts. Each row of its `earlier` holds those that it had up to and including a day.
A value holds until the next day for which that fact was recorded, so the order of recording does not matter.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import pairwise
from typing import Any, ClassVar

from django.db import models, transaction
from django.dispatch import Signal
from django.utils.translation import gettext_lazy as _

from revma import greek
from revma.period import DAY

# Sent once `change` has given any fact another value, with the `record`, the `day` and the `old` values.
changed = Signal()


def fact_names() -> Any:
    """Makes the model field for names of facts, with spaces between them."""
    return models.CharField(max_length=300, blank=True, default="", editable=False)


class Earlier(models.Model):
    FACTS: ClassVar[tuple[str, ...]]

    until = models.DateField(_("έως"))
    # The facts that were recorded for the day after. One that was given the value it already had shows nowhere else,
    # yet it must stop a change that is dated before it and recorded after it.
    stated = fact_names()

    class Meta:
        abstract = True
        ordering = ["until"]
        default_permissions = ()

    def __str__(self) -> str:
        return greek.day(self.until)

    @classmethod
    def implied(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the values, with those of other facts that follow from them."""
        return dict(values)

    def ends(self, name: str, following: Any) -> bool:
        """Returns whether the fact was recorded anew for the day after, whose facts `following` holds."""
        return name in self.stated.split() or getattr(self, name) != getattr(following, name)


def on(record: Any, earlier: Iterable[Earlier], day: date) -> Any:
    """The record, or the earlier row, that holds the facts of the day. `earlier` is in date order."""
    return next((each for each in earlier if day <= each.until), record)


def stated_on(record: Any, earlier: Iterable[Earlier], day: date) -> list[str]:
    """Returns the facts that were recorded for the day itself."""
    for row, following in pairwise([*earlier, record]):
        if row.until + DAY == day:
            return [name for name in row.FACTS if row.ends(name, following)]
    return []


def last_day(record: Any, earlier: Iterable[Earlier], day: date, name: str) -> date:
    """Returns the last day on which the fact's value of that day holds, which may be `date.max`."""
    return getattr(_stretch(record, earlier, day, name)[-1], "until", date.max)


def differing(record: Any, day: date, values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns those of the values that are not the stored ones of the day."""
    then = on(type(record).objects.get(pk=record.pk), _stored(record), day)
    return {name: value for name, value in values.items() if getattr(then, name) != value}


@transaction.atomic
def change(record: Any, day: date | None, **values: Any) -> dict[str, Any]:
    """Records values from the day, or from the beginning, each until its fact is next recorded.

    Returns the old values of those that differ.
    """
    model, since = record.earlier.model, day or date.min
    values = model.implied(values)
    record.refresh_from_db(fields=model.FACTS, from_queryset=type(record).objects.select_for_update(no_key=True))
    earlier = _stored(record)
    then = on(record, earlier, since)
    old = {name: getattr(then, name) for name, value in values.items() if getattr(then, name) != value}
    if day and values:
        if eve := next((row for row in earlier if row.until == day - DAY), None):
            _mark(eve, values)
        else:
            facts = {name: getattr(then, name) for name in model.FACTS}
            record.earlier.create(until=day - DAY, stated=" ".join(sorted(values)), **facts)
    # All are found before any is changed, since one fact may end with another.
    for name, rows in {name: _stretch(record, earlier, since, name) for name in old}.items():
        if rows[-1] is not record:
            # The next value may now be the same one, and would no longer show as a change.
            _mark(rows[-1], [name])
        for each in rows:
            setattr(each, name, values[name])
            each.save(update_fields=[name])
    if old:
        changed.send(type(record), record=record, day=since, old=old)
    return old


@transaction.atomic
def extend_back(record: Any, first: date, kept: Iterable[str], **values: Any) -> dict[str, Any]:
    """Gives a record an earlier beginning, and returns the old values of those that differ.

    It began with the facts that were given for `first`, which stood for all the days before too. Those in `kept`
    are now dated on that day, and `values` take their place before it.
    """
    record.refresh_from_db(fields=record.earlier.model.FACTS)
    earlier = _stored(record)
    beginning, own = on(record, earlier, date.min), stated_on(record, earlier, first)
    change(record, first, **{name: getattr(beginning, name) for name in kept if name not in own})
    return change(record, None, **values)


def _stored(record: Any) -> list[Any]:
    """Reads the earlier rows afresh, even where they were prefetched."""
    return list(record.earlier.model.objects.filter(**record.earlier.core_filters))


def _stretch(record: Any, earlier: Iterable[Earlier], day: date, name: str) -> list[Any]:
    """Returns the rows from the day until the fact is next recorded."""
    rows = [*(row for row in earlier if row.until >= day), record]
    ends = (count for count, (row, following) in enumerate(pairwise(rows), 1) if row.ends(name, following))
    return rows[: next(ends, None)]


def _mark(row: Earlier, names: Iterable[str]) -> None:
    if (stated := " ".join(sorted({*row.stated.split(), *names}))) != row.stated:
        row.stated = stated
        row.save(update_fields=["stated"])
