"""Hands documents to AADE once each: it gives a second MARK to a document that is sent again."""

import logging
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from io import BytesIO
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

import httpx
from defusedxml import DefusedXmlException
from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.delivery.outbox import LEASE, claim, queue_again
from billing.models import Invoice, Supplier, Transmission
from billing.mydata import answers
from billing.mydata.answers import RequestRefused, Verdict
from billing.mydata.documents import CORRELATED, Document, documents_of, write_xml
from revma.errors import Refused

logger = logging.getLogger(__name__)
BATCH = 50
# How long AADE may take to list a document that it has filed.
LOOK_UP_LAG = timedelta(minutes=10)
# From this attempt on, a bill that got no answer goes in a request of its own, in case it is the cause.
ALONE_FROM = 3
# For a passing error about one document. The contract's later documents wait behind it meanwhile.
MOST_ATTEMPTS = 10
BAD_CORRELATION, BAD_DATE, ROW_FAULT, INCURABLE = {"318", "319", "320"}, {"253", "260"}, "206", "310"
NO_ANSWER = (httpx.HTTPError, ParseError, DefusedXmlException)
Status = Transmission.Status


class Parcel(NamedTuple):
    """What is still to be filed of one bill."""

    transmission: Transmission
    documents: list[Document]


def queue_since(day: date) -> int:
    """Adds documents that were issued before myDATA was switched on."""
    missing = Invoice.objects.filter(issued__gte=day, transmission=None).order_by("pk").values_list("pk", flat=True)
    return len(Transmission.objects.bulk_create((Transmission(invoice_id=pk) for pk in missing), batch_size=1000))


def retry(transmission: Transmission) -> None:
    if not queue_again(Transmission.objects.filter(pk=transmission.pk, status=Status.REFUSED)):
        raise Refused(_("Ξαναστέλνεται μόνο παραστατικό που απορρίφθηκε."))


def worth_retrying() -> QuerySet[Transmission]:
    """The refused, except for the error that no retry cures."""
    return Transmission.objects.filter(status=Status.REFUSED).exclude(error__regex=rf"(^| ){INCURABLE}: ")


def submit_due(transmissions: QuerySet[Transmission] | None = None) -> int:
    """Returns how many were accepted. An outage ends the round; what is left waits for the next."""
    if not settings.MYDATA or not Supplier.current().is_known:
        return 0
    queue = (Transmission.objects.all() if transmissions is None else transmissions).select_related("invoice")
    # A document that is dated ahead waits for its day, and holds back no other.
    current = Q(status=Status.QUEUED, invoice__issued__lte=timezone.localdate())
    # A contract's documents go one after another, because a credit names the MARKs of those before it.
    earlier = Transmission.objects.filter(
        current, invoice__contract=OuterRef("invoice__contract"), invoice__lt=OuterRef("invoice")
    )
    queue = queue.filter(current).exclude(Exists(earlier))
    headers = {"aade-user-id": settings.MYDATA_USER_ID, "ocp-apim-subscription-key": settings.MYDATA_KEY}
    accepted, outage = 0, False
    with httpx.Client(base_url=settings.MYDATA_URL, headers=headers, timeout=settings.MYDATA_TIMEOUT) as client:
        while not outage and (batch := claim(queue.prefetch_related("invoice__entries", "invoice__lines"), BATCH)):
            try:
                _submit(client, batch)
            except NO_ANSWER as error:
                logger.warning("myDATA did not answer: %r", error)
                outage = True
            accepted += sum(each.status == Status.ACCEPTED for each in batch)
    return accepted


def _submit(client: httpx.Client, batch: list[Transmission]) -> None:
    issuer, looked_up = Supplier.current().tax_id, timezone.now()
    tried = [each for each in batch if each.unanswered]
    untried = [each for each in batch if not each.unanswered]
    try:
        _look_up(client, tried)
        parcels = list(_parcels(batch, issuer, looked_up))
        alone = [each for each in parcels if each.transmission.unanswered and each.transmission.attempts >= ALONE_FROM]
        together = [each for each in parcels if each not in alone]
        requests = [request for request in (together, *([each] for each in alone)) if request]
        while requests:
            request = requests.pop(0)
            tried = [parcel.transmission for parcel in request]
            untried = [parcel.transmission for later in requests for parcel in later]
            _rows(untried).update(next_attempt=timezone.now() + LEASE)
            requests[:0] = _send(client, request, issuer)
    except NO_ANSWER as error:
        for each in tried:
            each.try_later(str(error).partition("\n")[0] or repr(error))
        _save(tried)
        _rows(untried).update(next_attempt=timezone.now())
        raise


def _look_up(client: httpx.Client, unanswered: list[Transmission]) -> None:
    for day in sorted({each.invoice.issued for each in unanswered}):
        wanted = {(t.invoice.series, str(t.invoice.sequence)): t for t in unanswered if t.invoice.issued == day}
        for series, number, kind, receipt in answers.transmitted(client, day):
            if (series, number) in wanted:
                wanted[series, number].receipts.setdefault(kind, receipt)


