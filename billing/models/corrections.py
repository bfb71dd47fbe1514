from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from contracts.models import Contract
from revma import fields


class Recheck(models.Model):
    """Something that issued bills rest on has changed. The database writes these rows: see `billing.watches`."""

    class Cause(models.TextChoices):
        READING = "reading", _("Ένδειξη")
        RATE = "rate", _("Τιμή")
        SUPPLY = "supply", _("Στοιχεία παροχής")
        CONTRACT = "contract", _("Στοιχεία σύμβασης")
        UPGRADE = "upgrade", _("Νέοι κανόνες")

    # With no contract, it is about all that were billed for days from `since` on.
    contract_id = models.PositiveBigIntegerField(null=True, blank=True)
    since = models.DateField(null=True, blank=True)
    cause = models.CharField(max_length=10, choices=Cause, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.cause


class Correction(models.Model):
    """A contract's bills that would now come out otherwise. It goes when they are rebilled, or stays dismissed."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="corrections", verbose_name=_("σύμβαση"))
    found = models.DateField(_("εντοπίστηκε"))
    causes = models.JSONField(default=list)
    # By bill number, the right price of its period.
    bills = models.JSONField(default=dict)
    amount = fields.amount(_("διαφορά"))
    # Why the right prices cannot be worked out, if so.
    fault = models.TextField(_("εμπόδιο"), blank=True)
    dismissed = models.DateField(_("έμεινε ως έχει"), null=True, blank=True)
    dismissed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("ποιος"), null=True, blank=True
    )
    reason = models.CharField(_("αιτιολογία"), max_length=300, blank=True)

    class Meta:
        verbose_name = _("διόρθωση λογαριασμών")
        verbose_name_plural = _("διορθώσεις λογαριασμών")
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(fields=["contract"], condition=Q(dismissed=None), name="one_open_correction")
        ]

    def __str__(self) -> str:
        return ", ".join(self.bills) or str(self._meta.verbose_name)
