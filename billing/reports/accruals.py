"""Energy supplied and not yet billed. It is worked out afresh for an open day, and kept when a month closes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from billing import months
from billing.cycle.account import Account
from billing.cycle.consumption import expected_usage
from billing.cycle.load import in_chunks, load_accounts
from billing.models import Unbilled
from contracts.models import Contract
from revma.money import cents, total, whole
from revma.period import DAY, Period, add_months
from tariffs.catalogue import Catalogue
from tariffs.pricing.price import supply_charge
from tariffs.pricing.rates import CannotPrice


def on(day: date) -> Iterator[Unbilled]:
    return _kept(day) if day < months.first_open_day() else _afresh(day)


def keep(contracts: QuerySet[Contract], days: Period, on_progress: Callable[[int, int], None] | None = None) -> None:
    """Stores a row for each stretch of these days in which a contract got no document and no month ended."""
    contracts, catalogue, done = contracts.filter(start__lte=days.last), Catalogue(), 0
    count = contracts.count()
    for chunk in in_chunks(contracts):
        accounts = load_accounts(chunk, days.last + DAY, catalogue=catalogue)
        rows = (_row(account, stretch) for account in accounts for stretch in _stretches(account, days))
        Unbilled.objects.bulk_create(filter(None, rows), batch_size=1000)
        if on_progress:
            on_progress(done := done + len(accounts), count)


def _afresh(day: date) -> Iterator[Unbilled]:
    catalogue = Catalogue()
    for contracts in in_chunks(Contract.objects.filter(start__lte=day)):
        accounts = load_accounts(contracts, day + DAY, catalogue=catalogue)
        yield from filter(None, (_row(account, Period(day, day)) for account in accounts))


def _kept(day: date) -> Iterator[Unbilled]:
    """On a day inside a stretch, its figures are shared by days."""
    rows = Unbilled.objects.filter(until__gte=day, until__lt=add_months(day.replace(day=1), 1))
    for row in rows.filter(since__lte=day, first_day__lte=day).order_by("contract_id").iterator():
        if day < row.last_day:
            share = Decimal(Period(row.first_day, day).days) / Period(row.first_day, row.last_day).days
            row.last_day, row.kwh = day, int(whole(row.kwh * share))
            row.supply = row.supply and cents(row.supply * share)
        yield row


def _stretches(account: Account, days: Period) -> list[Period]:
    if not (supplied := days.since(account.contract.opening_date + DAY)):
        return []
    firsts = [month.first for month in supplied.calendar_months()]
    return supplied.split([*firsts, *(bill.issued for bill in account.bills), account.contract.voided or date.max])


def _row(account: Account, stretch: Period) -> Unbilled | None:
    """At the expected use and the price of an estimate, as things stood at the end of the stretch."""
    day, contract = stretch.last, account.contract
    if contract.voided and contract.voided <= day:
        return None
    account = replace(account, today=day + DAY, bills=[bill for bill in account.bills if bill.issued <= day])
    if not (period := Period(contract.start, min(day, contract.span.last)).since(account.billed_until() + DAY)):
        return None
    value, note = _value(account, period)
    return Unbilled(
        since=stretch.first,
        until=day,
        contract_id=contract.pk,
        supply_number=contract.supply.number,
        tax_id=contract.customer.tax_id,
        name=contract.customer.name,
        first_day=period.first,
        last_day=period.last,
        kwh=round(expected_usage(account, period)[0].kwh),
        supply=value,
        note=note,
    )


def _value(account: Account, period: Period) -> tuple[Decimal | None, str]:
    try:
        parts = period.split(term.span.first for term in account.terms)
        cases = (account.case(part, expected_usage(account, part)[0], estimate=True) for part in parts)
        return total(supply_charge(case, account.catalogue.rates) for case in cases), ""
    except CannotPrice as error:
        return None, str(error)
