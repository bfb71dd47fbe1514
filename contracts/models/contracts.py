from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from contracts import addresses
from contracts.identifiers import IdentifierField
from contracts.models.customers import Customer, SupplyPoint
from revma import fields, greek
from revma.dated import Earlier
from revma.period import DAY, Period
from tariffs.models import Tariff, TariffVersion, Use
from tariffs.pricing.options import OPTION_NAMES

# The most between the two contracts of a move.
MONTHS_APART = 3
NOT_FOR_BUSINESS = _("Το κοινωνικό τιμολόγιο δίνεται μόνο για οικιακή χρήση.")
SOLAR_OPENING = ("opening_injected", "opening_produced", "opening_surplus")


class EndReason(models.TextChoices):
    CUSTOMER = "customer", _("Αποχώρηση του πελάτη")
    CHANGED_TERMS = "changed_terms", _("Αποχώρηση μετά από ειδοποίηση για αλλαγή όρων")
    MOVED = "moved", _("Μετακόμιση, με νέα σύμβαση σε εμάς")
    TRANSFER = "transfer", _("Μεταβίβαση σε άλλον πελάτη")
    DEATH = "death", _("Θάνατος")
    DEBT = "debt", _("Καταγγελία για οφειλές")


class Contract(models.Model):
    """One customer's time on one supply. Its tariffs are its subscriptions."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="contracts", verbose_name=_("πελάτης"))
    supply = models.ForeignKey(SupplyPoint, models.PROTECT, related_name="contracts", verbose_name=_("παροχή"))
    start = models.DateField(_("έναρξη"))
    end = models.DateField(_("τελευταία ημέρα"), null=True, blank=True)
    end_reason = models.CharField(_("αιτία λήξης"), max_length=15, choices=EndReason, blank=True)
    # It was entered by mistake, and counts for no day. Its documents stay in the books, cancelled.
    voided = models.DateField(_("ακυρώθηκε"), null=True, blank=True, editable=False)
    yearly_kwh = fields.quantity(_("δηλωμένη ετήσια κατανάλωση, kWh"))
    declared_kw = fields.quantity(
        _("δηλωμένη μέγιστη ζήτηση, kW"), null=True, blank=True, help_text=_("Για τιμολόγια με χρέωση ισχύος.")
    )
    opening_day = fields.quantity(_("αρχική ένδειξη ημέρας"))
    opening_night = fields.quantity(
        _("αρχική ένδειξη νύχτας"), null=True, blank=True, help_text=_("Κενό: χωρίς νυχτερινό.")
    )
    new_customer = models.BooleanField(_("νέος πελάτης"), default=True)
    vulnerable = models.BooleanField(_("ευάλωτος πελάτης"), default=False)
    life_support = models.BooleanField(_("μηχανική υποστήριξη ζωής"), default=False)
    deposit = fields.fee(
        _("εγγύηση, €"),
        null=True,
        blank=True,
        help_text=_("Κενό: υπολογίζεται. 0: καμία. Σε μεταφορά: όση έχει καταβληθεί."),
    )
    billed_until = models.DateField(
        _("εκκαθαρισμένη σε άλλο σύστημα έως"),
        null=True,
        blank=True,
        help_text=_("Μόνο για μεταφορά. Οι αρχικές ενδείξεις είναι τότε αυτής της ημέρας."),
    )
    opening_balance = fields.amount(_("οφειλή από το άλλο σύστημα, €"), default=0)
    opening_savings = fields.amount(_("όφελος προωθητικής ενέργειας ως τη μεταφορά, €"), default=0)
    net_metering = models.BooleanField(_("ενεργειακός συμψηφισμός"), default=False)
    net_metering_start = models.DateField(
        _("συμψηφισμός από"),
        null=True,
        blank=True,
        help_text=_("Από εδώ μετρούν οι τριετίες του πλεονάσματος. Κενό: από την έναρξη της σύμβασης."),
    )
    opening_injected = fields.quantity(_("αρχική ένδειξη έγχυσης"), default=0, blank=True)
    opening_produced = fields.quantity(_("αρχική ένδειξη παραγωγής"), default=0, blank=True)
    opening_surplus = fields.quantity(_("πλεόνασμα από το άλλο σύστημα, kWh"), default=0, blank=True)
    # After a move or a transfer, the contract that takes this one's balance.
    carries_to = models.ForeignKey("self", models.PROTECT, related_name="carried_from", null=True, editable=False)
    forwarding_address = models.CharField(
        _("διεύθυνση μετά τη λήξη"), max_length=200, blank=True, help_text=_("Εκεί πάει ο τελικός λογαριασμός.")
    )
    forwarding_postcode = IdentifierField(_("Τ.Κ. μετά τη λήξη"), max_length=5, kind="postcode", blank=True)
    forwarding_city = models.CharField(_("πόλη μετά τη λήξη"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("σύμβαση")
        verbose_name_plural = _("συμβάσεις")
        permissions = [("hand_over_contract", "Μετακόμιση, αλλαγή ενοικιαστή και μεταβίβαση")]
        constraints = [
            models.UniqueConstraint(fields=["supply"], condition=Q(end=None), name="one_open_contract_a_supply"),
            models.CheckConstraint(condition=Q(end=None) | Q(end__gte=F("start")), name="contract_ends_after_start"),
        ]

    def __str__(self) -> str:
        return f"{self.supply.number}, {self.customer}"

    def clean(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise ValidationError({"end": _("Η σύμβαση τελειώνει πριν αρχίσει.")})
        if self.start and self.billed_until and self.billed_until < self.start:
            raise ValidationError({"billed_until": _("Η ημερομηνία είναι πριν από την έναρξη της σύμβασης.")})
        if self.end and self.billed_until and self.end < self.billed_until:
            raise ValidationError({"end": _("Η σύμβαση τελειώνει πριν από τη μεταφορά της.")})
        if self.opening_balance and not self.billed_until:
            raise ValidationError({"opening_balance": _("Αρχικό υπόλοιπο έχει μόνο σύμβαση με billed_until.")})
        addresses.check_whole(self, addresses.FORWARDING)
        for name in SOLAR_OPENING:
            setattr(self, name, getattr(self, name) or 0)
            if getattr(self, name) and not self.net_metering:
                raise ValidationError({name: _("Μόνο για σύμβαση με ενεργειακό συμψηφισμό.")})
        if self.opening_surplus and not self.billed_until:
            raise ValidationError({"opening_surplus": _("Αρχικό υπόλοιπο έχει μόνο σύμβαση με billed_until.")})

    def nets_on(self, day: date) -> bool:
        return self.net_metering and day >= (self.net_metering_start or date.min)

    @property
    def forwarding(self) -> dict[str, str] | None:
        return addresses.read(self, addresses.FORWARDING)

    def postal_on(self, day: date) -> dict[str, str] | None:
        """Where a letter of that day goes, unless that is the supply's own address."""
        address = (self.forwarding if day > self.span.last else None) or self.customer.postal
        return None if address == addresses.read(self.supply) else address

    @property
    def span(self) -> Period:
        return Period(self.start, self.end or date.max)

    @property
    def opening_date(self) -> date:
        """The day at whose end the opening registers were read."""
        return self.billed_until or self.start - DAY

    @property
    def opening_deposit(self) -> Decimal:
        return (self.billed_until and self.deposit) or Decimal(0)

    @property
    def protected(self) -> bool:
        return self.vulnerable or self.life_support

    def awaits_last_reading(self) -> bool:
        """After a termination for debt, `end` is provisional: supply ends on the day that the operator reads."""
        return (
            self.end_reason == EndReason.DEBT
            and not self.readings.filter(date=self.span.last, by_customer=False).exists()
            and not self.invoices.filter(kind="final", cancelled_by=None).exists()
        )


