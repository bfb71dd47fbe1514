"""Builds a document in memory and adds it to the account's history."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from billing.cycle import checkpoint, direct_debit, printed, sites
from billing.cycle.account import Account
from billing.cycle.consumption import check, expected_usage, measured_usage
from billing.cycle.exit_fee import exit_fee
from billing.cycle.extras import extras, repeated
from billing.cycle.rounding import round_amount_due
from billing.cycle.schedule import due_date
from billing.ledger import DEDUCTION, Charges, by_account, by_beneficiary, by_section, owed_elsewhere
from billing.models import Kind
from billing.policies import taxes, write_offs
from billing.policies.estimates import days_off
from billing.policies.history import CURRENT_EDITION, Basis, Bill, Taxes, price_of
from billing.policies.items import DEPOSIT
from billing.policies.replacing import overdue_when_cancelled
from billing.policies.settling import Settlement
from billing.policies.subsidies import net_subsidy
from revma import greek
from revma.money import ZERO
from revma.period import DAY, Period, add_months
from tariffs.pricing.case import Case, Usage
from tariffs.pricing.lines import SECTION_NAMES, Line, Section, amount_of, section_totals
from tariffs.pricing.price import Price, in_bill_order, price, punctuality_benefit
from tariffs.pricing.taxes import vat_days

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
    usage, source = usage_again(account, replacing) if replacing else expected_usage(account, period)
    basis = Basis(account.facts_on(period.last), usage, days_off=days_off(period, account.cut_off))
    case = account.case(period, usage, like=replacing, estimate=True)
    priced = price(case, account.catalogue.rates)
    return _draft(account, Kind.ESTIMATE, basis, priced, [], case, printed.estimated(account, source), replacing)


def usage_again(account: Account, estimate: Bill) -> tuple[Usage, str]:
    """An estimate's kWh stand, unless a cut or a reconnection has been recorded since."""
    if estimate.basis.days_off != days_off(estimate.days, account.cut_off):
        return expected_usage(account, estimate.days)
    return estimate.usage, "τον λογαριασμό που ακυρώθηκε"


def settlement(account: Account, due: Settlement, estimates: list[Bill], replacing: Bill | None = None) -> Draft:
    """A replacement keeps the verdict on its cycle. If that has changed, a one-off item follows."""
    usage, metered = measured_usage(account, due)
    if replacing:
        judged_on, on_time = replacing.basis.judged_on, replacing.basis.cycle_on_time
    else:
        check(account, due, usage)
        judged_on, on_time = account.today, account.cycle_on_time(due.period, account.today)
    case = account.case(due.period, usage, like=replacing, cycle_on_time=on_time)
    priced = settled_price(account, case, estimates)
    cost, its_taxes = _cost_of_lateness(account, case, estimates, priced)
    basis = Basis(account.facts_on(due.period.last), usage, metered, judged_on=judged_on, cycle_on_time=on_time)
    basis = replace(basis, cost_of_lateness=cost, lateness_taxes=its_taxes)
    if due.final:
        priced = replace(priced, lines=priced.lines + exit_fee(account, case))
    kind = Kind.FINAL if due.final else Kind.SETTLEMENT
    return _draft(account, kind, basis, priced, estimates, case, printed.measured(account, due, usage), replacing)


def settled_price(account: Account, case: Case, estimates: list[Bill]) -> Price:
    rates = account.catalogue.rates
    priced = price(case, rates)
    days_at, apart = vat_days(case.period, case.site, rates), case.site.conventions.vat_by_section
    return replace(priced, lines=taxes.with_vat(priced.lines, days_at, _in_order(estimates), apart))


def _cost_of_lateness(
    account: Account, case: Case, estimates: list[Bill], priced: Price
) -> tuple[Decimal, Taxes | None]:
    """How much more the supply section is when the cycle is late, and its taxes."""
    if not any(terms.rewards_on_time_cycle for _part, terms in case.parts):
        return ZERO, None
    other = settled_price(account, replace(case, cycle_on_time=not case.cycle_on_time), estimates)
    late, on_time = (
        section_totals(each.lines) for each in ((other, priced) if case.cycle_on_time else (priced, other))
    )
    supply, duty, vat = (late[name] - on_time[name] for name in (Section.SUPPLY, Section.SPECIAL_DUTY, Section.VAT))
    return supply, Taxes(duty, vat, taxes.vat_bases(priced.lines)[-1][0])


def closing(account: Account, estimates: list[Bill]) -> Draft:
    """The final bill of a contract whose days are all settled already."""
    basis = Basis(account.facts_on(account.contract.span.last))
    return _draft(account, Kind.FINAL, basis, Price(exit_fee(account), []), estimates)


def note(account: Account, *, at_once: bool = False) -> Draft | None:
    """What would go on the next bill, for a contract that will have none."""
    if not (lines := [extra.line for extra in extras(account).values()]):
        return None
    # Interest grows daily while a debt is unpaid: that alone gets a note once a month.
    only_interest = all(line.code == "interest" and line.amount > 0 for line in lines)
    if (
        only_interest
        and not at_once
        and account.debts().open
        and account.today < add_months(account.bills[-1].issued, 1)
    ):
        return None
    draft = _draft(account, Kind.DEBIT, Basis(account.facts_on(account.contract.span.last)), Price([], []), [])
    if draft.bill.total < 0:
        draft.bill.kind = Kind.CREDIT
    return draft


