from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from stdnum import iban
from stdnum.eu import at_02

from billing.models.design import BillDesign, FuelMix
from contracts.identifiers import IdentifierField
from revma import fields

# Stands in until DIAS has given the supplier a code.
SAMPLE_ORGANISATION = "90000"
SAMPLE_NAME = "Προμηθευτής Ηλεκτρικής Ενέργειας"
SUPPLIER_DETAILS = (
    "name", "tax_id", "tax_office", "registry_number", "address", "phone", "email", "website", "complaints_contact",
    "iban",
)  # fmt: skip


def validate_iban(text: str) -> None:
    if not iban.is_valid(text):
        raise ValidationError(_("Το «%s» δεν είναι έγκυρο IBAN.") % text)


def validate_creditor_id(text: str) -> None:
    if not (text.isascii() and text == at_02.compact(text) and len(text) > 7 and at_02.is_valid(text)):
        raise ValidationError(_("Το «%s» δεν είναι έγκυρος κωδικός δικαιούχου SEPA. Γράφεται χωρίς κενά.") % text)


def _count(label: Any, default: int) -> models.PositiveSmallIntegerField:
    limits = [MinValueValidator(1), MaxValueValidator(365)]
    return models.PositiveSmallIntegerField(label, default=default, validators=limits)


class Supplier(models.Model):
    """The one supplier of this installation, and the day counts of its general terms."""

    name = models.CharField(_("επωνυμία"), max_length=200, default=SAMPLE_NAME)
    tax_id = IdentifierField(_("ΑΦΜ"), max_length=9, kind="tax_id")
    tax_office = models.CharField(_("ΔΟΥ"), max_length=100, blank=True)
    registry_number = models.CharField(_("αριθμός ΓΕΜΗ"), max_length=20, blank=True)
    address = models.CharField(_("διεύθυνση"), max_length=200)
    phone = models.CharField(_("τηλέφωνο εξυπηρέτησης"), max_length=30)
    email = models.EmailField(_("e-mail"), blank=True)
    website = models.CharField(_("ιστότοπος"), max_length=100, blank=True)
    complaints_contact = models.CharField(_("επικοινωνία για παράπονα"), max_length=200)
    iban = models.CharField(_("IBAN"), max_length=40, blank=True, validators=[validate_iban])
    payment_prefix = models.CharField(
        _("κωδικός οργανισμού στον RF"),
        max_length=5,
        default=SAMPLE_ORGANISATION,
        validators=[RegexValidator(r"^9[0-9]{4}\Z", _("Πέντε ψηφία, με πρώτο το 9."))],
        help_text=_("Τα πέντε ψηφία που σας δίνει η ΔΙΑΣ. Οι κωδικοί που έχουν τυπωθεί εξακολουθούν να ισχύουν."),
    )
    creditor_id = models.CharField(
        _("κωδικός δικαιούχου SEPA"),
        max_length=35,
        blank=True,
        default="",
        validators=[validate_creditor_id],
        help_text=_("Τον δίνει η τράπεζά σας, για τις πάγιες εντολές."),
    )
    operator_email = models.EmailField(
        _("e-mail του ΔΕΔΔΗΕ για εντολές"), blank=True, help_text=_("Κενό: οι εντολές πάνε στο αρχείο εκτύπωσης.")
    )
    exit_fee_on_change = models.BooleanField(_("ρήτρα αποχώρησης και σε αλλαγή τιμολογίου"), default=False)
    message = models.CharField(_("μήνυμα σε κάθε λογαριασμό"), max_length=300, blank=True)

    due_days = _count(_("προθεσμία πληρωμής"), 20)
    vulnerable_due_days = _count(_("προθεσμία πληρωμής ευάλωτων"), 40)
    shortest_estimate_days = _count(_("μικρότερος έναντι"), 15)
    deposit_days = _count(_("αρχική εγγύηση"), 45)
    deposit_reset_days = _count(_("εγγύηση μετά από απόκλιση"), 60)
    deposit_raise_days = _count(_("ανώτατη εγγύηση μετά από καθυστερήσεις"), 90)
    termination_days = _count(_("από την εντολή αποκοπής ως την καταγγελία"), 10)
    move_notice_days = _count(_("προειδοποίηση για μετακόμιση"), 45)
    tariff_notice_days = _count(_("προειδοποίηση για τιμολόγιο ή κατηγορία"), 30)
    other_notice_days = _count(_("προειδοποίηση για άλλη αλλαγή"), 40)
    terms_notice_days = _count(_("προειδοποίηση του προμηθευτή για νέους όρους"), 60)
    deposit_deviation_percent = _count(_("απόκλιση που επιτρέπει νέα εγγύηση, %"), 25)
    deposit_late_bills = _count(_("εκπρόθεσμοι λογαριασμοί σε ένα έτος που επιτρέπουν αύξηση εγγύησης"), 2)
    doubt_factor = _count(_("κράτηση πάνω από τόσες φορές την αναμενόμενη κατανάλωση"), 3)
    low_use_credit = fields.fee(
        _("κράτηση πολύ χαμηλής κατανάλωσης: πίστωση πάνω από, €"),
        default=1500,
        help_text=_("Για περίοδο έως 120 ημερών. Σε μεγαλύτερη, το όριο αυξάνεται ανάλογα με τις ημέρες."),
    )
    small_adjustment_limit = fields.fee(_("έκτακτα ποσά ανά σύμβαση και έτος: όριο εξυπηρέτησης, €"), default=30)
    large_adjustment_limit = fields.fee(_("έκτακτα ποσά ανά σύμβαση και έτος: όριο λογιστηρίου, €"), default=1000)

    class Meta:
        verbose_name = verbose_name_plural = _("στοιχεία προμηθευτή")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_supplier")]

    def __str__(self) -> str:
        return self.name

    @property
    def is_known(self) -> bool:
        """Until it is, documents name no issuer, and none of them leaves."""
        return bool(self.tax_id)

    @property
    def has_organisation_code(self) -> bool:
        """Whether banks can know the RF codes that bills print."""
        return self.payment_prefix.startswith("9") and self.payment_prefix != SAMPLE_ORGANISATION

    def printed(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in SUPPLIER_DETAILS}

    @cached_property
    def design(self) -> BillDesign:
        return BillDesign.current()

    @cached_property
    def fuel_mixes(self) -> list[FuelMix]:
        """The latest first."""
        return list(FuelMix.objects.order_by("-year"))

    @classmethod
    def current(cls) -> "Supplier":
        return cls.objects.get_or_create(pk=1)[0]

    @classmethod
    def wait_for_bank_files(cls) -> "Supplier":
        """Locks it, so that files from and for the bank take turns. Two at once would miss each other's money."""
        return cls.objects.select_for_update().get_or_create(pk=1)[0]
