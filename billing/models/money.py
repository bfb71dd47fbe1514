from decimal import Decimal
from typing import ClassVar

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.invoices import Invoice
from contracts.models import Contract
from revma import fields, greek
from tariffs.models import Municipality, StatutoryCharge


class Payment(models.Model):
    class Doubt(models.TextChoices):
        """Why it waits for a clerk, other than that it names nobody."""

        REPEAT = "repeat", _("Ίσως επανάληψη")
        SEVERAL = "several", _("Αναφέρει πολλές συμβάσεις")
        LARGE = "large", _("Πολύ πάνω από την οφειλή")
        BATCH = "batch", _("Δέσμη χωρίς ανάλυση")

    class Void(models.TextChoices):
        """Why its money is counted in other payments."""

        REPEAT = "repeat", _("Επανάληψη")
        SPLIT = "split", _("Μοιράστηκε")
        ITEMISED = "itemised", _("Αναλύθηκε")

    transaction_id = models.CharField(_("κωδικός συναλλαγής"), max_length=140, unique=True)
    date = models.DateField(_("ημερομηνία αξίας"), db_index=True)
    amount = fields.money(_("ποσό"))
    reference = models.CharField(
        _("αιτιολογία πληρωμής"),
        max_length=2000,
        blank=True,
        help_text=_("Κωδικός RF, αριθμός λογαριασμού ή αριθμός παροχής."),
    )
    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="payments", verbose_name=_("σύμβαση"), null=True, blank=True
    )
    payer = models.CharField(_("πληρωτής"), max_length=200, blank=True)
    fee = fields.amount(_("προμήθεια τράπεζας"), default=0)
    # From this day it no longer counts: the bank took it back or, with `void`, other payments stand for it.
    bounced = models.DateField(_("επιστράφηκε"), null=True, blank=True)
    void = models.CharField(max_length=10, choices=Void, blank=True, editable=False)
    doubt = models.CharField(max_length=10, choices=Doubt, blank=True, editable=False)
    twin = models.ForeignKey("self", models.PROTECT, related_name="repeats", null=True, blank=True, editable=False)
    part_of = models.ForeignKey("self", models.PROTECT, related_name="parts", null=True, blank=True, editable=False)
    # The bank's references when it was first seen. `BankLine` has those of every file.
    bank_entry = models.CharField(max_length=140, blank=True, db_index=True, editable=False)
    end_to_end_id = models.CharField(max_length=140, blank=True, editable=False)
    bounce_id = models.CharField(max_length=140, blank=True, db_index=True, editable=False)

    objects: ClassVar[models.Manager["Payment"]] = models.Manager()

    class Meta:
        verbose_name = _("πληρωμή")
        verbose_name_plural = _("πληρωμές")
        default_permissions = ["add", "view"]
        permissions = [("match_payment", "Αντιστοίχιση πληρωμής"), ("bounce_payment", "Επιστροφή πληρωμής")]
        constraints = [models.CheckConstraint(condition=models.Q(amount__gt=0), name="payment_is_positive")]

    def __str__(self) -> str:
        return self.transaction_id

    @property
    def waits(self) -> bool:
        return not self.contract_id and not self.bounced


class Movement(models.Model):
    """Money that leaves a customer's account without a bill or a payment."""

    class Kind(models.TextChoices):
        REFUND = "refund", _("Επιστροφή χρημάτων")
        WRITE_OFF = "write_off", _("Διαγραφή οφειλής")
        WRITE_BACK = "write_back", _("Αναστροφή διαγραφής")
        MONEY_OUT = "money_out", _("Χρήματα προς άλλη σύμβαση")
        MONEY_IN = "money_in", _("Χρήματα από άλλη σύμβαση")
        DEBT_OUT = "debt_out", _("Πίστωση από μεταφορά υπολοίπου")
        DEBT_IN = "debt_in", _("Χρέωση από μεταφορά υπολοίπου")

    CREDITS = (Kind.WRITE_OFF, Kind.MONEY_IN, Kind.DEBT_OUT)

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="movements", verbose_name=_("σύμβαση"))
    kind = models.CharField(_("είδος"), max_length=10, choices=Kind)
    date = models.DateField(_("ημερομηνία"))
    amount = fields.money(_("ποσό"))
    reason = models.CharField(_("αιτιολογία"), max_length=300)
    # Of a write-back by a person: the write-off that was a mistake. Without it, a later credit covered the debt.
    reverses = models.OneToOneField(
        "self", models.PROTECT, related_name="reversal", null=True, blank=True, editable=False
    )
    # Of money or a credit that passes between two contracts: the other one.
    other = models.ForeignKey(Contract, models.PROTECT, related_name="+", null=True, blank=True, editable=False)

    objects: ClassVar[models.Manager["Movement"]] = models.Manager()

    class Meta:
        verbose_name = _("επιστροφή ή διαγραφή")
        verbose_name_plural = _("επιστροφές και διαγραφές")
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, {greek.euros(self.amount.amount)}"

    @property
    def credited(self) -> Decimal:
        """Negative if it adds to what the customer owes."""
        return self.amount.amount * (1 if self.kind in self.CREDITS else -1)


