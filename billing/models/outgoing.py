from datetime import timedelta

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.models.invoices import Invoice
from billing.models.notices import Notice


class Outgoing(models.Model):
    """Something to hand to another system. It is stored with its document and sent after the commit."""

    attempts = models.PositiveSmallIntegerField(_("προσπάθειες"), default=0)
    next_attempt = models.DateTimeField(_("επόμενη προσπάθεια"), default=timezone.now)
    error = models.TextField(_("σφάλμα"), blank=True)
    created = models.DateTimeField(_("δημιουργήθηκε"), default=timezone.now)
    sent = models.DateTimeField(_("στάλθηκε"), null=True, blank=True)

    class Meta:
        abstract = True

    def try_later(self, error: str) -> None:
        """After 2, 4, 8 … minutes, and at most four hours."""
        self.error = error
        self.next_attempt = timezone.now() + timedelta(minutes=min(2 ** min(self.attempts, 8), 240))


class Mail(Outgoing):
    class Status(models.TextChoices):
        QUEUED = "queued", _("Προς αποστολή")
        SENT = "sent", _("Στάλθηκε")
        IN_FILE = "in_file", _("Δεν στάλθηκε: γράφτηκε μόνο σε αρχείο")
        FAILED = "failed", _("Απέτυχε")
        REPLACED = "replaced", _("Απέτυχε και ξαναστάλθηκε")
        TO_PRINT = "to_print", _("Προς εκτύπωση")
        PRINTED = "printed", _("Σε αρχείο εκτύπωσης")

    invoice = models.ForeignKey(
        Invoice, models.PROTECT, related_name="mails", verbose_name=_("λογαριασμός"), null=True, blank=True
    )
    notice = models.ForeignKey(
        Notice, models.PROTECT, related_name="mails", verbose_name=_("ειδοποίηση"), null=True, blank=True
    )
    to = models.EmailField(_("προς"), blank=True)
    postcode = models.CharField(_("Τ.Κ."), max_length=5)
    status = models.CharField(_("κατάσταση"), max_length=10, choices=Status)
    # Its last attempt met a fault that stops all mail, and no message has gone since.
    outage = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("αποστολή")
        verbose_name_plural = _("εξερχόμενα")
        default_permissions = ["add", "view"]
        permissions = [("print_mail", "Δημιουργία αρχείου εκτύπωσης")]
        indexes = [models.Index(fields=["status", "id"], name="mail_status")]
        constraints = [
            models.CheckConstraint(
                condition=Q(invoice__isnull=True) ^ Q(notice__isnull=True), name="mail_has_one_document"
            )
        ]

    def __str__(self) -> str:
        return self.document.number

    @property
    def document(self) -> Invoice | Notice:
        document = self.invoice or self.notice
        assert document
        return document


class Transmission(Outgoing):
    """An invoice on its way to myDATA."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Προς διαβίβαση")
        ACCEPTED = "accepted", _("Διαβιβάστηκε")
        REFUSED = "refused", _("Απορρίφθηκε")

    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="transmission", verbose_name=_("λογαριασμός"))
    status = models.CharField(_("κατάσταση"), max_length=10, choices=Status, default=Status.QUEUED)
    # A request went out and no answer came, so AADE may have it: it is looked up before it is sent again.
    unanswered = models.BooleanField(default=False, editable=False)
    # AADE lists a document minutes after it takes it. Until this time, not finding it proves nothing.
    in_doubt_until = models.DateTimeField(null=True, editable=False)
    # By myDATA invoice type, since a bill with charges and credits goes as two documents: {"mark", "uid", "qr_url"}.
    receipts = models.JSONField(default=dict, editable=False)

    class Meta:
        verbose_name = _("διαβίβαση στο myDATA")
        verbose_name_plural = _("διαβιβάσεις στο myDATA")
        default_permissions = ["view"]
        permissions = [("retry_transmission", "Νέα διαβίβαση στο myDATA")]
        indexes = [models.Index(fields=["status", "id"], name="transmission_status")]

    def __str__(self) -> str:
        return self.invoice.number

    @property
    def marks(self) -> list[str]:
        return [self.receipts[kind]["mark"] for kind in sorted(self.receipts)]
