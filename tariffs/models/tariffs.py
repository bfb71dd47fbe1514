from django.core.validators import MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from revma import greek


class Use(models.TextChoices):
    HOUSEHOLD = "household", _("Οικιακή")
    BUSINESS = "business", _("Επαγγελματική")


class Colour(models.TextChoices):
    BLUE = "blue", _("Μπλε: σταθερό")
    GREEN = "green", _("Πράσινο: ειδικό")
    YELLOW = "yellow", _("Κίτρινο: κυμαινόμενο")
    ORANGE = "orange", _("Πορτοκαλί: δυναμικό")


class Tariff(models.Model):
    code = models.SlugField(_("κωδικός"), unique=True, help_text=_("Όπως γράφεται στα αρχεία εισαγωγής."))
    name = models.CharField(_("όνομα"), max_length=100)
    use = models.CharField(_("χρήση"), max_length=10, choices=Use)
    colour = models.CharField(_("χρώμα"), max_length=10, choices=Colour)
    floating = models.BooleanField(
        _("ακολουθεί τις νέες εκδόσεις"),
        default=False,
        help_text=_("Αλλιώς κάθε σύμβαση κρατά την έκδοση που υπέγραψε."),
    )
    night_meter = models.BooleanField(
        _("νυχτερινός μετρητής"), null=True, blank=True, help_text=_("Σε ποιες παροχές προτείνεται. Άγνωστο: σε όλες.")
    )
    family = models.SlugField(
        _("οικογένεια"),
        blank=True,
        help_text=_("Αλλαγή σε τιμολόγιο της ίδιας οικογένειας κρατά τη διάρκεια που τρέχει."),
    )
    on_sale = models.BooleanField(_("διατίθεται"), default=True)

    class Meta:
        ordering = ["name"]
        verbose_name = _("τιμολόγιο")
        verbose_name_plural = _("τιμολόγια")

    def __str__(self) -> str:
        return self.name


class TariffVersion(models.Model):
    """Holds from its date until the next published version's, so versions can neither overlap nor leave a gap."""

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="versions", verbose_name=_("τιμολόγιο"))
    valid_from = models.DateField(_("ισχύει από"))
    published = models.BooleanField(_("δημοσιευμένη"), default=False, editable=False)
    locked = models.BooleanField(_("σε χρήση"), default=False, editable=False)
    term_months = models.PositiveSmallIntegerField(
        _("διάρκεια σε μήνες"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text=_("Κενό: αορίστου χρόνου."),
    )
    settle_after_days = models.PositiveSmallIntegerField(
        _("ελάχιστες ημέρες κύκλου"),
        default=0,
        help_text=_("0: εκκαθάριση σε κάθε ένδειξη. Τα ετήσια πακέτα εκκαθαρίζονται στην επέτειο."),
    )
    follow_on = models.ForeignKey(
        Tariff,
        models.PROTECT,
        related_name="+",
        verbose_name=_("επόμενο τιμολόγιο"),
        help_text=_("Μετά τη λήξη. Κενό: η σύμβαση συνεχίζει με τις ίδιες τιμές."),
        null=True,
        blank=True,
    )
    list_tariff = models.ForeignKey(
        Tariff,
        models.PROTECT,
        related_name="+",
        verbose_name=_("βασικό τιμολόγιο"),
        help_text=_("Για προωθητικές ενέργειες: με τις τιμές του υπολογίζονται η εγγύηση και το όφελος."),
        null=True,
        blank=True,
    )
    # The rows of each kind of rule that has no table of its own, by its key. `tariffs.store` reads and writes it.
    more_rules = models.JSONField(default=dict, editable=False)

    class Meta:
        ordering = ["tariff__name", "-valid_from"]
        verbose_name = _("έκδοση τιμολογίου")
        verbose_name_plural = _("εκδόσεις τιμολογίων")
        permissions = [("publish_tariffversion", "Δημοσίευση έκδοσης τιμολογίου")]
        constraints = [
            models.UniqueConstraint(
                fields=["tariff", "valid_from"], condition=models.Q(published=True), name="one_version_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.tariff}, {greek.day(self.valid_from)}"
