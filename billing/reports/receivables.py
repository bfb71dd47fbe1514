"""Which bills a ledger balance stands for, and whose money that is."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_DOWN, Decimal
from itertools import islice
from typing import NamedTuple

import msgspec
from django.db.models import Sum

from billing.cycle.cancellations import Link, resolve
from billing.ledger import VALUE_DATE
from billing.models import Entry, InstalmentPlan, Invoice, LedgerAccount
from billing.policies.history import SET_OFF_EDITION, Basis
from revma.money import CENT, ZERO, cents, total

# A ledger account and, for municipal charges, the municipality's id.
Beneficiary = tuple[str, int | None]
Event = Entry.Event
# What went to another contract only undoes a credit, so it is an item only where no bill explains the balance.
_PASSED_ON = (Event.MONEY_OUT, Event.DEBT_IN)
_UNCLASSIFIED: dict[Beneficiary, Decimal] = {(LedgerAccount.OPENING, None): Decimal(1)}


@dataclass
class OpenItem:
    """What is unpaid of a bill or, with no invoice, of an opening balance or a refund."""

    invoice_id: int | None
    due: date
    amount: Decimal
    shares: dict[Beneficiary, Decimal] = field(default_factory=dict)


class _Debt(NamedTuple):
    """The first four fields give the order in which debts are cleared."""

    asked_for: bool
    due: date
    day: date
    position: int
    amount: Decimal
    contract: int
    invoice: int | None


def balances(day: date, account: str = LedgerAccount.CUSTOMER) -> Iterator[dict[int, Decimal]]:
    """The balances that are not zero at the end of the day, by contract, in batches."""
    sums = Entry.objects.filter(account=account, date__lte=day).values_list("contract").annotate(sum=Sum("amount"))
    rows = iter(list(sums.exclude(sum__range=(-CENT / 2, CENT / 2)).order_by("contract")))
    while batch := {contract: cents(amount) for contract, amount in islice(rows, 500)}:
        yield batch


def open_items(owed: dict[int, Decimal], day: date, *, shared: bool = True) -> dict[int, list[OpenItem]]:
    """The earliest-due debt is cleared first, so a balance is made of the latest."""
    debtors = [contract for contract, amount in owed.items() if amount > 0]
    entries = Entry.objects.filter(contract__in=debtors, account=LedgerAccount.CUSTOMER, amount__gt=0, date__lte=day)
    entries = entries.filter(event__in=(Event.INVOICE, Event.OPENING, Event.REFUND, *_PASSED_ON))
    cancelled = _cancelled(debtors, day)
    # A rebilled debt keeps its age.
    rebilled = Invoice.objects.filter(contract__in=debtors, cancels=None).exclude(reason="").values_list("pk", "basis")
    carried = {pk: msgspec.convert(basis, Basis).carried for pk, basis in rebilled}
    debts: list[_Debt] = []
    for contract, event, invoice, position, due, posted, amount in entries.values_list(
        "contract", "event", "invoice", "invoice__position", "invoice__due", VALUE_DATE, "amount"
    ):
        if invoice in cancelled:
            continue
        for part in (part for part in carried.get(invoice, ()) if part.amount > 0):
            debts.append(_Debt(True, part.due, part.day, part.position, min(part.amount, amount), contract, invoice))
            amount -= min(part.amount, amount)
        debts.append(_Debt(event not in _PASSED_ON, due or posted, posted, position or 0, amount, contract, invoice))
    items = _latest(debts, owed)
    _keep_plans(items, day)
    if shared:
        _share([item for each in items.values() for item in each])
        _set_off(items, debts, owed, day, cancelled)
    return items


def _latest(debts: list[_Debt], owed: dict[int, Decimal]) -> dict[int, list[OpenItem]]:
    """Returns the latest debts that make up each balance. A negative one among them takes it further back."""
    left, items = dict(owed), defaultdict(list)
    for debt in sorted(debts, key=lambda debt: debt[:4], reverse=True):
        if left[debt.contract] and (unpaid := min(left[debt.contract], debt.amount)):
            left[debt.contract] -= unpaid
            items[debt.contract].append(OpenItem(debt.invoice, debt.due, unpaid))
    return items


def _keep_plans(items: dict[int, list[OpenItem]], day: date) -> None:
    """Nothing is overdue while instalments still to come cover it. That follows from the day's own ledger, so it
    does not change when a plan is later found broken or kept."""
    plans = InstalmentPlan.objects.filter(contract__in=list(items), agreed__lte=day).order_by("agreed", "pk")
    for plan in {plan.contract_id: plan for plan in plans}.values():
        overdue = [item for item in items[plan.contract_id] if item.due < day]
        to_come = total(amount for due, amount in plan.instalments() if due >= day)
        paid_off = plan.closed and plan.closed <= day and not plan.broken
        if not paid_off and total(item.amount for item in overdue) <= to_come:
            for item in overdue:
                item.due = day


def _cancelled(contracts: list[int], day: date) -> set[int]:
    """The invoices cancelled by the end of the day, with the documents and notes of any reversed run."""
    notes = Invoice.objects.filter(contract__in=contracts).exclude(cancels=None).order_by("position")
    rows = list(notes.values_list("pk", "cancels", "basis__reversal", "issued"))
    gone, cancels = resolve(Link(pk, target, bool(reversal)) for pk, target, reversal, _issued in rows)
    return gone | {cancels[pk] for pk, *_link, issued in rows if pk in cancels and issued <= day}


def _share(items: list[OpenItem]) -> None:
    """A part payment pays every charge of its bill in proportion."""
    charges = _charges(items)
    for item in items:
        item.shares = _among_positive(item.amount, charges[item.invoice_id])


def _set_off(
    items: dict[int, list[OpenItem]], debts: list[_Debt], owed: dict[int, Decimal], day: date, cancelled: set[int]
) -> None:
    """Shares a balance anew where a document takes back a charge of a bill that is still open.

    Left to itself, the credit would pay all the open charges in proportion, and they would count as collected.
    """
    takers = _taking_back(list(items), day)
    contracts = {each.contract for each in takers}
    # A cancelled credit and its debit note are as if they had never been.
    notes = Invoice.objects.filter(contract__in=contracts).exclude(cancels=None)
    void = cancelled | set(notes.values_list("pk", flat=True))
    documents = [*(debt for debt in debts if debt.contract in contracts), *(each for each in takers if each.amount < 0)]
    before_credits = _latest([each for each in documents if each.invoice not in void], owed)
    charges = _charges([item for each in before_credits.values() for item in each])
    for contract, unpaid in before_credits.items():
        left = _among_positive(total(item.amount for item in items[contract]), _net(unpaid, charges))
        for item in items[contract]:
            item.shares = _among_positive(item.amount, left)
            left = {key: amount - item.shares.get(key, ZERO) for key, amount in left.items()}


def _taking_back(contracts: list[int], day: date) -> list[_Debt]:
    """Returns the documents up to the day that take back some charge, each with its total."""
    debits = Entry.objects.filter(contract__in=contracts, event=Event.INVOICE, amount__gt=0, date__lte=day)
    debits = debits.exclude(account__in=(LedgerAccount.CUSTOMER, LedgerAccount.STATE_SUBSIDY))
    documents = Invoice.objects.filter(pk__in=debits.values("invoice"), cancels=None)
    rows = documents.filter(basis__edition__gte=SET_OFF_EDITION)
    return [_Debt(True, *row) for row in rows.values_list("due", "issued", "position", "total", "contract", "pk")]


def _net(items: list[OpenItem], charges: dict[int | None, dict[Beneficiary, Decimal]]) -> dict[Beneficiary, Decimal]:
    """Adds up the items by beneficiary, each shared like its document, negative charges included."""
    net: dict[Beneficiary, Decimal] = defaultdict(Decimal)
    for item in items:
        weights = charges[item.invoice_id] if total(charges[item.invoice_id].values()) else _UNCLASSIFIED
        for key, weight in weights.items():
            net[key] += item.amount * weight / total(weights.values())
    return net


def _charges(items: list[OpenItem]) -> dict[int | None, dict[Beneficiary, Decimal]]:
    """Returns what each of their invoices charged for each beneficiary."""
    charges: dict[int | None, dict[Beneficiary, Decimal]] = defaultdict(dict)
    entries = Entry.objects.filter(invoice__in=[item.invoice_id for item in items if item.invoice_id])
    for invoice, account, municipality, amount in (
        entries.exclude(account=LedgerAccount.CUSTOMER)
        .order_by("pk")
        .values_list("invoice", "account", "municipality", "amount")
    ):
        # The customer owes only the supply charges that the state does not.
        key = (LedgerAccount.SUPPLY.value if account == LedgerAccount.STATE_SUBSIDY else account, municipality)
        charges[invoice][key] = charges[invoice].get(key, ZERO) - amount
    return charges


def _among_positive(amount: Decimal, weights: dict[Beneficiary, Decimal]) -> dict[Beneficiary, Decimal]:
    return apportion(amount, {key: weight for key, weight in weights.items() if weight > 0} or _UNCLASSIFIED)


def apportion(amount: Decimal, weights: dict[Beneficiary, Decimal]) -> dict[Beneficiary, Decimal]:
    """To the cent, by the largest remainders."""
    whole = total(weights.values())
    exact = {key: amount * weight / whole for key, weight in weights.items()}
    shares = {key: value.quantize(CENT, ROUND_DOWN) for key, value in exact.items()}
    spare = int((amount - total(shares.values())) / CENT)
    for key in sorted(shares, key=lambda key: shares[key] - exact[key])[:spare]:
        shares[key] += CENT
    return shares


def uncollected(owed: Iterator[dict[int, Decimal]], day: date) -> dict[Beneficiary, Decimal]:
    sums: dict[Beneficiary, Decimal] = defaultdict(lambda: ZERO)
    for batch in owed:
        for items in open_items(batch, day).values():
            for item in items:
                for key, amount in item.shares.items():
                    sums[key] += amount
    return sums


AGES = (0, 30, 60, 90)


def by_age(items: list[OpenItem], day: date) -> list[Decimal]:
    """Not yet due; overdue up to 30, 60 and 90 days; and longer."""
    buckets = [ZERO] * (len(AGES) + 1)
    for item in items:
        buckets[sum((day - item.due).days > age for age in AGES)] += item.amount
    return buckets
