"""Replacing issued bills. A replacement changes the price of the period and nothing else about the past."""

from dataclasses import replace
from decimal import Decimal

from billing.cycle import drafts, printed
from billing.cycle.account import Account
from billing.cycle.cancellations import last_link
from billing.cycle.drafts import Draft
from billing.cycle.history import Basis, Bill, Owed
from billing.cycle.schedule import Settlement, due_date
from billing.models import Invoice, Kind, LedgerAccount
from revma import greek
from revma.money import ZERO, total


def cancellation(account: Account, original: Bill, reason: str) -> Draft:
    """The mirror image of a document."""
    invoice = Invoice.objects.select_related("cancelled_by").get(pk=original.pk or 0)
    kind, basis = Kind.CREDIT if original.total >= 0 else Kind.DEBIT, Basis(original.basis.supply)
    bill = Bill(
        kind, account.today, due_date(account), original.period, basis, ZERO - original.total, cancels=invoice.pk
    )
    lines = [replace(line, amount=ZERO - line.amount) for line in invoice.plain_lines()]
    entries = invoice.entries.exclude(account=LedgerAccount.CUSTOMER)
    postings = {(entry.account, entry.municipality_id): entry.amount for entry in entries}
    page = printed.cancellation(account, invoice, reason)
    account.add(bill)
    return Draft(account, bill, lines, postings, page, invoice.tariff_id, reason=reason, cancels_id=last_link(invoice))


def replacements(account: Account, bills: list[Bill], reason: str) -> list[Draft]:
    """Each bill's cancellation and then its replacement, in date order."""
    documents = []
    for bill in sorted(bills, key=lambda bill: bill.days):
        documents.append(cancellation(account, bill, reason))
        if bill.settles:
            estimates = [each for each in account.live() if each.number in bill.basis.deducts]
            draft = drafts.settlement(account, as_measured(account, bill), estimates, replacing=bill)
        else:
            draft = drafts.estimate(account, bill.days, replacing=bill)
        carried = _carried(bill, draft.bill)
        draft.bill.basis = replace(draft.bill.basis, replaces=bill.number, first_number=bill.key, carried=carried)
        account.changed()
        messages = [f"Αντικαθιστά τον λογαριασμό {bill.number}. Αιτία: {reason}"]
        messages += [
            f"Για {greek.euros(part.amount)} που είχαν ήδη χρεωθεί ισχύει η αρχική προθεσμία, {greek.day(part.due)}."
            for part in carried
            if part.amount > 0 and part.due != draft.bill.due
        ]
        draft.reason, draft.printed = reason, draft.printed | {"messages": messages, "overdue": ZERO}
        documents.append(draft)
    return documents


def as_measured(account: Account, bill: Bill) -> Settlement:
    """A package that was settled on an earlier reading, and then ended on that anniversary, counts to its end."""
    assert bill.basis.metered
    last = bill.days.last
    ended = last == account.term_on(last).span.last and last <= account.meter.dates[-1]
    return Settlement(bill.days, last if ended else bill.basis.metered.date, bill.kind == Kind.FINAL)


def _carried(original: Bill, replacement: Bill) -> tuple[Owed, ...]:
    """What was rightly billed before keeps its place among the debts, so later bills stay as late as they were.

    It keeps its due date too, unless the original asked for too much: not paying that is no fault.
    """
    excess: Decimal = total(original.basis.charges.values()) - total(replacement.basis.charges.values())
    overcharged = excess > 0
    parts: list[Owed] = []
    for part in reversed(original.owed()):
        if overcharged and part.amount > 0:
            taken = min(excess, part.amount)
            part, excess = replace(part, amount=part.amount - taken, due=replacement.due), excess - taken
        parts.insert(0, part)
    return tuple(part for part in parts if part.amount)
