"""What is still open up to a month's end. None of it stops a closing: dealt with later, it lands in a later month."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from billing import months
from billing.closing.acts import days_of
from billing.models import Correction, Hold, Invoice, Kind, Payment, Run, Supplier, Transmission
from billing.reversal.run import standing
from contracts.models import Contract


class Item(NamedTuple):
    title: str
    # What becomes of it if the month is closed now.
    outcome: str
    rows: QuerySet[Any]


def items(month: date) -> list[Item]:
    last = days_of(month).last
    runs = Run.objects.filter(dry=False, date__range=(months.first_open_day(), last))
    half_reversed = [run.pk for run in runs.exclude(reversed=None) if standing(run).count]
    later = _("Ο λογαριασμός θα εκδοθεί με ημερομηνία ανοιχτού μήνα.")
    return [
        Item(
            _("Τιμολογήσεις ή αντιλογισμοί που δεν ολοκληρώθηκαν"),
            _("Δεν θα μπορούν να συνεχιστούν. Ό,τι δεν εκδόθηκε περνά στην επόμενη τιμολόγηση."),
            runs.filter(Q(finished=None, reversed=None) | Q(pk__in=half_reversed)),
        ),
        Item(_("Συμβάσεις που έχουν μείνει χωρίς λογαριασμό"), later, _left_unbilled(last)),
        Item(
            _("Συμβάσεις που έληξαν και δεν έχουν τελικό λογαριασμό"),
            later,
            _contracts().filter(~Exists(_standing_bills().filter(kind=Kind.FINAL)), end__lt=last),
        ),
        Item(
            _("Κρατημένοι λογαριασμοί"),
            later,
            Hold.objects.filter(Q(since__lte=last) | Q(last_day__lt=last), closed=None),
        ),
        Item(
            _("Συμβάσεις με λογαριασμούς προς διόρθωση"),
            _("Η επανέκδοση θα γίνει με ημερομηνία ανοιχτού μήνα."),
            Correction.objects.filter(dismissed=None),
        ),
        Item(
            _("Πληρωμές χωρίς πελάτη"),
            _("Στον μήνα θα μείνουν προς αντιστοίχιση. Για τον πελάτη θα μετρήσουν από την ημερομηνία αξίας τους."),
            Payment.objects.filter(contract=None, bounced=None, date__lte=last),
        ),
        Item(
            _("Παραστατικά που δεν έχει δεχτεί το myDATA"),
            _("Διαβιβάζονται και μετά το κλείσιμο."),
            Transmission.objects.filter(
                status__in=(Transmission.Status.QUEUED, Transmission.Status.REFUSED), invoice__issued__lte=last
            ),
        ),
    ]


def _contracts() -> QuerySet[Contract]:
    return Contract.objects.filter(voided=None).select_related("supply", "customer")


def _standing_bills() -> QuerySet[Invoice]:
    # Notes are left out by kind: with `cancels=None`, SQLite would walk that index for every contract.
    bills = Invoice.objects.filter(contract=OuterRef("pk"), cancelled_by=None)
    return bills.exclude(kind__in=(Kind.CREDIT, Kind.DEBIT))


def _left_unbilled(last: date) -> QuerySet[Contract]:
    """Running at the month's end, with more unbilled days than the longest estimate has."""
    behind = last - timedelta(31 + Supplier.current().shortest_estimate_days)
    running = _contracts().filter(start__lte=behind).exclude(billed_until__gte=behind).exclude(end__lt=last)
    return running.filter(~Exists(_standing_bills().filter(last_day__gte=behind)))
