from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.money import Payment
from revma import fields


class BankLine(models.Model):
    """What one file said about a payment, or about its return. A payment has a line for each way it was seen."""

    class Channel(models.TextChoices):
        STATEMENT = "053", _("Κίνηση λογαριασμού (camt.053)")
        ADVICE = "054", _("Αναγγελία (camt.054)")
        EXPORT = "export", _("Αρχείο τράπεζας")
        LIST = "list", _("Κατάλογος πληρωμών")
        DESK = "desk", _("Ταμείο")
        # A payment stored without a line, which came from one of the two kinds of camt.
        CAMT = "camt", "camt"

    # A digest of the line as its file had it, so that the same file again changes nothing.
    key = models.CharField(max_length=40, unique=True)
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="bank_lines")
    channel = models.CharField(_("πηγή"), max_length=6, choices=Channel)
    returned = models.BooleanField(default=False)
    account = models.CharField(_("λογαριασμός μας"), max_length=140, blank=True)
    date = models.DateField(_("ημερομηνία αξίας"))
    booked = models.DateField(_("ημερομηνία εγγραφής"), null=True, blank=True)
    # What the payer sent, and what our bank charged us for it.
    amount = fields.amount(_("ποσό"))
    fee = fields.amount(_("προμήθεια"), default=0)
    # The bank's references for the transaction and for the entry that holds it; blank in place of a placeholder.
    bank_id = models.CharField(max_length=140, blank=True)
    entry = models.CharField(max_length=140, blank=True)
    end_to_end_id = models.CharField(max_length=140, blank=True)
    payer_account = models.CharField(max_length=140, blank=True)
    text = models.TextField(blank=True)
    # An entry that holds several payments is a batch. Each of its lines has its total.
    batch_total = fields.amount("", null=True, blank=True)
    # This line stands for a whole batch whose payments the file did not all list.
    summary = models.BooleanField(default=False)
    # The id of the camt.054 that this line came in or, for a summary, that has its details.
    advice = models.CharField(max_length=140, blank=True)

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["date"], name="bankline_date")]

    def __str__(self) -> str:
        return " / ".join(dict.fromkeys(filter(None, (self.bank_id, self.entry, self.end_to_end_id))))

    @property
    def amounts(self) -> set[Decimal]:
        """Another file may show the payment net of its fee."""
        return {self.amount, self.amount - self.fee}

    @property
    def days(self) -> set[object]:
        return {self.date, self.booked or self.date}

    @property
    def references(self) -> set[str]:
        """Without leading zeros, which a spreadsheet drops."""
        return {each.lstrip("0") for each in (self.bank_id, self.entry)} - {""}
