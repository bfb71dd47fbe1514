"""One-off items for the next bill.

Each item has a key. What a key should have cost is worked out afresh from today's facts, and the bill carries the
difference from what was already charged. So nothing is charged twice, and a late-recorded payment, a bounce or a
cancellation corrects itself.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from billing.cycle.account import Account
from billing.cycle.consumption import expected_usage
from billing.cycle.debts import Debts, interest_spans
from billing.cycle.exit_fee import exit_fee
from billing.cycle.history import Bill
from billing.models import Charge, Kind
from revma import greek
from revma.money import ZERO, cents, total
from revma.period import Period
from tariffs.pricing.lines import Line, Section, amount_of
from tariffs.pricing.term_ends import deposit_for

# By the first part of the key: section, code, the name of a charge and the name of a credit.
KINDS = {
    "recovery": (Section.SUPPLY, "recovered_discount", "Ανάκτηση έκπτωσης συνέπειας", "Επιστροφή έκπτωσης συνέπειας"),
    "cap": (Section.SUPPLY, "recovered_discount", "Διόρθωση ανάκτησης έκπτωσης", "Επιστροφή έκπτωσης που ανακτήθηκε"),
    "cycle": (Section.SUPPLY, "cycle_correction", "Απώλεια έκπτωσης συνέπειας", "Επιστροφή έκπτωσης συνέπειας"),
    "interest": (Section.OTHER, "interest", "Τόκοι υπερημερίας", "Επιστροφή τόκων υπερημερίας"),
    "deposit": (Section.OTHER, "deposit", "Εγγύηση", "Επιστροφή εγγύησης"),
    "exit_share": (Section.OTHER, "exit_fee", "Διόρθωση ρήτρας αποχώρησης", "Διόρθωση ρήτρας αποχώρησης"),
    "exit_fee": (Section.OTHER, "exit_fee", "Ρήτρα πρόωρης αλλαγής τιμολογίου", "Επιστροφή ρήτρας"),
    "reconnection": (Section.OTHER, "reconnection", "Έξοδα αποκοπής και επανασύνδεσης", "Επιστροφή εξόδων"),
}
LATENESS = ("recovery:", "cap:", "cycle:", "interest:")
NAMED_BY_BILL = ("recovery", "cycle", "interest")
# A key, what it should have cost in all, and the arithmetic.
Item = tuple[str, Decimal, str]


def extra_lines(account: Account, new: Bill | None = None) -> dict[str, Line]:
    """What the next document carries, by key. `new` is that document, if it is a bill."""
    bills, debts = [*account.live(), *([new] if new else [])], account.debts()
    charged = charged_so_far(bills)
    items = [
        *_punctuality(bills, debts),
        *_cycles(account, charged),
        *_interest(account, debts, charged),
        *_charges_and_deposit(account, bills, charged),
    ]
    due = dict.fromkeys(charged, (ZERO, "δεν οφείλεται πλέον")) | {key: (amount, why) for key, amount, why in items}
    return {
        key: _line(key, amount, charged.get(key, ZERO), formula)
        for key, (amount, formula) in due.items()
        if amount != charged.get(key, ZERO) and key not in account.closed_keys
    }


def repeated_lines(original: Bill) -> dict[str, Line]:
    """A replacement carries its original's items as they were."""
    formula = f"όπως στον λογαριασμό {original.number}"
    return {key: _line(key, amount, ZERO, formula) for key, amount in original.basis.extras.items()}


def charged_so_far(bills: list[Bill]) -> dict[str, Decimal]:
    charged: dict[str, Decimal] = defaultdict(Decimal)
    for bill in bills:
        for key, amount in bill.basis.extras.items():
            charged[key] += amount
    return dict(charged)


def _line(key: str, amount: Decimal, charged: Decimal, formula: str) -> Line:
    kind, _, subject = key.partition(":")
    section, code, charge_name, credit_name = KINDS[kind]
    name = charge_name if amount > charged else credit_name
    if kind in NAMED_BY_BILL:
        name += f", λογαριασμός {subject}"
    if charged:
        earlier = f"{'μείον' if charged > 0 else 'συν'} {greek.euros(abs(charged))}"
        formula += f", {earlier} που είχαν {'χρεωθεί' if charged > 0 else 'πιστωθεί'}"
    return Line(section, code, name, formula, amount - charged)