class Charge(models.Model):
    """A one-off amount that goes on the next bill."""

    class Code(models.TextChoices):
        DEPOSIT = "deposit", _("Αναπροσαρμογή εγγύησης")
        EXIT_FEE = "exit_fee", _("Ρήτρα πρόωρης αλλαγής τιμολογίου")
        RECONNECTION = "reconnection", _("Έξοδα αποκοπής και επανασύνδεσης")
        ADJUSTMENT = "adjustment", _("Έκτακτη χρέωση ή πίστωση, με ΦΠΑ")
        UNTAXED = "untaxed", _("Έκτακτη χρέωση ή πίστωση, χωρίς ΦΠΑ")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="charges", verbose_name=_("σύμβαση"))
    code = models.CharField(_("είδος"), max_length=15, choices=Code)
    date = models.DateField(_("ημερομηνία"))
    amount = fields.money(_("ποσό"))
    formula = models.CharField(_("υπολογισμός"), max_length=300)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("ποιος"), null=True, blank=True
    )

    objects: ClassVar[models.Manager["Charge"]] = models.Manager()

    class Meta:
        default_permissions = ["add", "view"]
        permissions = [
            ("adjust_small", "Έκτακτη πίστωση ή χρέωση, έως το μικρό όριο"),
            ("adjust_large", "Έκτακτη πίστωση ή χρέωση, έως το μεγάλο όριο"),
        ]
        verbose_name = _("έκτακτη χρέωση")
        verbose_name_plural = _("έκτακτες χρεώσεις")

    def __str__(self) -> str:
        return self.get_code_display()


class LedgerAccount(models.TextChoices):
    """The accounts that code names. A statutory charge needs no member: see `account_names`."""

    """Outside the supply section, a line's code is its account."""

    CUSTOMER = "customer", _("Πελάτες")
    BANK = "bank", _("Τράπεζα")
    SUSPENSE = "suspense", _("Πληρωμές προς αντιστοίχιση")
    OPENING = "opening", _("Υπόλοιπα από άλλο σύστημα")
    WRITE_OFF = "write_off", _("Διαγραφές οφειλών")
    CARRIED = "carried", _("Μεταφορές μεταξύ συμβάσεων")
    DEPOSIT = "deposit", _("Εγγυήσεις πελατών")
    STATE_SUBSIDY = "state_subsidy", _("Δημόσιο: επιδοτήσεις προς είσπραξη")
    ROUNDING = "rounding", _("Στρογγυλοποιήσεις σε μεταφορά")
    BANK_FEES = "bank_fees", _("Προμήθειες τραπεζών")
    SUPPLY = "supply", _("Έσοδα προμήθειας")
    EXIT_FEE = "exit_fee", _("Έσοδα από ρήτρες αποχώρησης")
    INTEREST = "interest", _("Έσοδα από τόκους")
    ADJUSTMENTS = "adjustments", _("Έκτακτες χρεώσεις και πιστώσεις χωρίς ΦΠΑ")
    RECONNECTION = "reconnection", _("ΔΕΔΔΗΕ: επανασυνδέσεις")
    TRANSMISSION = "transmission", _("ΑΔΜΗΕ: σύστημα μεταφοράς")
    DISTRIBUTION = "distribution", _("ΔΕΔΔΗΕ: δίκτυο διανομής")
    PUBLIC_SERVICE = "public_service", _("ΔΕΔΔΗΕ: ΥΚΩ")
    ETMEAR = "etmear", _("ΔΑΠΕΕΠ: ΕΤΜΕΑΡ")
    OTHER_REGULATED = "other_regulated", _("ΡΑΑΕΥ: λοιπές χρεώσεις")
    REGULATED_ESTIMATE = "regulated_estimate", _("Ρυθμιζόμενες πακέτων, πριν από την εκκαθάριση")
    EXCISE = "excise", _("Δημόσιο: ΕΦΚ")
    SPECIAL_DUTY = "special_duty", _("Δημόσιο: ειδικό τέλος 5‰")
    VAT = "vat", _("Δημόσιο: ΦΠΑ")
    ERT = "ert", _("ΕΡΤ")
    MUNICIPAL_FEE = "municipal_fee", _("Δήμοι: δημοτικά τέλη")
    MUNICIPAL_TAX = "municipal_tax", _("Δήμοι: δημοτικός φόρος")
    PROPERTY_LEVY = "property_levy", _("Δήμοι: ΤΑΠ")


