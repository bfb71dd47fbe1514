"""The ledger holds just what the documents, movements and opening balances call for."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.cycle.account import Account
from billing.ledger import by_beneficiary
from billing.models import Closing, Entry, LedgerAccount, Movement
from billing.verify.documents import Stored, in_order
from revma import greek
from revma.money import total

Event = Entry.Event
CUSTOMER = LedgerAccount.CUSTOMER
# What each kind of movement debits and credits. Stated here again on purpose: a check must not borrow its answer.
MOVEMENTS = {
    "refund": (CUSTOMER, LedgerAccount.BANK),
    "write_off": (LedgerAccount.WRITE_OFF, CUSTOMER),
    "write_back": (CUSTOMER, LedgerAccount.WRITE_OFF),
    **dict.fromkeys(("money_out", "debt_in"), (CUSTOMER, LedgerAccount.CARRIED)),
    **dict.fromkeys(("money_in", "debt_out"), (LedgerAccount.CARRIED, CUSTOMER)),
}


class Side(NamedTuple):
    """An entry, on the day that it belongs to."""

    event: str
    day: date
    account: str
    amount: Decimal
    contract: int | None
    municipality: int | None = None
    invoice: int | None = None
    movement: int | None = None

    def __str__(self) -> str:
        whose = f", σύμβαση {self.contract}" if self.contract else ""
        where = f", δήμος {self.municipality}" if self.municipality else ""
        return f"{self.account} {greek.euros(self.amount)} ({self.event}, {greek.day(self.day)}{whose}{where})"


COLUMNS = ("date", "value_date", "event", "account", "amount", "contract", "municipality", "invoice", "movement")


class OpenDays:
    """The days that have been the first open one, to which postings may have moved."""

    def __init__(self) -> None:
        self._known: set[date] = set()

    def __contains__(self, day: date) -> bool:
        # Read again for an unknown day, because a month may be closing while the books are checked.
        if day not in self._known:
            self._known = set(Closing.objects.values_list("open_from", flat=True))
        return day in self._known


def side_of(row: Iterable[Any], open_days: OpenDays) -> Side:
    """From `COLUMNS`. A value date counts only if a closed month explains it, and never for a document."""
    posted, value_date, event, *rest = row
    moved = value_date and value_date < posted and event != Event.INVOICE and posted in open_days
    return Side(event, value_date if moved else posted, *rest)


def pair(event: str, day: date, amount: Decimal, debit: str, credit: str, contract: int | None) -> list[Side]:
    return [Side(event, day, debit, amount, contract), Side(event, day, credit, -amount, contract)] if amount else []


def compare(name: str, expected: list[Side], found: list[Side]) -> Iterator[str]:
    missing, extra = Counter(expected) - Counter(found), Counter(found) - Counter(expected)
    if missing or extra:
        parts = (("λείπει", missing), ("περισσεύει", extra))
        details = "· ".join(f"{word} {side}" for word, sides in parts for side in sides.elements())
        yield f"{name}: οι εγγραφές στο καθολικό δεν συμφωνούν: {details}."
    if difference := total(side.amount for side in found):
        yield f"{name}: Μη ισοσκελισμένη εγγραφή, κατά {greek.euros(difference)}."


def strays() -> Iterator[str]:
    """The other entries are checked with their contract or their payment."""
    for pk, day in Entry.objects.filter(contract=None, payment=None).values_list("pk", "date").iterator():
        yield f"Η εγγραφή {pk} της {greek.day(day)} δεν ανήκει σε σύμβαση ή πληρωμή."


def faults(accounts: list[Account], stored: dict[int | None, Stored], open_days: OpenDays) -> Iterator[str]:
    found: dict[int | None, list[Side]] = defaultdict(list)
    entries = Entry.objects.filter(contract__in=[account.contract.pk for account in accounts], payment=None)
    for row in entries.values_list(*COLUMNS):
        side = side_of(row, open_days)
        found[side.contract].append(side)
    for account in accounts:
        supply = f"Παροχή {account.contract.supply.number}"
        by_source: dict[tuple[int | None, int | None], list[Side]] = defaultdict(list)
        for side in found[account.contract.pk]:
            by_source[side.invoice, side.movement].append(side)
        for pk, number, expected in _of_documents(account, stored):
            yield from compare(number, expected, by_source.pop((pk, None), []))
        for movement in account.movements:
            name = f"{supply}, {movement.get_kind_display()} της {greek.day(movement.date)}"
            yield from compare(name, _of_movement(movement), by_source.pop((None, movement.pk), []))
        rest = [side for sides in by_source.values() for side in sides]
        yield from compare(f"{supply}, αρχικό υπόλοιπο ή χωρίς παραστατικό", _of_opening(account), rest)


def _of_documents(account: Account, stored: dict[int | None, Stored]) -> Iterator[tuple[int | None, str, list[Side]]]:
    """A bill posts its lines, less what its estimates posted. A cancellation mirrors what it cancels."""
    bills = {bill.number: bill for bill in in_order(account)}
    debits: dict[int | None, dict[tuple[str, int | None], Decimal]] = {}
    for bill in bills.values():
        own = debits[bill.pk] = defaultdict(Decimal)
        if bill.cancels:
            own |= {key: -amount for key, amount in debits.get(bill.cancels, {}).items()}
        else:
            deducted = [(1, bills[each], bills[each].basis.charges) for each in bill.basis.deducts if each in bills]
            for sign, source, amounts in [(-1, bill, stored[bill.pk].charged), *deducted]:
                for key, amount in by_beneficiary(amounts, source.basis, account.catalogue.rates.charges).items():
                    own[key] += sign * amount
        sides = [
            Side(Event.INVOICE.value, bill.issued, name, amount, account.contract.pk, municipality, bill.pk)
            for (name, municipality), amount in [((CUSTOMER.value, None), bill.total), *own.items()]
            if amount
        ]
        yield bill.pk, bill.number, sides


def _of_movement(movement: Movement) -> list[Side]:
    if movement.kind not in MOVEMENTS:
        return []
    sides = pair(movement.kind, movement.date, movement.amount.amount, *MOVEMENTS[movement.kind], movement.contract_id)
    return [side._replace(movement=movement.pk) for side in sides]


def _of_opening(account: Account) -> list[Side]:
    contract, opening = account.contract, LedgerAccount.OPENING
    sides = [
        *pair(Event.OPENING, contract.opening_date, contract.opening_balance, CUSTOMER, opening, contract.pk),
        *pair(
            Event.OPENING, contract.opening_date, contract.opening_deposit, opening, LedgerAccount.DEPOSIT, contract.pk
        ),
    ]
    if contract.voided:
        sides += [side._replace(day=contract.voided, amount=-side.amount) for side in sides]
    return sides
