from collections.abc import Iterable
from itertools import pairwise

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from revma import fields
from revma.money import ZERO
from tariffs.pricing.ladders import LadderMethod


class Ladder(models.Model):
    """The yearly packages that are settled against each other."""

    name = models.CharField(_("όνομα"), max_length=100, unique=True)
    method = models.CharField(
        _("εκκαθάριση"),
        max_length=12,
        choices=[
            (LadderMethod.PROPORTIONAL.value, _("Αναλογικά προς το γειτονικό πακέτο")),
            (LadderMethod.REFERENCE.value, _("Με πακέτο αναφοράς και τιμή ανά kWh")),
        ],
    )
    floor_fee = fields.fee(_("αναλογικά: €/μήνα στις 0 kWh"), null=True, blank=True)
    ceiling_fee = fields.fee(_("αναλογικά: €/μήνα πάνω από το μεγαλύτερο πακέτο"), null=True, blank=True)
    ceiling_kwh = fields.quantity(_("αναλογικά: kWh αυτής της τιμής"), null=True, blank=True)
    unit_price = fields.unit_price(_("πακέτο αναφοράς: €/kWh"), null=True, blank=True)
    tolerance_percent = fields.percentage(_("πακέτο αναφοράς: περιθώριο %"), null=True, blank=True)

    class Meta:
        ordering = ["name"]
        verbose_name = _("κλίμακα πακέτων")
        verbose_name_plural = _("κλίμακες πακέτων")

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        proportional = self.method == LadderMethod.PROPORTIONAL
        needed = ("floor_fee", "ceiling_fee", "ceiling_kwh") if proportional else ("unit_price", "tolerance_percent")
        if missing := [name for name in needed if getattr(self, name) is None]:
            raise ValidationError(dict.fromkeys(missing, _("Απαιτείται για αυτόν τον τρόπο εκκαθάρισης.")))

    def check_steps(self, steps: Iterable["LadderStep"]) -> None:
        ranges = sorted((each.yearly_kwh, each.max_kwh or each.yearly_kwh) for each in steps)
        top = [(self.ceiling_kwh,) * 2] if self.ceiling_kwh else []
        ordered = all(low[1] < high[0] for low, high in pairwise([(ZERO, ZERO), *ranges, *top]))
        if not ordered or any(most < least for least, most in ranges):
            raise ValidationError(
                _("Οι μέγιστες kWh κάθε πακέτου πρέπει να είναι από τις δικές του ως πριν από του επόμενου.")
            )

    @property
    def locked(self) -> bool:
        return self.steps.filter(package__version__published=True).exists()


class LadderStep(models.Model):
    ladder = models.ForeignKey(Ladder, models.CASCADE, related_name="steps", verbose_name=_("κλίμακα"))
    name = models.CharField(_("όνομα"), max_length=100)
    fee = fields.fee(_("€/μήνα"))
    yearly_kwh = fields.quantity(_("ετήσιες kWh"))
    max_kwh = fields.quantity(_("μέγιστες kWh"), null=True, blank=True)
    regulated_part = fields.fee(_("ρυθμιζόμενες στους έναντι, €/μήνα"), null=True, blank=True)

    class Meta:
        ordering = ["ladder_id", "yearly_kwh"]
        verbose_name = _("πακέτο")
        verbose_name_plural = _("πακέτα")
        constraints = [models.UniqueConstraint(fields=["ladder", "yearly_kwh"], name="one_step_a_size")]

    def __str__(self) -> str:
        return f"{self.name} ({self.ladder})"
