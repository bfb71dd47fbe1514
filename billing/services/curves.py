"""Turns interval data into readings, so that any tariff settles from it as it does from the operator's.

A dynamic tariff's bills take their kWh from the curve itself. Its readings only serve the charts and a later tariff.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from billing.cycle.account import Account
from billing.cycle.load import in_chunks, load_accounts
from contracts.meter import Meter, anchors_curve, registers_after
from contracts.models import Contract, Reading
from contracts.models.readings import has_night
from contracts.multipliers import Multipliers
from intervals.curve import Curve, read_ahead
from intervals.market import NoZoneHours
from revma.errors import Refused
from revma.period import DAY, Period

_ADDED_UP = ["day", "night", "day_rest", "night_rest", "max_kw"]


def take_readings(accounts: list[Account]) -> None:
    """For locked accounts: a reading at the end of each month and tariff that the curve reaches without a gap."""
    due = [(account, account.curve, days) for account in accounts if account.curve and (days := _closing_days(account))]
    read_ahead([(curve, Period(_last_read(account, days[0]).date + DAY, days[-1])) for account, curve, days in due])
    new = []
    for account, curve, days in due:
        with suppress(Refused):
            for day in days:
                try:
                    new.append(reading := _add_up(account, curve, Reading(contract=account.contract, date=day)))
                except NoZoneHours as error:
                    account.unsplit = error, Period(_last_read(account, day).date + DAY, day)
                    break
                account.readings.append(reading)
        vars(account).pop("meter", None)
    Reading.objects.bulk_create(new)


def read_again(corrected: dict[int, date], today: date) -> None:
    """After a correction, by supply from its first day. The database's watches put the bills on finance's list."""
    contracts = Contract.objects.filter(supply__in=corrected, voided=None)
    for account in load_accounts(contracts, today, lock=True) if corrected else ():
        since = corrected[account.contract.supply_id]
        for reading in sorted(account.readings, key=lambda each: each.date):
            if account.curve and reading.from_intervals and reading.date >= since:
                with suppress(Refused):
                    _add_up(account, account.curve, reading).save(update_fields=_ADDED_UP)


def count_on(changed: dict[int, date]) -> None:
    """By contract, the day of a reading that is new, corrected or gone. The curve's later ones are counted from it."""
    added_up = Reading.objects.filter(contract__in=changed, from_intervals=True)
    rows = added_up.values_list("contract", "contract__supply", "date")
    if later := sorted((day, supply) for contract, supply, day in rows if day > changed[contract]):
        with transaction.atomic():
            read_again({supply: day for day, supply in reversed(later)}, later[-1][0] + DAY)


def split_again(since: date) -> None:
    """Adds up again the curves' readings that have a night register, after a change of zone hours from the day."""
    split = Reading.objects.filter(from_intervals=True, night__isnull=False, date__gte=since)
    for chunk in in_chunks(Contract.objects.filter(pk__in=split.values("contract"))):
        count_on(dict.fromkeys(chunk.values_list("pk", flat=True), since - DAY))


def reading_changed(instance: Reading, update_fields: Any = None, raw: bool = False, **_: Any) -> None:
    # A customer's reading that the operator confirms becomes one that the curve is counted from.
    if not raw and (not update_fields or "by_customer" in update_fields):
        count_on({instance.contract_id: instance.date})


def contract_changed(instance: Contract, created: bool, update_fields: Any, raw: bool, **_: Any) -> None:
    """Its opening reading may have been corrected."""
    if not (created or update_fields or raw):
        count_on({instance.pk: instance.opening_date})


def multiplier_changed(record: Any, day: date, old: dict[str, Any], **_: Any) -> None:
    """Adds a supply's curve up again: its kWh stay the same, so they advance the registers by another amount."""
    if "multiplier" in old:
        count_on(dict.fromkeys(record.contracts.values_list("pk", flat=True), max(day, date.min + DAY) - DAY))


def _closing_days(account: Account) -> list[date]:
    """The curve has no injected energy and no peak-period demands, so those who need them keep to their readings."""
    if not account.curve or account.contract.net_metering or account.facts_on(account.today).hourly_meter:
        return []
    after = max(_last_read(account, date.max).date, account.settled_until())
    last, read = min(account.curve.span.last, account.today - DAY), {each.date for each in account.readings}
    try:
        days = {*_month_ends(account, after + DAY, last), *_last_days_of_multipliers(account, account.curve)}
        return sorted(days - read)
    except Refused:
        return []


def _last_days_of_multipliers(account: Account, curve: Curve) -> Iterator[date]:
    """Yields the last day of each multiplier that ends between two readings, if the curve has measured up to it.

    Without a reading for that day, the difference of the two would be shared by days.
    """
    if not account.earlier_details:
        return
    readings = account.readings_so_far()
    since = max([account.settled_until(), *(each.date for each in readings if each.from_intervals)])
    if (until := max((each.date for each in readings), default=since)) > since:
        multipliers = Multipliers(account.contract.supply, account.earlier_details, readings)
        for part, _multiplier in multipliers.over(since, until)[:-1]:
            if not curve.gap(Period(_last_read(account, part.last).date + DAY, part.last)):
                yield part.last


def _month_ends(account: Account, first: date, last: date) -> Iterator[date]:
    while first <= last:
        term = account.term_on(first)
        if (end := min(term.month_on(first).last, term.span.last)) <= last:
            yield end
        first = end + DAY


def _last_read(account: Account, before: date) -> Reading:
    sound = (each for each in account.readings if each.date < before and anchors_curve(each))
    return Meter(account.contract, sorted(sound, key=lambda each: each.date)[-1:], ()).readings[-1]


def _add_up(account: Account, curve: Curve, reading: Reading) -> Reading:
    before, night = _last_read(account, reading.date), has_night(account.contract, account.readings, reading.date)
    usage, registers = curve.usage(Period(before.date + DAY, reading.date), night=night), registers_after(before)
    multipliers = Multipliers(account.contract.supply, account.earlier_details, account.readings)
    advances = [Decimal(0), Decimal(0)]
    # The curve tells how much was used under each multiplier.
    for part, multiplier in multipliers.over(before.date, reading.date):
        used = usage if part.days == (reading.date - before.date).days else curve.usage(part, night=night)
        advances = [advances[0] + used.day / multiplier, advances[1] + used.night / multiplier]
    for name, start, advance in zip(("day", "night"), registers, advances, strict=True):
        register = round(start + advance, 3)
        rest = round(getattr(usage, name), 3) - multipliers.kwh(register - start, before.date, reading.date)
        setattr(reading, name, register if night or name == "day" else None)
        setattr(reading, f"{name}_rest", None if multipliers.always_one else round(rest, 6))
    if account.terms_on(reading.date).power:
        reading.max_kw = round(usage.max_kw, 3)
    reading.from_intervals = True
    return reading
