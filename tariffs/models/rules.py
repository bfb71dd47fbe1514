"""The thirteen kinds of rule that have a table, with their dataclasses' fields. A new kind needs none."""

from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from revma import fields
from tariffs.models.ladders import LadderStep
from tariffs.models.tariffs import TariffVersion
from tariffs.pricing import terms


class Rule(models.Model):
    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(capfirst(self._meta.verbose_name))


class Banded(Rule):
    """A rule over a range with two limits."""

    lower = fields.fee(_("κάτω όριο, €/MWh"))
    upper = fields.fee(_("άνω όριο, €/MWh"))

    class Meta:
        abstract = True

    def clean(self) -> None:
        if self.lower is not None and self.upper is not None and self.upper < self.lower:
            raise ValidationError({"upper": _("Το άνω όριο είναι μικρότερο από το κάτω.")})


class StandingCharge(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="standing")
    single_phase = fields.fee(_("μονοφασική, €/30 ημέρες"))
    three_phase = fields.fee(_("τριφασική, €/30 ημέρες"))

    class Meta:
        verbose_name = verbose_name_plural = _("πάγιο")


class PowerCharge(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="power")
    per_kw = fields.unit_price(_("€/kW/30 ημέρες"))

    class Meta:
        verbose_name = verbose_name_plural = _("χρέωση ισχύος")


class EnergyPrice(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="energy")
    day = fields.unit_price(_("ημέρα, €/kWh"))
    night = fields.unit_price(_("νύχτα, €/kWh"))

    class Meta:
        verbose_name = verbose_name_plural = _("τιμή ενέργειας")


class Allowance(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="allowance")
    kwh = fields.quantity(_("ποσότητα, kWh/30 ημέρες"))
    excess_price = fields.unit_price(_("υπέρβαση, €/kWh"))

    class Meta:
        verbose_name = verbose_name_plural = _("πάγιο που καλύπτει kWh")


class Package(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="package")
    step = models.ForeignKey(LadderStep, models.PROTECT, verbose_name=_("πακέτο"))

    class Meta:
        verbose_name = verbose_name_plural = _("ετήσιο πακέτο")


class SavingBand(Rule):
    version = models.ForeignKey(TariffVersion, models.CASCADE, related_name="saving_bands", verbose_name=_("έκδοση"))
    up_to_kwh = fields.quantity(_("έως και kWh/30 ημέρες"))
    per_kwh = fields.unit_price(_("έκπτωση σε όλες τις kWh, €/kWh"))

    class Meta:
        ordering = ["up_to_kwh"]
        verbose_name = _("κλιμάκιο εξοικονόμησης")
        verbose_name_plural = _("έκπτωση εξοικονόμησης")
        unique_together = [("version", "up_to_kwh")]


class PunctualityDiscount(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="punctuality")
    per_kwh = fields.unit_price(_("έκπτωση, €/kWh"))

    class Meta:
        verbose_name = verbose_name_plural = _("έκπτωση συνέπειας σε κάθε λογαριασμό")


class OnTimePrices(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="on_time_prices")
    single_phase = fields.fee(_("μονοφασική, €/30 ημέρες"))
    three_phase = fields.fee(_("τριφασική, €/30 ημέρες"))
    excess_price = fields.unit_price(_("υπέρβαση, €/kWh"), null=True, blank=True)

    class Meta:
        verbose_name = verbose_name_plural = _("τιμές συνέπειας")


class OnTimeDiscount(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="on_time_discount")
    standing = fields.percentage(_("πάγιο, %"), default=0)
    power = fields.percentage(_("ισχύς, %"), default=0)
    day = fields.percentage(_("ενέργεια ημέρας ή υπέρβαση, %"), default=0)
    night = fields.percentage(_("ενέργεια νύχτας, %"), default=0)

    class Meta:
        verbose_name = verbose_name_plural = _("ποσοστό συνέπειας στον εκκαθαριστικό")


class FreeDays(Rule):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="free_days")
    days = models.PositiveSmallIntegerField(_("ημέρες χωρίς πάγιο"), validators=[MinValueValidator(1)])

    class Meta:
        verbose_name = verbose_name_plural = _("δώρο νέου οικιακού πελάτη")


class WholesaleClause(Banded):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="clause")
    factor = fields.unit_price(_("συντελεστής"))
    addition = fields.fee(_("προσαύξηση, €/MWh"))
    after_months = models.PositiveSmallIntegerField(_("μετά από μήνες"))

    class Meta:
        verbose_name = verbose_name_plural = _("ρήτρα χονδρικής")


class MarketIndex(Banded):
    version = models.OneToOneField(TariffVersion, models.CASCADE, related_name="market")
    factor = fields.unit_price(_("συντελεστής"))
    without_trend = models.BooleanField(_("χωρίς την τάση"), default=False)

    class Meta:
        verbose_name = verbose_name_plural = _("μηχανισμός διακύμανσης")


class ExitFee(Rule):
    version = models.ForeignKey(TariffVersion, models.CASCADE, related_name="exit_fees", verbose_name=_("έκδοση"))
    up_to_month = models.PositiveSmallIntegerField(_("έως και τον μήνα"), validators=[MinValueValidator(1)])
    amount = fields.fee(_("ποσό, €"), null=True, blank=True)
    percent_of_savings = fields.percentage(_("ή ποσοστό του οφέλους, %"), null=True, blank=True)

    class Meta:
        ordering = ["up_to_month"]
        verbose_name = _("γραμμή ρήτρας αποχώρησης")
        verbose_name_plural = _("ρήτρα πρόωρης αποχώρησης")
        unique_together = [("version", "up_to_month")]

    def clean(self) -> None:
        if (self.amount is None) == (self.percent_of_savings is None):
            raise ValidationError(_("Συμπληρώστε είτε ποσό είτε ποσοστό."))


class RuleKind(NamedTuple):
    model: Any
    pure: type
    many: bool = False


# Keyed by the name that a rule has on a version, in `Terms` and in files.
RULES = {
    "standing": RuleKind(StandingCharge, terms.StandingCharge),
    "energy": RuleKind(EnergyPrice, terms.EnergyPrice),
    "power": RuleKind(PowerCharge, terms.PowerCharge),
    "allowance": RuleKind(Allowance, terms.Allowance),
    "package": RuleKind(Package, terms.Package),
    "saving_bands": RuleKind(SavingBand, terms.SavingBand, many=True),
    "punctuality": RuleKind(PunctualityDiscount, terms.PunctualityDiscount),
    "on_time_prices": RuleKind(OnTimePrices, terms.OnTimePrices),
    "on_time_discount": RuleKind(OnTimeDiscount, terms.OnTimeDiscount),
    "free_days": RuleKind(FreeDays, terms.FreeDays),
    "clause": RuleKind(WholesaleClause, terms.WholesaleClause),
    "market": RuleKind(MarketIndex, terms.MarketIndex),
    "exit_fees": RuleKind(ExitFee, terms.ExitFee, many=True),
}
