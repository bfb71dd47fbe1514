"""A document's PDF is made once, when first needed, from what the document stored."""

from typing import IO, Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db.models import QuerySet

from billing.documents import pages
from billing.issuer import with_issuer
from billing.models import Invoice, Notice


def has_pdf(document: Invoice | Notice) -> bool:
    return default_storage.exists(document.pdf_name)


def make_pdf(document: Invoice | Notice) -> bool:
    """Returns whether it was missing."""
    if has_pdf(document):
        return False
    default_storage.save(document.pdf_name, ContentFile(pages.render(with_issuer(document))))
    return True


def open_pdf(document: Invoice | Notice) -> IO[bytes]:
    make_pdf(document)
    return default_storage.open(document.pdf_name)


def render_missing(documents: QuerySet[Any]) -> int:
    made, last = 0, 0
    # Short reads, so that no cursor stays open while PDFs are made, and few documents are in memory.
    while batch := list(documents.filter(pk__gt=last).order_by("pk")[:20]):
        made += sum(make_pdf(document) for document in batch)
        last = batch[-1].pk
    return made
