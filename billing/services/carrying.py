"""Passes an ended contract's balance to the one that continues it, and whatever arises on it later.

Money that was received passes as money, so it can be refunded there and no longer here. A debt, and a credit with no
money behind it, pass only in the books. A contract is always older than the one it carries to, so locking by id
takes them in that order.
"""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from billing import ledger
from billing.cycle.account import Account
from billing.cycle.carried import debt_stays
from billing.cycle.exit_fee import saved_in_term
from billing.cycle.load import load_accounts
from billing.cycle.movements import move
from billing.models import Movement
from contracts.models import Contract
from revma.money import CENT, total

Kind = Movement.Kind
MONEY, DEBT = (Kind.MONEY_OUT, Kind.MONEY_IN), (Kind.DEBT_OUT, Kind.DEBT_IN)


@transaction.atomic
def carry(contract: Contract, today: date) -> None:
    """Safe to repeat. It waits for the final bill."""
    if not contract.carries_to_id:
        return
    old, new = _lock([contract.pk, contract.carries_to_id], today)
    if old.ahead_of_today:
        return
    if old.final_bill():
        _pass_savings(old, new)
    # A run that is made early can be reversed, and a movement cannot. A run on or after its day passes the balance.
    if today > timezone.localdate():
        return
    # A payment has bounced since its money was passed on.
    if (missing := min(-old.finances().received, _passed(old, new, MONEY))) > 0:
        _pass(new, old, MONEY, missing, today)
    if not old.final_bill():
        return
    balance = old.debts().balance
    if balance > 0 and not debt_stays(old):
        _pass(old, new, DEBT, balance, today, due=max(debt.due for debt in old.debts().open))
    elif balance < 0 and not old.finances().written_off:
        day, money = _last_change(old), old.finances().refundable
        _pass(old, new, MONEY, money, day)
        _pass(new, old, DEBT, -balance - money, day)


def carry_into(contract: Contract, today: date) -> None:
    """Brings the contract up to date with those before it, without waiting for the next run."""
    for earlier in contract.carried_from.order_by("pk"):
        carry_into(earlier, today)
        carry(earlier, today)


def collect_credit(contracts: QuerySet[Contract], today: date) -> None:
    """Before a run's bills, so that none asks again for what has been paid with an earlier contract's code."""
    earlier = Contract.objects.filter(carries_to__in=contracts).alias(owed=ledger.balance_of())
    # Half a cent, because SQLite sums in floating point.
    if in_credit := list(earlier.filter(owed__lt=-CENT / 2).order_by("pk")):
        # All at once, to keep to the order in which other chunks lock.
        both = Contract.objects.filter(Q(pk__in=contracts) | Q(pk__in=[each.pk for each in in_credit]))
        list(both.order_by("pk").select_for_update(no_key=True).values_list("pk"))
        for contract in in_credit:
            carry(contract, today)


def lock_targets(accounts: list[Account]) -> None:
    """A run takes these locks before it takes a series' counter, which another chunk may be waiting for."""
    if ids := [account.contract.carries_to_id for account in accounts if account.contract.carries_to_id]:
        list(Contract.objects.filter(pk__in=ids).order_by("pk").select_for_update(no_key=True).values_list("pk"))


def carry_due(accounts: list[Account]) -> None:
    """After a run's bills."""
    for account in (account for account in accounts if account.contract.carries_to_id):
        if account.debts().balance or any(bill.issued == account.today for bill in account.bills[-1:]):
            carry(account.contract, account.today)


def undo(contract: Contract, today: date) -> None:
    """For a contract that is being voided: all that it passed on or was passed goes back."""
    for other in set(contract.movements.exclude(other=None).values_list("other", flat=True)):
        old, new = _lock([contract.pk, other], today)
        for kinds in (MONEY, DEBT):
            net = _passed(old, new, kinds)
            _pass(new, old, kinds, net, today)
            _pass(old, new, kinds, -net, today)


def _lock(ids: list[int], today: date) -> list[Account]:
    return load_accounts(Contract.objects.filter(pk__in=ids), today, lock=True)


def _passed(source: Account, target: Account, kinds: tuple[str, str]) -> Decimal:
    theirs = (each for each in source.movements if each.other_id == target.contract.pk and each.kind in kinds)
    return total(each.amount.amount * (1 if each.kind == kinds[0] else -1) for each in theirs)


def _pass(
    source: Account, target: Account, kinds: tuple[str, str], amount: Decimal, day: date, due: date | None = None
) -> None:
    if amount <= 0:
        return
    for account, other, kind in ((source, target, kinds[0]), (target, source, kinds[1])):
        way = "προς" if account.contract.pk < other.contract.pk else "από"
        reason = f"Μεταφορά υπολοίπου {way} τη σύμβαση της παροχής {other.contract.supply.number}"
        then = replace(account, today=day)
        move(then, kind, amount, reason, other=other.contract, due=due if account is target else None)
        account.movements = then.movements
        account.changed()


def _last_change(account: Account) -> date:
    """A payment with the old code counts for the new contract from its value date, however late it is recorded."""
    days = [account.bills[-1].issued, *(each.day for each in account.payments), *(m.date for m in account.movements)]
    return max(day for day in days if day <= account.today)


def _pass_savings(old: Account, new: Account) -> None:
    """A term that goes on keeps counting what it has saved, since its exit fee may be a share of that."""
    term = old.terms[-1]
    if term.terms.list_tariff and term.start == new.terms[0].start:
        Contract.objects.filter(pk=new.contract.pk).update(opening_savings=saved_in_term(old, term))
