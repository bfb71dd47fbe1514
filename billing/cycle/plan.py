"""All that is due for one contract: settlements first, then estimates."""

import logging
from dataclasses import dataclass, field
from datetime import date

from django.db import Error as DatabaseFailure

from billing.cycle import drafts, rebill
from billing.cycle.account import Account
from billing.cycle.consumption import Doubt, check, measured_usage
from billing.cycle.drafts import Draft
from billing.cycle.schedule import next_estimate, next_settlement
from billing.models import Hold, Kind
from revma.errors import Refused
from revma.period import Period

logger = logging.getLogger(__name__)


@dataclass
class Plan:
    account: Account
    drafts: list[Draft] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)

    def hold(self, error: Exception, kind: str = "", period: Period | None = None) -> None:
        reason = Hold.Reason.NO_PRICE if isinstance(error, Refused) else Hold.Reason.ERROR
        hold = Hold(contract=self.account.contract, reason=reason, key=f"{reason}:{kind}", kind=kind)
        if isinstance(error, Doubt):
            hold.reason, hold.key = error.reason, error.key
        hold.message, hold.since = str(error) or repr(error), self.account.today
        if period:
            hold.first_day, hold.last_day = period.first, period.last
        self.holds.append(hold)


def plan(account: Account) -> Plan:
    """One contract's trouble holds its own bills and no others."""
    result, issued = Plan(account), len(account.bills)
    try:
        _measure_to_the_end(result)
        _settlements(result)
        _estimates(result)
        _after_the_end(result)
    except DatabaseFailure:
        raise
    except Exception as error:
        if not isinstance(error, Refused):
            logger.exception("Contract %s could not be billed", account.contract.pk)
        result = Plan(account)
        result.hold(error)
        account.keep_first(issued)
    return result


def _measure_to_the_end(result: Plan) -> None:
    """A package's year is settled on the last reading before its anniversary. If the tariff then turns out to have
    ended on that day, no later year will pick up the kWh in between, so the year is rebilled."""
    account = result.account
    for bill in account.settlements()[-1:]:
        if bill.basis.metered and rebill.as_measured(account, bill).measured_until != bill.basis.metered.date:
            # Raises before anything is drafted, if the new reading is in doubt.
            check(account, due := rebill.as_measured(account, bill), measured_usage(account, due)[0])
            reason = "Η κατανάλωση μετρήθηκε ως την τελευταία ημέρα του πακέτου"
            result.drafts += rebill.replacements(account, [bill], reason)


def _settlements(result: Plan) -> None:
    account, last = result.account, None
    while due := next_settlement(account):
        own = [bill for bill in account.open_estimates() if bill.days.first <= due.period.last]
        try:
            result.drafts.append(drafts.settlement(account, due, own))
        except Refused as error:
            result.hold(error, Kind.FINAL if due.final else Kind.SETTLEMENT, due.period)
            break
        last = due
    # Of several settlements at once each deducts its own estimates; the last also takes any that come after it.
    if last and account.open_estimates():
        account.keep_first(len(account.bills) - 1)
        result.drafts[-1] = drafts.settlement(account, last, account.open_estimates())


def _estimates(result: Plan) -> None:
    while period := next_estimate(result.account):
        try:
            result.drafts.append(drafts.estimate(result.account, period))
        except Refused as error:
            result.hold(error, Kind.ESTIMATE, period)
            return


def _after_the_end(result: Plan) -> None:
    account, end = result.account, result.account.contract.end
    if not end or end >= account.today or account.metered_before(date.max).date < end:
        return
    if not account.final_bill():
        result.drafts.append(drafts.closing(account, account.open_estimates()))
    elif not result.drafts and (note := drafts.note(account)):
        result.drafts.append(note)
