"""The details of a supply that every form for a new contract asks for."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from contracts.models import SupplyPoint
from office.fields import Form, like
from tariffs.models import Category
from tariffs.pricing.statutory import ERT_REASONS

PROPERTY = ("municipality", "area_m2", "zone_price", "age_factor")
STANDING = ("category", "ert_reason")
_NOT_EXEMPT = "none"


def _categories() -> list[tuple[str, str]]:
    return [("", "—"), *Category.objects.values_list("code", "name")]


class StandingFields(Form):
    """What depends on who the customer is. They are cleaned into an import's keys, where a blank changes nothing."""

    category = forms.ChoiceField(
        label=_("Κατηγορία χρεώσεων"),
        choices=_categories,
        required=False,
        help_text=_("Κενό: όποια έχει ήδη η παροχή, αλλιώς εκείνη της χρήσης."),
    )
    ert_reason = forms.ChoiceField(
        label=_("Απαλλαγή από την ΕΡΤ"),
        choices=[("", "—"), (_NOT_EXEMPT, _("χωρίς απαλλαγή")), *((code, _(n)) for code, n in ERT_REASONS.items())],
        required=False,
        help_text=_("Κενό: όποια έχει ήδη η παροχή. Η απαλλαγή για μικρή κατανάλωση δίνεται αυτόματα."),
    )

    def clean_ert_reason(self) -> str:
        if self.cleaned_data["ert_reason"] != _NOT_EXEMPT:
            return self.cleaned_data["ert_reason"]
        self.cleaned_data["ert_exempt"] = False
        return ""


def _optional(name: str, help_text: Any) -> Any:
    return like(SupplyPoint, name, required=False, initial=None, help_text=help_text)


class SupplyFields(StandingFields):
    municipality = like(SupplyPoint, "municipality")
    area_m2 = _optional("area_m2", _("Για τα δημοτικά τέλη."))
    zone_price = _optional("zone_price", _("Είναι στον προηγούμενο λογαριασμό, στις χρεώσεις του δήμου."))
    age_factor = _optional("age_factor", _("Από 0 έως 1. Κενό: 1, ή όποιον έχει ήδη η παροχή."))
    multiplier = _optional("multiplier", _("Κενό: 1, ή όποιον έχει ήδη η παροχή."))