def _punctuality(bills: list[Bill], debts: Debts) -> Iterator[Item]:
    if not debts.late:
        return
    by_number = {bill.number: bill for bill in bills}
    for bill in bills:
        discount, estimates = bill.basis.punctuality_discount, [by_number[number] for number in bill.basis.deducts]
        if bill.key in debts.late:
            granted = discount - total(each.basis.punctuality_discount for each in estimates)
            if granted > 0:
                why = f"έκπτωση {greek.euros(granted)}: δεν εξοφλήθηκε έως {greek.day(debts.late[bill.key][0].due)}"
                yield f"recovery:{bill.key}", granted, why
        recovered = total(each.basis.punctuality_discount for each in estimates if each.key in debts.late)
        if recovered > discount:
            why = f"{greek.euros(discount)} έκπτωση στις πραγματικές kWh − {greek.euros(recovered)} ανάκτηση από έναντι"
            # A bill that is being drafted has no number yet.
            yield f"cap:{bill.period.last if bill.period else 'final'}", discount - recovered, why


def _cycles(account: Account, charged: dict[str, Decimal]) -> Iterator[Item]:
    """Settlements whose cycle now looks otherwise than when they were issued, and the exit fee that rests on them."""
    revised = any(key.startswith("cycle:") for key in charged)
    for bill in account.settlements():
        basis = bill.basis
        if basis.cost_of_lateness and basis.judged_on:
            on_time = account.cycle_on_time(bill.days, basis.judged_on)
            if on_time != basis.cycle_on_time:
                verdict = "εξοφλήθηκε τελικά εμπρόθεσμα" if on_time else "δεν εξοφλήθηκε τελικά εμπρόθεσμα"
                amount, revised = -basis.cost_of_lateness if on_time else basis.cost_of_lateness, True
                yield f"cycle:{bill.key}", amount, f"{greek.euros(abs(amount))}: ο κύκλος {bill.period} {verdict}"
    if revised and (final := account.final_bill()):
        now, then = amount_of(exit_fee(account)), final.basis.charges.get("exit_fee", ZERO)
        yield (
            "exit_share",
            now - then,
            f"{greek.euros(now)} με το τελικό όφελος − {greek.euros(then)} στον {final.number}",
        )


def _interest(account: Account, debts: Debts, charged: dict[str, Decimal]) -> Iterator[Item]:
    free, rates = account.interest_free(), account.catalogue.rates
    for subject, parts in debts.late.items():
        key = f"interest:{subject}"
        if parts[-1].written_off:
            yield key, charged.get(key, ZERO), ""
        elif spans := [span for debt in parts for span in interest_spans(debt, account.today, free, rates)]:
            amount, working = cents(total(span.amount for span in spans)), ""
            if amount != charged.get(key):
                sums = (f"{greek.euros(s.principal)} × {greek.percent(s.percent)} × {s.period.days}/365" for s in spans)
                working = f"{' + '.join(sums)} ({Period(spans[0].period.first, spans[-1].period.last)})"
            yield key, amount, working


def _charges_and_deposit(account: Account, bills: list[Bill], charged: dict[str, Decimal]) -> Iterator[Item]:
    contract, ended = account.contract, any(bill.kind == Kind.FINAL for bill in bills)
    for charge in account.charges:
        if charge.date <= account.today and not (ended and charge.code == Charge.Code.DEPOSIT):
            yield f"{charge.code}:{charge.pk}", charge.amount.amount, charge.formula
    if ended:
        held = {key: amount for key, amount in charged.items() if key.startswith("deposit") and key != "deposit:return"}
        yield from ((key, amount, "") for key, amount in held.items())
        yield (
            "deposit:return",
            -(contract.opening_deposit + total(held.values())),
            "συμψηφισμός με τη λήξη της σύμβασης",
        )
    elif "deposit" in charged:
        yield "deposit", charged["deposit"], ""
    elif not contract.billed_until:
        yield "deposit", *first_deposit(account)


def first_deposit(account: Account) -> tuple[Decimal, str]:
    contract, days = account.contract, account.supplier.deposit_days
    if contract.deposit is not None:
        return contract.deposit, "ποσό της σύμβασης"
    period = Period(contract.start, contract.start + timedelta(days - 1))
    usage, _ = expected_usage(account, period)
    case = account.case(Period(period.first, period.first), usage)
    if listed := case.terms.list_tariff:
        case = replace(case, parts=account.catalogue.parts(listed, case.period))
    amount = deposit_for(replace(case, period=period), account.catalogue.rates)
    return amount, f"χρεώσεις προμήθειας {days} ημερών για {greek.kwh(usage.kwh)}, χωρίς εκπτώσεις"
