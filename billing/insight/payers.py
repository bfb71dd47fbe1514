"""Contracts that a waiting payment may be for, each with its clues. A clerk decides."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing import references
from billing.models import BankLine, Invoice, Payment
from billing.services import matching
from contracts.models import Contract
from revma import sounds

SHOWN, MOST_FOR_A_CLUE = 6, 20
RECENT = timedelta(days=120)


@dataclass
class Suggestion:
    contract: Contract
    owed: Decimal
    clues: list[str]


def suggestions(payment: Payment) -> list[Suggestion]:
    """The likeliest first. A clue that fits many contracts says nothing."""
    clues: dict[int, list[str]] = defaultdict(list)
    score: dict[int, int] = defaultdict(int)
    for weight, clue, contracts in _clues(payment):
        ids = set(contracts.filter(voided=None).values_list("pk", flat=True).distinct()[: MOST_FOR_A_CLUE + 1])
        for pk in ids - {payment.contract_id} if len(ids) <= MOST_FOR_A_CLUE else ():
            if clue not in clues[pk]:
                clues[pk].append(clue)
                score[pk] += weight
    owed = matching.balances(clues)
    for pk in (pk for pk in clues if owed[pk] == payment.amount.amount):
        clues[pk].append(_("οφείλει ακριβώς αυτό το ποσό"))
        score[pk] += 2
    best = sorted(score, key=lambda pk: (-score[pk], -pk))[:SHOWN]
    contracts_by_id = Contract.objects.select_related("customer", "supply").in_bulk(best)
    return [Suggestion(contracts_by_id[pk], owed[pk], clues[pk]) for pk in best]


def _clues(payment: Payment) -> Iterator[tuple[int, str, QuerySet[Contract]]]:
    text, contracts = payment.reference, Contract.objects
    yield 5, _("την αναφέρει η αιτιολογία"), contracts.filter(pk__in=matching.quoted([text])[0].payees)
    mistyped = [int(code[-15:]) for code in references.written_codes(text)]
    yield 2, _("μοιάζει ο κωδικός πληρωμής"), contracts.filter(pk__in=mistyped)
    numbers = re.findall(r"(?<![0-9])[0-9]{9}(?![0-9])", text)[:20]
    named = Q(supply__number__in=numbers) | Q(customer__tax_id__in=numbers)
    yield 4, _("η αιτιολογία έχει το ΑΦΜ ή την παροχή"), contracts.filter(named if numbers else Q(pk__in=[]))
    if accounts := list(payment.bank_lines.exclude(payer_account="").values_list("payer_account", flat=True)):
        before = BankLine.objects.filter(payer_account__in=accounts, date__gt=payment.date - 3 * RECENT)
        yield 4, _("έχει πληρώσει από τον ίδιο λογαριασμό"), contracts.filter(pk__in=before.values("payment__contract"))
    for clue, written in ((_("μοιάζει το όνομα του πληρωτή"), payment.payer), (_("η αιτιολογία έχει το όνομα"), text)):
        # Without its ending, which changes with case and gender. Two words are needed, or a rare one.
        stems = [word[: max(len(word) - 2, 4)] for word in sounds.words(written) if word.isalpha() and len(word) > 3][
            :4
        ]
        for words in (*pairwise(stems), *zip(stems)):
            yield (
                len(words) + 1,
                clue,
                contracts.filter(*(Q(customer__sound_key__contains=f" {word}") for word in words)),
            )
    bills = Invoice.objects.filter(issued__range=(payment.date - RECENT, payment.date), total=payment.amount)
    yield 2, _("έχει πρόσφατο λογαριασμό με αυτό το ποσό"), contracts.filter(pk__in=bills.values("contract"))
