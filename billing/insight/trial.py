"""What an act comes to for one contract, so that a person can see the money before confirming it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Max

from billing.cycle.load import load_account
from billing.models import Hold, Invoice, Notice
from billing.services.corrections import pending
from contracts.models import Contract
from revma.errors import Refused
from revma.money import ZERO
from tariffs.pricing.lines import Line


@dataclass
class Position:
    balance: Decimal
    overdue: Decimal
    # The one-off items that wait for the next bill, with their taxes.
    pending: Decimal = ZERO


@dataclass
class Trial:
    """It is read at once, so it outlives a rollback."""

    before: Position
    after: Position
    documents: list[tuple[Invoice, list[Line]]] = field(default_factory=list)
    letters: list[Notice] = field(default_factory=list)
    held: list[str] = field(default_factory=list)

    @property
    def figures(self) -> tuple[object, ...]:
        return self.after, [invoice.total for invoice, _lines in self.documents]


@contextmanager
def watching(contract: Contract, today: date) -> Iterator[Trial]:
    """For a contract that the caller has locked. The trial is filled in when the block ends."""
    last_invoice, last_notice = (
        rows.aggregate(last=Max("pk", default=0))["last"] for rows in (contract.invoices, contract.notices)
    )
    trial = Trial(before := _position(contract, today), before)
    yield trial
    trial.after = _position(contract, today)
    trial.documents = [
        (each, each.plain_lines()) for each in contract.invoices.filter(pk__gt=last_invoice).order_by("pk")
    ]
    trial.letters = list(contract.notices.filter(pk__gt=last_notice, to_operator=False).order_by("pk"))
    trial.held = list(Hold.objects.filter(contract=contract, closed=None).values_list("message", flat=True))


def _position(contract: Contract, today: date) -> Position:
    account = load_account(contract, today)
    position = Position(account.debts().balance, account.debts().overdue())
    with suppress(Refused):
        position.pending = ZERO if account.contract.voided else pending(account)
    return position
