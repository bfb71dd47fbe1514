"""Money in and out of a customer's account."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from billing import ledger, references
from billing.cycle.load import load_accounts, lock_account
from billing.models import Entry, Invoice, LedgerAccount, Movement, Payment, Supplier
from billing.services import arrears
from contracts.identifiers import find_supply_number
from contracts.models import Contract
from revma import greek
from revma.errors import Refused
from revma.money import cents

Event = Entry.Event
BANK, CUSTOMER, SUSPENSE = LedgerAccount.BANK, LedgerAccount.CUSTOMER, LedgerAccount.SUSPENSE


@transaction.atomic
def record(payments: list[Payment], today: date) -> None:
    """Stores new payments. Those without a contract are matched by reference, or wait for a clerk."""
    match_references([payment for payment in payments if not payment.contract_id])
    _lock({payment.contract_id for payment in payments})
    Payment.objects.bulk_create(payments)
    Entry.objects.bulk_create(
        entry for each in payments for entry in _post(each, Event.PAYMENT, each.date, BANK, _holder(each))
    )
    _review({payment.contract_id for payment in payments}, today)


def match_references(payments: list[Payment]) -> None:
    """Sets the contract of each payment whose reference leaves no doubt."""
    codes = [references.find_code(payment.reference) for payment in payments]
    numbers = [references.find_invoice_number(payment.reference) for payment in payments]

    named = {code[1] for code in codes if code}
    prefix = Supplier.current().payment_prefix
    known = {
        references.payment_code(prefix, pk) for pk in Contract.objects.filter(pk__in=named).values_list("pk", flat=True)
    }
    if any(code and code[0] not in known for code in codes):
        known |= set(Invoice.objects.filter(contract__in=named).values_list("payment_code", flat=True).distinct())
    by_number = dict(Invoice.objects.filter(number__in=set(numbers) - {None}).values_list("number", "contract_id"))
    for payment, code, number in zip(payments, codes, numbers, strict=True):
        payment.contract_id = code[1] if code and code[0] in known else by_number.get(number or "")
    _match_by_supply(payments)


def _match_by_supply(payments: list[Payment]) -> None:
    wanted = [(payment, find_supply_number(payment.reference)) for payment in payments if not payment.contract_id]
    contracts = Contract.objects.filter(supply__number__in={supply for _payment, supply in wanted if supply})
    by_supply: dict[str | None, list[Contract]] = defaultdict(list)
    owed: dict[int | None, Decimal] = defaultdict(Decimal)
    for contract in contracts.select_related("supply").annotate(owed=ledger.balance_of()):
        by_supply[contract.supply.number].append(contract)
        owed[contract.pk] = cents(contract.owed or Decimal(0))
    for payment in payments:
        owed[payment.contract_id] -= payment.amount.amount
    for payment, supply in sorted(wanted, key=lambda pair: pair[0].date):
        if found := _contract_on_supply(by_supply[supply], owed, payment.date):
            payment.contract = found
            owed[found.pk] -= payment.amount.amount


def _contract_on_supply(contracts: list[Contract], owed: dict[int | None, Decimal], day: date) -> Contract | None:
    running = next((contract for contract in contracts if day in contract.span), None)
    if not running:
        return contracts[0] if len(contracts) == 1 else None
    earlier = (other for other in contracts if other.start < running.start and other.customer_id != running.customer_id)
    return None if any(owed[other.pk] > 0 for other in earlier) else running


@transaction.atomic
def match(payment: Payment, contract: Contract, today: date) -> None:
    """A clerk's decision, also to move a payment that went to the wrong contract. It counts from its value date."""
    payment = _fresh(payment)
    if payment.contract_id == contract.pk:
        raise Refused(_("Η πληρωμή ανήκει ήδη σε αυτή τη σύμβαση."))
    touched, day = {payment.contract_id, contract.pk}, max(today, payment.date)
    _lock(touched)
    entries = _post(payment, Event.MATCH, day, CUSTOMER, SUSPENSE) if payment.contract_id else []
    payment.contract = contract
    payment.save(update_fields=["contract"])
    Entry.objects.bulk_create(entries + _post(payment, Event.MATCH, day, SUSPENSE, CUSTOMER))
    _review(touched, today)


@transaction.atomic
def bounce(payment: Payment, today: date) -> None:
    """The bank took the payment back. From then on it counts as never made."""
    payment = _fresh(payment)
    _lock({payment.contract_id})
    payment.bounced = max(today, payment.date)
    payment.save(update_fields=["bounced"])
    Entry.objects.bulk_create(_post(payment, Event.BOUNCE, payment.bounced, _holder(payment), BANK))


@transaction.atomic
def refund(contract: Contract, amount: Decimal, reason: str, today: date) -> Movement:
    credit = max(-lock_account(contract, today).debts().balance, Decimal(0))
    if amount > credit:
        raise Refused(_("Η επιστροφή ξεπερνά το πιστωτικό υπόλοιπο του πελάτη (%s).") % greek.euros(credit))
    return _move(
        Movement(contract=contract, kind=Movement.Kind.REFUND, date=today, reason=reason), amount, CUSTOMER, BANK
    )


@transaction.atomic
def write_off(contract: Contract, amount: Decimal, reason: str, today: date) -> Movement:
    owed = max(lock_account(contract, today).debts().balance, Decimal(0))
    if amount > owed:
        raise Refused(_("Η διαγραφή ξεπερνά την οφειλή του πελάτη (%s).") % greek.euros(owed))
    movement = Movement(contract=contract, kind=Movement.Kind.WRITE_OFF, date=today, reason=reason)
    _move(movement, amount, LedgerAccount.WRITE_OFF, CUSTOMER)
    _review({contract.pk}, today)
    return movement


def _move(movement: Movement, amount: Decimal, debit: str, credit: str) -> Movement:
    if amount <= 0 or amount != cents(amount):
        raise Refused(_("Το ποσό πρέπει να είναι θετικό, με το πολύ δύο δεκαδικά."))
    movement.amount = amount
    movement.save()
    links = {"contract": movement.contract, "movement": movement}
    Entry.objects.bulk_create(
        ledger.transfer(movement.kind, movement.date, amount, debit=debit, credit=credit, **links)
    )
    return movement


def _fresh(payment: Payment) -> Payment:
    payment = Payment.objects.select_for_update(no_key=True).get(pk=payment.pk)
    if payment.bounced:
        raise Refused(_("Η πληρωμή έχει επιστραφεί από τις %s.") % greek.day(payment.bounced))
    return payment


def _holder(payment: Payment) -> str:
    return CUSTOMER if payment.contract_id else SUSPENSE


def _post(payment: Payment, event: str, day: date, debit: str, credit: str) -> list[Entry]:
    links = {"contract_id": payment.contract_id, "payment": payment}
    return ledger.transfer(event, day, payment.amount.amount, debit=debit, credit=credit, **links)


def _lock(contract_ids: set[int | None]) -> None:
    contracts = Contract.objects.filter(pk__in=[pk for pk in contract_ids if pk]).order_by("pk")
    list(contracts.select_for_update(no_key=True).values_list("pk"))


def _review(contract_ids: set[int | None], today: date) -> None:
    """A payment stops a disconnection at once, not at the next run."""
    chased = Contract.objects.filter(
        pk__in=[pk for pk in contract_ids if pk], arrears_cases__opened__lte=today, arrears_cases__closed=None
    )
    if chased.exists():
        arrears.review([account for account in load_accounts(chased, today) if not account.ahead_of_today])
