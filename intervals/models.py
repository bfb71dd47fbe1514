import struct
import zlib
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from contracts.models import SupplyPoint
from intervals.clock import PER_HOUR
from revma import greek

# Values are whole millionths, of a kWh or of a euro per MWh, so sums are exact and quick.
PLACES = 6
MISSING = -(2**63)


def as_decimal(millionths: int) -> Decimal:
    return Decimal(millionths).scaleb(-PLACES)


def pack(values: Sequence[int]) -> bytes:
    return zlib.compress(struct.pack(f"<{len(values)}q", *values), 1)


def by_hour(values: Sequence[int]) -> list[int]:
    return list(map(sum, zip(*[iter(values)] * PER_HOUR, strict=True)))


class PackedDay(models.Model):
    """An Athens day's values in one row. A correction is a new row, and the old one stays, marked as replaced."""

    date = models.DateField(_("ημερομηνία"))
    packed = models.BinaryField()
    replaced = models.DateField(_("αντικαταστάθηκε"), null=True, blank=True, editable=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return greek.day(self.date)

    @cached_property
    def values(self) -> tuple[int, ...]:
        data = zlib.decompress(self.packed)
        return struct.unpack(f"<{len(data) // 8}q", data)

    @cached_property
    def complete(self) -> bool:
        return MISSING not in self.values

    @cached_property
    def hour_sums(self) -> Sequence[int]:
        return self.values if len(self.values) <= 25 else by_hour(self.values)


class UsageDay(PackedDay):
    """A value for each quarter or, if that is all that the meter gives, for each hour."""

    supply = models.ForeignKey(SupplyPoint, models.PROTECT, related_name="+", verbose_name=_("παροχή"), db_index=False)

    class Meta:
        verbose_name = _("ημέρα καμπύλης")
        verbose_name_plural = _("καμπύλες κατανάλωσης")
        default_permissions = ["add", "view"]
        constraints = [
            models.UniqueConstraint(fields=["supply", "date"], condition=Q(replaced=None), name="one_curve_a_day")
        ]
        indexes = [models.Index(fields=["supply", "date"], condition=Q(replaced__isnull=False), name="replaced_curves")]

    @property
    def hourly(self) -> bool:
        return len(self.values) <= 25

    @property
    def max_kw(self) -> Decimal:
        """The highest mean demand of any interval."""
        return as_decimal(max(self.values) * (1 if self.hourly else PER_HOUR))


class PriceDay(PackedDay):
    """The day-ahead price of each quarter. An hourly price is stored four times."""

    class Meta:
        verbose_name = _("τιμές ημέρας")
        verbose_name_plural = _("τιμές επόμενης ημέρας")
        default_permissions = ["add", "view"]
        constraints = [models.UniqueConstraint(fields=["date"], condition=Q(replaced=None), name="one_price_day")]


def _number(label: Any, least: int, most: int) -> models.PositiveSmallIntegerField:
    return models.PositiveSmallIntegerField(label, validators=[MinValueValidator(least), MaxValueValidator(most)])


class ZoneHours(models.Model):
    """Hours that count as night in a season. The rows of one date hold together, until those of a later one."""

    valid_from = models.DateField(_("ισχύει από"))
    first_month = _number(_("από τον μήνα"), 1, 12)
    last_month = _number(_("έως και τον μήνα"), 1, 12)
    from_hour = _number(_("από την ώρα"), 0, 23)
    to_hour = _number(_("ως την ώρα"), 0, 24)

    class Meta:
        ordering = ["-valid_from", "first_month", "from_hour"]
        verbose_name = verbose_name_plural = _("ώρες μειωμένης ζώνης")

    def __str__(self) -> str:
        return f"{greek.day(self.valid_from)}: {self.from_hour:02}:00–{self.to_hour:02}:00"

    def clean(self) -> None:
        if self.from_hour is not None and self.from_hour == self.to_hour:
            raise ValidationError({"to_hour": _("Η περίοδος τελειώνει πριν αρχίσει.")})

    def fellows(self) -> "models.QuerySet[ZoneHours]":
        """Returns the stored rows of its date."""
        return ZoneHours.objects.filter(valid_from=self.valid_from)

    def hours_in(self, month: int) -> list[int]:
        """A season may run over the new year, and its hours over midnight."""
        in_season = (month - self.first_month) % 12 <= (self.last_month - self.first_month) % 12
        count = (self.to_hour - self.from_hour) % 24 or 24
        return [(self.from_hour + hour) % 24 for hour in range(count)] if in_season else []
