"""Takes back a billed contract that was entered on the wrong customer or tariff, and enters it again."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from billing import ledger
from billing.cycle.account import Account
from billing.cycle.exit_fee import exit_fee
from billing.cycle.issue import issue
from billing.cycle.load import load_account, lock_account
from billing.cycle.movements import move
from billing.cycle.rebill import cancellation
from billing.models import ChangeRequest, Charge, Entry, LedgerAccount, Movement
from billing.services import carrying, corrections, eligibility, leaving, mandates, payments
from billing.services.changes import term_start_after_change
from billing.services.signup import open_contracts, save_subscriptions
from contracts.models import Contract, Customer, EndReason
from revma.errors import Refused
from revma.money import total
from revma.period import add_months
from tariffs.models import Tariff, Use


@transaction.atomic
def void_contract(
    contract: Contract,
    reason: str,
    today: date,
    *,
    customer: Customer | None = None,
    tariff: Tariff | None = None,
    move_payments: bool = True,
) -> Contract | None:
    """Cancels every document and frees the supply. With the right customer or tariff, returns the contract that
    takes its place, with its readings and, unless told otherwise, its payments. The next run bills that one."""
    account = lock_account(contract, today)
    contract, first = account.contract, min(account.subscriptions, key=lambda each: each.start)
    if contract.voided:
        raise Refused(_("Η σύμβαση έχει ήδη ακυρωθεί."))
    if not reason.strip():
        raise Refused(_("Η ακύρωση χρειάζεται αιτιολογία."))
    if any(case.ordered for case in account.open_cases) or contract.end_reason == EndReason.DEBT:
        raise Refused(_("Έχει σταλεί εντολή ή δήλωση στον ΔΕΔΔΗΕ. Ανακαλέστε πρώτα την εντολή ή κάντε επανασύνδεση."))
    if account.open_orders:
        raise Refused(_("Εκκρεμεί συναλλαγή SEPA. Περιμένετε το αποτέλεσμά της, ή αποσύρετέ την."))
    successor = _copy(contract, customer=customer or contract.customer, carries_to=None) if customer or tariff else None
    _take_back(account, reason)
    contract.mandates.filter(revoked=None).update(revoked=today)
    if not successor or successor.customer_id != contract.customer_id:
        _charge_for_leaving(contract, today)
    earlier = list(contract.carried_from.values_list("pk", flat=True))
    if not successor and not contract.carries_to_id and contract.carried_from.filter(customer=contract.customer):
        # What the customer paid with this code still counts for the old bills.
        carrying.carry(contract, today)
    else:
        carrying.undo(contract, today)
    Contract.objects.filter(pk__in=[contract.pk, *earlier]).update(carries_to=None)
    if not successor:
        return None
    if successor.customer_id != contract.customer_id:
        successor.new_customer = not successor.customer.contracts.filter(voided=None).exists()
        successor.forwarding_address = successor.forwarding_postcode = successor.forwarding_city = ""
    _enter_again(account, successor, tariff or first.tariff)
    if tariff and tariff != first.tariff:
        entered = load_account(successor, today)
        eligibility.check(entered, entered.terms_on(successor.start))
    mandates.pass_on(account, successor)
    if successor.customer_id == contract.customer_id:
        Contract.objects.filter(pk__in=earlier).update(carries_to=successor)
    if move_payments:
        _move_payments(account, successor)
    return successor


def _charge_for_leaving(voided: Contract, today: date) -> None:
    """A move is free only with a new contract. Without one, the customer has left on the old one's last day."""
    theirs = voided.customer.contracts.filter(voided=None)
    moved = theirs.filter(Q(carries_to=None) | Q(carries_to=voided), end_reason=EndReason.MOVED)
    for old in moved.order_by("pk"):
        last_day = old.span.last
        earliest = add_months(last_day, -leaving.MONTHS_APART)
        elsewhere = theirs.filter(Q(end=None) | Q(end__gt=last_day), start__gte=earliest)
        if voided.start < earliest or elsewhere.exists():
            continue
        Contract.objects.filter(pk=old.pk).update(end_reason=EndReason.CUSTOMER)
        account = lock_account(old, today)
        if (final := account.final_bill()) and exit_fee(account):
            # One with no period cannot be replaced. The next run issues it again.
            correct = corrections.rebill if final.period else corrections.cancel
            correct(old.invoices.get(number=final.number), "Η μετακόμιση ακυρώθηκε: οφείλεται ρήτρα αποχώρησης", today)


def _move_payments(account: Account, successor: Contract) -> None:
    """Money that has been refunded stays behind, or it could be refunded twice."""
    contract, today = account.contract, account.today
    refunded = total(each.amount.amount for each in account.movements if each.kind == Movement.Kind.REFUND)
    for payment in list(contract.payments.filter(bounced=None).order_by("date", "pk")):
        stays = min(payment.amount.amount, refunded)
        refunded -= stays
        if not stays:
            payments.match(payment, successor, today)
        elif rest := payment.amount.amount - stays:
            payments.split(payment, {contract.pk: stays, successor.pk: rest}, today)


def _take_back(account: Account, reason: str) -> None:
    contract, today = account.contract, account.today
    issue([cancellation(account, bill, reason) for bill in reversed(account.live())])
    if written_off := account.finances().written_off:
        move(account, Movement.Kind.WRITE_BACK, written_off, reason)
    entries = []
    for amount, debit, credit in (
        (contract.opening_balance, LedgerAccount.OPENING, LedgerAccount.CUSTOMER),
        (contract.opening_deposit, LedgerAccount.DEPOSIT, LedgerAccount.OPENING),
    ):
        entries += ledger.transfer(Entry.Event.OPENING, today, amount, debit=debit, credit=credit, contract=contract)
    Entry.objects.bulk_create(entries)
    contract.arrears_cases.filter(closed=None).update(closed=today, stage="closed")
    for rows in (contract.holds, contract.plans, contract.disputes):
        rows.filter(closed=None).update(closed=today)
    contract.requests.filter(status=ChangeRequest.Status.OPEN).update(
        status=ChangeRequest.Status.REFUSED, refusal=reason
    )
    contract.voided, contract.end = today, max(contract.start, contract.opening_date)
    contract.save(update_fields=["voided", "end"])


def _enter_again(account: Account, successor: Contract, tariff: Tariff) -> None:
    first, *later = sorted(account.subscriptions, key=lambda each: each.start)
    open_contracts([(successor, tariff)], account.catalogue, [first.term_start])
    # Tariffs that were chosen for a wrong use go with it.
    chosen = [each for each in later if not each.automatic and tariff.use in (first.tariff.use, each.tariff.use)]
    for each in chosen:
        again = _copy(each, contract=successor)
        again.term_start = term_start_after_change(load_account(successor, account.today), again)
        save_subscriptions([again])
    household = any(each.use == Use.HOUSEHOLD for each in (tariff, *(each.tariff for each in chosen)))
    facts: list[Any] = [*account.readings, *account.earlier_status, *(account.social if household else ())]
    facts += account.options
    if successor.customer_id == account.contract.customer_id:
        facts += [
            charge for charge in account.charges if charge.code not in (Charge.Code.DEPOSIT, Charge.Code.EXIT_FEE)
        ]
    for row in facts:
        _copy(row, contract=successor).save()


def _copy(row: Any, **changes: Any) -> Any:
    copy = type(row)(
        **{each.attname: getattr(row, each.attname) for each in row._meta.concrete_fields if not each.primary_key}
    )
    for name, value in changes.items():
        setattr(copy, name, value)
    return copy
