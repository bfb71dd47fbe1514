from django.db import models
from django.utils.translation import gettext_lazy as _

from tariffs.pricing.case import Conventions


class BillingConventions(models.Model):
    """The supplier's own habits. There is one row, and a bill keeps those that it was issued under."""

    vat_by_section = models.BooleanField(
        _("ΦΠΑ χωριστά σε προμήθεια, ρυθμιζόμενες και ΕΦΚ"),
        default=False,
        help_text=_("Τρεις γραμμές, με δική της στρογγυλοποίηση η καθεμία. Αλλιώς μία."),
    )
    without_other_regulated = models.BooleanField(
        _("χωρίς τη γραμμή «Λοιπές ρυθμιζόμενες χρεώσεις»"), default=False, help_text=_("Ο πελάτης δεν τις χρεώνεται.")
    )
    whole_euros = models.BooleanField(
        _("ποσό πληρωμής σε ακέραια ευρώ"), default=False, help_text=_("Η διαφορά περνά στον επόμενο λογαριασμό.")
    )

    class Meta:
        verbose_name = verbose_name_plural = _("πρακτικές χρέωσης")
        default_permissions = ["view", "change"]
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_set_of_conventions")]

    def __str__(self) -> str:
        return str(_("Πρακτικές χρέωσης"))

    @classmethod
    def current(cls) -> Conventions:
        row = cls.objects.first() or cls()
        return Conventions(row.vat_by_section, not row.without_other_regulated, row.whole_euros)
