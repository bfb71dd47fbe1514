import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from stdnum import iban

from contracts import addresses
from contracts.identifiers import IdentifierField
from revma import fields, greek, sounds
from revma.dated import Earlier, fact_names
from tariffs.models import Category, Municipality
from tariffs.pricing.statutory import ERT_REASONS


def phone_digits(text: str) -> str:
    """The last ten digits, which leaves out the country code."""
    return re.sub(r"[^0-9]", "", text)[-10:]


class SearchKey(models.TextField):
    """Derived whenever the row is written, also in bulk."""

    def pre_save(self, model_instance: Any, add: bool) -> str:
        setattr(model_instance, self.attname, getattr(model_instance, f"make_{self.attname}")())
        return super().pre_save(model_instance, add)


class Customer(models.Model):
    tax_id = IdentifierField(_("ΑΦΜ"), max_length=9, unique=True, kind="tax_id")
    name = models.CharField(_("ονοματεπώνυμο ή επωνυμία"), max_length=200)
    email = models.EmailField(_("e-mail"), blank=True)
    phone = models.CharField(_("τηλέφωνο"), max_length=30, blank=True)
    postal_address = models.CharField(
        _("διεύθυνση αλληλογραφίας"), max_length=200, blank=True, help_text=_("Κενό: η διεύθυνση κάθε παροχής.")
    )
    postal_postcode = IdentifierField(_("Τ.Κ. αλληλογραφίας"), max_length=5, kind="postcode", blank=True)
    postal_city = models.CharField(_("πόλη αλληλογραφίας"), max_length=100, blank=True)
    refund_iban = IdentifierField(_("IBAN για επιστροφές"), max_length=34, kind="iban", blank=True)
    erased = models.DateField(_("τα στοιχεία διαγράφηκαν"), null=True, blank=True, editable=False)
    # Databases fold Greek case and accents differently or not at all, so searches use text folded here.
    search_key = SearchKey(editable=False)
    phone_key = SearchKey(editable=False, db_index=True)
    sound_key = SearchKey(editable=False, default="")

    class Meta:
        verbose_name = _("πελάτης")
        verbose_name_plural = _("πελάτες")
        permissions = [
            ("merge_customer", "Συγχώνευση διπλής εγγραφής πελάτη"),
            ("export_customer", "Εξαγωγή των δεδομένων ενός πελάτη"),
            ("erase_customer", "Διαγραφή των προσωπικών δεδομένων ενός πελάτη"),
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        addresses.check_whole(self, addresses.POSTAL)

    @property
    def postal(self) -> dict[str, str] | None:
        return addresses.read(self, addresses.POSTAL)

    @property
    def spaced_iban(self) -> str:
        return iban.format(self.refund_iban)

    def make_search_key(self) -> str:
        return greek.fold(f"{self.name} {self.email}")

    def make_sound_key(self) -> str:
        return sounds.key(self.name)

    def make_phone_key(self) -> str:
        return phone_digits(self.phone)


def usual_phases(kva: Decimal) -> int:
    """Single-phase supplies come in 8 and 12 kVA."""
    return 3 if kva > 12 else 1


class SupplyDetails(models.Model):
    """What a bill's price depends on."""

    kva = fields.quantity(_("συμφωνημένη ισχύς, kVA"), validators=[MinValueValidator(Decimal("0.1"))])
    phases = models.PositiveSmallIntegerField(
        _("φάσεις"), choices=[(1, _("Μονοφασική")), (3, _("Τριφασική"))], default=1
    )
    hourly_meter = models.BooleanField(_("ωριαίος μετρητής"), default=False)
    ert_exempt = models.BooleanField(_("απαλλαγή από την ΕΡΤ"), default=False)
    ert_reason = models.CharField(
        _("λόγος απαλλαγής από την ΕΡΤ"),
        max_length=20,
        choices=[(code, _(name)) for code, name in ERT_REASONS.items()],
        blank=True,
        default="",
    )
    # So `category_id` is the category's code.
    category = models.ForeignKey(
        Category,
        models.PROTECT,
        to_field="code",
        related_name="+",
        verbose_name=_("κατηγορία χρεώσεων"),
        db_index=False,
        null=True,
        blank=True,
        help_text=_("Κενό: εκείνη της χρήσης, οικιακή ή επαγγελματική."),
    )
    multiplier = fields.quantity(
        _("πολλαπλασιαστής μετρητή"),
        default=1,
        validators=[MinValueValidator(Decimal("0.001"))],
        help_text=_("Η διαφορά δύο ενδείξεων επί αυτόν δίνει τις kWh."),
    )
    municipality = models.ForeignKey(Municipality, models.PROTECT, verbose_name=_("δήμος"), null=True, blank=True)
    area_m2 = fields.quantity(_("εμβαδόν, m²"), default=0)
    zone_price = fields.fee(_("τιμή ζώνης για ΤΑΠ και ΤΤΑ, €/m²"), default=0)
    age_factor = fields.quantity(
        _("συντελεστής παλαιότητας"), default=1, validators=[MinValueValidator(0), MaxValueValidator(1)]
    )

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{greek.number(self.kva)} kVA"


class SupplyPoint(SupplyDetails):
    """Its details are the latest ones. Change them with `revma.dated.change`."""

    number = IdentifierField(_("αριθμός παροχής"), max_length=9, unique=True, kind="supply_number")
    address = models.CharField(_("διεύθυνση"), max_length=200)
    postcode = IdentifierField(_("Τ.Κ."), max_length=5, kind="postcode")
    city = models.CharField(_("πόλη"), max_length=100)
    sound_key = SearchKey(editable=False, default="")
    meter_number = models.CharField(_("αριθμός μετρητή"), max_length=20, blank=True, default="")
    smart_meter = models.BooleanField(_("έξυπνος μετρητής"), default=False)
    # The details that its first contract gave, in case a still earlier one is imported. Blank: not known.
    opening_facts = fact_names()

    class Meta:
        verbose_name = _("παροχή")
        verbose_name_plural = _("παροχές")

    def __str__(self) -> str:
        return f"{self.number}, {self.address}"

    def make_sound_key(self) -> str:
        return sounds.key(f"{self.address} {self.city} {self.postcode}")


class EarlierDetails(Earlier, SupplyDetails):
    FACTS = (
        "kva", "phases", "hourly_meter", "ert_exempt", "area_m2", "zone_price", "age_factor", "municipality_id",
        "ert_reason", "category_id", "multiplier",
    )  # fmt: skip

    supply = models.ForeignKey(SupplyPoint, models.CASCADE, related_name="earlier", db_index=False)

    class Meta(Earlier.Meta):
        verbose_name = verbose_name_plural = _("παλαιότερα στοιχεία")
        unique_together = [("supply", "until")]

    @classmethod
    def implied(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the values, with no reason where ΕΡΤ's exemption ends, and the exemption where it has a reason."""
        if not values.get("ert_exempt", True):
            return {**values, "ert_reason": ""}
        return {**values, "ert_exempt": True} if values.get("ert_reason") else dict(values)

    def ends(self, name: str, following: Any) -> bool:
        # An exemption that was stored with no reason may get one later, which must not outlive it.
        with_exemption = name == "ert_reason" and not following.ert_exempt and super().ends("ert_exempt", following)
        return with_exemption or super().ends(name, following)
