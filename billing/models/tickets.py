from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from contracts.models import Customer
from revma import greek
from revma.period import DAY

SATURDAY = 5


class Ticket(models.Model):
    """Something that a member of staff owes a customer by a day."""

    class Kind(models.TextChoices):
        COMPLAINT = "complaint", _("Παράπονο")
        CALLBACK = "callback", _("Επανάκληση")

    WORKING_DAYS = {Kind.COMPLAINT: 10, Kind.CALLBACK: 1}

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="tickets", verbose_name=_("πελάτης"))
    kind = models.CharField(_("είδος"), max_length=10, choices=Kind, default=Kind.CALLBACK)
    subject = models.TextField(_("θέμα"), max_length=4000)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("υπεύθυνος"))
    opened = models.DateField(_("άνοιξε"))
    due = models.DateField(_("προθεσμία"))
    closed = models.DateField(_("έκλεισε"), null=True, blank=True)
    outcome = models.TextField(_("έκβαση"), max_length=4000, blank=True)

    class Meta:
        verbose_name = _("παράπονο ή επανάκληση")
        verbose_name_plural = _("παράπονα και επανακλήσεις")
        default_permissions = ["add", "view"]
        permissions = [("handle_ticket", "Ανάληψη και κλείσιμο παραπόνου ή επανάκλησης")]
        indexes = [models.Index(fields=["due"], condition=Q(closed=None), name="open_ticket_due")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, {greek.day(self.opened)}"

    @property
    def overdue(self) -> bool:
        return not self.closed and self.due < timezone.localdate()

    def usual_deadline(self) -> date:
        """Public holidays count as working days, which errs on the early side."""
        day, left = self.opened, self.WORKING_DAYS[self.Kind(self.kind)]
        while left:
            day += DAY
            left -= day.weekday() < SATURDAY
        return day
