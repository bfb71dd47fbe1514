"""Whose payment is it? By RF code, bill number or supply number, if they all agree."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from billing import checks, issuer, ledger, references
from billing.models import Entry, Invoice, LedgerAccount, Notice, Payment, Supplier
from contracts.identifiers import find_supply_number
from contracts.models import Contract
from revma import greek
from revma.bulk import among
from revma.money import ZERO, cents, total

# Between the texts of a payment that came with several.
SEPARATOR = " | "
LONGEST_REFERENCE = 2000
_LIST_OF_SUPPLIES = re.compile(r"[0-9]{9}(?:(?:[ ,;/+&]|και)+[0-9]{9})+")
_LABELLED_SUPPLY = re.compile(r"(?:παροχ(?:ησ?|εσ)|paro[xc]h?[ihe]s?)[ :.#]{0,3}([0-9]{9})(?:[0-9]{2,3})?(?![0-9])")
_NINE_DIGITS = re.compile(r"(?<![0-9])[0-9]{9}(?![0-9])")


@dataclass
class Quoted:
    """What a text names."""

    contracts: set[int] = field(default_factory=set)
    # For each supply that it names, the contracts that the supply has had.
    supplies: list[list[Contract]] = field(default_factory=list)
    # It also has an RF code or, in a list, a supply number that is not one of ours.
    stray: bool = False

    @property
    def payees(self) -> set[int]:
        """Every contract that it may be for."""
        return self.contracts | {contract.pk for supply in self.supplies for contract in supply}


def joined(texts: Iterable[str]) -> str:
    """The texts of one payment as its reference."""
    return SEPARATOR.join(dict.fromkeys(filter(None, (" ".join(text.split()) for text in texts))))[:LONGEST_REFERENCE]


def quoted(texts: Sequence[str]) -> list[Quoted]:
    codes = [references.find_codes(text) for text in texts]
    numbers = [references.find_invoice_numbers(text) for text in texts]
    ours = _our_codes({code: pk for each in codes for code, pk in each.items()})
    bills = dict(
        Invoice.objects.filter(number__in={n for each in numbers for n in each}).values_list("number", "contract")
    )
    found = [
        Quoted(
            {pk for code, pk in its_codes.items() if code in ours} | {bills[n] for n in its_numbers if n in bills},
            stray=not ours.issuperset(references.written_codes(text)),
        )
        for text, its_codes, its_numbers in zip(texts, codes, numbers, strict=True)
    ]
    labelled = [_supply_numbers(text) for text in texts]
    # Digits amid other words name no customer by themselves, but they may name a second one.
    wanted = [
        list(dict.fromkeys(named + _NINE_DIGITS.findall(text))) if named or each.contracts else []
        for each, named, text in zip(found, labelled, texts, strict=True)
    ]
    on_supply = defaultdict(list)
    contracts = Contract.objects.filter(supply__number__in={number for each in wanted for number in each})
    for contract in contracts.filter(voided=None).select_related("supply"):
        on_supply[contract.supply.number].append(contract)
    for each, named, its_numbers, text in zip(found, labelled, wanted, texts, strict=True):
        supplies = [on_supply[number] for number in its_numbers if number in on_supply]
        last = on_supply.get(text.rpartition(SEPARATOR)[2], ())
        if not each.contracts:
            each.supplies, each.stray = supplies, any(number not in on_supply for number in named)
        elif picked := {contract.pk for contract in last} & each.contracts:
            # As in our own export of one part of a transfer: the supply says which of the codes is meant.
            each.contracts = picked
        else:
            each.supplies = [supply for supply in supplies if each.contracts.isdisjoint(c.pk for c in supply)]
    return found


def _our_codes(codes: dict[str, int]) -> set[str]:
    """Those of the present organisation code, and any that a document has printed under an earlier one."""
    prefix = Supplier.current().payment_prefix
    contracts = set(Contract.objects.filter(pk__in=among(codes.values())).values_list("pk", flat=True))
    ours = {code for code, pk in codes.items() if pk in contracts and references.is_own(code, prefix)}
    if named := {pk for code, pk in codes.items() if code not in ours}:
        for model in (Invoice, Notice):
            without_issuer = model._default_manager.filter(contract__in=named, printed__supplier__tax_id="")
            ours |= {issuer.printed(each)["payment_code"] for each in without_issuer}
        ours |= set(Invoice.objects.filter(contract__in=named).values_list("payment_code", flat=True).distinct())
        ours |= {
            each["payment_code"] for each in Notice.objects.filter(contract__in=named).values_list("printed", flat=True)
        }
    return ours


def _supply_numbers(text: str) -> list[str]:
    """Digits amid other words could be anything, so they count only alone, in a list, or after «παροχή»."""
    numbers = []
    for part in map(greek.fold, text.split(SEPARATOR)):
        # A spreadsheet may have written it as a number.
        if alone := find_supply_number(part.removesuffix(".0")):
            numbers.append(alone)
        else:
            numbers += (
                re.findall("[0-9]{9}", part) if _LIST_OF_SUPPLIES.fullmatch(part) else _LABELLED_SUPPLY.findall(part)
            )
    return list(dict.fromkeys(numbers))


def balances(contracts: Iterable[int], until: date = date.max) -> dict[int, Decimal]:
    entries = Entry.objects.filter(contract__in=set(contracts), account=LedgerAccount.CUSTOMER)
    entries = entries.alias(day=ledger.VALUE_DATE).filter(day__lte=until)
    return defaultdict(
        Decimal, {pk: cents(owed) for pk, owed in entries.values_list("contract").annotate(Sum("amount"))}
    )


def match_references(payments: list[Payment], texts: Sequence[str] = ()) -> dict[str, dict[int, Decimal]]:
    """Sets the contract of each payment whose reference leaves no doubt. `texts` stand in for the references.

    Returns, by transaction id, the shares of those that quote several contracts and equal what they owe.
    """
    pairs = list(zip(payments, quoted(texts or [payment.reference for payment in payments]), strict=True))
    void = Contract.objects.filter(pk__in={pk for _payment, named in pairs for pk in named.contracts}).exclude(
        voided=None
    )
    # A clerk decides whether money for a contract that was voided belongs to the one that took its place.
    for pk in void.values_list("pk", flat=True):
        pairs = [(payment, Quoted() if pk in named.contracts else named) for payment, named in pairs]
    for payment, named in pairs:
        payment.contract_id = (
            min(named.contracts) if len(named.contracts) == 1 and not (named.stray or named.supplies) else None
        )
    unclear = [(payment, named) for payment, named in pairs if not payment.contract_id and named.payees]
    owed = balances(pk for _payment, named in unclear for pk in named.payees)
    # These payments are not in the ledger yet.
    paid: dict[int, list[tuple[date, Decimal]]] = defaultdict(list)

    def count(pk: int, payment: Payment, amount: Decimal) -> None:
        owed[pk] -= amount
        paid[pk].append((payment.date, amount))

    for payment in payments:
        if payment.contract_id:
            count(payment.contract_id, payment, payment.amount.amount)
    shares = {}
    for payment, named in sorted(unclear, key=lambda pair: pair[0].date):
        chosen = [*sorted(named.contracts), *(_contract_on_supply(each, owed, payment.date) for each in named.supplies)]
        if len(chosen) == 1 and not named.stray:
            parts = {pk: payment.amount.amount for pk in chosen if pk}
        elif not (parts := _shares(payment, chosen, owed, paid)):
            payment.doubt = Payment.Doubt.SEVERAL
        if len(parts) == 1:
            payment.contract_id = min(parts)
        elif parts:
            shares[payment.transaction_id] = parts
        for pk, part in parts.items():
            count(pk, payment, part)
    return shares


def hold_if_large(payments: list[Payment]) -> None:
    """For matched payments that nobody has typed: what the desk would ask about waits for a clerk."""
    large = [each for each in payments if each.contract_id and checks.far_above_debt(each.amount.amount, ZERO)]
    owed = balances(each.contract_id or 0 for each in large)
    for payment in large:
        if checks.far_above_debt(payment.amount.amount, owed[payment.contract_id or 0]):
            payment.contract, payment.doubt = None, Payment.Doubt.LARGE


def _contract_on_supply(contracts: list[Contract], owed: dict[int, Decimal], day: date) -> int | None:
    running = next((contract for contract in contracts if day in contract.span), None)
    if not running:
        return contracts[0].pk if len(contracts) == 1 else None
    earlier = (other for other in contracts if other.start < running.start and other.customer_id != running.customer_id)
    return None if any(owed[other.pk] > 0 for other in earlier) else running.pk


def _shares(
    payment: Payment,
    chosen: Sequence[int | None],
    owed: dict[int, Decimal],
    paid: dict[int, list[tuple[date, Decimal]]],
) -> dict[int, Decimal]:
    """What each contract owes, if the payment is just that: on its own day, before any later bill, or today."""
    if None in chosen:
        return {}
    now = {pk: owed[pk] for pk in chosen if pk}
    posted = balances(now, payment.date)
    then = {pk: posted[pk] - total(amount for day, amount in paid[pk] if day <= payment.date) for pk in now}
    options = ({pk: amount for pk, amount in each.items() if amount > ZERO} for each in (then, now))
    return next((each for each in options if total(each.values()) == payment.amount.amount), {})
