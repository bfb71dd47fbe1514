"""What the supplier and the state set month by month."""

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from revma import fields, greek
from tariffs.models.charges import Category
from tariffs.models.rates import check_month
from tariffs.models.tariffs import Colour, Tariff, Use
from tariffs.pricing.rates import whom_for


class Announcement(models.Model):
    """One month's value of a figure that a tariff's rules name. It needs no new version."""

    tariff = models.ForeignKey(Tariff, models.CASCADE, related_name="announcements", verbose_name=_("τιμολόγιο"))
    month = models.DateField(_("μήνας"))
    name = models.CharField(_("όνομα"), max_length=60)
    value = fields.unit_price(_("τιμή"))

    class Meta:
        ordering = ["-month", "name"]
        verbose_name = _("μηνιαία ανακοίνωση")
        verbose_name_plural = _("μηνιαίες ανακοινώσεις")
        default_permissions = ["view", "change"]
        unique_together = [("tariff", "month", "name")]

    def __str__(self) -> str:
        return f"{self.tariff}, {greek.month(self.month)}: {self.name}"


class Subsidy(models.Model):
    """One tier of a month's state subsidy, for tariffs of the colours that are ticked."""

    month = models.DateField(_("μήνας"), help_text=_("Η πρώτη ημέρα του μήνα."))
    use = models.CharField(_("χρήση"), max_length=10, choices=Use, default=Use.HOUSEHOLD)
    # The code of a `Category`. With one, the use does not count.
    category = models.CharField(_("κατηγορία"), max_length=40, blank=True, default="")
    blue = models.BooleanField(_("μπλε"), default=False)
    green = models.BooleanField(_("πράσινα"), default=True)
    yellow = models.BooleanField(_("κίτρινα"), default=True)
    orange = models.BooleanField(_("πορτοκαλί"), default=True)
    social = models.BooleanField(
        _("για το ΚΟΤ"), default=False, help_text=_("Οι δικαιούχοι του ΚΟΤ παίρνουν αυτήν αντί για τη γενική.")
    )
    up_to_kwh = fields.quantity(
        _("έως και kWh/30 ημέρες"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text=_("Αρχίζει από το αμέσως μικρότερο όριο του μήνα. Κενό: όλες οι υπόλοιπες kWh."),
    )
    rate = fields.unit_price(_("επιδότηση, €/kWh"))

    class Meta:
        ordering = ["-month", "use", "social", "up_to_kwh"]
        verbose_name = _("κρατική επιδότηση")
        verbose_name_plural = _("κρατικές επιδοτήσεις")

    def __str__(self) -> str:
        whom = (self.category and Category.objects.filter(code=self.category).first()) or self.get_use_display()
        return f"{greek.month(self.month)}, {whom}{', ΚΟΤ' if self.social else ''}"

    def clean(self) -> None:
        check_month(self.month)
        if self.category in Use.values:
            self.use, self.category = self.category, ""
        if self.category and not Category.objects.filter(code=self.category).exists():
            raise ValidationError({"category": _("Άγνωστη κατηγορία «%s».") % self.category})
        if not self.colours:
            raise ValidationError(_("Διαλέξτε τουλάχιστον ένα χρώμα."))
        if self.social and self.use != Use.HOUSEHOLD:
            raise ValidationError({"social": _("Το κοινωνικό τιμολόγιο δίνεται μόνο για οικιακή χρήση.")})
        if self.month and self.twin():
            raise ValidationError(_("Ο μήνας έχει ήδη επιδότηση με αυτό το όριο για κάποιο από αυτά τα χρώματα."))

    @property
    def colours(self) -> list[str]:
        return [colour for colour in Colour.values if getattr(self, colour)]

    def twin(self) -> "Subsidy | None":
        """A stored row for the same kWh of some of the same customers."""
        alike = self.fellows().filter(up_to_kwh=self.up_to_kwh)
        return next((each for each in alike.exclude(pk=self.pk) if set(each.colours) & set(self.colours)), None)

    def series(self) -> "models.QuerySet[Subsidy]":
        """Returns the stored rows for the same supplies, of any month, colour and tier."""
        use, category = whom_for(self.use, self.category)
        rows = Subsidy.objects.filter(category=category, social=self.social)
        return rows if category else rows.filter(use=use)

    def fellows(self) -> "models.QuerySet[Subsidy]":
        """Returns the stored rows of its set: every tier of its month, from the lowest."""
        return self.series().filter(month=self.month).order_by(models.F("up_to_kwh").asc(nulls_last=True), "pk")
