"""What each payer sent, from an entry whose amount may be net of fees or the total of a batch."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from revma.money import ZERO, total


@dataclass(slots=True)
class Figures:
    """The amounts in euros that an entry or a transaction states."""

    # As booked first, then as transferred and as instructed.
    stated: list[Decimal] = field(default_factory=list)
    charges: Decimal = ZERO
    # The bank says that the booked amount has the charges in it.
    charges_included: bool = False
    # It goes the other way than its entry.
    opposite: bool = False


class Share(NamedTuple):
    sent: Decimal
    fee: Decimal = ZERO


class Breakdown(NamedTuple):
    # For each transaction; None if the file does not give its amount.
    shares: list[Share | None]
    # What the transactions leave unexplained of the entry. Negative if they exceed it.
    rest: Decimal = ZERO


def single(entry: Figures, transaction: Figures, debit: bool) -> Share:
    """A fee comes off what was paid in, and is added to what is taken back."""
    booked, sign = entry.stated[0], -1 if debit else 1
    stated = {*entry.stated, *transaction.stated}
    for fee in (transaction.charges, entry.charges, transaction.charges + entry.charges):
        if fee and booked + sign * fee in stated:
            return Share(booked + sign * fee, fee)
    fee = transaction.charges or entry.charges
    if fee and (entry.charges_included or transaction.charges_included or (debit and not transaction.stated)):
        return Share(booked + sign * fee, fee)
    if debit and (less := [amount for amount in stated if 0 < amount < booked]):
        return Share(max(less), booked - max(less))
    return Share(booked)


def batch(entry: Figures, transactions: list[Figures], debit: bool) -> Breakdown:
    sign = -1 if debit else 1
    shares = [_share(each, sign) for each in transactions]
    signs = [-1 if each.opposite else 1 for each in transactions]

    def rest() -> Decimal:
        booked = (way * (each.sent - sign * each.fee) for each, way in zip(shares, signs, strict=True) if each)
        return entry.stated[0] - total(booked)

    # The amounts may be what was sent, with the fees taken only from the total: each one's, the entry's, or both.
    unused = [
        each.charges if share and not share.fee else ZERO for each, share in zip(transactions, shares, strict=True)
    ]
    first = next((position for position, share in enumerate(shares) if share), 0)
    whole = [entry.charges if position == first else ZERO for position in range(len(shares))]
    for fees in (unused, whole, [one + other for one, other in zip(unused, whole, strict=True)]):
        if rest() and rest() == -sign * total(fees):
            shares = [share and Share(share.sent, share.fee + fee) for share, fee in zip(shares, fees, strict=True)]
    return Breakdown(shares, rest())


def _share(transaction: Figures, sign: int) -> Share | None:
    if not (stated := transaction.stated):
        return None
    fee = transaction.charges
    net = next((amount for amount in stated if fee and amount + sign * fee in stated), None)
    return Share(stated[0]) if net is None else Share(net + sign * fee, fee)