def _draft(
    account: Account,
    kind: str,
    basis: Basis,
    priced: Price,
    estimates: list[Bill],
    case: Case | None = None,
    readings: dict[str, Any] | None = None,
    replacing: Bill | None = None,
) -> Draft:
    estimates = _in_order(estimates)
    basis = replace(
        basis,
        charges=by_account(priced.lines),
        vat_bases=taxes.vat_bases(priced.lines),
        deducts=tuple(each.number for each in estimates),
        punctuality_discount=punctuality_benefit(case, priced, account.catalogue.rates) if case else ZERO,
        conventions=case.site.conventions if case else account.catalogue.conventions,
        stand_ins=priced.stand_ins,
        subsidy=priced.subsidy,
        elsewhere=owed_elsewhere(priced.lines, basis.supply.municipality_id),
        omitted=priced.omitted,
        edition=replacing.basis.edition if replacing else CURRENT_EDITION,
        last_notice=replacing.basis.last_notice if replacing else max((each.pk for each in account.notices), default=0),
    )
    bill = Bill(kind, account.today, due_date(account), case.period if case else None, basis)
    day = case.period.last if case else min(account.contract.span.last, account.today - DAY)
    tariff = account.term_on(day).tariff_on(day)

    lines = priced.lines
    if items := _items(account, bill, replacing):
        rates = account.catalogue.rates
        site = case.site if case else sites.site(basis.supply, tariff.use, account.catalogue, day)
        days_at = vat_days(case.period if case else Period(day, day), site, rates)
        deducted, apart = estimates if case else [], basis.conventions.vat_by_section
        lines, their_taxes = taxes.with_extras(lines, items, days_at, deducted, day, rates, apart)
        amounts = {key: item.line.amount for key, item in items.items()}
        bill.basis = replace(basis, extras=amounts, extra_taxes=their_taxes)
    page: dict[str, Any] = {"readings": readings, "notes": priced.notes, "taxed": taxes.net_by_rate(lines, estimates)}
    if priced.remarks:
        page["remarks"] = priced.remarks
    if subsidy := net_subsidy(basis.subsidy, estimates):
        page["subsidy"] = subsidy
    if basis.conventions.whole_euros and case and not bill.is_final and not replacing:
        lines = lines + round_amount_due(account, bill, amount_of(lines) - price_of(estimates))
    postings: Postings = defaultdict(Decimal)
    charges = account.catalogue.rates.charges
    _post(postings, by_beneficiary(by_account(lines), basis, charges), 1)
    for each in estimates:
        _post(postings, by_beneficiary(each.basis.charges, each.basis, charges), -1)
        lines = lines + _deductions(each, charges)
    bill.total = amount_of(lines)

    if not replacing:
        _place_among_debts(account, bill)
    if kind == Kind.SETTLEMENT and not replacing:
        bill.basis = replace(bill.basis, checkpoint=checkpoint.summary(account, bill, estimates))
    page |= printed.bill(account, bill, tariff, day, case, lines, estimates)
    account.add(bill)
    if bill.basis.carried:
        # Only now is it among the debts that a plan spreads.
        page |= printed.balance(account, bill, page["previous_balance"])
    page |= direct_debit.printed(account, bill.due)
    versions = {terms.version_id for _, terms in case.parts} if case else set()
    return Draft(account, bill, in_bill_order(lines), postings, page, tariff.pk, versions)


def _items(account: Account, bill: Bill, replacing: Bill | None) -> dict[str, taxes.Extra]:
    if not replacing:
        return extras(account, bill)
    if bill.is_final and not replacing.is_final:
        # It has become the final bill, so it also returns the deposit.
        carrying = replace(bill, basis=replace(bill.basis, extras=replacing.basis.extras))
        return repeated(replacing) | {key: item for key, item in extras(account, carrying).items() if DEPOSIT.owns(key)}
    return repeated(replacing)


def _place_among_debts(account: Account, bill: Bill) -> None:
    if bill.total < 0 and account.movements:
        amount = write_offs.written_back(-bill.total, account.finances().written_off)
        bill.basis = replace(bill.basis, written_back=amount)
    planned = max((plan.last_position or 0 for plan in account.plans if not plan.closed), default=0)
    if bill.period and (found := overdue_when_cancelled(account.bills, account.live(), bill, planned)):
        bill.basis = replace(bill.basis, first_number=found[0], carried=found[1])


def _in_order(estimates: list[Bill]) -> list[Bill]:
    return sorted(estimates, key=lambda each: each.days)


def _post(postings: Postings, amounts: Postings, sign: int) -> None:
    for key, amount in amounts.items():
        postings[key] += sign * amount


def _deductions(deducted: Bill, charges: Charges) -> list[Line]:
    name = f"Μείον έναντι {deducted.number}, {deducted.period}"
    return [
        Line(section, DEDUCTION, name, f"−{greek.euros(amount)}: {SECTION_NAMES[section]}", -amount)
        for section, amount in by_section(deducted.basis.charges, charges).items()
        if amount
    ]
