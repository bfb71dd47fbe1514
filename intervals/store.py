"""Puts a day's new values with those that are stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from intervals.models import MISSING, PackedDay, pack


@dataclass
class Changes:
    """Counts are of values. `save` stores what `put` has gathered."""

    today: date
    added: int = 0
    unchanged: int = 0
    _new: list[PackedDay] = field(default_factory=list)
    _filled: list[PackedDay] = field(default_factory=list)
    _replaced: list[PackedDay] = field(default_factory=list)

    def put(self, new: PackedDay, given: Sequence[int], stored: PackedDay | None) -> int:
        """`new` is an unsaved row for the day. Returns how many stored values this corrects."""
        count = len(given) - given.count(MISSING)
        merged, same, corrected = list(given), 0, 0
        if stored and len(stored.values) == len(given):
            pairs = list(zip(stored.values, given, strict=True))
            merged = [old if value == MISSING else value for old, value in pairs]
            same = sum(old == value != MISSING for old, value in pairs)
            corrected = sum(MISSING != old != value != MISSING for old, value in pairs)
        elif stored:
            corrected = count
        self.added, self.unchanged = self.added + count - same, self.unchanged + same
        new.packed = pack(merged)
        if not stored or corrected:
            self._new.append(new)
            self._replaced += filter(None, [stored])
        elif count > same:
            # No bill rests on a day that had a gap, so there is nothing to keep.
            stored.packed = new.packed
            self._filled.append(stored)
        return corrected

    def save(self, model: Any) -> None:
        model.objects.filter(pk__in=[row.pk for row in self._replaced]).update(replaced=self.today)
        model.objects.bulk_update(self._filled, ["packed"], batch_size=200)
        model.objects.bulk_create(self._new, batch_size=500)
