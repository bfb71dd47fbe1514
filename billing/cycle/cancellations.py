"""Which notes count, once a run that was dated in the future has been reversed.

A reversing note and the document that it takes back are as if they had never been. If that document was itself a
cancellation, the bill that it cancelled stands again. An invoice is linked to by one note only, so a later note for
that bill is linked to the reversing note, which is the bill's exact copy.
"""

from collections.abc import Iterable
from typing import NamedTuple

from billing.models import Invoice


class Link(NamedTuple):
    note: int
    cancels: int
    reversal: bool


def resolve(links: Iterable[Link]) -> tuple[set[int], dict[int, int]]:
    """From notes in order of issue: the invoices that are as if never issued, and what each other note cancels."""
    gone: set[int] = set()
    cancels: dict[int, int] = {}
    copies: dict[int, int] = {}
    for note, linked, reversal in links:
        target = copies.get(linked, linked)
        if not reversal:
            cancels[note] = target
            continue
        gone |= {note, target}
        if target in cancels:
            copies[note] = cancels.pop(target)
    return gone, cancels


def last_link(invoice: Invoice) -> int:
    """What a note for this standing invoice is linked to."""
    while hasattr(invoice, "cancelled_by"):
        invoice = invoice.cancelled_by
    return invoice.pk
