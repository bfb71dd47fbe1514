"""All that is due for one contract: settlements first, then estimates."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from django.db import Error as DatabaseFailure

from billing.cycle import drafts, rebill
from billing.cycle.account import Account
from billing.cycle.consumption import Doubt, check, measured_usage, usage_between
from billing.cycle.drafts import Draft
from billing.cycle.schedule import next_estimate, next_settlement
from billing.models import Hold, Kind
from billing.policies.history import Bill
from revma import greek
from revma.errors import Refused
from revma.period import DAY, Period
from tariffs.pricing.market import wholesale_needed
from tariffs.pricing.rates import MissingWholesale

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
        if isinstance(error, MissingWholesale):
            error = MissingWholesale.of([*error.prices, *_prices_missing_later(self.account)])
        hold.message, hold.since = str(error) or repr(error), self.account.today
        if period:
            hold.first_day, hold.last_day = period.first, period.last
        self.holds.append(hold)


def _prices_missing_later(account: Account) -> list[tuple[str, date]]:
    """Those of months that have ended, which would hold the bills that wait behind this one."""
    first, last = account.settled_until() + DAY, min(account.today - DAY, account.contract.span.last)
    needed: list[tuple[str, date]] = []
    with suppress(Refused):
        for term in account.terms if first <= last else ():
            if days := term.span.overlap(Period(first, last)):
                needed += wholesale_needed(term.parts(days), account.contract.start)
    return account.catalogue.rates.lacking(each for each in needed if each[1] < account.today.replace(day=1))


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
    """A contract or a package may turn out to have ended on a day that is settled already, or settled by projection.

    No later bill would put that right, so the settlement is replaced without waiting for a person.
    """
    account = result.account
    end = account.contract.span.last
    bill = next((each for each in account.settlements() if each.days.last > end), None)
    if not bill:
        bill = next((each for each in account.settlements()[-1:] if _ended_on_a_projection(account, each)), None)
    if not bill or account.meter.dates[-1] < min(bill.days.last, end):
        return
    # Raises before anything is drafted, if the new reading is in doubt.
    meter, settlements = account.meter, rebill.redone(account, bill).settlements
    for due in settlements[:1]:
        check(account, due, measured_usage(account, due)[0])
    # These start where one that is not drafted yet ends, so the meter itself is asked.
    for due in (each for each in settlements[1:] if each.measured_until <= meter.dates[-1]):
        since, until = meter.at(due.period.first - DAY), meter.at(due.measured_until)
        check(account, due, usage_between(since, until).scaled(due.period.days, (until.date - since.date).days))
    result.drafts += rebill.replacements(account, [bill], "Η κατανάλωση μετρήθηκε ως την τελευταία ημέρα")


def _ended_on_a_projection(account: Account, bill: Bill) -> bool:
    last = bill.days.last
    return bool(bill.basis.metered and bill.basis.metered.date < last == account.term_on(last).span.last)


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
    if account.unsplit and not result.holds:
        result.hold(account.unsplit[0], Kind.SETTLEMENT, account.unsplit[1])
    # Of several settlements at once each deducts its own estimates; the last also takes any that come after it.
    if last and account.open_estimates():
        account.keep_first(len(account.bills) - 1)
        result.drafts[-1] = drafts.settlement(account, last, account.open_estimates())


def _estimates(result: Plan) -> None:
    account = result.account
    while period := next_estimate(account):
        if account.term_on(period.first).terms_on(period.first).by_intervals:
            _wait_for_the_tariff_before(result, period)
            return
        try:
            result.drafts.append(drafts.estimate(account, period))
        except Refused as error:
            result.hold(error, Kind.ESTIMATE, period)
            return


def _wait_for_the_tariff_before(result: Plan, period: Period) -> None:
    """A dynamic tariff has no estimates, so whatever keeps its month from being settled must be seen."""
    if not result.holds:
        day = greek.day(result.account.term_on(period.first).span.first - DAY)
        message = f"Το προηγούμενο τιμολόγιο δεν έχει εκκαθαριστεί: χρειάζεται ένδειξη της {day} ή μεταγενέστερη."
        result.hold(Refused(message), Kind.SETTLEMENT, period)


def _after_the_end(result: Plan) -> None:
    account, end = result.account, result.account.contract.end
    if not end or end >= account.today or account.metered_before(date.max).date < end:
        return
    if not account.final_bill():
        result.drafts.append(drafts.closing(account, account.open_estimates()))
    elif not result.drafts and (note := drafts.note(account)):
        result.drafts.append(note)
