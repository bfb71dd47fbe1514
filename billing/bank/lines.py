"""The lines that describe stored payments."""

import re
from collections import defaultdict

from django.db.models import QuerySet

from billing.models import BankLine, Payment

Channel = BankLine.Channel
_PLACEHOLDER = re.compile(
    r"NO?N?REF(ERENCE)?|NOT(PROVIDED|AVAILABLE|APPLICABLE)|NA|NONE|NULL|NIL|UNKNOWN|ΑΝΕΥ|ΚΕΝΟ|0*|X{3,}|9{6,}"
)


def real(reference: str) -> str:
    """Blank in place of what banks write when they have no reference."""
    return "" if _PLACEHOLDER.fullmatch(re.sub(r"[\W_]", "", reference.upper())) else reference


def first_line(payment: Payment) -> BankLine:
    """An unsaved line for a payment that has none: it was typed at the desk, or stored before lines were kept."""
    name, channel = payment.transaction_id, Channel.LIST
    if payment.bank_entry or payment.end_to_end_id or name.startswith("camt-"):
        channel = Channel.CAMT
    elif name.startswith("DESK-"):
        channel = Channel.DESK
    made_up = name.startswith(("camt-", "DESK-")) or name.partition("/")[0] == payment.bank_entry.partition("/")[0]
    return BankLine(
        key=f"payment {payment.pk}",
        payment=payment,
        channel=channel,
        date=payment.date,
        amount=payment.amount.amount,
        bank_id="" if made_up else real(name),
        entry=real(payment.bank_entry),
        end_to_end_id=real(payment.end_to_end_id),
        text=payment.reference,
    )


def lines_of(payments: QuerySet[Payment]) -> dict[Payment, list[BankLine]]:
    """How each was seen coming in. The parts of a payment are left out, since no file has them."""
    payments = payments.exclude(void=Payment.Void.REPEAT).filter(part_of=None)
    stored = defaultdict(list)
    for line in BankLine.objects.filter(payment__in=payments, returned=False).order_by("pk"):
        stored[line.payment_id].append(line)
    # A batch that has shrunk has handed its lines to what is left of it.
    described = (each for each in payments.order_by("pk") if stored[each.pk] or each.void != Payment.Void.ITEMISED)
    return {payment: stored[payment.pk] or [first_line(payment)] for payment in described}
