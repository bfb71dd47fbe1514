from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing import ledger
from contracts import identifiers
from contracts.models import Customer
from office.fields import Form, like
from revma import greek
from revma.money import total


class MergeForm(Form):
    tax_id = like(Customer, "tax_id", label=_("ΑΦΜ της διπλής εγγραφής"))
    money = "office/merge.html"

    def prepare(self) -> None:
        kept = self.subject
        alike = Q(sound_key=kept.sound_key) | Q(phone_key=kept.phone_key or "none")
        if others := Customer.objects.filter(alike, erased=None).exclude(pk=kept.pk)[:5]:
            names = ", ".join(f"{each.tax_id} ({each})" for each in others)
            self.fields["tax_id"].help_text = _("Με το ίδιο όνομα ή τηλέφωνο: %s") % names

    def clean_tax_id(self) -> str:
        number = identifiers.tax_id(self.cleaned_data["tax_id"])
        if number == self.subject.tax_id:
            raise forms.ValidationError(_("Το ΑΦΜ είναι του σημερινού πελάτη."))
        if not (duplicate := Customer.objects.filter(tax_id=number).first()):
            raise forms.ValidationError(_("Δεν υπάρχει πελάτης με αυτό το ΑΦΜ."))
        self.duplicate = duplicate
        return number

    def clean(self) -> None:
        if self.errors:
            return
        self.contracts = [
            (contract, ledger.balance(contract.pk))
            for customer in (self.subject, self.duplicate)
            for contract in customer.contracts.select_related("supply").order_by("pk")
        ]
        self.balance = total(balance for _contract, balance in self.contracts)
        message = _(
            "Η εγγραφή «%(name)s» με ΑΦΜ %(gone)s θα πάψει να υπάρχει. Μένει το ΑΦΜ %(kept)s, με υπόλοιπο %(sum)s."
        )
        names = {"name": self.duplicate, "gone": self.duplicate.tax_id, "kept": self.subject.tax_id}
        self.doubt(message % (names | {"sum": greek.euros(self.balance)}))


class EraseForm(Form):
    header = "office/erasure.html"
    asked_for = forms.BooleanField(label=_("Το ζήτησε ο ίδιος ο πελάτης, και ξέρω ότι δεν αναιρείται"))
