"""An upgrade does not judge again what was already settled.

Under the first edition of the rules, money cleared debts in their order of issue, a plan moved no due date and a
write-off counted as a payment. The bills of cycles that were settled then are still judged that way, so their verdict
changes only when their payments do.
"""

from dataclasses import replace
from datetime import date
from operator import attrgetter

from billing.policies.debts import Credit, Debt, Debts
from billing.policies.history import FIRST_EDITION, Bill
from billing.policies.lateness import Late, missed


class OldestFirst(Debts):
    order = attrgetter("day", "position")


def judged_then(live: list[Bill]) -> set[str]:
    """The keys of the bills that had fallen due by the last settlement of the first edition."""
    old = [bill for bill in live if bill.basis.edition == FIRST_EDITION]
    last = max((bill.basis.judged_on for bill in old if bill.basis.judged_on), default=date.min)
    return {bill.key for bill in old if any(part.due < last for part in bill.owed())}


def deducted_then(live: list[Bill]) -> set[str]:
    """The keys of the estimates that a settlement of the first edition deducted, due by then or not."""
    numbers = {number for bill in live if bill.basis.edition == FIRST_EDITION for number in bill.basis.deducts}
    return {bill.key for bill in live if bill.number in numbers}


def keeping_verdicts(late: Late, live: list[Bill], debts: list[Debt], credits: list[Credit], today: date) -> Late:
    """An estimate that fell due after its settlement is late only if both editions say so."""
    judged, deducted = judged_then(live), deducted_then(live)
    if not judged and not deducted:
        return late
    then = missed(OldestFirst(map(replace, debts), (each._replace(write_off=False) for each in credits), today))
    now = {key: day for key, day in late.items() if key not in judged and (key in then or key not in deducted)}
    return now | {key: day for key, day in then.items() if key in judged}