def _parcels(batch: list[Transmission], issuer: str, looked_up: datetime) -> Iterator[Parcel]:
    """Those that are to be sent. What becomes of the others is saved."""
    for each in batch:
        if each.unanswered and not each.in_doubt_until:
            # It was stored without the time of its request.
            each.in_doubt_until = looked_up + LOOK_UP_LAG
        try:
            documents = _unfiled(each, documents_of(each.invoice))
            write_xml(BytesIO(), documents, issuer)
        except Refused as error:
            each.status, each.error = Status.REFUSED, str(error)
        else:
            if not documents:
                _accept(each)
            elif each.in_doubt_until and looked_up < each.in_doubt_until:
                each.error = _("Η ΑΑΔΕ ίσως το έχει ήδη. Θα αναζητηθεί ξανά σε λίγα λεπτά, πριν ξανασταλεί.")
                each.attempts, each.next_attempt = each.attempts - 1, each.in_doubt_until
            else:
                yield Parcel(each, documents)
                continue
        _save([each])


def _unfiled(transmission: Transmission, documents: list[Document]) -> list[Document]:
    return [document for document in documents if not document.is_among(transmission.receipts)]


def _send(client: httpx.Client, parcels: list[Parcel], issuer: str) -> list[list[Parcel]]:
    """Makes one request and saves its outcome. Returns the requests that must follow it."""
    transmissions = [parcel.transmission for parcel in parcels]
    documents, body = [document for parcel in parcels for document in parcel.documents], BytesIO()
    write_xml(body, documents, issuer)
    # Recorded first: if this process dies now, the next one asks before it sends.
    for each in transmissions:
        _doubt(each, timedelta(seconds=settings.MYDATA_TIMEOUT) + LOOK_UP_LAG)
        each.error, each.next_attempt = "", timezone.now() + LEASE
    _save(transmissions)
    try:
        response = client.post("SendInvoices", content=body.getvalue(), headers={"Content-Type": "text/xml"})
        verdicts = iter(answers.verdicts(response, len(documents)))
    except RequestRefused as error:
        # Halving the request finds the document at fault.
        half = len(parcels) // 2
        following = [parcels[:half], parcels[half:]] if half else []
        for each in transmissions:
            each.unanswered, each.in_doubt_until = False, None
            if not following:
                each.status, each.error = Status.REFUSED, str(error)
    except NO_ANSWER as error:
        for each in transmissions:
            _doubt(each, timedelta() if _was_turned_away(error) else LOOK_UP_LAG)
        raise
    else:
        again = [_settle(parcel, [next(verdicts) for _each in parcel.documents]) for parcel in parcels]
        following = [list(filter(None, again))] if any(again) else []
    _save(transmissions)
    return following


def _was_turned_away(error: Exception) -> bool:
    """A gateway's 502 or 504 is not among these: AADE may be at work behind it."""
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_client_error or error.response.status_code == 503
    return isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)


def _settle(parcel: Parcel, verdicts: list[Verdict | None]) -> Parcel | None:
    """Takes the MARKs and judges the errors. Returns what is to go again at once, in another form."""
    each, faults, miscorrelated = parcel.transmission, [], False
    each.unanswered, each.in_doubt_until = False, None
    for document, verdict in zip(parcel.documents, verdicts, strict=True):
        verdict = verdict or Verdict("", {}, frozenset(), _("Η απάντηση της ΑΑΔΕ δεν το αναφέρει."))
        if verdict.receipt:
            each.receipts[document.type] = verdict.receipt
            continue
        faults.append(verdict)
        miscorrelated |= document.type == CORRELATED and bool(verdict.codes & BAD_CORRELATION)
        if verdict.status != "ValidationError" and not verdict.codes & {ROW_FAULT, INCURABLE}:
            _doubt(each, LOOK_UP_LAG)
    if not faults:
        _accept(each)
    elif miscorrelated and not each.unanswered and not any(INCURABLE in fault.codes for fault in faults):
        return Parcel(each, [document.uncorrelated() for document in _unfiled(each, parcel.documents)])
    else:
        each.try_later(" ".join(fault.text for fault in faults))
        if each.attempts >= MOST_ATTEMPTS or not all(_may_pass(fault, each.invoice) for fault in faults):
            each.status = Status.REFUSED
    return None


def _may_pass(fault: Verdict, invoice: Invoice) -> bool:
    if fault.status == "ValidationError":
        # Today is before no cut-off: just after midnight, it may still be tomorrow by AADE's clock.
        return bool(fault.codes) and fault.codes <= BAD_DATE and invoice.issued >= timezone.localdate()
    return INCURABLE not in fault.codes


def _doubt(transmission: Transmission, time: timedelta) -> None:
    transmission.unanswered, transmission.in_doubt_until = True, timezone.now() + time


def _accept(transmission: Transmission) -> None:
    transmission.status, transmission.sent, transmission.error = Status.ACCEPTED, timezone.now(), ""
    transmission.unanswered, transmission.in_doubt_until = False, None


def _rows(transmissions: list[Transmission]) -> QuerySet[Transmission]:
    return Transmission.objects.filter(pk__in=[each.pk for each in transmissions])


def _save(transmissions: list[Transmission]) -> None:
    fields = ["status", "unanswered", "in_doubt_until", "receipts", "error", "attempts", "next_attempt", "sent"]
    Transmission.objects.bulk_update(transmissions, fields)
