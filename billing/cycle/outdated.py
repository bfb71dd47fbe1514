"""The issued bills that today's readings, rates and dated facts would make otherwise."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.cycle import drafts, rebill
from billing.cycle.account import Account
from billing.cycle.consumption import measured_usage
from billing.cycle.drafts import Draft
from billing.cycle.exit_fee import exit_fee
from billing.cycle.extras import charged_so_far
from billing.ledger import by_account, owed_elsewhere
from billing.policies.history import Bill, price_of
from billing.policies.items import EXIT_SHARE
from revma.money import ZERO
from tariffs.pricing.lines import Line, amount_of
from tariffs.pricing.price import price


def corrections(account: Account, reason: str, since: date = date.min) -> Iterator[list[Draft]]:
    """Drafts the notes and replacements of each such bill in turn, so that the next counts from the new figures.

    A bill whose correction a person has dismissed is left alone, for as long as its right price stays the same.
    """
    dismissed = {pair for each in account.corrections if each.dismissed for pair in each.bills.items()}
    for bill in account.settlements() + account.open_estimates():
        still_stands = bill in account.settlements() or bill in account.open_estimates()
        if bill.days.last >= since and still_stands and (_settlement if bill.settles else _estimate)(account, bill):
            count, documents = len(account.bills), rebill.replacements(account, [bill], reason)
            if (bill.number, str(price_of(draft.bill for draft in documents))) in dismissed:
                account.keep_first(count)
            else:
                yield documents


def _settlement(account: Account, bill: Bill) -> bool:
    originals, settlements = rebill.redone(account, bill)
    if len(originals) > 1 or [(due.period, due.final) for due in settlements] != [(bill.days, bill.is_final)]:
        return True
    usage, metered = measured_usage(account, settlements[0])
    case = account.case(bill.days, usage, like=bill, cycle_on_time=bill.basis.cycle_on_time)
    estimates = [each for each in account.live() if each.number in bill.basis.deducts]
    lines = drafts.settled_price(account, case, estimates).lines
    if _owed_to_other_municipalities(bill, lines):
        return True
    charges = by_account(lines)
    if bill.is_final:
        # Less any correction of it that a note has already made.
        fee = amount_of(exit_fee(account)) - charged_so_far(account.live()).get(EXIT_SHARE.key(), ZERO)
        charges |= {"exit_fee": fee} if fee else {}
    return _differ(charges, bill) or metered != bill.basis.metered or usage.surplus != bill.usage.surplus


def _estimate(account: Account, bill: Bill) -> bool:
    """One that reaches past the contract's end is left to the final bill."""
    if bill.days.last > account.contract.span.last:
        return False
    case = account.case(bill.days, drafts.usage_again(account, bill)[0], like=bill, estimate=True)
    lines = price(case, account.catalogue.rates).lines
    return _differ(by_account(lines), bill) or _owed_to_other_municipalities(bill, lines)


def _differ(charges: dict[str, Decimal], bill: Bill) -> bool:
    """A line of 0.00 that has come or gone is no difference."""
    billed = bill.basis.charges
    return any(charges.get(name, ZERO) != billed.get(name, ZERO) for name in {*charges, *billed})


def _owed_to_other_municipalities(bill: Bill, lines: list[Line]) -> bool:
    """Even at the same price, a bill is wrong if it credited the wrong municipality."""
    return owed_elsewhere(lines, bill.basis.supply.municipality_id) != bill.basis.elsewhere
