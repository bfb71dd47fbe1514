"""Billed kWh agree with the meter.

A settlement records where it left the meter, and prints the readings that it used. If those have been corrected since,
the bill awaits correction, which is no fault. If they have not, it has no excuse for differing from the meter.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from billing.cycle.account import Account
from billing.models import Invoice, Kind
from billing.policies.history import Bill
from billing.verify.documents import Stored
from contracts.meter import REGISTERS, Meter, Point
from revma import greek

# Quantities are stored with three decimals.
ROUNDING = Decimal("0.001")


def faults(accounts: list[Account], stored: dict[int | None, Stored]) -> Iterator[str]:
    settlements = Invoice.objects.filter(
        contract__in=[account.contract.pk for account in accounts], kind__in=(Kind.SETTLEMENT, Kind.FINAL)
    )
    printed: dict[int | None, Any] = dict(settlements.values_list("pk", "printed__readings"))
    for account in accounts:
        for bill in account.bills:
            if bill.basis.usage and not _priced_as_stated(bill.usage.kwh, stored[bill.pk]):
                yield f"{bill.number}: το παραστατικό ή οι γραμμές του δεν έχουν {greek.kwh(bill.usage.kwh)}."
        for bill, start in _with_starts(account):
            if not (end := bill.basis.metered) or not bill.basis.usage or end.date <= start.date:
                yield f"{bill.number}: ο εκκαθαριστικός δεν στηρίζεται σε μέτρηση."
            elif not _billed_as_measured(bill, start, end) or (
                bill in account.live() and _contradicts_its_readings(account.meter, start, end, printed[bill.pk])
            ):
                yield f"{bill.number}: χρεώθηκαν {greek.kwh(bill.usage.kwh)}, που δεν συμφωνούν με τον μετρητή."


def _agrees(meter: Meter, point: Point) -> bool:
    """Whether today's readings still put the meter there."""
    if not meter.dates[0] <= point.date <= meter.dates[-1]:
        return False
    now = meter.at(point.date)
    return _same(now.day, point.day) and _same(now.night, point.night)


def _with_starts(account: Account) -> Iterator[tuple[Bill, Point]]:
    """Each settlement, with where the one before had left the meter when it was issued."""
    standing: dict[int | None, Bill] = {}
    for bill in account.bills:
        if bill.cancels:
            standing.pop(bill.cancels, None)
        elif bill.settles and bill.period:
            earlier = (each for each in standing.values() if each.days.last < bill.days.first)
            previous = max(earlier, key=lambda each: each.days, default=None)
            yield bill, (previous and previous.basis.metered) or Point(account.contract.opening_date)
            standing[bill.pk] = bill


def _priced_as_stated(kwh: Decimal, stored: Stored) -> bool:
    in_lines = not stored.excise_lines or abs(stored.excise_kwh - kwh) <= ROUNDING * stored.excise_lines
    return in_lines and _same(stored.kwh, kwh)


def _billed_as_measured(bill: Bill, start: Point, end: Point) -> bool:
    """A package's year is projected from the days that were measured."""
    share = Decimal(bill.days.days) / (end.date - start.date).days
    return all(
        _same(getattr(bill.usage, name), (getattr(end, name) - getattr(start, name)) * share) for name in REGISTERS
    )


def _contradicts_its_readings(meter: Meter, start: Point, end: Point, printed: dict[str, Any] | None) -> bool:
    if _agrees(meter, end) or not _agrees(meter, start) or not printed or end.date not in meter.dates:
        return False
    if (date.fromisoformat(printed["before"]), date.fromisoformat(printed["after"])) != (start.date, end.date):
        return False
    if not printed["registers"]:
        return False
    day, *night = (Decimal(register["kwh"]) for register in printed["registers"] if not register.get("solar"))
    return _agrees(meter, Point(end.date, start.day + day, start.night + sum(night)))


def _same(one: Decimal, other: Decimal) -> bool:
    return abs(one - other) <= ROUNDING