def account_names() -> dict[str, str]:
    """Returns the name of every ledger account by its code: the fixed ones, and one for each statutory charge."""
    charges = {code: str(_(charge.account)) for code, charge in StatutoryCharge.by_code().items()}
    return {account.value: str(account.label) for account in LedgerAccount} | charges


class Entry(models.Model):
    """One side of a posting: a debit is positive, a credit negative. The database refuses to change or delete it."""

    class Event(models.TextChoices):
        OPENING = "opening", _("Μεταφορά υπολοίπου")
        INVOICE = "invoice", _("Παραστατικό")
        PAYMENT = "payment", _("Πληρωμή")
        MATCH = "match", _("Αντιστοίχιση πληρωμής")
        BOUNCE = "bounce", _("Επιστροφή πληρωμής")
        VOID = "void", _("Αντιλογισμός πληρωμής")
        REFUND = "refund", _("Επιστροφή χρημάτων")
        WRITE_OFF = "write_off", _("Διαγραφή οφειλής")
        WRITE_BACK = "write_back", _("Αναστροφή διαγραφής")
        MONEY_OUT = "money_out", _("Χρήματα προς άλλη σύμβαση")
        MONEY_IN = "money_in", _("Χρήματα από άλλη σύμβαση")
        DEBT_OUT = "debt_out", _("Πίστωση από μεταφορά υπολοίπου")
        DEBT_IN = "debt_in", _("Χρέωση από μεταφορά υπολοίπου")

    date = models.DateField(_("ημερομηνία"))
    # Set when the day that it belongs to was closed, so that `date` is a later one.
    value_date = models.DateField(_("ημερομηνία αξίας"), null=True, blank=True)
    event = models.CharField(_("γεγονός"), max_length=10, choices=Event)
    account = models.CharField(_("λογαριασμός"), max_length=20)
    amount = fields.amount(_("ποσό"))
    contract = models.ForeignKey(
        Contract,
        models.PROTECT,
        related_name="entries",
        verbose_name=_("σύμβαση"),
        db_index=False,
        null=True,
        blank=True,
    )
    municipality = models.ForeignKey(
        Municipality, models.PROTECT, related_name="+", verbose_name=_("δήμος"), db_index=False, null=True, blank=True
    )
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="entries", null=True, blank=True)
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="entries", db_index=False, null=True, blank=True)
    movement = models.ForeignKey(
        Movement, models.PROTECT, related_name="entries", db_index=False, null=True, blank=True
    )

    class Meta:
        verbose_name = _("εγγραφή")
        verbose_name_plural = _("εγγραφές")
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["contract", "account"], name="entry_contract_account"),
            models.Index(fields=["date"], name="entry_date"),
            models.Index(fields=["payment"], condition=models.Q(payment__isnull=False), name="entry_payment"),
        ]

    def __str__(self) -> str:
        return f"{self.get_account_display()}, {greek.euros(self.amount)}"

    def get_account_display(self) -> str:
        return account_names().get(self.account, self.account)
