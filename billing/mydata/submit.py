import logging
from collections.abc import Iterator
from datetime import date
from io import BytesIO
from xml.etree.ElementTree import Element, ParseError

import httpx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.delivery.outbox import claim, queue_again
from billing.models import Invoice, Supplier, Transmission
from billing.mydata.documents import Document, documents_of, write_xml
from revma.errors import Refused

logger = logging.getLogger(__name__)
BATCH = 50
Status = Transmission.Status
# Answers that say nothing against the invoices themselves. Bad credentials are put right without touching each one.
TRY_AGAIN = (401, 403, 404, 408, 429)


def queue_since(day: date) -> int:
    """Adds documents that were issued before myDATA was switched on."""
    missing = Invoice.objects.filter(issued__gte=day, transmission=None).order_by("pk").values_list("pk", flat=True)
    return len(Transmission.objects.bulk_create((Transmission(invoice_id=pk) for pk in missing), batch_size=1000))


def retry(transmission: Transmission) -> None:
    if not queue_again(Transmission.objects.filter(pk=transmission.pk, status=Status.REFUSED)):
        raise Refused(_("Ξαναστέλνεται μόνο παραστατικό που απορρίφθηκε."))


def worth_retrying() -> QuerySet[Transmission]:
    """The refused, except for the error that no retry cures."""
    return Transmission.objects.filter(status=Status.REFUSED).exclude(error__regex=r"(^| )310: ")


def submit_due(transmissions: QuerySet[Transmission] | None = None) -> int:
    """Returns how many were accepted. An outage ends the round; what is left waits for the next."""
    if not settings.MYDATA:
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
                _look_up(client, [each for each in batch if each.unanswered])
                _send(client, batch)
            except (httpx.HTTPError, ParseError, DefusedXmlException) as error:
                logger.warning("myDATA did not answer: %r", error)
                outage = True
                for each in (each for each in batch if each.status == Status.QUEUED):
                    each.try_later(str(error).partition("\n")[0] or repr(error))
            fields = ["status", "unanswered", "receipts", "error", "next_attempt", "sent"]
            Transmission.objects.bulk_update(batch, fields)
            accepted += sum(each.status == Status.ACCEPTED for each in batch)
    return accepted


def _send(client: httpx.Client, batch: list[Transmission]) -> None:
    issuer, body = Supplier.current().tax_id, BytesIO()
    pending: list[tuple[Transmission, Document]] = []
    errors: dict[int, list[str]] = {each.pk: [] for each in batch}
    for each in batch:
        try:
            documents = [document for document in documents_of(each.invoice) if document.type not in each.receipts]
            write_xml(BytesIO(), documents, issuer)
            pending += [(each, document) for document in documents]
        except Refused as error:
            errors[each.pk].append(str(error))
    if pending:
        write_xml(body, (document for _each, document in pending), issuer)
        # Recorded first: if this process dies now, the next one asks before it sends.
        _set_unanswered(batch, True)
        response = client.post("SendInvoices", content=body.getvalue(), headers={"Content-Type": "text/xml"})
        if response.is_client_error:
            _set_unanswered(batch, False)
        if response.is_client_error and response.status_code not in TRY_AGAIN:
            for each, _document in pending:
                errors[each.pk].append(f"HTTP {response.status_code}: {response.text[:500]}")
        else:
            _read_answers(_xml(response), pending, errors)
    for each in batch:
        each.error, each.unanswered = " ".join(errors[each.pk]), False
        each.status, each.sent = (Status.REFUSED, None) if each.error else (Status.ACCEPTED, timezone.now())


def _set_unanswered(batch: list[Transmission], value: bool) -> None:
    for each in batch:
        each.unanswered = value
    Transmission.objects.bulk_update(batch, ["unanswered", "receipts"])


def _read_answers(root: Element, pending: list[tuple[Transmission, Document]], errors: dict[int, list[str]]) -> None:
    answers = {answer.findtext("{*}index"): answer for answer in root.iterfind("{*}response")}
    for index, (each, document) in enumerate(pending, 1):
        # An answer without an index is about the whole request.
        answer = answers.get(str(index), answers.get(None))
        status = None if answer is None else answer.findtext("{*}statusCode")
        if answer is None or status == "TechnicalError":
            raise httpx.DecodingError(f"No verdict on {each.invoice.number}")
        if status == "Success" and answer.findtext("{*}invoiceMark"):
            each.receipts[document.type] = _receipt(answer, "invoiceMark", "invoiceUid", "qrUrl")
        else:
            causes = (f"{e.findtext('{*}code')}: {e.findtext('{*}message')}" for e in answer.iterfind(".//{*}error"))
            errors[each.pk].append("; ".join(causes) or str(status))


def _look_up(client: httpx.Client, unanswered: list[Transmission]) -> None:
    for day in sorted({each.invoice.issued for each in unanswered}):
        wanted = {(t.invoice.series, str(t.invoice.sequence)): t for t in unanswered if t.invoice.issued == day}
        for found in _transmitted(client, day):
            series, number, kind = (
                found.findtext(f"{{*}}invoiceHeader/{{*}}{tag}", "") for tag in ("series", "aa", "invoiceType")
            )
            if (series, number) in wanted and not found.findtext("{*}cancelledByMark"):
                wanted[series, number].receipts[kind] = _receipt(found, "mark", "uid", "qrCodeUrl")


def _transmitted(client: httpx.Client, day: date) -> Iterator[Element]:
    query = {"mark": "0", "dateFrom": f"{day:%d/%m/%Y}", "dateTo": f"{day:%d/%m/%Y}"}
    while True:
        root = _xml(client.get("RequestTransmittedDocs", params=query))
        yield from root.iterfind("{*}invoicesDoc/{*}invoice")
        token = {
            key: root.findtext(f"{{*}}continuationToken/{{*}}{key}", "") for key in ("nextPartitionKey", "nextRowKey")
        }
        if not all(token.values()) or token.items() <= query.items():
            return
        query |= token


def _xml(response: httpx.Response) -> Element:
    root = fromstring(response.raise_for_status().content)
    if root.tag.rpartition("}")[2] not in ("ResponseDoc", "RequestedDoc"):
        raise httpx.DecodingError(f"Not a myDATA answer: {response.text[:200]}")
    return root


def _receipt(element: Element, *tags: str) -> dict[str, str]:
    return dict(
        zip(("mark", "uid", "qr_url"), (element.findtext(f"{{*}}{tag}", "").strip() for tag in tags), strict=True)
    )
