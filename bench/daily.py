"""A portfolio whose contracts start on the first 28 days of January, so that bills and payments come every day."""

from datetime import date
from decimal import Decimal
from itertools import islice

from bench import portfolio
from bench.meters import analyse, peak_megabytes, seconds
from billing.models import Invoice, Payment
from billing.services import payments
from contracts.models import Contract, Reading
from revma.period import DAY, Period, add_months

START_DAYS = 28
FEBRUARY, MARCH = Period(date(2025, 2, 1), date(2025, 2, 28)), Period(date(2025, 3, 1), date(2025, 3, 31))


def february() -> None:
    """So that March begins with bills that are waiting to be paid."""
    _live(FEBRUARY)


def daily() -> dict[str, float]:
    return _live(MARCH)


def at_once() -> dict[str, float]:
    """The same March bills from one run. Then the next day's run, which has nothing to do."""
    last = MARCH.first + DAY * (START_DAYS - 1)
    for day in Period(MARCH.first, last).each_day():
        _arrive(day)
    analyse()
    bills: list[int] = []
    taken = [seconds(lambda day=day: bills.append(portfolio.bill_on(day))) for day in (last, last + DAY)]
    assert bills[1] == 0
    return {"seconds": taken[0], "idle": taken[1], "bills": bills[0], "megabytes": peak_megabytes()}


def _live(month: Period) -> dict[str, float]:
    """Only the runs are timed."""
    taken, bills = 0.0, []
    for day in month.each_day():
        _arrive(day)
        if day.weekday() == 5:
            analyse()
        taken += seconds(lambda day=day: bills.append(portfolio.bill_on(day)))
    return {"seconds": taken, "bills": sum(bills)}


def _arrive(day: date) -> None:
    """Yesterday's readings and payments. A quarter of the meters are read, and one bill in twenty is paid late."""
    if day.day <= START_DAYS:
        start = portfolio.START.replace(day=day.day)
        ids = Contract.objects.filter(start=start).values_list("pk", flat=True)
        register = Decimal((day - start).days * 11)
        read = (pk for pk in ids if (pk + day.month) % 4 == 0)
        Reading.objects.bulk_create(Reading(contract_id=pk, date=day - DAY, day=register, max_kw=5) for pk in read)
    recent = Invoice.objects.filter(issued__gt=add_months(day, -1), total__gt=0)
    new = (
        Payment(transaction_id=f"T{pk}", contract_id=contract, date=day - DAY, amount=total)
        for pk, contract, due, total in recent.values_list("pk", "contract", "due", "total").iterator()
        if due + DAY * (3 if pk % 20 == 0 else -(pk % 19)) == day - DAY
    )
    while batch := list(islice(new, portfolio.BATCH)):
        payments.record(batch, day)