class EarlierStatus(Earlier):
    FACTS = ("vulnerable", "life_support")

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="earlier", db_index=False)
    vulnerable = models.BooleanField(_("ευάλωτος πελάτης"))
    life_support = models.BooleanField(_("μηχανική υποστήριξη ζωής"))

    class Meta(Earlier.Meta):
        verbose_name = verbose_name_plural = _("παλαιότερη προστασία")
        unique_together = [("contract", "until")]

    @property
    def protected(self) -> bool:
        return self.vulnerable or self.life_support


class Subscription(models.Model):
    """A tariff of a contract, from its start until the next subscription's."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="subscriptions")
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="subscriptions", verbose_name=_("τιμολόγιο"))
    signed = models.ForeignKey(
        TariffVersion, models.PROTECT, verbose_name=_("έκδοση που υπογράφηκε"), null=True, blank=True
    )
    start = models.DateField(_("από"))
    # A change within a family keeps the running term. A contract that is moved in may bring its own.
    term_start = models.DateField(_("αρχή διάρκειας"))
    automatic = models.BooleanField(_("αυτόματη μετάβαση"), default=False)

    class Meta:
        ordering = ["start"]
        verbose_name = _("τιμολόγιο σύμβασης")
        verbose_name_plural = _("τιμολόγια")
        unique_together = [("contract", "start")]

    def __str__(self) -> str:
        return f"{self.tariff}, {greek.day(self.start)}"


class SocialTariff(models.Model):
    contract = models.ForeignKey(Contract, models.CASCADE, related_name="social_tariffs")
    category = models.CharField(_("κατηγορία"), max_length=1, choices=[("a", "Α"), ("b", "Β"), ("c", "Γ")])
    limit_kwh = models.PositiveSmallIntegerField(
        _("όριο, kWh/120 ημέρες"), validators=[MinValueValidator(1400), MaxValueValidator(2400)]
    )
    start = models.DateField(_("από"))
    end = models.DateField(_("έως"), null=True, blank=True)

    class Meta:
        ordering = ["start"]
        verbose_name = verbose_name_plural = _("κοινωνικό τιμολόγιο (ΚΟΤ)")

    def __str__(self) -> str:
        return f"{self.get_category_display()}, {greek.day(self.start)}"

    def clean(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise ValidationError({"end": _("Η περίοδος τελειώνει πριν αρχίσει.")})
        if self.start and self.contract_id:
            begun = self.contract.subscriptions.filter(start__lte=max(self.start, self.contract.start))
            if (subscription := begun.last()) and subscription.tariff.use != Use.HOUSEHOLD:
                raise ValidationError({"category": NOT_FOR_BUSINESS})

    @property
    def span(self) -> Period:
        return Period(self.start, self.end or date.max)


class Option(models.Model):
    """A choice of the customer's, for the days that it holds."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="options")
    name = models.CharField(_("επιλογή"), max_length=20, choices=[(key, _(n)) for key, n in OPTION_NAMES.items()])
    start = models.DateField(_("από"))
    end = models.DateField(_("έως"), null=True, blank=True)

    class Meta:
        ordering = ["start", "name"]
        verbose_name = _("επιλογή του πελάτη")
        verbose_name_plural = _("επιλογές του πελάτη")
        constraints = [
            models.CheckConstraint(
                condition=Q(end=None) | Q(end__gte=F("start")),
                name="option_ends_after_start",
                violation_error_message=_("Η περίοδος τελειώνει πριν αρχίσει."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_name_display()}, {greek.day(self.start)}"

    @property
    def span(self) -> Period:
        return Period(self.start, self.end or date.max)


def options_on(options: Iterable[Option], day: date) -> list[str]:
    return sorted({each.name for each in options if day in each.span})
