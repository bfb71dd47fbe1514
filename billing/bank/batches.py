"""A batch that a statement shows only as a total waits whole, and shrinks as its payments arrive in other files."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing.bank.likeness import NEAR, differ, other_account
from billing.bank.lines import lines_of
from billing.bank.twins import known, seen
from billing.models import BankLine, Payment
from billing.services import payments
from revma.money import total

Channel, Void = BankLine.Channel, Payment.Void


def is_part(line: BankLine, whole: BankLine) -> bool:
    """Whether a line is one of the payments that add up to another. `whole` need not say that it is a batch."""
    if line.summary or line.amount >= whole.amount + line.fee or other_account(line, whole):
        return False
    if whole.summary and whole.advice and whole.advice == line.advice and whole.channel != line.channel:
        return abs(line.date - whole.date) <= NEAR
    if not line.days & whole.days:
        return False
    if line.batch_total is not None:
        return line.batch_total in whole.amounts and (
            whole.channel == Channel.EXPORT or not differ(line.entry, whole.entry)
        )
    # A camt.054 may list them as entries of their own, under the batch's reference.
    return line.channel != whole.channel and line.entry.lstrip("0") in whole.references


def _around(lines: Iterable[BankLine]) -> QuerySet[Payment]:
    days = [line.date for line in lines]
    return Payment.objects.filter(date__range=(min(days) - NEAR, max(days) + NEAR))


def possible_totals(lines: list[BankLine]) -> list[BankLine]:
    """Those that may stand for stored payments: they name nobody, or a customer in a batch of their amount."""
    if not lines or not _related(lines).exists():
        return []
    parts = known(_around(lines).filter(bank_lines__batch_total__in={line.amount for line in lines}).distinct())
    in_batch: dict[Decimal | None, set[int]] = defaultdict(set)
    for part in (part for its in parts.values() for part in its):
        in_batch[part.line.batch_total] |= part.payees
    return [
        line
        for line, payees in seen(lines)
        if line.summary or (not line.batch_total and (not payees or payees & in_batch[line.amount]))
    ]


def _related(wholes: list[BankLine]) -> QuerySet[Payment]:
    """The stored payments that could be part of any of them."""
    references = {each for whole in wholes for each in (whole.entry, whole.bank_id) if each}
    related = (
        Q(bank_lines__batch_total__in={amount for whole in wholes for amount in whole.amounts})
        | Q(bank_lines__advice__in={whole.advice for whole in wholes if whole.summary and whole.advice})
        | Q(bank_lines__entry__in=references)
        | Q(bank_entry__in=references)
    )
    return _around(wholes).filter(related).exclude(doubt=Payment.Doubt.REPEAT)


def missing(wholes: list[BankLine]) -> dict[str, Decimal]:
    """By line key, how much of each is not yet stored as payments of its own."""
    if not wholes:
        return {}
    stored = lines_of(_related(wholes).distinct())
    found = {}
    for whole in wholes:
        parts = [part for lines in stored.values() if (part := next((x for x in lines if is_part(x, whole)), None))]
        rest = max(whole.amount - whole.fee - total(part.amount - part.fee for part in parts), Decimal(0))
        # A plain entry whose reference some smaller payments happen to share is not their total.
        sure = whole.summary or not rest or any(part.batch_total for part in parts)
        found[whole.key] = rest if parts and sure else whole.amount
    return found


def already_shared(lines: list[BankLine]) -> dict[str, Payment]:
    """By line key, the batch that holds it, if that batch's money has been given to contracts as a whole."""
    if not (parts := [line for line in lines if line.batch_total or line.advice]):
        return {}
    totals = {line.batch_total for line in parts if line.batch_total}
    given = _around(parts).filter(Q(contract__isnull=False, bounced=None) | Q(void=Void.SPLIT))
    wholes: dict[Payment, list[BankLine]] = defaultdict(list)
    for payment, its in lines_of(given.filter(Q(amount__in=totals) | Q(bank_lines__summary=True)).distinct()).items():
        wholes[payment] += [line for line in its if line.summary or line.batch_total is None]
    return {
        line.key: payment
        for line in parts
        for payment, its in wholes.items()
        if any(is_part(line, whole) and (whole.summary or line.batch_total) for whole in its)
    }


def itemise(first: date, last: date, today: date) -> list[Payment]:
    """Shrinks the waiting totals of those days by their stored payments. Returns those that it changed."""
    waiting = Payment.objects.filter(contract=None, bounced=None, date__range=(first - NEAR, last + NEAR))
    stored = lines_of(waiting)
    rests = missing([line for lines in stored.values() for line in lines if line.summary or not line.batch_total])
    changed = []
    for payment, lines in stored.items():
        rest = min((rests[line.key] for line in lines if rests.get(line.key, line.amount) < line.amount), default=None)
        if rest is not None and rest < payment.amount.amount:
            payments.void(payment, Void.ITEMISED)
            changed.append(payment)
            if rest:
                left = payments.part_of(payment, rest, doubt=Payment.Doubt.BATCH)
                left.part_of = None
                payments.store([left], {}, today)
                for line in lines:
                    line.payment, line.summary = left, True
                    line.save()
    return changed
