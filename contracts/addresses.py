"""Postal addresses that a record holds in three optional fields with a common prefix."""

from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

PARTS = ("address", "postcode", "city")
POSTAL = ("postal_address", "postal_postcode", "postal_city")
FORWARDING = ("forwarding_address", "forwarding_postcode", "forwarding_city")


def read(record: Any, fields: tuple[str, ...] = PARTS) -> dict[str, str] | None:
    address = {part: getattr(record, name) for part, name in zip(PARTS, fields, strict=True)}
    return address if all(address.values()) else None


def check_whole(record: Any, fields: tuple[str, ...]) -> None:
    missing = [name for name in fields if not getattr(record, name)]
    if 0 < len(missing) < len(fields):
        raise ValidationError(dict.fromkeys(missing, _("Η διεύθυνση χρειάζεται οδό, Τ.Κ. και πόλη.")))


def one_line(address: dict[str, str] | None) -> str:
    return "{address}, {postcode} {city}".format(**address) if address else ""
