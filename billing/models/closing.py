from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _


class Closing(models.Model):
    """The closing or reopening of a month. The latest one says where the books are open. It never changes."""

    class Act(models.TextChoices):
        CLOSE = "close", _("Κλείσιμο")
        REOPEN = "reopen", _("Άνοιγμα ξανά")

    act = models.CharField(_("πράξη"), max_length=6, choices=Act)
    month = models.DateField(_("μήνας"))
    open_from = models.DateField(_("πρώτη ανοιχτή ημέρα"))
    reason = models.CharField(_("αιτιολογία"), max_length=300, blank=True)
    created = models.DateTimeField(_("πότε"), auto_now_add=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", null=True, blank=True)
    # The user's name or, for a command, the system account that ran it.
    by = models.CharField(_("ποιος"), max_length=200)
    # The ledger's last id at that moment, so that `verify` can tell what was posted afterwards.
    last_entry = models.PositiveBigIntegerField()
    # The `AccountCode`s at that moment, which the journal of the closed months keeps.
    account_codes = models.JSONField(default=dict)

    class Meta:
        verbose_name = _("κλείσιμο μήνα")
        verbose_name_plural = _("κλείσιμο μηνών")
        default_permissions = ["view"]
        permissions = [("close_month", "Κλείσιμο μήνα"), ("reopen_month", "Άνοιγμα κλεισμένου μήνα")]

    def __str__(self) -> str:
        return f"{self.get_act_display()} {self.month:%m/%Y}"


class Unbilled(models.Model):
    """A row of the `unbilled` report in a closed month. It is an estimate, so later facts would change it."""

    # The report has this row from `since` to `until`, within one month. The figures are those of `until`.
    since = models.DateField()
    until = models.DateField(db_index=True)
    supply_number = models.CharField(max_length=9)
    tax_id = models.CharField(max_length=9)
    name = models.CharField(max_length=200)
    first_day = models.DateField()
    last_day = models.DateField()
    kwh = models.BigIntegerField()
    supply = models.DecimalField(max_digits=12, decimal_places=2, null=True, blank=True)
    note = models.TextField(blank=True)
    # No foreign key: a contract that was never billed can still be deleted.
    contract_id = models.PositiveBigIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.supply_number}, {self.until}"
