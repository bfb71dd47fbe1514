"""The statutory charges, and the categories of supply that key their rates."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from revma import greek
from tariffs.pricing.lines import SECTION_NAMES, Section
from tariffs.pricing.statutory import BASE_NAMES, SHIPPED, Base, Statutory

# What a charge that staff enter may have. The other sections and bases have arithmetic of their own.
OPEN_SECTIONS = (Section.REGULATED, Section.EXCISE, Section.THIRD_PARTY)
OPEN_BASES = (Base.KWH, Base.KVA, Base.DAYS, Base.MONTHS, Base.AREA, Base.VALUE)
_FIELDS = [field.name for field in fields(Statutory)]


class Category(models.Model):
    """Supplies that pay the same regulated rates and get the same subsidies. Each use is one too."""

    code = models.CharField(_("κωδικός"), max_length=40, unique=True, help_text=_("Όπως γράφεται στα αρχεία."))
    name = models.CharField(_("όνομα"), max_length=100)

    class Meta:
        ordering = ["pk"]
        verbose_name = _("κατηγορία χρεώσεων")
        verbose_name_plural = _("κατηγορίες χρεώσεων")
        # Rates and subsidies name it by its code, so it is never deleted.
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        others = Category.by_spelling(Category.objects.exclude(pk=self.pk))
        for name in ("code", "name"):
            if same := others.get(greek.fold(getattr(self, name))):
                raise ValidationError({name: _("Υπάρχει ήδη η κατηγορία «%s».") % same})

    @classmethod
    def by_spelling(cls, rows: Any = None) -> dict[str, "Category"]:
        """Returns the categories by their folded names and codes, either of which a file may give."""
        return {
            greek.fold(word): each
            for each in (cls.objects.all() if rows is None else rows)
            for word in (each.name, each.code)
        }


class StatutoryCharge(models.Model):
    """A regulated charge, a tax or a third party's charge. See `tariffs.pricing.statutory.Statutory`."""

    # Issued bills, their postings and their filings are read through these, so they stay once a bill has the charge.
    FIXED_ONCE_BILLED = ("code", "section", "base", "vat", "special_duty", "municipal")

    code = models.CharField(
        _("κωδικός"),
        max_length=20,
        unique=True,
        validators=[RegexValidator(r"^[a-z][a-z0-9_]*\Z", _("Μόνο λατινικά πεζά, ψηφία και _, όπως green_levy."))],
        help_text=_("Για τα αρχεία και το καθολικό, όπως green_levy."),
    )
    label = models.CharField(_("όνομα στον λογαριασμό"), max_length=80)
    section = models.CharField(
        _("ενότητα"), max_length=12, choices=[(each.value, _(name)) for each, name in SECTION_NAMES.items()]
    )
    base = models.CharField(
        _("βάση"), max_length=10, choices=[(each.value, _(name)) for each, name in BASE_NAMES.items()]
    )
    vat = models.BooleanField(_("έχει ΦΠΑ"), default=False)
    special_duty = models.BooleanField(_("έχει ειδικό τέλος 5‰"), default=False)
    beneficiary = models.CharField(_("δικαιούχος"), max_length=60)
    account = models.CharField(
        _("λογαριασμός καθολικού"), max_length=150, blank=True, help_text=_("Κενό: ο δικαιούχος και το όνομα.")
    )
    municipal = models.BooleanField(
        _("αποδίδεται στον δήμο της παροχής"), default=False, help_text=_("Κάθε δήμος μπορεί να έχει δική του τιμή.")
    )
    first_day = models.DateField(_("πρώτη ημέρα"), null=True, blank=True)
    last_day = models.DateField(_("τελευταία ημέρα"), null=True, blank=True)
    source = models.CharField(_("πηγή"), max_length=300, help_text=_("ΦΕΚ, απόφαση ή άλλη πηγή."))
    explanation = models.CharField(
        _("εξήγηση"), max_length=300, blank=True, help_text=_("Τη βλέπει η εξυπηρέτηση δίπλα στη γραμμή.")
    )
    social_waiver = models.CharField(
        _("απαλλαγή ΚΟΤ"), max_length=3, blank=True, choices=[("a", _("μόνο το ΚΟΤ Α")), ("abc", _("κάθε ΚΟΤ"))]
    )
    on_own_production = models.BooleanField(
        _("και στην ιδιοκατανάλωση"),
        default=False,
        help_text=_("Στον ενεργειακό συμψηφισμό. Αλλιώς χρεώνονται μόνο οι kWh από το δίκτυο."),
    )
    estimate_may_omit = models.BooleanField(
        _("χωρίς τιμή, ο έναντι εκδίδεται χωρίς αυτήν"),
        default=False,
        help_text=_("Ο εκκαθαριστικός περιμένει πάντα την τιμή."),
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = _("χρέωση του νόμου")
        verbose_name_plural = _("χρεώσεις του νόμου")

    def __str__(self) -> str:
        return self.label

    def clean(self) -> None:
        if faults := dict(self._faults()):
            raise ValidationError(faults)

    @property
    def undated(self) -> bool:
        """Returns whether it is on every day and kWh of a bill. `verify` counts a bill's kWh by its excise lines."""
        return self.base == Base.AMOUNT or self.code == "excise"

    def _faults(self) -> Iterator[tuple[str, Any]]:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            yield "last_day", _("Είναι πριν από την πρώτη ημέρα.")
        if self.undated and (self.first_day or self.last_day):
            yield "last_day", _("Ο ΦΠΑ, το 5‰ και ο ΕΦΚ δεν έχουν ημερομηνίες. Για να πάψουν, δώστε τιμή 0.")
        if self.undated and self.on_own_production:
            yield "on_own_production", _("Δεν δίνεται σε αυτή τη χρέωση.")
        if self.code not in SHIPPED:
            if not self.first_day:
                yield "first_day", _("Δώστε την πρώτη ημέρα, ώστε οι προηγούμενες να μη χρεωθούν.")
            if self.section and self.section not in OPEN_SECTIONS:
                yield "section", _("Μια νέα χρέωση είναι ρυθμιζόμενη, φόρος κατανάλωσης ή υπέρ τρίτων.")
            if self.base and self.base not in OPEN_BASES:
                yield "base", _("Αυτή η βάση δεν δίνεται σε νέα χρέωση.")
        if self.municipal and (self.base not in (Base.AREA, Base.VALUE) or self.section != Section.THIRD_PARTY):
            yield "municipal", _("Στον δήμο αποδίδονται μόνο χρεώσεις υπέρ τρίτων ανά m² ή στην αξία του ακινήτου.")
        if self.social_waiver and self.section != Section.REGULATED:
            yield "social_waiver", _("Το ΚΟΤ απαλλάσσει μόνο από ρυθμιζόμενες χρεώσεις.")
        if self.estimate_may_omit and self.section != Section.THIRD_PARTY:
            yield "estimate_may_omit", _("Μόνο για χρεώσεις υπέρ τρίτων.")

    @classmethod
    def of(cls, charge: Statutory) -> "StatutoryCharge":
        return cls(**{name: getattr(charge, name) for name in _FIELDS})

    def plain(self) -> Statutory:
        values = {name: getattr(self, name) for name in _FIELDS}
        values["section"], values["base"] = Section(self.section), Base(self.base)
        values["account"] = self.account or f"{self.beneficiary}: {self.label}"
        return Statutory(**values)

    @classmethod
    def by_code(cls) -> dict[str, Statutory]:
        """Returns every charge, in the order of a bill's lines. A shipped one counts even before `setup` stores it."""
        return SHIPPED | {each.code: each.plain() for each in cls.objects.all()}
