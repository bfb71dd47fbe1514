from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models.contracts import Contract
from revma import fields, greek


class Reading(models.Model):
    """The registers at the end of a day."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="readings", verbose_name=_("σύμβαση"))
    date = models.DateField(_("ημερομηνία"))
    day = fields.quantity(_("ένδειξη ημέρας"))
    night = fields.quantity(_("ένδειξη νύχτας"), null=True, blank=True)
    max_kw = fields.quantity(_("μέγιστη ζήτηση, kW"), null=True, blank=True)
    system_peak_kw = fields.quantity(_("ζήτηση στην αιχμή του συστήματος, kW"), null=True, blank=True)
    network_peak_kw = fields.quantity(_("ζήτηση στην αιχμή του δικτύου, kW"), null=True, blank=True)
    power_factor = fields.quantity(
        _("συνφ"), null=True, blank=True, validators=[MinValueValidator(Decimal("0.1")), MaxValueValidator(1)]
    )
    rollover = models.BooleanField(
        _("ο μετρητής μηδένισε"), default=False, help_text=_("Πέρασε το 99…9 και ξανάρχισε από το 0.")
    )
    new_meter_day = fields.quantity(
        _("νέος μετρητής: ένδειξη ημέρας"),
        null=True,
        blank=True,
        help_text=_("Σε αντικατάσταση. Οι παραπάνω ενδείξεις είναι τότε οι τελευταίες του παλιού."),
    )
    new_meter_night = fields.quantity(_("νέος μετρητής: ένδειξη νύχτας"), null=True, blank=True)
    settle = models.BooleanField(_("ζητήθηκε εκκαθάριση"), default=False, editable=False)

    class Meta:
        verbose_name = _("ένδειξη")
        verbose_name_plural = _("ενδείξεις")
        unique_together = [("contract", "date")]

    def __str__(self) -> str:
        return f"{greek.day(self.date)}: {greek.number(self.day)}"

    def clean(self) -> None:
        contract = getattr(self, "contract", None)
        if not contract or not self.date:
            return
        if self.date <= contract.opening_date:
            raise ValidationError({"date": _("Η αρχική ένδειξη της σύμβασης είναι της %s· δεκτές είναι μόνο επόμενες.")
                                   % greek.day(contract.opening_date)})  # fmt: skip
        if contract.end and self.date > contract.end:
            raise ValidationError({"date": _("Η σύμβαση έληξε στις %s.") % greek.day(contract.end)})
        if contract.opening_night is None and self.night:
            raise ValidationError({"night": _("Η σύμβαση δεν έχει νυχτερινό μετρητή.")})
        if contract.opening_night is not None:
            if self.night is None:
                raise ValidationError({"night": _("Η σύμβαση έχει νυχτερινό μετρητή: λείπει η ένδειξή του.")})
            if (self.new_meter_day is None) != (self.new_meter_night is None):
                raise ValidationError({"new_meter_night": _("Ο νέος μετρητής χρειάζεται και τις δύο ενδείξεις.")})
