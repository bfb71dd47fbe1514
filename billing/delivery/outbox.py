from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.models import Invoice, Mail, Notice, Supplier, Transmission
from revma.bulk import insert
from revma.errors import Refused

# How long a claimed item is left to its sender before another may take it over.
LEASE = timedelta(minutes=15)
# A bill waits this long for its MARK, counted from its date if it was made ahead, and then goes without it.
WAIT_FOR_MARK = timedelta(days=1)


def post(documents: Iterable[Invoice | Notice], supplier: Supplier) -> None:
    """Queues each document for its addressee's e-mail or, with none, for the print file."""
    insert(_mail(document, supplier) for document in documents)


def _mail(document: Invoice | Notice, supplier: Supplier) -> Mail:
    to_operator = isinstance(document, Notice) and document.to_operator
    to = supplier.operator_email if to_operator else document.contract.customer.email
    mail = Mail(to=to, postcode=(document.printed.get("postal") or document.printed["supply"])["postcode"])
    mail.status = Mail.Status.QUEUED if to else Mail.Status.TO_PRINT
    setattr(mail, "invoice" if isinstance(document, Invoice) else "notice", document)
    return mail


@transaction.atomic
def resend(document: Invoice | Notice, to: str) -> Mail:
    """With no address, by post."""
    if document.mails.filter(to=to, status__in=(Mail.Status.QUEUED, Mail.Status.TO_PRINT), attempts=0).exists():
        raise Refused(_("Το έγγραφο περιμένει ήδη να σταλεί εκεί."))
    document.mails.filter(status=Mail.Status.FAILED).update(status=Mail.Status.REPLACED)
    mail = _mail(document, Supplier.current())
    mail.to, mail.status = to, Mail.Status.QUEUED if to else Mail.Status.TO_PRINT
    mail.save()
    return mail


def failed() -> QuerySet[Mail]:
    return Mail.objects.filter(status=Mail.Status.FAILED)


def left_in_files() -> QuerySet[Mail]:
    """Messages that were only written to a file, unless their document was queued again since."""
    later = Mail.objects.filter(Q(invoice=OuterRef("invoice")) | Q(notice=OuterRef("notice")), pk__gt=OuterRef("pk"))
    return Mail.objects.filter(~Exists(later), status=Mail.Status.IN_FILE)


def queue_again(items: QuerySet[Any]) -> int:
    """Mail or transmissions, with all their attempts before them. Returns how many."""
    return items.update(status="queued", attempts=0, next_attempt=timezone.now())


def dated_by_today(mails: QuerySet[Mail]) -> QuerySet[Mail]:
    today = timezone.localdate()
    return mails.filter(Q(invoice__issued__lte=today) | Q(notice__date__lte=today))


def waiting_for_issuer() -> int:
    waiting = Mail.objects.filter(status__in=(Mail.Status.QUEUED, Mail.Status.TO_PRINT))
    return 0 if Supplier.current().is_known else waiting.count()


def why_nothing_goes() -> str:
    """A warning for staff, or nothing once the issuer is known."""
    if Supplier.current().is_known:
        return ""
    text = _(
        "Λείπουν τα στοιχεία του προμηθευτή. Ώσπου να συμπληρωθούν, οι λογαριασμοί δεν έχουν εκδότη, "
        "και τίποτα δεν στέλνεται με e-mail, στο αρχείο εκτύπωσης ή στο myDATA."
    )
    return f"{text} {_('Έγγραφα που περιμένουν: %s.') % count}" if (count := waiting_for_issuer()) else text


def ready(mails: QuerySet[Mail]) -> QuerySet[Mail]:
    """With their documents, and without those that still wait for their date, their issuer or a MARK."""
    mails = dated_by_today(mails if Supplier.current().is_known else mails.none())
    if settings.MYDATA:
        since = timezone.now() - WAIT_FOR_MARK
        recent = Q(created__gt=since) | Q(invoice__issued__gt=timezone.localdate(since))
        mails = mails.exclude(recent, invoice__transmission__status=Transmission.Status.QUEUED)
    return mails.select_related("invoice", "notice")


@transaction.atomic
def claim(queue: QuerySet[Any], count: int, order: str = "pk") -> list[Any]:
    """Takes items that are due, so that no other process sends them meanwhile."""
    due = queue.filter(status="queued", next_attempt__lte=timezone.now()).order_by(order)
    items = list(due.select_for_update(skip_locked=True, of=["self"])[:count])
    for item in items:
        item.attempts, item.next_attempt = item.attempts + 1, timezone.now() + LEASE
    claimed = queue.model.objects.filter(pk__in=[item.pk for item in items])
    # The error goes, because `send --now` cuts short the wait of whatever has one.
    claimed.update(attempts=F("attempts") + 1, next_attempt=timezone.now() + LEASE, error="")
    return items
