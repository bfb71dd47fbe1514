"""A range of wholesale prices inside which nothing moves."""

from collections.abc import Iterator
from decimal import Decimal

from tariffs.pricing.wording import gettext_noop as _


def beyond(value: Decimal, lower: Decimal, upper: Decimal) -> Decimal:
    return value - min(max(value, lower), upper)


def band_faults(lower: Decimal, upper: Decimal) -> Iterator[tuple[str, str]]:
    if upper < lower:
        yield "upper", _("Το άνω όριο είναι μικρότερο από το κάτω.")
