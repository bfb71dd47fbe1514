from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.models.invoices import Kind
from contracts.models import Contract
from revma import greek


class Run(models.Model):
    date = models.DateField(_("ημερομηνία"))
    dry = models.BooleanField(_("δοκιμαστική"), default=False)
    pdfs = models.BooleanField(_("με PDF"), default=True)
    everyone = models.BooleanField(_("όλες οι συμβάσεις"), default=False)
    started = models.DateTimeField(_("έναρξη"), auto_now_add=True)
    finished = models.DateTimeField(_("ολοκλήρωση"), null=True, blank=True)
    error = models.TextField(_("τελευταίο σφάλμα"), blank=True)
    # When its reversal began. From then on it never counts as finished.
    reversed = models.DateTimeField(_("αντιλογισμός"), null=True, blank=True)

    class Meta:
        verbose_name = _("τιμολόγηση")
        verbose_name_plural = _("τιμολογήσεις")
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return greek.day(self.date)

    @property
    def early(self) -> bool:
        """It issued documents with a date that had not come. Only such a run can be reversed."""
        return not self.dry and self.date > timezone.localdate(self.started)


class Chunk(models.Model):
    """The contracts of a run that one task bills, in one transaction."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="chunks")
    first_contract = models.PositiveBigIntegerField()
    last_contract = models.PositiveBigIntegerField()
    # A `runs.Tally`, once the chunk is billed.
    tally = models.JSONField(null=True, blank=True)
    done = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.first_contract}–{self.last_contract}"


class Hold(models.Model):
    """A bill that was not issued, and why. Each run closes the holds whose cause has gone."""

    class Reason(models.TextChoices):
        BACKWARD = "backward", _("Ένδειξη μικρότερη από την προηγούμενη")
        HIGH_USE = "high_use", _("Ασυνήθιστα υψηλή κατανάλωση")
        LOW_USE = "low_use", _("Ασυνήθιστα χαμηλή κατανάλωση")
        NO_DEMAND = "no_demand", _("Λείπει η ζήτηση ισχύος")
        NO_PRICE = "no_price", _("Λείπει τιμή")
        ERROR = "error", _("Απρόβλεπτο σφάλμα")

    # The other reasons leave nothing to bill until they are fixed.
    RELEASABLE = (Reason.HIGH_USE, Reason.LOW_USE, Reason.NO_DEMAND)

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="holds", verbose_name=_("σύμβαση"))
    # Names the doubt with its figures, so that a release does not outlive a change in them.
    key = models.CharField(max_length=200)
    reason = models.CharField(_("αιτία"), max_length=10, choices=Reason)
    message = models.TextField(_("εξήγηση"))
    kind = models.CharField(_("είδος"), max_length=10, choices=Kind, blank=True)
    first_day = models.DateField(_("από"), null=True, blank=True)
    last_day = models.DateField(_("έως"), null=True, blank=True)
    since = models.DateField(_("κρατείται από"))
    closed = models.DateField(_("έκλεισε"), null=True, blank=True)
    released = models.BooleanField(_("εγκρίθηκε"), default=False)
    released_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        related_name="+",
        verbose_name=_("εγκρίθηκε από"),
        null=True,
        blank=True,
    )

    class Meta:
        verbose_name = _("κρατημένος λογαριασμός")
        verbose_name_plural = _("κρατημένοι λογαριασμοί")
        default_permissions = ["view"]
        permissions = [("release_hold", "Έγκριση κρατημένου λογαριασμού")]

    def __str__(self) -> str:
        return self.get_reason_display()

    @property
    def releasable(self) -> bool:
        return not self.closed and self.reason in self.RELEASABLE
