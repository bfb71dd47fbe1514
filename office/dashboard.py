"""The first page: what needs a person today, and how billing and collection are going."""

import time
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.core.cache import cache
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.dateformat import format as format_date
from django.utils.translation import gettext as _

from billing import models
from billing.delivery import outbox
from billing.reports.receivables import balances, by_age, open_items
from billing.services import arrears, deposits, rechecks
from contracts.models import Contract, Reading, SupplyPoint
from office import checklist
from office.charts import bars
from office.health import daily_run_is_late
from office.steps import url_of
from revma.money import ZERO, cents, total
from revma.period import Period, add_months
from tariffs.models import Rate

# Meters are read about every four months.
READING_OVERDUE = timedelta(days=135)
TICKETS_SHOWN = 5


def without_reading(contracts: QuerySet[Contract], today: date) -> QuerySet[Contract]:
    """Running contracts that have not been read for too long, and ended ones without their last reading."""
    since, readings = today - READING_OVERDUE, Reading.objects.filter(contract=OuterRef("pk"))
    stale = (
        Q(start__lt=since) & ~Q(billed_until__gte=since) & ~Q(end__lt=today) & ~Exists(readings.filter(date__gte=since))
    )
    return contracts.filter(stale | Q(end__lt=today) & ~Exists(readings.filter(date=OuterRef("end"))), voided=None)


def _tasks(today: date) -> Iterator[tuple[str, QuerySet[Any], str]]:
    yield _("Κρατημένοι λογαριασμοί"), models.Hold.objects.filter(closed=None), "show=open"
    yield _("Συμβάσεις με λογαριασμούς προς διόρθωση"), models.Correction.objects.filter(dismissed=None), "show=open"
    yield _("Πληρωμές χωρίς πελάτη"), models.Payment.objects.filter(contract=None, bounced=None), "show=unmatched"
    yield _("Αποκοπές, καταγγελίες και επανασυνδέσεις προς έγκριση"), arrears.awaiting_decision(today), "show=waiting"
    yield _("Επιστροφές χρημάτων που οφείλονται"), deposits.refunds_due(), "show=refund"
    yield _("Συμβάσεις που περιμένουν ένδειξη"), without_reading(Contract.objects.all(), today), "show=unread"
    yield (
        _("Αιτήσεις που περιμένουν απάντηση"),
        models.ChangeRequest.objects.filter(status="open"),
        "status__exact=open",
    )
    yield (
        _("Εκπρόθεσμα παράπονα και επανακλήσεις"),
        models.Ticket.objects.filter(closed=None, due__lt=today),
        "show=overdue",
    )
    yield _("E-mail που απέτυχαν"), outbox.failed(), "status__exact=failed"
    to_print = outbox.dated_by_today(models.Mail.objects.filter(status="to_print"))
    yield _("Έγγραφα προς εκτύπωση"), to_print, "status__exact=to_print"
    yield _("Απορρίψεις του myDATA"), models.Transmission.objects.filter(status="refused"), "status__exact=refused"
    yield _("Τιμές χωρίς επιβεβαίωση"), Rate.objects.filter(confirmed=False), "confirmed__exact=0"
    uncharged = checklist.without_municipal_charges(SupplyPoint.objects.all(), today)
    yield _("Παροχές χωρίς εμβαδόν, άρα χωρίς δημοτικά τέλη"), uncharged, "show=uncharged"


def _warnings(request: HttpRequest, today: date) -> Iterator[tuple[str, str]]:
    may = request.user.has_perm
    if may("billing.view_run") and daily_run_is_late():
        yield _("Η ημερήσια έκδοση λογαριασμών δεν έχει γίνει."), url_of(models.Run, "changelist")
    if may("billing.view_correction") and models.Recheck.objects.exists():
        yield _("Ελέγχεται ποιους λογαριασμούς επηρεάζει μια πρόσφατη αλλαγή."), url_of(models.Correction, "changelist")


def _readiness(request: HttpRequest, today: date) -> dict[str, Any]:
    """A checklist until billing has begun, for those who can act on it. After that, a warning for each thing amiss."""
    may, items = request.user.has_perm, list(checklist.items(today))
    seen = [(item, item.fix[1] if may(item.fix[0]) else item.view[1]) for item in items if may(item.view[0])]
    undone = [(item, url) for item, url in seen if item.trouble]
    begun = models.Supplier.current().is_known and models.Invoice.objects.exists()
    if not begun and any(may(item.fix[0]) for item, _url in undone):
        return {"checklist": seen, "done": len(seen) - len(undone), "warnings": list(_warnings(request, today))}
    return {
        "warnings": [*((item.trouble, url) for item, url in undone if not item.is_task), *_warnings(request, today)]
    }


def _figures(today: date) -> dict[str, Any]:
    """Worked out afresh, unless that takes long: then they are kept for ten minutes."""
    if kept := cache.get(f"figures:{today}"):
        return kept
    started = time.monotonic()
    months = Period(add_months(today.replace(day=1), -11), today).calendar_months()

    def monthly(rows: QuerySet[Any], day: str, amount: str) -> list[Decimal]:
        daily = dict(rows.filter(**{f"{day}__range": (months[0].first, today)}).values_list(day).annotate(Sum(amount)))
        return [cents(total(value for each, value in daily.items() if each in month)) for month in months]

    items = [
        item for owed in balances(today) for each in open_items(owed, today, shared=False).values() for item in each
    ]
    figures = {
        "months": [month.first for month in months],
        "billed": monthly(models.Invoice.objects.all(), "issued", "total"),
        "collected": monthly(models.Payment.objects.filter(bounced=None), "date", "amount"),
        "ages": by_age(items, today),
        "at": timezone.now(),
    }
    if time.monotonic() - started > 1:
        cache.set(f"figures:{today}", figures, 600)
    return figures


def context(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    today = timezone.localdate()
    if request.user.has_perm("billing.view_correction"):
        # So that a change shows at once. The rest of a large one is left to the timer.
        rechecks.check_some(today)
    visible = [
        {"title": title, "count": rows.order_by().count(), "url": f"{url_of(rows.model, 'changelist')}?{query}"}
        for title, rows, query in _tasks(today)
        if request.user.has_perm(f"{rows.model._meta.app_label}.view_{rows.model._meta.model_name}")
    ]
    context |= {
        "title": _("Σήμερα"),
        "tasks": [task for task in visible if task["count"]],
        **_readiness(request, today),
    }
    if request.user.has_perm("billing.view_ticket"):
        mine = models.Ticket.objects.filter(owner=request.user.pk, closed=None).select_related("customer")
        context |= {"tickets": mine.order_by("due", "pk")[:TICKETS_SHOWN], "ticket_count": mine.count()}
    if request.user.has_perm("billing.view_reports"):
        figures = _figures(today)
        series = {_("Τιμολογήθηκαν"): figures["billed"], _("Εισπράχθηκαν"): figures["collected"]}
        ages = [_("Εντός προθεσμίας"), "1–30", "31–60", "61–90", "90+"]
        context["money"] = {
            "billed": figures["billed"][-1],
            "collected": figures["collected"][-1],
            "open": total(figures["ages"]),
            "overdue": sum(figures["ages"][1:], ZERO),
            "at": figures["at"],
            "by_month": bars([format_date(month, "M") for month in figures["months"]], series),
            "by_age": bars(ages, {"€": figures["ages"]}),
        }
    return context
