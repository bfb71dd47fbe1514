"""What the supplier chooses about its documents: their look, their standing texts, and the fuel mix."""

from base64 import b64encode
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from revma import fields, greek
from revma.money import total

# What a new installation prints until the supplier words them itself.
STANDARD_TEXTS = {
    "ways_to_pay": (
        "Πληρώστε με τον κωδικό από το e-banking, την εφαρμογή ή ένα κατάστημα της τράπεζάς σας, ή σαρώστε το QR."
    ),
    "late_payment": (
        "Μετά την προθεσμία χρεώνεται ο νόμιμος τόκος υπερημερίας και χάνεται τυχόν έκπτωση συνέπειας. Αν η οφειλή "
        "μείνει απλήρωτη και μετά την προθεσμία του επόμενου λογαριασμού, μπορεί να ζητηθεί διακοπή της παροχής. "
        "Αν δυσκολεύεστε, ζητήστε μας διακανονισμό."
    ),
    "switching": (
        "Μπορείτε να αλλάξετε τιμολόγιο ή προμηθευτή, και η αλλαγή ίσως μειώσει το κόστος σας. Τυχόν ρήτρα πρόωρης "
        "αποχώρησης αναφέρεται στη σύμβασή σας. Συγκρίνετε τις τιμές όλων των προμηθευτών στο www.energycost.gr."
    ),
    "incentives": (
        "Η τιμή αποτελείται από την προμήθεια, τις ρυθμιζόμενες χρεώσεις, και τους φόρους και τα τέλη. Μπορεί να "
        "δικαιούστε και κίνητρα που δεν χρηματοδοτούνται από τις χρεώσεις αυτής της ανάλυσης."
    ),
    "disputes": (
        "Αν η απάντησή μας δεν σας καλύπτει: Ρυθμιστική Αρχή Αποβλήτων, Ενέργειας και Υδάτων (ΡΑΑΕΥ) και Ενεργειακός "
        "Διαμεσολαβητής, www.myrae.gr, ή Συνήγορος του Καταναλωτή, www.synigoroskatanaloti.gr."
    ),
    "faults": "ΔΕΔΔΗΕ, 800 400 4000.",
}


def _text(label: Any, help_text: Any = "") -> models.TextField:
    return models.TextField(label, max_length=500, help_text=help_text)


class BillDesign(models.Model):
    """One edition of the look and the texts. Documents refer to it, so the database refuses to change or delete it."""

    created = models.DateTimeField(_("σε χρήση από"), auto_now_add=True)
    # A PNG that `documents.logo` made.
    logo = models.BinaryField(default=b"")
    colour = models.CharField(
        _("χρώμα"),
        max_length=7,
        default="#125675",
        validators=[RegexValidator(r"^#[0-9a-fA-F]{6}\Z", _("Γράψτε το χρώμα όπως το #125675."))],
        help_text=_("Τα γράμματα προσαρμόζονται ώστε να διαβάζονται με κάθε χρώμα."),
    )
    ways_to_pay = _text(_("τρόποι πληρωμής"), _("Κάτω από τον κωδικό πληρωμής. Το IBAN σας προστίθεται αυτόματα."))
    late_payment = _text(_("αν καθυστερήσει η πληρωμή"))
    switching = _text(_("σύγκριση τιμών και αλλαγή προμηθευτή"), _("Πρέπει να αναφέρει το εργαλείο σύγκρισης τιμών."))
    incentives = _text(_("ανάλυση της τιμής και κίνητρα"))
    disputes = _text(_("επίλυση διαφορών"), _("Μετά τη δική σας επικοινωνία για παράπονα."))
    faults = _text(_("βλάβες δικτύου"))

    class Meta:
        verbose_name = verbose_name_plural = _("εμφάνιση λογαριασμού")
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return _("Έκδοση %s") % self.pk

    @property
    def logo_url(self) -> str:
        return f"data:image/png;base64,{b64encode(self.logo).decode()}" if self.logo else ""

    @classmethod
    def current(cls) -> "BillDesign":
        """Its logo is read only if it is used."""
        return cls.objects.defer("logo").order_by("pk").last() or cls.objects.create(**STANDARD_TEXTS)


class FuelMix(models.Model):
    """The sources of a year's electricity. A bill copies the latest year before its own."""

    SOURCES = ("renewables", "hydro", "natural_gas", "lignite", "oil", "nuclear", "other")
    # Published shares are rounded one by one.
    ROUNDING = Decimal("0.3")

    year = models.PositiveSmallIntegerField(
        _("έτος"), unique=True, validators=[MinValueValidator(2000), MaxValueValidator(2100)]
    )
    renewables = fields.percentage(_("ΑΠΕ, %"), default=0)
    hydro = fields.percentage(_("υδροηλεκτρικά, %"), default=0)
    natural_gas = fields.percentage(_("φυσικό αέριο, %"), default=0)
    lignite = fields.percentage(_("λιγνίτης και άνθρακας, %"), default=0)
    oil = fields.percentage(_("πετρέλαιο, %"), default=0)
    nuclear = fields.percentage(_("πυρηνικά, %"), default=0)
    other = fields.percentage(_("λοιπές πηγές, %"), default=0)
    co2 = fields.quantity(_("εκπομπές CO₂, g/kWh"), validators=[MinValueValidator(0), MaxValueValidator(2000)])
    radioactive_waste = fields.quantity(_("ραδιενεργά απόβλητα, mg/kWh"), null=True, blank=True)

    class Meta:
        verbose_name = _("μείγμα καυσίμων")
        verbose_name_plural = _("μείγματα καυσίμων")

    def __str__(self) -> str:
        return str(self.year)

    def clean(self) -> None:
        shares = [getattr(self, name) for name in self.SOURCES]
        if None not in shares and abs(total(shares) - 100) > self.ROUNDING:
            raise ValidationError(_("Οι πηγές έχουν άθροισμα %s, αντί για 100%%.") % greek.percent(total(shares)))

    def printed(self) -> dict[str, Any]:
        shares = {name: share for name in self.SOURCES if (share := getattr(self, name))}
        return {"year": self.year, "shares": shares, "co2": self.co2, "waste": self.radioactive_waste}
