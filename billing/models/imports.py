from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _


class Import(models.Model):
    """A file that was imported, for the auditor."""

    created = models.DateTimeField(_("πότε"), auto_now_add=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", null=True, blank=True)
    # The user's name or, for a command, the system account that ran it.
    by = models.CharField(_("ποιος"), max_length=200)
    kind = models.CharField(_("είδος"), max_length=20)
    file_name = models.CharField(_("αρχείο"), max_length=300)
    sha256 = models.CharField("SHA-256", max_length=64)
    added = models.PositiveIntegerField(_("νέες εγγραφές"), default=0)
    unchanged = models.PositiveIntegerField(_("υπήρχαν ήδη"), default=0)
    waiting = models.PositiveIntegerField(_("πιθανές επαναλήψεις και δέσμες"), default=0)
    rejected = models.PositiveIntegerField(_("γραμμές με σφάλματα"), default=0)
    notes = models.TextField(_("παρατηρήσεις"), blank=True)

    class Meta:
        verbose_name = _("εισαγωγή")
        verbose_name_plural = _("εισαγωγές")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.file_name


class ImportedChange(models.Model):
    """One record that an import added or changed. `old` is null for an added one."""

    source = models.ForeignKey(Import, models.PROTECT, related_name="changes", verbose_name=_("εισαγωγή"))
    place = models.CharField(_("γραμμή"), max_length=300)
    model = models.CharField(_("είδος εγγραφής"), max_length=50)
    record_id = models.PositiveBigIntegerField()
    # What staff know the record by: a supply number, an ΑΦΜ, a transaction's id.
    name = models.CharField(_("εγγραφή"), max_length=200)
    old = models.JSONField(null=True, blank=True)
    new = models.JSONField()

    class Meta:
        verbose_name = _("αλλαγή από εισαγωγή")
        verbose_name_plural = _("αλλαγές από εισαγωγές")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.name
