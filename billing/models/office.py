from django.conf import settings
from django.db import models
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from billing.models.money import account_names
from contracts.models import Customer


class Note(models.Model):
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="notes", verbose_name=_("πελάτης"))
    text = models.TextField(_("σημείωση"), max_length=4000)
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ["add", "view"]
        verbose_name = _("σημείωση")
        verbose_name_plural = _("σημειώσεις")

    def __str__(self) -> str:
        return Truncator(self.text).chars(60)


class AccountCode(models.Model):
    """What a ledger account is called in the supplier's own chart of accounts."""

    account = models.CharField(_("λογαριασμός"), max_length=20, unique=True)
    code = models.CharField(_("κωδικός λογιστικής"), max_length=40)

    class Meta:
        ordering = ["pk"]
        verbose_name = _("κωδικός λογιστικής")
        verbose_name_plural = _("κωδικοί λογιστικής")
        default_permissions = ["change", "view"]
        permissions = [("view_reports", "Προβολή οικονομικών αναφορών")]

    def __str__(self) -> str:
        return self.get_account_display()

    def get_account_display(self) -> str:
        return account_names().get(self.account, self.account)


class Job(models.Model):
    """Long work that someone started in the admin. `billing.jobs` lists the kinds."""

    class Status(models.TextChoices):
        WAITING = "waiting", _("Σε αναμονή")
        RUNNING = "running", _("Σε εξέλιξη")
        DONE = "done", _("Ολοκληρώθηκε")
        FAILED = "failed", _("Απέτυχε")
        CANCELLED = "cancelled", _("Διακόπηκε")

    kind = models.CharField(max_length=20)
    title = models.CharField(_("εργασία"), max_length=200)
    # What its starter needed, and still needs in order to see the result.
    permission = models.CharField(max_length=100)
    arguments = models.JSONField(default=dict)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("χρήστης"))
    created = models.DateTimeField(_("έναρξη"), auto_now_add=True)
    status = models.CharField(_("κατάσταση"), max_length=10, choices=Status, default=Status.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0, editable=False)
    result = models.JSONField(default=dict)
    files = models.JSONField(default=list)
    error = models.TextField(blank=True)

    class Meta:
        verbose_name = _("εργασία")
        verbose_name_plural = _("εργασίες")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.title

    def path(self, name: str) -> str:
        return f"jobs/{self.pk}/{name}"
