"""A replacement keeps its original's due date, up to the lower of the two totals. An increase gets a new one."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain, count

from billing.policies.history import Bill, Owed, Taxes
from revma.money import ZERO, total


def carried(originals: list[Bill], replacements: list[Bill]) -> list[tuple[Owed, ...]]:
    """What each replacement takes over of the originals' debts. Both lists are in date order."""
    parts = [part for bill in originals for part in bill.owed() or [nothing_of(bill)]]
    taken = []
    for bill in replacements[:-1]:
        original = holder_of(originals, bill.days.last)
        part = replace((original.owed() or [nothing_of(original)])[0], amount=bill.total)
        parts = moved(parts, replace(part, amount=-bill.total))
        taken.append([part])
    taken.append(cut_to(parts, replacements[-1].total))
    return [tuple(part for part in each if part.amount) for each in taken]


def holder_of(originals: list[Bill], day: date) -> Bill:
    return next((bill for bill in originals if day <= bill.days.last), originals[-1])


def items_of(originals: list[Bill]) -> tuple[dict[str, Decimal], dict[str, Taxes]]:
    """Their one-off items and the taxes of those, added up by key."""
    amounts: dict[str, Decimal] = {}
    taxes: dict[str, Taxes] = {}
    for bill in originals:
        for key, amount in bill.basis.extras.items():
            amounts[key] = amounts.get(key, ZERO) + amount
        for key, new in bill.basis.extra_taxes.items():
            old = taxes.get(key)
            taxes[key] = replace(new, duty=old.duty + new.duty, vat=old.vat + new.vat, apart=True) if old else new
    return amounts, taxes


def nothing_of(bill: Bill) -> Owed:
    return Owed(bill.issued, bill.position, bill.due, ZERO)


def moved(parts: list[Owed], change: Owed) -> list[Owed]:
    """With the change added to the part of its own place."""
    return [replace(p, amount=p.amount + change.amount) if p.position == change.position else p for p in parts]


def cut_to(parts: list[Owed], most: Decimal) -> list[Owed]:
    """Takes any excess off the latest debts. What they cannot bear is a credit, as old as the first part."""
    excess, kept = max(total(part.amount for part in parts) - most, ZERO), []
    for part in reversed(parts):
        taken = min(excess, max(part.amount, ZERO))
        kept.append(replace(part, amount=part.amount - taken))
        excess -= taken
    kept.reverse()
    return [replace(kept[0], amount=kept[0].amount - excess), *kept[1:]] if excess else kept


def overdue_when_cancelled(
    bills: list[Bill], live: list[Bill], new: Bill, planned: int = 0
) -> tuple[str, tuple[Owed, ...]] | None:
    """Bills that are cancelled when overdue, and whose days are billed anew later, are replaced all the same.

    So are those under an instalment plan, which covers the positions up to `planned`.
    Returns the key that the new bill takes over, and its share of their debts.
    """
    if not (notes := {bill.cancels: bill for bill in bills if bill.cancels}):
        return None
    keys: list[str] = []
    missed: dict[int, Owed] = {}
    replaced = {number for bill in bills for number in (bill.basis.replaces, *bill.basis.also_replaces)}
    for bill in bills:
        note = notes.get(bill.pk or 0)
        if not note or not bill.period or not bill.days.overlap(new.days) or bill.number in replaced:
            continue
        if any(each.position > note.position and each.period and bill.days.last in each.days for each in live):
            continue
        kept = (part for part in bill.owed() if part.due < note.issued or part.position <= planned)
        if parts := {part.position: part for part in kept if part.amount > 0}:
            keys, missed = [*keys, bill.key], missed | parts
    left = sorted(missed.values(), key=lambda part: part.due)
    for part in (part for bill in live for part in bill.basis.carried):
        left = moved(left, replace(part, amount=-part.amount))
    if new.total <= 0 or not (left := [part for part in left if part.amount > 0]):
        return None
    # It is late at once, so later drafts of its run name it, before it has a number.
    candidates = chain(keys, (f"{keys[0]}/{number}" for number in count(2)))
    free = (key for key in candidates if all(bill.key != key for bill in live))
    return next(free), tuple(part for part in cut_to(left, new.total) if part.amount)
