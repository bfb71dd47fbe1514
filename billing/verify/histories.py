"""A contract's documents bill each day once, and add up to its balance."""

from collections.abc import Iterator

from billing.cycle.account import Account
from billing.ledger import balance_of
from billing.models import Kind
from contracts.models import Contract
from revma import greek
from revma.money import ZERO, cents
from revma.period import DAY


def faults(accounts: list[Account]) -> Iterator[str]:
    contracts = Contract.objects.filter(pk__in=[account.contract.pk for account in accounts])
    balances = dict(contracts.values_list("pk", balance_of()))
    for account in accounts:
        problems = list(_coverage(account))
        in_ledger, in_documents = cents(balances[account.contract.pk] or ZERO), account.debts().balance
        if in_ledger != in_documents:
            problems.append(
                f"υπόλοιπο {greek.euros(in_ledger)} στο καθολικό, {greek.euros(in_documents)} από τα παραστατικά."
            )
        yield from (f"Παροχή {account.contract.supply.number}: {problem}" for problem in problems)


def _coverage(account: Account) -> Iterator[str]:
    expected = account.contract.opening_date + DAY
    for bill in account.settlements() + account.open_estimates():
        if bill.days.first != expected:
            what = "κενό" if bill.days.first > expected else "διπλή χρέωση"
            yield f"{what}: ο {bill.number} αρχίζει στις {greek.day(bill.days.first)} αντί για {greek.day(expected)}."
        expected = bill.days.last + DAY
    live = account.live()
    deducted = [number for bill in live for number in bill.basis.deducts]
    if len(set(deducted)) < len(deducted) or not set(deducted) <= {b.number for b in live if b.kind == Kind.ESTIMATE}:
        yield "ένας έναντι αφαιρέθηκε δύο φορές, ή ενώ έχει ακυρωθεί."
    if (final := account.final_bill()) and (expected - DAY != account.contract.end or account.open_estimates()):
        yield f"ο τελικός {final.number} δεν κλείνει τη σύμβαση στην τελευταία της ημέρα."
