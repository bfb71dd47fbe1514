"""Builds a document in memory and adds it to the account's history."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from billing.cycle import checkpoint, printed
from billing.cycle.account import Account
from billing.cycle.consumption import check, expected_usage, measured_usage
from billing.cycle.exit_fee import exit_fee
from billing.cycle.extras import extra_lines, repeated_lines
from billing.cycle.history import Basis, Bill, SupplyFacts
from billing.cycle.schedule import Settlement, due_date
from billing.ledger import MUNICIPAL, by_account, by_section
from billing.models import Kind
from revma import greek
from revma.money import ZERO
from revma.period import DAY, Period, add_months
from tariffs.pricing.case import Case
from tariffs.pricing.lines import SECTION_NAMES, Line, Section, amount_of
from tariffs.pricing.price import Price, cost_of_lateness, in_bill_order, price
from tariffs.pricing.taxes import special_duty, tax_lines

DEDUCTION = "estimate_deducted"
# Amounts credited, by ledger account and municipality.
Postings = dict[tuple[str, int | None], Decimal]


@dataclass
class Draft:
    account: Account
    bill: Bill
    lines: list[Line]
    postings: Postings
    printed: dict[str, Any]
    tariff_id: int
    version_ids: set[int] = field(default_factory=set)
    reason: str = ""
    # Of a note: the invoice that it is linked to. See `cancellations`.
    cancels_id: int | None = None


def estimate(account: Account, period: Period, replacing: Bill | None = None) -> Draft:
    usage, source = (replacing.usage, "τον λογαριασμό που ακυρώθηκε") if replacing else expected_usage(account, period)
    basis = Basis(replacing.basis.supply if replacing else SupplyFacts.of(account.contract.supply), usage)
    case = account.case(period, usage, basis.supply, estimate=True)
    priced = price(case, account.catalogue.rates)
    return _draft(account, Kind.ESTIMATE, basis, priced, case, printed.estimated(account, source), replacing)


def settlement(account: Account, due: Settlement, estimates: list[Bill], replacing: Bill | None = None) -> Draft:
    period, rates = due.period, account.catalogue.rates
    usage, metered = measured_usage(account, due)
    if replacing:
        facts, judged_on, on_time = replacing.basis.supply, replacing.basis.judged_on, replacing.basis.cycle_on_time
    else:
        check(account, due, usage)
        facts, judged_on = SupplyFacts.of(account.contract.supply), account.today
        on_time = account.cycle_on_time(period, account.today)
    case = account.case(period, usage, facts, cycle_on_time=on_time)
    priced = price(case, rates)
    basis = Basis(
        facts,
        usage,
        metered,
        deducts=tuple(bill.number for bill in estimates),
        judged_on=judged_on,
        cycle_on_time=on_time,
        cost_of_lateness=cost_of_lateness(case, rates),
    )
    if due.final:
        priced = replace(priced, lines=priced.lines + exit_fee(account, case))
    kind = Kind.FINAL if due.final else Kind.SETTLEMENT
    return _draft(account, kind, basis, priced, case, printed.measured(account, due, usage), replacing)


def closing(account: Account, estimates: list[Bill]) -> Draft:
    """The final bill of a contract whose days are all settled already."""
    basis = Basis(SupplyFacts.of(account.contract.supply), deducts=tuple(bill.number for bill in estimates))
    return _draft(account, Kind.FINAL, basis, Price(exit_fee(account), []))


def note(account: Account) -> Draft | None:
    """What would go on the next bill, for a contract that will have none."""
    if not (extras := extra_lines(account)):
        return None
    # Interest grows daily while a debt is unpaid: that alone gets a note once a month.
    only_interest = all(line.code == "interest" and line.amount > 0 for line in extras.values())
    if only_interest and account.debts().overdue() and account.today < add_months(account.bills[-1].issued, 1):
        return None
    draft = _draft(account, Kind.DEBIT, Basis(SupplyFacts.of(account.contract.supply)), Price([], []))
    if draft.bill.total < 0:
        draft.bill.kind = Kind.CREDIT
    return draft


def _draft(
    account: Account,
    kind: str,
    basis: Basis,
    priced: Price,
    case: Case | None = None,
    readings: dict[str, Any] | None = None,
    replacing: Bill | None = None,
) -> Draft:
    discount = ZERO - amount_of(priced.lines, "punctuality_discount")
    basis = replace(basis, charges=by_account(priced.lines), punctuality_discount=discount)
    bill = Bill(kind, account.today, due_date(account), case.period if case else None, basis)
    day = case.period.last if case else min(account.contract.span.last, account.today - DAY)
    tariff = account.term_on(day).tariff_on(day)

    extras = repeated_lines(replacing) if replacing else extra_lines(account, bill)
    lines = _with_extras(account, priced.lines, list(extras.values()), basis.supply, tariff.use, day)
    postings: Postings = defaultdict(Decimal)
    _post(postings, by_account(lines), basis.supply, 1)
    estimates = [each for each in account.live() if each.number in basis.deducts] if basis.deducts else []
    for each in sorted(estimates, key=lambda each: each.days):
        _post(postings, each.basis.charges, each.basis.supply, -1)
        lines += _deductions(each)

    bill.total = amount_of(lines)
    told = replacing.basis.last_notice if replacing else max((notice.pk for notice in account.notices), default=0)
    bill.basis = replace(basis, extras={key: line.amount for key, line in extras.items()}, last_notice=told)
    if kind == Kind.SETTLEMENT and not replacing:
        bill.basis = replace(bill.basis, checkpoint=checkpoint.summary(account, bill, estimates))
    page = printed.bill(account, bill, tariff, day, case, lines, estimates)
    page |= {"readings": readings, "notes": priced.notes}
    account.add(bill)
    versions = {terms.version_id for _, terms in case.parts} if case else set()
    return Draft(account, bill, in_bill_order(lines), postings, page, tariff.pk, versions)


def _with_extras(
    account: Account, lines: list[Line], extras: list[Line], facts: SupplyFacts, use: str, day: date
) -> list[Line]:
    """A recovered or returned discount is taxed like any supply charge, and VAT is still rounded once."""
    if not (taxable := amount_of(line for line in extras if line.section == Section.SUPPLY)):
        return lines + extras
    rates = account.catalogue.rates
    # The period's own 5‰ stops at zero, so the 5‰ of a returned discount needs a line of its own.
    joint = taxable > 0 and any(line.section == Section.SPECIAL_DUTY for line in lines)
    redone = (Section.VAT, Section.SPECIAL_DUTY) if joint else (Section.VAT,)
    lines = [line for line in lines if line.section not in redone] + extras
    taxes = tax_lines(lines, day, account.site(facts, use), rates, consumption=joint)
    return lines + taxes + ([] if joint else [special_duty(taxable, day, rates)])


def _post(postings: Postings, amounts: dict[str, Decimal], facts: SupplyFacts, sign: int) -> None:
    for name, amount in amounts.items():
        postings[name, facts.municipality_id if name in MUNICIPAL else None] += sign * amount


def _deductions(deducted: Bill) -> list[Line]:
    name = f"Μείον έναντι {deducted.number}, {deducted.period}"
    return [
        Line(section, DEDUCTION, name, f"−{greek.euros(amount)}: {SECTION_NAMES[section]}", -amount)
        for section, amount in by_section(deducted.basis.charges).items()
        if amount
    ]
