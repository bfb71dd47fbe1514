from decimal import Decimal

from billing.cycle.account import Account
from contracts.models import EndReason
from revma.money import ZERO
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line
from tariffs.pricing.term_ends import exit_lines, saved_by_promotion


def exit_fee(account: Account, last_cycle: Case | None = None) -> list[Line]:
    """For a contract that has an end. `last_cycle` is the settlement being drafted, if there is one."""
    contract, term = account.contract, account.terms[-1]
    assert contract.end
    if contract.end_reason in (EndReason.CHANGED_TERMS, EndReason.MOVED):
        return []

    def savings() -> Decimal:
        cases = [last_cycle] if last_cycle else []
        for bill in account.settlements():
            if bill.days.first in term.span:
                on_time = account.cycle_on_time(bill.days, bill.basis.judged_on or bill.issued)
                cases.append(account.case(bill.days, bill.usage, bill.basis.supply, cycle_on_time=on_time))
        cycles = [(case, account.catalogue.parts(str(term.terms.list_tariff), case.period)) for case in cases]
        brought_in = contract.opening_savings if contract.opening_date in term.span else ZERO
        return brought_in + saved_by_promotion(cycles, account.catalogue.rates)

    return exit_lines(term.terms, term.start, contract.end, savings)
