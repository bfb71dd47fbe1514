from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial

from billing.cycle.account import Account
from billing.models import Charge
from billing.policies import exit_fees
from contracts.models import EndReason
from contracts.timeline import Term
from revma.money import ZERO
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line
from tariffs.pricing.term_ends import saved_by_promotion


def exit_fee(account: Account, last_cycle: Case | None = None) -> list[Line]:
    """For a contract that has an end. `last_cycle` is the settlement being drafted, if there is one."""
    end, reason = account.contract.end, account.contract.end_reason
    assert end
    if reason in (EndReason.CHANGED_TERMS, EndReason.MOVED, EndReason.TRANSFER, EndReason.DEATH) or (
        reason != EndReason.DEBT and may_leave_free(account, end)
    ):
        return []
    return exit_fees.highest(_binding(account, end, last_cycle), end)


def _binding(account: Account, end: date, last_cycle: Case | None = None) -> list[exit_fees.Stay]:
    """A move is not leaving, so the terms of the customer's earlier addresses bind too."""
    # The loader imports this module.
    from billing.cycle.load import load_account

    # A supplier may charge the fee at a change of tariff. The terms before that change then bind no longer.
    changes = (charge.date for charge in account.charges if charge.code == Charge.Code.EXIT_FEE and charge.date <= end)
    paid_until = max(changes, default=date.min)
    binding = (term for term in account.terms if paid_until <= term.span.first <= end)
    stays = [
        exit_fees.Stay(term.start, term.terms, partial(saved_in_term, account, term, last_cycle)) for term in binding
    ]
    if account.contract.pk and paid_until == date.min:
        for earlier in account.contract.carried_from.filter(end_reason=EndReason.MOVED):
            stays += _binding(load_account(earlier, account.today), end)
    return stays


def may_leave_free(account: Account, last_day: date) -> bool:
    tariff = account.term_on(last_day).tariff_on(last_day)
    notices = (
        exit_fees.Announced(notice.date, change.effective, change.tariff_id, change.prices_only)
        for notice in account.notices
        if (change := notice.terms_change)
    )
    told = (*notices, *_told_on_bills(account, last_day))
    return any(exit_fees.frees(notice, tariff.pk, tariff.floating, last_day) for notice in told)


def _told_on_bills(account: Account, last_day: date) -> Iterator[exit_fees.Announced]:
    """The first bill after a floating tariff's new version announces it, with the right to leave."""
    term = account.term_on(last_day)
    for version in account.catalogue.versions.values():
        day = version.valid_from
        if term.span.first < day <= last_day and version.tariff_id == term.tariff_on(day).pk:
            issued = (bill.issued for bill in account.bills if bill.period and day in bill.days)
            if (sent := min(issued, default=date.max)) <= last_day:
                yield exit_fees.Announced(sent, day, version.tariff_id, prices_only=True)


def saved_in_term(account: Account, term: Term, last_cycle: Case | None = None) -> Decimal:
    cases = [last_cycle] if last_cycle and last_cycle.period.first in term.span else []
    for bill in account.settlements():
        if bill.days.first in term.span:
            on_time = account.cycle_on_time(bill.days, bill.basis.judged_on or bill.issued)
            cases.append(account.case(bill.days, bill.usage, cycle_on_time=on_time))
    cycles = [(case, account.catalogue.parts(str(term.terms.list_tariff), case.period)) for case in cases]
    contract = account.contract
    brought_in = contract.opening_savings if max(contract.opening_date, contract.start) in term.span else ZERO
    return brought_in + saved_by_promotion(cycles, account.catalogue.rates)
