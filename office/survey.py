"""The first page's figures that take a pass over all contracts or bills.

Small books are surveyed for each page. Large ones are surveyed by a task, and the page shows its last answer.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.core.cache import cache
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils import timezone

from billing.delivery import outbox
from billing.models import Invoice, Mail, Mandate, Payment
from billing.reports.receivables import AGES, balances, by_age, open_items
from billing.sepa.proposals import awaiting_a_file
from billing.services import deposits
from contracts.models import Contract, EarlierDetails, Reading, SupplyPoint
from office import checklist
from revma.money import ZERO, cents, total
from revma.period import Period, add_months

# Meters are read about every four months.
READING_OVERDUE = timedelta(days=135)
# The most rows in books that count as small.
SMALL = {Contract: 2000, Invoice: 20_000}
FRESH_FOR = timedelta(minutes=10)
Survey = dict[str, Any]


def without_reading(contracts: QuerySet[Contract], today: date) -> QuerySet[Contract]:
    """Running contracts that have not been read for too long, and ended ones without their last reading."""
    since, readings = today - READING_OVERDUE, Reading.objects.filter(contract=OuterRef("pk"))
    stale = (
        Q(start__lt=since) & ~Q(billed_until__gte=since) & ~Q(end__lt=today) & ~Exists(readings.filter(date__gte=since))
    )
    return contracts.filter(stale | Q(end__lt=today) & ~Exists(readings.filter(date=OuterRef("end"))), voided=None)


def without_zone_price(supplies: QuerySet[SupplyPoint], today: date) -> QuerySet[SupplyPoint]:
    """Returns those being supplied that have an area, but no value to bear ΤΑΠ or ΤΤΑ."""
    return _supplied(supplies, today).filter(Q(zone_price=0) | Q(age_factor=0), area_m2__gt=0)


def ert_unexplained(supplies: QuerySet[SupplyPoint], today: date) -> QuerySet[SupplyPoint]:
    """Returns those being supplied that are exempt from ΕΡΤ's fee with no reason, today or later."""
    unexplained = Q(ert_exempt=True, ert_reason="")
    until_later = EarlierDetails.objects.filter(unexplained, until__gte=today).values("supply")
    return _supplied(supplies, today).filter(unexplained | Q(pk__in=until_later))


def _supplied(supplies: QuerySet[SupplyPoint], today: date) -> QuerySet[SupplyPoint]:
    return supplies.filter(Exists(Contract.objects.filter(supply=OuterRef("pk"), voided=None).exclude(end__lt=today)))


def lists(today: date) -> dict[str, QuerySet[Any]]:
    """Those that it counts."""
    return {
        "refunds": deposits.refunds_due(),
        "debits": awaiting_a_file(Mandate.objects.all(), today),
        "unread": without_reading(Contract.objects.all(), today),
        "to_print": outbox.dated_by_today(Mail.objects.filter(status=Mail.Status.TO_PRINT)),
        "uncharged": checklist.without_municipal_charges(SupplyPoint.objects.all(), today),
        "no_zone_price": without_zone_price(SupplyPoint.objects.all(), today),
        "ert_unexplained": ert_unexplained(SupplyPoint.objects.all(), today),
    }


def books_are_large() -> bool:
    return any(model._default_manager.values("pk")[most:].exists() for model, most in SMALL.items())


def take(today: date, *, money: bool = True) -> Survey:
    return {
        "at": timezone.now(),
        "counts": {name: rows.order_by().count() for name, rows in lists(today).items()},
        "needs": checklist.needs(today),
        **(_money(today) if money else {}),
    }


def keep(today: date) -> None:
    cache.set(f"survey:{today}", take(today), 24 * 3600)


def kept(today: date) -> Survey | None:
    return cache.get(f"survey:{today}")


def is_fresh(survey: Survey | None) -> bool:
    return bool(survey and timezone.now() - survey["at"] < FRESH_FOR)


def _money(today: date) -> Survey:
    months = Period(add_months(today.replace(day=1), -11), today).calendar_months()

    def monthly(rows: QuerySet[Any], day: str, amount: str) -> list[Decimal]:
        daily = dict(rows.filter(**{f"{day}__range": (months[0].first, today)}).values_list(day).annotate(Sum(amount)))
        return [cents(total(value for each, value in daily.items() if each in month)) for month in months]

    parts = list(_aged(today))
    return {
        "months": [month.first for month in months],
        "billed": monthly(Invoice.objects.all(), "issued", "total"),
        "collected": monthly(Payment.objects.filter(bounced=None), "date", "amount"),
        "ages": [sum((part[age] for part in parts), ZERO) for age in range(len(AGES) + 1)],
    }


def _aged(today: date) -> Iterator[list[Decimal]]:
    for owed in balances(today):
        yield by_age([item for each in open_items(owed, today, shared=False).values() for item in each], today)
