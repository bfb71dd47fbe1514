from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from revma import fields, greek
from revma.dated import Earlier
from tariffs.models.tariffs import Use
from tariffs.pricing.rates import CHARGE_NAMES, KNOWN_RATES, PLAIN, REGISTER_NAMES, USE_NAMES, WEIGHTED, RateKey


class Rate(models.Model):
    """A regulated charge, a tax or the legal interest. It holds until a later row of the same kind."""

    class Unit(models.TextChoices):
        KWH = "kwh", "€/kWh"
        KVA_YEAR = "kva_year", _("€/kVA/έτος")
        KW_MONTH = "kw_month", _("€/kW/μήνα")
        YEAR = "year", _("€/έτος")
        PERCENT = "percent", "%"

    charge = models.CharField(_("χρέωση"), max_length=20, choices=[(code, _(n)) for code, n in CHARGE_NAMES.items()])
    unit = models.CharField(_("μονάδα"), max_length=10, choices=Unit)
    use = models.CharField(_("χρήση"), max_length=10, choices=[(c, _(n)) for c, n in USE_NAMES.items()], blank=True)
    register = models.CharField(
        _("ζώνη"), max_length=5, choices=[(code, _(name)) for code, name in REGISTER_NAMES.items()], blank=True
    )
    valid_from = models.DateField(_("ισχύει από"))
    above_kwh = fields.quantity(
        _("πάνω από kWh/120 ημέρες"),
        default=0,
        help_text=_("Για κλιμακωτή χρέωση καταχωρίστε όλα τα κλιμάκια με την ίδια ημερομηνία."),
    )
    rate = fields.unit_price(_("τιμή"))
    evidence = models.CharField(_("τεκμηρίωση"), max_length=300, help_text=_("ΦΕΚ, απόφαση ή άλλη πηγή."))
    confirmed = models.BooleanField(_("επιβεβαιωμένη"), default=False)

    class Meta:
        ordering = ["charge", "use", "unit", "register", "-valid_from", "above_kwh"]
        verbose_name = _("ρυθμιζόμενη τιμή")
        verbose_name_plural = _("ρυθμιζόμενες τιμές και φόροι")
        unique_together = [("charge", "unit", "use", "register", "valid_from", "above_kwh")]

    def __str__(self) -> str:
        return f"{self.key}, {greek.day(self.valid_from)}"

    def clean(self) -> None:
        if self.charge and self.unit and self.key not in KNOWN_RATES:
            kinds = "· ".join(sorted(str(key) for key in KNOWN_RATES if key.charge == self.charge))
            raise ValidationError(_("Κανένας λογαριασμός δεν θα έβρισκε αυτή την τιμή. Δεκτοί συνδυασμοί: %s") % kinds)
        if self.above_kwh and not self.register:
            raise ValidationError({"above_kwh": _("Κλιμάκια έχουν μόνο οι χρεώσεις ανά kWh ημέρας ή νύχτας.")})

    @property
    def key(self) -> RateKey:
        return RateKey(self.charge, self.unit, self.use, self.register)


class MonthlyPrice(models.Model):
    month = models.DateField(_("μήνας"), unique=True, help_text=_("Η πρώτη ημέρα του μήνα."))
    eur_mwh = models.DecimalField(_("μέση τιμή, €/MWh"), max_digits=9, decimal_places=4)
    made_up = models.BooleanField(_("πλασματική"), default=False, help_text=_("Μόνο για επίδειξη."))

    class Meta:
        abstract = True
        ordering = ["-month"]

    def __str__(self) -> str:
        return greek.month(self.month)

    def clean(self) -> None:
        check_month(self.month)


class WholesalePrice(MonthlyPrice):
    class Meta(MonthlyPrice.Meta):
        verbose_name = _("τιμή χονδρικής")
        verbose_name_plural = _("τιμές χονδρικής")


class WeightedPrice(MonthlyPrice):
    """The wholesale price weighted by low-voltage load."""

    class Meta(MonthlyPrice.Meta):
        verbose_name = _("σταθμισμένη τιμή χονδρικής")
        verbose_name_plural = _("σταθμισμένες τιμές χονδρικής")


SERIES: dict[str, type[WholesalePrice | WeightedPrice]] = {PLAIN: WholesalePrice, WEIGHTED: WeightedPrice}


def check_month(month: date | None) -> None:
    if month and month.day != 1:
        raise ValidationError({"month": _("Η πρώτη ημέρα του μήνα.")})


class Municipality(models.Model):
    name = models.CharField(_("όνομα"), max_length=100, unique=True)
    reduced_vat = models.BooleanField(_("νησί με μειωμένο ΦΠΑ"), default=False)

    class Meta:
        ordering = ["name"]
        verbose_name = _("δήμος")
        verbose_name_plural = _("δήμοι")

    def __str__(self) -> str:
        return self.name


class EarlierVat(Earlier):
    FACTS = ("reduced_vat",)

    municipality = models.ForeignKey(Municipality, models.CASCADE, related_name="earlier", db_index=False)
    reduced_vat = models.BooleanField(_("νησί με μειωμένο ΦΠΑ"))

    class Meta(Earlier.Meta):
        verbose_name = verbose_name_plural = _("παλαιότερος ΦΠΑ")
        unique_together = [("municipality", "until")]


class MunicipalRate(models.Model):
    municipality = models.ForeignKey(Municipality, models.CASCADE, related_name="rates", verbose_name=_("δήμος"))
    use = models.CharField(_("χρήση"), max_length=10, choices=Use)
    valid_from = models.DateField(_("ισχύει από"))
    fee_rate = fields.unit_price(_("δημοτικά τέλη, €/m²/έτος"))
    tax_rate = fields.unit_price(_("δημοτικός φόρος, €/m²/έτος"))
    levy_rate = fields.unit_price(_("συντελεστής ΤΑΠ"), null=True, blank=True, help_text=_("Από 0,00025 έως 0,00035."))

    class Meta:
        ordering = ["use", "-valid_from"]
        verbose_name = _("συντελεστές δήμου")
        verbose_name_plural = _("συντελεστές δήμου")
        unique_together = [("municipality", "use", "valid_from")]

    def __str__(self) -> str:
        return f"{self.get_use_display()}, {greek.day(self.valid_from)}"

    def clean(self) -> None:
        if self.levy_rate and not 25 <= self.levy_rate * 100_000 <= 35:
            raise ValidationError({"levy_rate": _("Από 0,00025 έως 0,00035.")})


class ShippedItem(models.Model):
    """Marks what `setup` has loaded once, so that it never brings back a row that staff changed or removed."""

    key = models.CharField(max_length=200, unique=True)

    def __str__(self) -> str:
        return self.key
