"""Pairs the lines of one file with stored payments, one to one."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet

from billing.bank.likeness import NEAR, Likeness, Seen, contradict, days_of, likeness
from billing.bank.lines import lines_of
from billing.models import BankLine, Payment
from billing.services.matching import quoted

LONGEST_BACKDATING = timedelta(days=62)


class Twin(NamedTuple):
    payment: Payment
    certain: bool


def seen(lines: list[BankLine]) -> list[Seen]:
    return [Seen(line, named.payees) for line, named in zip(lines, quoted([line.text for line in lines]), strict=True)]


def known(payments: QuerySet[Payment]) -> dict[Payment, list[Seen]]:
    """Each payment as it was seen. A clerk may have given it to a contract that its text does not name."""
    stored = lines_of(payments)
    sightings = iter(seen([line for lines in stored.values() for line in lines]))
    found = {payment: [next(sightings) for _line in lines] for payment, lines in stored.items()}
    for payment, its in found.items():
        payees = {pk for each in its for pk in each.payees} | ({payment.contract_id} if payment.contract_id else set())
        its[:] = [Seen(each.line, payees) for each in its]
    return found


class _Alike:
    """Payments by amount and contract, since thousands on one flat package pay the same amount on the same day."""

    def __init__(self, stored: dict[Payment, list[Seen]]) -> None:
        self._payments: dict[Decimal, dict[int | None, set[Payment]]] = defaultdict(lambda: defaultdict(set))
        for payment, its in stored.items():
            for old in its:
                for amount, payee in product(old.line.amounts, old.payees or (None,)):
                    self._payments[amount][payee].add(payment)

    def to(self, new: Seen) -> set[Payment]:
        found: set[Payment] = set()
        for by_payee in (self._payments[amount] for amount in new.line.amounts):
            found.update(*(by_payee[payee] for payee in ([*new.payees, None] if new.payees else by_payee)))
        return found


class Pairing:
    """A file lists each payment once, so a payment that one of its lines has taken is no twin of another."""

    def __init__(self) -> None:
        self._last_before = Payment.objects.aggregate(last=Max("pk", default=0))["last"]
        self._taken: set[int] = set()
        self._suspected: set[int] = set()

    def take(self, payment_id: int) -> None:
        self._taken.add(payment_id)

    def twins(self, lines: list[BankLine], names: dict[str, str]) -> dict[str, Twin]:
        """By line key. `names` has, by line key, the transaction id that each would be stored under."""
        if not lines or not (stored := known(self._candidates(lines))):
            return {}
        alike, pairs = _Alike(stored), []
        for position, new in enumerate(seen(lines)):
            for payment in alike.to(new):
                named = payment.transaction_id == names[new.line.key] and _is_first_line(new, stored[payment])
                if verdict := Likeness.SAME_TRANSACTION if named else likeness(new, stored[payment]):
                    pairs.append(
                        (verdict, named, payment.doubt != Payment.Doubt.REPEAT, -position, -payment.pk, payment)
                    )
        found: dict[str, Twin] = {}
        for verdict, *_order, position, _pk, payment in sorted(pairs, key=lambda pair: pair[:-1], reverse=True):
            key = lines[-position].key
            if (
                key not in found
                and payment.pk not in self._taken
                and (verdict.certain or payment.pk not in self._suspected)
            ):
                (self._taken if verdict.certain else self._suspected).add(payment.pk)
                found[key] = Twin(payment, verdict.certain)
        return found

    def _candidates(self, lines: list[BankLine]) -> QuerySet[Payment]:
        days = [day for line in lines for day in days_of(line)]
        span, amounts = (min(days) - NEAR, max(days) + NEAR), {amount for line in lines for amount in line.amounts}
        # A payment may be booked weeks after its value date.
        booked = BankLine.objects.filter(date__range=(span[0] - LONGEST_BACKDATING, span[1]), booked__range=span)
        near = Payment.objects.filter(
            Q(date__range=span) | Q(pk__in=booked.values("payment")), pk__lte=self._last_before
        )
        return near.filter(Q(amount__in=amounts) | Q(fee__gt=0) | Q(bank_lines__batch_total__in=amounts)).distinct()


def _is_first_line(new: Seen, old: list[Seen]) -> bool:
    """For a payment with the line's own id: was it stored from this very line, before lines were kept? Or is the line
    from our own export of it?"""
    line, first = new.line, old[0]
    ours = not first.line.pk or line.channel == BankLine.Channel.LIST
    return ours and first.line.date in line.days and not contradict(new, first)
