"""Where a tariff with included kWh is heading."""

from dataclasses import dataclass
from decimal import Decimal

from billing.cycle.account import Account
from billing.cycle.consumption import expected_usage
from billing.cycle.schedule import anniversary_after
from billing.insight.year import USUAL_CYCLE_MONTHS
from contracts.meter import Meter
from revma.money import total
from revma.period import DAY, Period, add_months
from tariffs.pricing.case import Usage
from tariffs.pricing.lines import amount_of
from tariffs.pricing.price import price

BEYOND_THE_FEE = ("excess", "shortfall", "package_adjustment", "regulated_difference")


@dataclass(frozen=True)
class Outlook:
    cycle: Period
    allowance: Decimal
    # The days of the cycle that have been read, with their use and their share of the allowance.
    read: Period | None
    used: Decimal
    allowed_so_far: Decimal
    heading_for: Decimal
    # What the settlement adds to the fees, or takes off, before VAT.
    adjustment: Decimal

    @property
    def percent_used(self) -> int:
        return min(100, int(self.used * 100 / self.allowance)) if self.allowance else 0


def outlook(account: Account) -> Outlook | None:
    meter = Meter(account.contract, account.readings_so_far(), account.earlier_details)
    first, last_read = account.settled_until() + DAY, meter.dates[-1]
    term = account.term_on(first)
    if first > term.span.last or not term.terms.included_kwh(30):
        return None
    usual = max(add_months(first, USUAL_CYCLE_MONTHS) - DAY, account.today)
    cycle = Period(first, min(anniversary_after(term.start, first) if term.terms.package else usual, term.span.last))
    read = Period(first, min(last_read, cycle.last)) if last_read >= first else None
    usage, used = expected_usage(account, cycle)[0], Usage(Decimal(0))
    if read:
        start, end = meter.at(first - DAY), meter.at(read.last)
        used = Usage(max(end.day - start.day, Decimal(0)), max(end.night - start.night, Decimal(0)))
        usage = used.scaled(cycle.days, read.days)
    case = account.case(cycle, usage, projection=True)

    def allowed(period: Period | None) -> Decimal:
        return total(terms.included_kwh(part.shared_days(period)) for part, terms in case.parts if period)

    adjustment = amount_of(price(case, account.catalogue.rates).lines, *BEYOND_THE_FEE)
    return Outlook(cycle, allowed(cycle), read, used.kwh, allowed(read), usage.kwh, adjustment)
