"""A write-off is not a payment. A later credit first reverses it, and no refund exceeds the money received."""

from decimal import Decimal

from revma.money import ZERO


def written_back(credit: Decimal, written_off: Decimal) -> Decimal:
    """`written_off` is what has not been reversed yet."""
    return max(min(credit, written_off), ZERO)


def refundable(balance: Decimal, written_off: Decimal, received: Decimal) -> Decimal:
    """`received` is net of earlier refunds."""
    return max(min(-balance - written_off, received), ZERO)
