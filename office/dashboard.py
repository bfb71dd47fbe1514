"""The first page: what needs a person today, and how billing and collection are going."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.dateformat import format as format_date
from django.utils.translation import gettext as _

from billing import models
from billing.delivery import outbox
from billing.sepa.results import unanswered
from billing.services import arrears, mandates, rechecks
from office import checklist, survey, tasks
from office.charts import bars
from office.health import daily_run_is_late
from office.steps import url_of
from office.survey import READING_OVERDUE as READING_OVERDUE
from office.survey import without_reading as without_reading
from revma import background
from revma.money import ZERO, total
from tariffs.models import Rate

TICKETS_SHOWN = 5


def _tasks(today: date) -> Iterator[tuple[str, QuerySet[Any] | str, str]]:
    """A list that is named, and not given, is counted by the survey."""
    yield _("Κρατημένοι λογαριασμοί"), models.Hold.objects.filter(closed=None), "show=open"
    yield _("Συμβάσεις με λογαριασμούς προς διόρθωση"), models.Correction.objects.filter(dismissed=None), "show=open"
    yield _("Πληρωμές χωρίς πελάτη"), models.Payment.objects.filter(contract=None, bounced=None), "show=unmatched"
    yield _("Αποκοπές, καταγγελίες και επανασυνδέσεις προς έγκριση"), arrears.awaiting_decision(today), "show=waiting"
    yield _("Πάγιες εντολές που περιμένουν αρχείο είσπραξης"), "debits", "show=due"
    yield _("Πάγιες εντολές σε αναστολή"), mandates.suspended(models.Mandate.objects.all()), "show=suspended"
    yield _("Συναλλαγές SEPA χωρίς αποτέλεσμα"), unanswered(models.SepaOrder.objects.all(), today), "show=unanswered"
    yield _("Επιστροφές χρημάτων που οφείλονται"), "refunds", "show=refund"
    yield _("Συμβάσεις που περιμένουν ένδειξη"), "unread", "show=unread"
    requests = models.ChangeRequest.objects.filter(status="open")
    yield _("Αιτήσεις που περιμένουν απάντηση"), requests, "status__exact=open"
    tickets = models.Ticket.objects.filter(closed=None, due__lt=today)
    yield _("Εκπρόθεσμα παράπονα και επανακλήσεις"), tickets, "show=overdue"
    yield _("E-mail που απέτυχαν"), outbox.failed(), "status__exact=failed"
    yield _("Έγγραφα προς εκτύπωση"), "to_print", "status__exact=to_print"
    yield _("Απορρίψεις του myDATA"), models.Transmission.objects.filter(status="refused"), "status__exact=refused"
    yield _("Τιμές χωρίς επιβεβαίωση"), Rate.objects.filter(confirmed=False), "confirmed__exact=0"
    yield _("Παροχές χωρίς εμβαδόν, άρα χωρίς δημοτικά τέλη"), "uncharged", "show=uncharged"
    yield _("Παροχές χωρίς τιμή ζώνης, άρα χωρίς ΤΑΠ ή ΤΤΑ"), "no_zone_price", "show=no_zone_price"
    yield _("Απαλλαγές από την ΕΡΤ χωρίς λόγο"), "ert_unexplained", "show=ert_unexplained"


def _waiting(request: HttpRequest, today: date, counts: dict[str, int]) -> Iterator[dict[str, Any]]:
    surveyed = survey.lists(today)
    for title, rows, query in _tasks(today):
        model = (surveyed[rows] if isinstance(rows, str) else rows).model
        may_see = request.user.has_perm(f"{model._meta.app_label}.view_{model._meta.model_name}")
        if may_see and (count := counts.get(rows) if isinstance(rows, str) else rows.order_by().count()):
            yield {"title": title, "count": count, "url": f"{url_of(model, 'changelist')}?{query}"}


def _survey(request: HttpRequest, today: date) -> tuple[survey.Survey, bool]:
    """And whether it is a kept one. That is empty until the day's first has been taken."""
    if not survey.books_are_large():
        return survey.take(today, money=request.user.has_perm("billing.view_reports")), False
    if not survey.is_fresh(kept := survey.kept(today)):
        background.start(tasks.take_survey)
    return kept or {}, True


def _warnings(request: HttpRequest, today: date) -> Iterator[tuple[str, str]]:
    may = request.user.has_perm
    if may("billing.view_run") and daily_run_is_late():
        yield _("Η ημερήσια έκδοση λογαριασμών δεν έχει γίνει."), url_of(models.Run, "changelist")
    if may("billing.view_correction") and models.Recheck.objects.exists():
        yield _("Ελέγχεται ποιους λογαριασμούς επηρεάζει μια πρόσφατη αλλαγή."), url_of(models.Correction, "changelist")


def _readiness(request: HttpRequest, today: date, needs: checklist.Needs) -> dict[str, Any]:
    """A checklist until billing has begun, for those who can act on it. After that, a warning for each thing amiss."""
    may, items = request.user.has_perm, list(checklist.items(today, needs))
    seen = [(item, item.fix[1] if may(item.fix[0]) else item.view[1]) for item in items if may(item.view[0])]
    undone = [(item, url) for item, url in seen if item.trouble]
    begun = models.Supplier.current().is_known and models.Invoice.objects.exists()
    if not begun and any(may(item.fix[0]) for item, _url in undone):
        return {"checklist": seen, "done": len(seen) - len(undone), "warnings": list(_warnings(request, today))}
    return {
        "warnings": [*((item.trouble, url) for item, url in undone if not item.is_task), *_warnings(request, today)]
    }


def context(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    today = timezone.localdate()
    if request.user.has_perm("billing.view_correction"):
        # So that a change shows at once. The rest of a large one is left to the timer.
        rechecks.check_some(today)
    figures, kept = _survey(request, today)
    context |= {
        "title": _("Σήμερα"),
        "tasks": list(_waiting(request, today, figures.get("counts", {}))),
        "kept": kept,
        "surveyed_at": figures.get("at"),
        **_readiness(request, today, figures.get("needs", checklist.Needs({}, []))),
    }
    if request.user.has_perm("billing.view_ticket"):
        mine = models.Ticket.objects.filter(owner=request.user.pk, closed=None).select_related("customer")
        context |= {"tickets": mine.order_by("due", "pk")[:TICKETS_SHOWN], "ticket_count": mine.count()}
    if request.user.has_perm("billing.view_reports") and figures:
        series = {_("Τιμολογήθηκαν"): figures["billed"], _("Εισπράχθηκαν"): figures["collected"]}
        ages = [_("Εντός προθεσμίας"), "1–30", "31–60", "61–90", "90+"]
        context["money"] = {
            "billed": figures["billed"][-1],
            "collected": figures["collected"][-1],
            "open": total(figures["ages"]),
            "overdue": sum(figures["ages"][1:], ZERO),
            "by_month": bars([format_date(month, "M") for month in figures["months"]], series),
            "by_age": bars(ages, {"€": figures["ages"]}),
        }
    return context
