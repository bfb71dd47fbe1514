"""Keeps a run's work from growing with a contract's age.

A settlement that is issued with everything before it paid sums that past up. A run then reads the contract from
there on, unless something has changed the past since: then it reads all of it, as everything else always does.
"""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.cycle.account import Account
from billing.cycle.extras import charged_so_far
from billing.policies.history import Bill, Checkpoint
from billing.policies.items import kind_of
from revma.money import ZERO, total
from revma.period import DAY, add_months


def summary(account: Account, new: Bill, estimates: list[Bill]) -> Checkpoint | None:
    """For a settlement that is about to be added to the account."""
    debts = account.debts()
    # Later bills would have to be judged together with an estimate of their cycle, or a bill that is due after them.
    soonest = new.issued + DAY * account.supplier.due_days
    overtaken = any(bill.is_estimate and bill.days.first > new.days.last for bill in account.live())
    # Or with a cancelled one, whose days they bill anew.
    overtaken |= any(bill.cancels and bill.period and bill.days.last > new.days.last for bill in account.bills)
    if debts.open or overtaken or new.basis.carried or any(debt.due > soonest for debt in debts.all):
        return None
    charged = charged_so_far([*account.live(), new])
    granted = new.basis.punctuality_discount - total(each.basis.punctuality_discount for each in estimates)
    return Checkpoint(
        credit=ZERO - debts.balance,
        money=_money_until(account, new.issued),
        charged={key: amount for key, amount in charged.items() if not kind_of(key).for_lateness},
        granted=max(granted, ZERO),
        usage=tuple(past for past in account.settled_usage() if past.period.last > add_months(new.days.last, -13)),
    )


def resume(account: Account) -> bool:
    """For an account whose documents start at a checkpoint. Returns whether it holds."""
    first = account.bills[0]
    known, metered = first.basis.checkpoint, first.basis.metered
    assert known
    assert metered
    new_tariff = any(each.start == first.days.last + DAY for each in account.subscriptions)
    if (
        known.money != _money_until(account, first.issued)
        or any(bill.cancels for bill in account.bills)
        or account.waivers
        or any(movement.kind != movement.Kind.REFUND for movement in account.movements)
        or any(not plan.closed or plan.closed >= first.issued or plan.broken for plan in account.plans)
        or (new_tariff and metered.date != first.days.last)
    ):
        return False
    account.closed_keys = {key for key in first.basis.extras if kind_of(key).for_lateness}
    extras = first.basis.extras | known.charged
    first.basis = replace(
        first.basis, extras=extras, deducts=(), punctuality_discount=known.granted, cost_of_lateness=ZERO
    )
    account.resumed, account.plans = known, []
    account.movements = [movement for movement in account.movements if movement.date > first.issued]
    account.payments = [payment for payment in account.payments if payment.day > first.issued]
    return True


def _money_until(account: Account, day: date) -> tuple[int, Decimal, Decimal]:
    """Changes if a payment, refund or write-off up to the day is added, bounced or moved."""
    moves = [(payment.day, payment.amount) for payment in account.payments if payment.day <= day]
    moves += [(movement.date, movement.amount.amount) for movement in account.movements if movement.date <= day]
    count, amounts, dated = account.resumed.money if account.resumed else (0, ZERO, ZERO)
    amounts += total(amount for _day, amount in moves)
    return count + len(moves), amounts, dated + total(amount * when.toordinal() for when, amount in moves)
