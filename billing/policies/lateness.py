"""What paying late costs: a bill's own punctuality discount, or the on-time discount of exactly one cycle."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.policies.debts import Debts
from billing.policies.history import FIRST_EDITION, Bill
from billing.policies.items import CYCLE, RECOVERY, RECOVERY_CAP, Item
from revma import greek
from revma.money import cents, total
from revma.period import DAY, Period

# By the key of each late bill, the first deadline that it missed.
Late = dict[str, date]


def missed(debts: Debts) -> Late:
    return {key: min(debt.deadline for debt in parts) for key, parts in debts.late.items()}


def cycle_on_time(cycle: Period, judged_on: date, live: list[Bill], late: Late) -> bool:
    """A cycle answers for the estimates that start in it, and for the settlement just before.

    A bill that was not yet due when its cycle was settled counts in the first one that is settled after its due date.
    """
    settlements = [bill for bill in live if bill.settles and bill.period]
    last_judged = max(
        (b.basis.judged_on or b.issued for b in settlements if b.days.last < cycle.first), default=date.min
    )
    # The first edition let such bills go, and its cycles are not judged again.
    inherits = not any(bill.days == cycle and bill.basis.edition == FIRST_EDITION for bill in settlements)
    for bill in live:
        if bill.period and (deadline := late.get(bill.key, date.max)) < judged_on:
            home = bill.days.last + DAY if bill.settles else bill.days.first
            if home in cycle or (inherits and home < cycle.first and deadline >= last_judged):
                return False
    return True


def revised_cycles(settlements: list[Bill], live: list[Bill], late: Late) -> Iterator[Item]:
    """For each cycle that now looks otherwise than when it was settled, as after a bounce or a late record."""
    for bill in settlements:
        basis = bill.basis
        if not basis.cost_of_lateness or not basis.judged_on:
            continue
        if (on_time := cycle_on_time(bill.days, basis.judged_on, live, late)) != basis.cycle_on_time:
            sign, verdict = (-1, "εξοφλήθηκε") if on_time else (1, "δεν εξοφλήθηκε")
            working = f"{greek.euros(basis.cost_of_lateness)}: ο κύκλος {bill.period} {verdict} τελικά εμπρόθεσμα"
            taxes = (t := basis.lateness_taxes) and replace(t, duty=sign * t.duty, vat=sign * t.vat)
            yield Item(CYCLE.key(bill.key), sign * basis.cost_of_lateness, working, taxes)


def recoveries(bills: list[Bill], late: Late, after_leaving: dict[Bill, int]) -> Iterator[Item]:
    """A late bill gives back the discount that it granted, net of the estimates that it deducts.

    If the estimates were too high, their settlement returns what was recovered beyond the discount on the actual kWh.
    """

    def granted(bill: Bill) -> Decimal:
        discount, days = bill.basis.punctuality_discount, after_leaving.get(bill)
        return cents(discount * (bill.days.days - days) / bill.days.days) if days else discount

    by_number = {bill.number: bill for bill in bills}
    for bill in bills if late else ():
        discount, estimates = granted(bill), [by_number[number] for number in bill.basis.deducts]
        if bill.key in late and (net := discount - total(map(granted, estimates))) > 0:
            working = f"έκπτωση {greek.euros(net)}: δεν εξοφλήθηκε έως {greek.day(late[bill.key])}"
            yield Item(RECOVERY.key(bill.key), net, working)
        if (recovered := total(granted(each) for each in estimates if each.key in late)) > discount:
            working = (
                f"{greek.euros(discount)} έκπτωση στις πραγματικές kWh − {greek.euros(recovered)} ανάκτηση από έναντι"
            )
            # A bill that is being drafted has no number yet.
            yield Item(RECOVERY_CAP.key(bill.period.last if bill.period else "final"), discount - recovered, working)
