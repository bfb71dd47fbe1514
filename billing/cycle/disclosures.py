"""What a bill must tell the customer besides its charges."""

from datetime import date
from decimal import Decimal
from typing import Any

from billing.cycle.account import Account
from billing.policies.history import Bill
from billing.policies.items import DEPOSIT
from revma.money import total, whole
from revma.period import DAY, Period, add_months

LONGEST_READING_MONTHS = 4


def disclosures(account: Account, new: Bill) -> dict[str, Any]:
    """For a document that is about to be added to the account."""
    mix = next((each for each in account.supplier.fuel_mixes if each.year < account.today.year), None)
    return {
        "meter_number": account.contract.supply.meter_number,
        "next_reading": next_reading(account),
        "deposit": deposit_held(account, new),
        "last_year": last_year(account, new.period) if new.period else None,
        "fuel_mix": mix.printed() if mix and new.period else None,
    }


def deposit_held(account: Account, new: Bill) -> Decimal:
    items = (item for bill in (*account.live(), new) for item in bill.basis.extras.items())
    return account.contract.opening_deposit + total(amount for key, amount in items if DEPOSIT.owns(key))


def last_year(account: Account, period: Period) -> Decimal | None:
    """The kWh of the same days a year before, if sound readings span them."""
    meter = account.meter
    since, until = add_months(period.first, -12) - DAY, add_months(period.last, -12)
    if since < meter.dates[0] or until > meter.dates[-1] or meter.backward_step(since, until):
        return None
    return whole(meter.at(until).kwh - meter.at(since).kwh)


def next_reading(account: Account) -> date | None:
    """The operator's calendar is not known, so its last two rounds set the pace. A curve is read monthly."""
    rounds = sorted(
        each.date for each in account.readings_so_far() if not each.by_customer and each.new_meter_day is None
    )
    months = round((rounds[-1] - rounds[-2]).days / 30) if len(rounds) > 1 else LONGEST_READING_MONTHS
    step = ahead = 1 if account.curve else min(max(months, 1), LONGEST_READING_MONTHS)
    last = rounds[-1] if rounds else account.contract.opening_date
    while add_months(last, ahead) < account.today:
        ahead += step
    day = min(add_months(last, ahead), account.contract.span.last)
    return day if day >= account.today else None
