"""Builds a document in memory and adds it to the account's history."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from billing.cycle import printed
from billing.cycle.account import Account
from billing.cycle.consumption import check, expected_usage, measured_usage
from billing.cycle.debts import Debts
from billing.cycle.extras import extra_lines
from billing.cycle.history import Basis, Bill, SupplyFacts
from billing.cycle.schedule import Settlement, due_date
from billing.ledger import MUNICIPAL, by_account, by_section
from billing.models import Invoice, Kind, LedgerAccount
from contracts.models import EndReason
from revma import greek
from revma.money import ZERO
from revma.period import DAY, Period, add_months
from tariffs.pricing.case import Case
from tariffs.pricing.lines import SECTION_NAMES, Line, Section, amount_of
from tariffs.pricing.price import Price, cost_of_lateness, in_bill_order, price
from tariffs.pricing.taxes import special_duty, tax_lines
from tariffs.pricing.term_ends import exit_lines, saved_by_promotion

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


def estimate(account: Account, period: Period, replacing: Basis | None = None) -> Draft:
    usage, source = expected_usage(account, period)
    if replacing and replacing.usage:
        usage, source = replacing.usage, "τον λογαριασμό που ακυρώθηκε"
    basis = Basis(replacing.supply if replacing else SupplyFacts.of(account.contract.supply), usage)
    case = account.case(period, usage, basis.supply, estimate=True)
    priced = price(case, account.catalogue.rates)
    return _draft(account, account.debts(), Kind.ESTIMATE, basis, priced, case, printed.estimated(account, source))


def settlement(account: Account, due: Settlement, estimates: list[Bill], replacing: Basis | None = None) -> Draft:
    period, rates, debts = due.period, account.catalogue.rates, account.debts()
    usage, metered = measured_usage(account, due)
    if not replacing:
        check(account, due, usage)
    facts = replacing.supply if replacing else SupplyFacts.of(account.contract.supply)
    deducts = tuple(bill.number for bill in estimates)
    judged_on = (replacing and replacing.judged_on) or account.today
    on_time = account.cycle_on_time(debts, period.first, deducts, judged_on)
    case = account.case(period, usage, facts, cycle_on_time=on_time)
    priced = price(case, rates)
    basis = Basis(
        facts,
        usage,
        metered,
        deducts=deducts,
        judged_on=judged_on,
        cycle_on_time=on_time,
        cost_of_lateness=cost_of_lateness(case, rates),
    )
    readings = printed.measured(account, due, usage)
    if not due.final:
        return _draft(account, debts, Kind.SETTLEMENT, basis, priced, case, readings)
    priced = replace(priced, lines=priced.lines + exit_fee(account, debts, case))
    return _draft(account, debts, Kind.FINAL, basis, priced, case, readings)


def closing(account: Account, estimates: list[Bill]) -> Draft:
    """The final bill of a contract whose days are all settled already."""
    debts = account.debts()
    basis = Basis(SupplyFacts.of(account.contract.supply), deducts=tuple(bill.number for bill in estimates))
    return _draft(account, debts, Kind.FINAL, basis, Price(exit_fee(account, debts), []))


def note(account: Account) -> Draft | None:
    """What would go on the next bill, for a contract that will have none."""
    debts = account.debts()
    extras = extra_lines(account, debts)
    if not extras:
        return None
    # Interest grows daily while a debt is unpaid: that alone gets a note once a month.
    still_growing = all(line.code == "interest" and line.amount > 0 for line in extras.values()) and debts.overdue()
    if still_growing and account.today < add_months(account.bills[-1].issued, 1):
        return None
    draft = _draft(account, debts, Kind.DEBIT, Basis(SupplyFacts.of(account.contract.supply)), Price([], []))
    if draft.bill.total < 0:
        draft.bill.kind = Kind.CREDIT
    return draft


def cancellation(account: Account, invoice: Invoice, reason: str) -> Draft:
    """The mirror image of a document."""
    original = next(bill for bill in account.bills if bill.pk == invoice.pk)
    kind = Kind.CREDIT if original.total >= 0 else Kind.DEBIT
    basis = Basis(original.basis.supply)
    bill = Bill(
        kind, account.today, due_date(account), original.period, basis, ZERO - original.total, cancels=invoice.pk
    )
    lines = [replace(line, amount=ZERO - line.amount) for line in invoice.plain_lines()]
    entries = invoice.entries.exclude(account=LedgerAccount.CUSTOMER)
    postings = {(entry.account, entry.municipality_id): entry.amount for entry in entries}
    page = printed.cancellation(account, invoice, reason)
    account.bills.append(bill)
    return Draft(account, bill, lines, postings, page, invoice.tariff_id, reason=reason)


def exit_fee(account: Account, debts: Debts, last_cycle: Case | None = None) -> list[Line]:
    contract, term = account.contract, account.terms[-1]
    assert contract.end
    if contract.end_reason in (EndReason.CHANGED_TERMS, EndReason.MOVED):
        return []

    def savings() -> Decimal:
        cases = [last_cycle] if last_cycle else []
        for bill in account.settlements():
            if bill.days.first in term.span:
                basis = bill.basis
                on_time = account.cycle_on_time(debts, bill.days.first, basis.deducts, basis.judged_on or bill.issued)
                cases.append(account.case(bill.days, bill.usage, basis.supply, cycle_on_time=on_time))
        cycles = [(case, account.catalogue.parts(str(term.terms.list_tariff), case.period)) for case in cases]
        brought_in = contract.opening_savings if contract.opening_date in term.span else ZERO
        return brought_in + saved_by_promotion(cycles, account.catalogue.rates)

    return exit_lines(term.terms, term.start, contract.end, savings)


def _draft(
    account: Account,
    debts: Debts,
    kind: str,
    basis: Basis,
    priced: Price,
    case: Case | None = None,
    readings: dict[str, Any] | None = None,
) -> Draft:
    discount = ZERO - amount_of(priced.lines, "punctuality_discount")
    basis = replace(basis, charges=by_account(priced.lines), punctuality_discount=discount)
    bill = Bill(kind, account.today, due_date(account), case.period if case else None, basis)
    day = case.period.last if case else min(account.contract.span.last, account.today - DAY)
    tariff = account.term_on(day).tariff_on(day)

    extras = extra_lines(account, debts, bill)
    lines = _with_extras(account, priced.lines, list(extras.values()), basis.supply, tariff.use, day)
    postings: Postings = defaultdict(Decimal)
    _post(postings, by_account(lines), basis.supply, 1)
    estimates = [each for each in account.live() if each.number in basis.deducts]
    for each in sorted(estimates, key=lambda each: each.days):
        _post(postings, each.basis.charges, each.basis.supply, -1)
        lines += _deductions(each)

    bill.total = amount_of(lines)
    last_notice = max((notice.pk for notice in account.notices), default=0)
    bill.basis = replace(basis, extras={key: line.amount for key, line in extras.items()}, last_notice=last_notice)
    page = printed.bill(account, bill, debts, tariff, day, case, lines, estimates)
    page |= {"readings": readings, "notes": priced.notes}
    account.bills.append(bill)
    versions = {terms.version_id for _, terms in case.parts} if case else set()
    return Draft(account, bill, in_bill_order(lines), postings, page, tariff.pk, versions)


def _with_extras(
    account: Account, lines: list[Line], extras: list[Line], facts: SupplyFacts, use: str, day: date
) -> list[Line]:
    """A recovered or returned discount is taxed like any supply charge, with each tax still rounded once."""
    taxable = [line for line in extras if line.section == Section.SUPPLY]
    if not taxable:
        return lines + extras
    rates = account.catalogue.rates
    had_duty = any(line.section == Section.SPECIAL_DUTY for line in lines)
    lines = [line for line in lines if line.section not in (Section.SPECIAL_DUTY, Section.VAT)] + extras
    taxes = tax_lines(lines, day, account.site(facts, use), rates, consumption=had_duty)
    return lines + taxes + ([] if had_duty else [special_duty(amount_of(taxable), day, rates)])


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
