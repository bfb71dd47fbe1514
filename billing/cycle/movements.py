"""Stores and posts a refund, a write-off, a write-back or one side of a carried balance."""

from decimal import Decimal
from typing import Any

from billing import ledger
from billing.cycle.account import Account
from billing.models import Entry, LedgerAccount, Movement

# What each kind debits and credits.
SIDES: dict[str, tuple[str, str]] = {
    Movement.Kind.REFUND: (LedgerAccount.CUSTOMER, LedgerAccount.BANK),
    Movement.Kind.WRITE_OFF: (LedgerAccount.WRITE_OFF, LedgerAccount.CUSTOMER),
    Movement.Kind.WRITE_BACK: (LedgerAccount.CUSTOMER, LedgerAccount.WRITE_OFF),
    **dict.fromkeys((Movement.Kind.MONEY_OUT, Movement.Kind.DEBT_IN), (LedgerAccount.CUSTOMER, LedgerAccount.CARRIED)),
    **dict.fromkeys((Movement.Kind.MONEY_IN, Movement.Kind.DEBT_OUT), (LedgerAccount.CARRIED, LedgerAccount.CUSTOMER)),
}


def move(
    account: Account, kind: str, amount: Decimal, reason: str, reverses: Movement | None = None, **details: Any
) -> Movement:
    """For a locked account."""
    contract, (debit, credit) = account.contract, SIDES[kind]
    movement = Movement.objects.create(
        contract=contract, kind=kind, date=account.today, amount=amount, reason=reason, reverses=reverses, **details
    )
    Entry.objects.bulk_create(
        ledger.transfer(kind, movement.date, amount, debit=debit, credit=credit, contract=contract, movement=movement)
    )
    account.movements = [*account.movements, movement]
    account.changed()
    return movement
