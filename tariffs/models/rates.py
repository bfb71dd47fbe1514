from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from revma import fields, greek
from revma.dated import Earlier, fact_names
from tariffs.models.charges import Category, StatutoryCharge
from tariffs.models.tariffs import Use
from tariffs.pricing.rates import (
    CHARGE_NAMES,
    MUNICIPAL_COLUMNS,
    PLAIN,
    REGISTER_NAMES,
    UNIT_NAMES,
    USE_NAMES,
    WEIGHTED,
    RateKey,
    rate_keys,
    whom_for,
)
from tariffs.pricing.statutory import Statutory

# Between the parts of a rate's evidence.
EVIDENCE_JOINT = " · "
_DOUBTFUL = ("unconfirmed", "seems", "ανεπιβεβαιωτ", "χωρισ επιβεβαιωση")


class Rate(models.Model):
    """A rate of a statutory charge, of the social tariff or of the legal interest.

    It holds until a later row with the same key. The tiers of a date are a set: a later date replaces them all.
    """

    class Unit(models.TextChoices):
        KWH = "kwh", "€/kWh"
        KVA_YEAR = "kva_year", _(UNIT_NAMES["kva_year"])
        KW_MONTH = "kw_month", _(UNIT_NAMES["kw_month"])
        YEAR = "year", _(UNIT_NAMES["year"])
        MONTH = "month", _(UNIT_NAMES["month"])
        M2_YEAR = "m2_year", _(UNIT_NAMES["m2_year"])
        VALUE_YEAR = "value_year", _(UNIT_NAMES["value_year"])
        PERCENT = "percent", "%"

    charge = models.CharField(_("χρέωση"), max_length=20)
    unit = models.CharField(_("μονάδα"), max_length=10, choices=Unit)
    use = models.CharField(_("χρήση"), max_length=10, choices=[(c, _(n)) for c, n in USE_NAMES.items()], blank=True)
    register = models.CharField(
        _("ζώνη"), max_length=5, choices=[(code, _(name)) for code, name in REGISTER_NAMES.items()], blank=True
    )
    # The code of a `Category`.
    category = models.CharField(_("κατηγορία"), max_length=40, blank=True, default="")
    municipality = models.ForeignKey(
        "Municipality", models.PROTECT, related_name="+", verbose_name=_("δήμος"), null=True, blank=True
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
        ordering = ["charge", "category", "use", "unit", "register", "-valid_from", "above_kwh"]
        verbose_name = _("ρυθμιζόμενη τιμή")
        verbose_name_plural = _("ρυθμιζόμενες τιμές και φόροι")
        constraints = [
            models.UniqueConstraint(
                *("charge", "unit", "use", "register", "category", "valid_from", "above_kwh"),
                Coalesce("municipality", 0, output_field=models.BigIntegerField()),
                name="one_rate_a_day",
                violation_error_message=_("Υπάρχει ήδη αυτή η τιμή για την ίδια ημέρα."),
            )
        ]

    def __init__(self, *args: Any, **values: Any) -> None:
        # So that a key's fields make a rate: a key has its municipality by name.
        if isinstance(name := values.get("municipality"), str):
            values["municipality"] = Municipality.objects.get(name=name) if name else None
        super().__init__(*args, **values)

    def __str__(self) -> str:
        return f"{self.key_in_words()}, {greek.day(self.valid_from)}"

    def key_in_words(self) -> str:
        categories = Category.objects.filter(code=self.category).values_list("code", "name") if self.category else ()
        return self.key.named({self.charge: self.get_charge_display()}, dict(categories))

    def get_charge_display(self) -> str:
        if self.charge in CHARGE_NAMES:
            return str(_(CHARGE_NAMES[self.charge]))
        return str(StatutoryCharge.objects.filter(code=self.charge).first() or self.charge)

    def clean(self) -> None:
        self.use, self.category = whom_for(self.use, self.category)
        if self.category and not Category.objects.filter(code=self.category).exists():
            raise ValidationError({"category": _("Άγνωστη κατηγορία «%s».") % self.category})
        if self.charge and self.unit:
            self._check_that_bills_find_it(StatutoryCharge.by_code())
        if self.above_kwh and not self.register:
            raise ValidationError({"above_kwh": _("Κλιμάκια έχουν μόνο οι χρεώσεις ανά kWh ημέρας ή νύχτας.")})

    def _check_that_bills_find_it(self, charges: dict[str, Statutory]) -> None:
        """A rate for everyone is of no use where each supply that it would reach has a rate of its own."""
        if self.charge in MUNICIPAL_COLUMNS:
            raise ValidationError({"charge": _("Οι τιμές αυτής της χρέωσης δίνονται στους συντελεστές κάθε δήμου.")})
        if not (known := list(rate_keys(self.charge, charges))):
            raise ValidationError({"charge": _("Άγνωστη χρέωση «%s». Καταχωρίστε πρώτα τη χρέωση.") % self.charge})
        own, municipal = self.key, self.charge in charges and charges[self.charge].municipal
        municipality = (municipal and own.municipality) or ""
        begun = Rate.objects.filter(charge=self.charge, valid_from__lte=self.valid_from or date.max)
        stored = {each.key for each in begun.select_related("municipality")}
        for key in known:
            whom = (key.use, key.register, self.category if key.use and not municipal else "", municipality)
            tried = RateKey.of(key.charge, key.unit, *whom).with_fallbacks()
            if own in tried and not stored & set(tried[: tried.index(own)]):
                return
        kinds = "· ".join(sorted(key.named({self.charge: self.get_charge_display()}) for key in known))
        raise ValidationError(_("Κανένας λογαριασμός δεν θα έβρισκε αυτή την τιμή. Δεκτοί συνδυασμοί: %s") % kinds)

    @property
    def key(self) -> RateKey:
        municipality = self.municipality.name if self.municipality else None
        return RateKey(self.charge, self.unit, self.use, self.register, self.category, municipality)

    def series(self) -> "models.QuerySet[Rate]":
        """Returns the stored rows that have its key, of any date and tier."""
        return Rate.objects.filter(**self.key._asdict() | {"municipality": self.municipality_id})

    def family(self) -> "models.QuerySet[Rate]":
        """Returns the stored rows of its charge and unit for the same supplies, of any date, register and tier."""
        whom = {"use": self.use, "category": self.category, "municipality": self.municipality_id}
        return Rate.objects.filter(charge=self.charge, unit=self.unit, **whom).select_related("municipality")

    def fellows(self) -> "models.QuerySet[Rate]":
        """Returns the stored rows of its set: every register and tier of its date."""
        return self.family().filter(valid_from=self.valid_from)

    @staticmethod
    def vouches(evidence: str) -> bool:
        """Tells whether a file's evidence confirms its rate, which it does unless it says otherwise."""
        return not any(word in greek.fold(evidence) for word in _DOUBTFUL)

    def confirm(self, evidence: str) -> None:
        self.add_evidence(evidence)
        Rate.objects.filter(pk=self.pk).update(confirmed=True, evidence=self.evidence)

    def add_evidence(self, more: str) -> None:
        """Adds to the evidence, without saving. What was there stays whole, and what does not fit is cut short."""
        if self.evidence in more:
            joined = more
        elif not more or more in self.evidence.split(EVIDENCE_JOINT):
            return
        else:
            joined = f"{self.evidence}{EVIDENCE_JOINT}{more}"
        most = getattr(self._meta.get_field("evidence"), "max_length", len(joined))
        if len(joined) <= most:
            self.evidence = joined
        elif len(self.evidence + EVIDENCE_JOINT) + 1 < most:
            self.evidence = f"{joined[: most - 1]}…"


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
    # "reduced_vat" if the file with its earliest rates gave that, in case still earlier ones are imported.
    opening_facts = fact_names()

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
    tax_rate = fields.unit_price(
        _("δημοτικός φόρος, €/m²/έτος"), null=True, blank=True, help_text=_("Έως το τέλος του 2026.")
    )
    levy_rate = fields.unit_price(_("συντελεστής ΤΑΠ"), null=True, blank=True, help_text=_("Από 0,00025 έως 0,00035."))
    development_rate = fields.unit_price(
        _("συντελεστής ΤΤΑ"), null=True, blank=True, help_text=_("Από το 2027: από 0,0003 έως 0,0007.")
    )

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
        # The range of ΤΤΑ is second-hand, so a rate just outside it is only asked about. This one is in a wrong unit.
        if self.development_rate and not 1 <= self.development_rate * 10_000 <= 20:
            raise ValidationError({"development_rate": _("Από το 2027: από 0,0003 έως 0,0007.")})
        if self.tax_rate is None and self.valid_from:
            abolished = StatutoryCharge.by_code()["municipal_tax"].last_day
            if self.valid_from <= (abolished or date.max):
                raise ValidationError({"tax_rate": _("Ο δημοτικός φόρος ισχύει ακόμη τότε. Δώστε τον, έστω 0.")})


class ShippedItem(models.Model):
    """Marks what `setup` has loaded once, so that it never brings back a row that staff changed or removed."""

    key = models.CharField(max_length=200, unique=True)

    def __str__(self) -> str:
        return self.key
