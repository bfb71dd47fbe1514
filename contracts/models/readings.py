from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from contracts.models.contracts import Contract
from revma import fields, greek

# The readings at which a night register may have come or gone.
CHANGES_NIGHT = Q(new_meter_night__isnull=False) | Q(night_removed=True)


def has_night(contract: Contract, readings: Iterable["Reading"], day: date) -> bool:
    """Whether the meter had a night register during the day."""
    changes = (each for each in readings if each.date < day and each.changes_night)
    last = max(changes, key=lambda each: each.date, default=None)
    return not last.night_removed if last else contract.opening_night is not None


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
    new_meter_night = fields.quantity(
        _("νέος μετρητής: ένδειξη νύχτας"),
        null=True,
        blank=True,
        help_text=_("Και όταν τοποθετείται νυχτερινό σε παροχή που δεν είχε."),
    )
    night_removed = models.BooleanField(_("το νυχτερινό καταργήθηκε"), default=False)
    by_customer = models.BooleanField(
        _("την έδωσε ο πελάτης"),
        default=False,
        help_text=_("Τα τιμολόγια με πακέτο kWh εκκαθαρίζονται τότε μόνο αν το ζητήσει."),
    )
    injected = fields.quantity(_("ένδειξη έγχυσης"), null=True, blank=True)
    produced = fields.quantity(_("ένδειξη παραγωγής"), null=True, blank=True)
    # It was added up from interval data, and changes with it.
    from_intervals = models.BooleanField(_("από την καμπύλη"), default=False, editable=False)
    # The curve's kWh that such a reading's registers, with their three decimals, miss once they are multiplied.
    day_rest = models.DecimalField(max_digits=15, decimal_places=6, null=True, editable=False)
    night_rest = models.DecimalField(max_digits=15, decimal_places=6, null=True, editable=False)
    settle = models.BooleanField(_("ζητήθηκε εκκαθάριση"), default=False, editable=False)

    class Meta:
        verbose_name = _("ένδειξη")
        verbose_name_plural = _("ενδείξεις")
        unique_together = [("contract", "date")]

    def __str__(self) -> str:
        return f"{greek.day(self.date)}: {greek.number(self.day)}"

    @property
    def changes_night(self) -> bool:
        return self.new_meter_night is not None or self.night_removed

    def clean(self) -> None:
        if getattr(self, "contract", None) and self.date:
            self.fit(self.contract.readings.filter(CHANGES_NIGHT).exclude(pk=self.pk))

    def fit(self, others: Iterable["Reading"]) -> None:
        """Checks it against its contract. `others` include the readings that change the night register."""
        contract = self.contract
        if contract.voided:
            raise ValidationError(_("Η σύμβαση έχει ήδη ακυρωθεί."))
        if self.date <= contract.opening_date:
            raise ValidationError({"date": _("Η αρχική ένδειξη της σύμβασης είναι της %s· δεκτές είναι μόνο επόμενες.")
                                   % greek.day(contract.opening_date)})  # fmt: skip
        if contract.end and self.date > contract.end:
            taken = contract.supply.contracts.filter(start__range=(contract.end, self.date), voided=None).exclude(
                pk=contract.pk
            )
            if self.by_customer or not contract.awaits_last_reading() or taken.exists():
                raise ValidationError({"date": _("Η σύμβαση έληξε στις %s.") % greek.day(contract.end)})
        for name in ("injected", "produced"):
            if contract.nets_on(self.date) and getattr(self, name) is None:
                raise ValidationError({name: _("Η σύμβαση έχει ενεργειακό συμψηφισμό: λείπει η ένδειξη.")})
            if getattr(self, name) and not contract.nets_on(self.date):
                raise ValidationError({name: _("Μόνο για σύμβαση με ενεργειακό συμψηφισμό.")})
        if self.night_removed and self.new_meter_night is not None:
            raise ValidationError({"night_removed": _("Ο νέος μετρητής έχει ένδειξη νύχτας.")})
        if not has_night(contract, others, self.date):
            if self.night:
                raise ValidationError({"night": _("Η σύμβαση δεν έχει νυχτερινό μετρητή. Αν τοποθετήθηκε, δώστε την "
                                                  "πρώτη του ένδειξη ως νέου μετρητή (new_meter_night).")})  # fmt: skip
        elif self.night is None:
            raise ValidationError({"night": _("Η σύμβαση έχει νυχτερινό μετρητή: λείπει η ένδειξή του.")})
        elif (self.new_meter_day is None) != (self.new_meter_night is None) and not self.night_removed:
            raise ValidationError({"new_meter_night": _("Ο νέος μετρητής χρειάζεται και τις δύο ενδείξεις.")})
