"""What a bill that is held would come to."""

from datetime import date
from decimal import Decimal

from billing.cycle.load import load_account
from billing.cycle.plan import plan
from billing.models import Hold
from revma.money import total


def held_amount(hold: Hold, today: date) -> Decimal | None:
    """Were it issued today, with every doubt about it released. None where it cannot be priced. Nothing is stored."""
    if hold.closed or hold.reason == Hold.Reason.ERROR:
        return None
    account = load_account(hold.contract, today)
    while True:
        result = plan(account.scratch())
        doubts = [each for each in result.holds if each.releasable and each.last_day == hold.last_day]
        if not doubts:
            break
        account.holds += [Hold(key=each.key, released=True) for each in doubts]
    bills = [draft.bill for draft in result.drafts]
    # A hold with no period stopped all of the contract's documents.
    if hold.last_day:
        bills = [bill for bill in bills if bill.kind == hold.kind and bill.period and bill.period.last == hold.last_day]
    return total(bill.total for bill in bills) if bills else None
