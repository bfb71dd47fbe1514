from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal("0.00")
CENT = Decimal("0.01")
_NOISE = Decimal("1e-12")


def exact(value: Decimal) -> Decimal:
    """Drop the residue of a repeating division, so that 1/3 × 1.5 is 0.5 when it is rounded or compared."""
    return value.quantize(_NOISE, ROUND_HALF_UP)


def cents(value: Decimal) -> Decimal:
    """Round half away from zero, never to a negative zero."""
    return exact(value).quantize(CENT, ROUND_HALF_UP) or ZERO


def whole(value: Decimal) -> Decimal:
    return exact(value).quantize(Decimal(1), ROUND_HALF_UP)


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)
