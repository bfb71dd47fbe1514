"""Where a leaver's last bill and refund go."""

from django import forms
from django.utils.translation import gettext_lazy as _

from contracts import addresses, identifiers
from contracts.models import Contract, Customer
from office.fields import like

FIELDS = (*addresses.FORWARDING, "refund_iban")


class ForwardingFields(forms.Form):
    """For a form whose subject is the contract."""

    subject: Contract
    forwarding_address = like(Contract, "forwarding_address")
    forwarding_postcode = like(Contract, "forwarding_postcode")
    forwarding_city = like(Contract, "forwarding_city")
    refund_iban = like(Customer, "refund_iban", help_text=_("Κενό: μένει όποιο έχει ήδη δηλωθεί."))

    def clean_forwarding_postcode(self) -> str:
        return (text := self.cleaned_data["forwarding_postcode"]) and identifiers.postcode(text)

    def clean_refund_iban(self) -> str:
        """As the last of these fields, it also checks that the address is whole."""
        given = {name: self.data.get(name, "").strip() for name in addresses.FORWARDING}
        try:
            addresses.check_whole(Contract(**given), addresses.FORWARDING)
        except forms.ValidationError as error:
            self.add_error(None, error)
        return (text := self.cleaned_data["refund_iban"]) and identifiers.iban(text)

    def save_forwarding(self) -> None:
        given = self.cleaned_data
        if given["forwarding_address"]:
            Contract.objects.filter(pk=self.subject.pk).update(**{name: given[name] for name in addresses.FORWARDING})
        if given["refund_iban"]:
            Customer.objects.filter(pk=self.subject.customer_id).update(refund_iban=given["refund_iban"])
