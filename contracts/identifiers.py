"""ΑΦΜ, supply numbers, postcodes and IBANs, as people type them."""

import re
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _
from stdnum import iban as ibans
from stdnum.gr import vat


def tax_id(text: str) -> str:
    """Nine digits. A spreadsheet drops leading zeros, so they are put back."""
    digits = vat.compact(text)
    if not (digits.isascii() and len(digits) >= 7 and vat.is_valid(digits.zfill(9)) and int(digits)):
        raise ValidationError(_("Το «%s» δεν είναι έγκυρο ΑΦΜ.") % text)
    return digits.zfill(9)


def find_supply_number(text: str) -> str | None:
    """The first nine digits; the printed form adds the consumer's sequence number and a check digit."""
    digits = re.sub(r"[\s\-–]", "", text)
    return digits[:9] if re.fullmatch(r"[0-9]{9,12}", digits) else None


def supply_number(text: str) -> str:
    if not (number := find_supply_number(text)):
        raise ValidationError(_("Το «%s» δεν είναι αριθμός παροχής: χρειάζονται 9 έως 12 ψηφία.") % text)
    return number


def postcode(text: str) -> str:
    digits = "".join(text.split())
    if not re.fullmatch(r"[0-9]{5}", digits):
        raise ValidationError(_("Το «%s» δεν είναι ταχυδρομικός κώδικας: χρειάζονται 5 ψηφία.") % text)
    return digits


def iban(text: str) -> str:
    if not (text.isascii() and ibans.is_valid(text)):
        raise ValidationError(_("Το «%s» δεν είναι έγκυρο IBAN. Γράφεται με λατινικά γράμματα.") % text)
    return ibans.compact(text)


class IdentifierField(models.CharField):
    """Takes an identifier as it is typed, and stores it in its one form."""

    def __init__(self, *args: Any, kind: str, **options: Any) -> None:
        self.kind = kind
        super().__init__(*args, **options)

    def deconstruct(self) -> Any:
        name, path, args, options = super().deconstruct()
        return name, path, args, options | {"kind": self.kind}

    def clean(self, value: Any, model_instance: models.Model | None) -> Any:
        tidy = {"tax_id": tax_id, "supply_number": supply_number, "postcode": postcode, "iban": iban}[self.kind]
        return super().clean(value and tidy(value), model_instance)

    def formfield(self, *args: Any, **options: Any) -> Any:
        # Room for spaces and dashes.
        options["max_length"] = 50 if self.kind == "iban" else 20
        return super().formfield(*args, **options)
