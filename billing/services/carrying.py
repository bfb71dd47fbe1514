"""Passes money between a contract and those that continue it. A debt never passes: it stays with its bill.

What should have passed on each day is worked out afresh, and the difference from what did is posted on that day. So a
payment that is recorded late, a bounce or a rebill corrects itself. Money that was received passes as money, so it can
be refunded there and no longer here. A credit with no money behind it passes only in the books.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.cycle.account import Account
from billing.cycle.exit_fee import saved_in_term
from billing.cycle.load import load_accounts, lock_contracts
from billing.cycle.movements import move
from billing.models import Movement
from billing.policies import sharing
from contracts.models import Contract
from revma.money import ZERO

Kind = Movement.Kind
# What the contract that gives and the one that takes each record.
MONEY, CREDIT = (Kind.MONEY_OUT, Kind.MONEY_IN), (Kind.DEBT_IN, Kind.DEBT_OUT)
# Contracts that continue one another, the oldest first.
Chain = list[Account]
# By day, older contract, newer contract and kind: what went from the older to the newer, less what came back.
Passed = dict[tuple[date, int, int, tuple[str, str]], Decimal]


def carry(contract: Contract, today: date) -> None:
    """Brings the contract and those before and after it up to date, without waiting for the next run."""
    carry_all(Contract.objects.filter(pk=contract.pk), today)


@transaction.atomic
def carry_all(contracts: QuerySet[Contract], today: date) -> list[Chain]:
    """Safe to repeat. A run does it before its bills, so that none is judged without what the other code was paid."""
    if not (links := _links(contracts)):
        return []
    ids = {*links, *links.values()}
    # All at once and by id, to keep to the order in which other chunks lock, and before any series' counter.
    lock_contracts(Contract.objects.filter(Q(pk__in=contracts) | Q(pk__in=ids)))
    accounts = {each.contract.pk: each for each in load_accounts(Contract.objects.filter(pk__in=ids), today)}
    # A run that is made early can be reversed, and a movement cannot, so nothing passes on a day that has not come.
    until, chains = min(today, timezone.localdate()), []
    for first in sorted(links.keys() - set(links.values())):
        chain = [accounts[first]]
        while following := links.get(chain[-1].contract.pk):
            chain.append(accounts[following])
        for old, new in pairwise(chain):
            _pass_savings(old, new)
        chain = [replace(account, today=until) for account in chain]
        if not any(account.ahead_of_today for account in chain):
            _post(chain, _called_for(chain), _passed(chain, until))
        chains.append(chain)
    return chains


def remind(accounts: list[Account], chains: list[Chain]) -> None:
    """Lets a run's bills mention what is unpaid on the contracts before theirs."""
    earlier = {account.contract.pk: chain[:place] for chain in chains for place, account in enumerate(chain)}
    for account in accounts:
        account.owed_earlier = [
            (old.contract.supply.number, old.debts().balance)
            for old in earlier.get(account.contract.pk, ())
            if old.final_bill() and old.debts().balance > 0
        ]


def carry_due(accounts: list[Account], chains: list[Chain], today: date) -> None:
    """After a run's bills."""
    billed = {each.contract.pk for each in accounts if each.bills and each.bills[-1].issued == today}
    if ids := billed & {account.contract.pk for chain in chains for account in chain}:
        carry_all(Contract.objects.filter(pk__in=ids), today)


def undo(contract: Contract, today: date) -> None:
    """For a contract that is being voided: all that it passed on or was passed is as if it never had."""
    for other in sorted(set(contract.movements.exclude(other=None).values_list("other", flat=True))):
        pair = load_accounts(Contract.objects.filter(pk__in=[contract.pk, other]), today, lock=True)
        _post(pair, {}, _passed(pair, date.max))


def _links(contracts: QuerySet[Contract]) -> dict[int, int]:
    """The contract that continues each one, for every chain that these contracts are part of."""
    links: dict[int, int] = {}
    ids: Iterable[Contract | int] = contracts
    while True:
        linked = Contract.objects.filter(Q(pk__in=ids) | Q(carries_to__in=ids), carries_to__isnull=False)
        if (found := dict(linked.values_list("pk", "carries_to"))) == links:
            return links
        links, ids = found, {*found, *found.values()}


def _called_for(chain: Chain) -> Passed:
    ids = [account.contract.pk for account in chain]
    alone = [replace(a.finances(), movements=[m for m in a.movements if m.other_id not in ids]) for a in chain]
    books = [finances.books() for finances in alone]
    for place, (old, new) in enumerate(pairwise(chain)):
        if (final := old.final_bill()) and not new.contract.voided:
            # A rebill does not take back a credit that has gone on.
            first = min(bill.issued for bill in old.bills if bill.key == final.key)
            books[place] = books[place]._replace(closed=first)
    due: Passed = defaultdict(Decimal)
    gained = [ZERO] * len(chain)
    for day, source, target, amount in sharing.passes(books, chain[0].today):
        money = min(amount, max(replace(alone[source], today=day).received + gained[source], ZERO))
        gained[source] -= money
        gained[target] += money
        older, newer = sorted((ids[source], ids[target]))
        for kinds, part in ((MONEY, money), (CREDIT, amount - money)):
            due[day, older, newer, kinds] += part if older == ids[source] else -part
    return due


def _passed(chain: Chain, until: date) -> Passed:
    ids = {account.contract.pk for account in chain}
    passed: Passed = defaultdict(Decimal)
    for each in (each for account in chain for each in account.movements if each.date <= until):
        if each.other_id and each.other_id in ids and each.contract_id < each.other_id:
            kinds = MONEY if each.kind in MONEY else CREDIT
            passed[each.date, each.contract_id, each.other_id, kinds] -= each.credited
    return passed


def _post(chain: Chain, due: Passed, passed: Passed) -> None:
    accounts = {account.contract.pk: account for account in chain}
    for key in sorted({*due, *passed}):
        day, older, newer, kinds = key
        if amount := due.get(key, ZERO) - passed.get(key, ZERO):
            source, target = (accounts[pk] for pk in ((older, newer) if amount > 0 else (newer, older)))
            for account, other, kind, way in ((source, target, kinds[0], "προς"), (target, source, kinds[1], "από")):
                reason = f"Μεταφορά {way} τη σύμβαση της παροχής {other.contract.supply.number}"
                then = replace(account, today=day)
                move(then, kind, abs(amount), reason, other=other.contract)
                account.movements = then.movements
                account.changed()


def _pass_savings(old: Account, new: Account) -> None:
    """A term that goes on keeps counting what it has saved, since its exit fee may be a share of that."""
    news = old.debts().balance or any(bill.issued == old.today for bill in old.bills[-1:])
    if news and old.final_bill() and not old.ahead_of_today:
        term = old.terms[-1]
        if term.terms.list_tariff and term.start == new.terms[0].start:
            Contract.objects.filter(pk=new.contract.pk).update(opening_savings=saved_in_term(old, term))
