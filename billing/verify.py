"""Checks the books against themselves."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Count, Max, Min, Sum

from billing.cycle.account import Account
from billing.cycle.load import in_chunks, load_accounts
from billing.ledger import by_section
from billing.models import Entry, Invoice, InvoiceLine, Kind, LedgerAccount, Payment, Series
from billing.references import invoice_number
from contracts.models import Contract
from revma import greek
from revma.money import CENT, ZERO, cents, total
from revma.period import DAY
from tariffs.catalogue import Catalogue

# Late enough for every stored payment to count, and early enough to add months to.
END_OF_TIME = date(9000, 1, 1)


def faults() -> Iterator[str]:
    yield from _numbers()
    yield from _postings()
    catalogue = Catalogue()
    for contracts in in_chunks(Contract.objects.all()):
        # Locked, so that a run at the same time is not seen half-way.
        with transaction.atomic():
            found = list(_contracts(load_accounts(contracts, END_OF_TIME, lock=True, catalogue=catalogue)))
        yield from found


@transaction.atomic
def _numbers() -> list[str]:
    counters = {series.code: series.last for series in Series.objects.select_for_update().order_by("code")}
    used = Invoice.objects.values_list("series").annotate(Count("pk"), Min("sequence"), Max("sequence"))
    found = {series: (count, first, last) for series, count, first, last in used}
    return [
        f"Σειρά {code}: μετρητής {counters.get(code)}, αλλά {count} παραστατικά, από {first} έως {last}."
        for code in sorted({*counters, *found})
        for count, first, last in [found.get(code, (0, 1, 0))]
        if (count, first, last) != (counters.get(code), 1, count)
    ]


def _postings() -> Iterator[str]:
    postings = Entry.objects.values("event", "date", "contract", "invoice", "payment", "movement").annotate(
        sum=Sum("amount")
    )
    for posting in postings.exclude(sum__range=(-CENT / 2, CENT / 2)):
        yield f"Μη ισοσκελισμένη εγγραφή: {posting}"
    waiting = Payment.objects.filter(contract=None, bounced=None).aggregate(sum=Sum("amount", default=ZERO))["sum"]
    suspense = Entry.objects.filter(account=LedgerAccount.SUSPENSE).aggregate(sum=Sum("amount", default=ZERO))["sum"]
    if cents(waiting + suspense):
        yield f"Πληρωμές προς αντιστοίχιση {greek.euros(waiting)}, αλλά στο καθολικό {greek.euros(-suspense)}."


def _contracts(accounts: list[Account]) -> Iterator[str]:
    ids = [account.contract.pk for account in accounts]
    sections: dict[int, dict[str, Decimal]] = defaultdict(dict)
    lines = InvoiceLine.objects.filter(invoice__contract__in=ids).order_by()
    for invoice, section, amount in lines.values_list("invoice", "section").annotate(Sum("amount")):
        sections[invoice][section] = cents(amount)
    posted: dict[int, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    balances: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for contract, invoice, name, amount in Entry.objects.filter(contract__in=ids).values_list(
        "contract", "invoice", "account", "amount"
    ):
        posted[invoice][name] -= amount
        balances[contract, name] += amount
    for number, series, sequence in Invoice.objects.filter(contract__in=ids).values_list(
        "number", "series", "sequence"
    ):
        if number != invoice_number(series, sequence):
            yield f"{number}: ο αριθμός δεν συμφωνεί με τη σειρά και τον αύξοντα αριθμό."
    for account in accounts:
        for bill in account.bills + account.reversed:
            assert bill.pk
            printed, entries = sections[bill.pk], posted[bill.pk]
            if (added := total(printed.values())) != bill.total:
                yield f"{bill.number}: οι γραμμές αθροίζουν {greek.euros(added)}, όχι {greek.euros(bill.total)}."
            owed = -entries.pop(LedgerAccount.CUSTOMER, ZERO)
            if owed != bill.total or any(
                printed.get(name, ZERO) != amount for name, amount in by_section(entries).items()
            ):
                yield f"{bill.number}: οι εγγραφές του καθολικού δεν συμφωνούν με το παραστατικό."
        problems = [*_coverage(account), *_balances(account, balances)]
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


def _balances(account: Account, balances: dict[tuple[int, str], Decimal]) -> Iterator[str]:
    in_ledger, in_documents = balances[account.contract.pk, LedgerAccount.CUSTOMER], account.debts().balance
    if in_ledger != in_documents:
        yield f"υπόλοιπο {greek.euros(in_ledger)} στο καθολικό, {greek.euros(in_documents)} από τα παραστατικά."
