"""A document that was issued before the supplier was known takes the first details that are entered."""

from copy import copy
from typing import Any, TypeVar

from django.db import transaction

from billing.models import FirstIssuer, Invoice, Notice, Supplier
from billing.models.supplier import SAMPLE_ORGANISATION
from billing.references import payment_code

Document = TypeVar("Document", bound=Invoice | Notice)


def printed(document: Invoice | Notice) -> dict[str, Any]:
    """What the document prints: its stored copy, with the issuer that it lacked."""
    stored = document.printed
    if not (first := FirstIssuer.taken_by(stored)):
        return stored
    taken = {"supplier": first["supplier"], "design": first["design"]}
    if stored["payment_code"] == payment_code(SAMPLE_ORGANISATION, document.contract_id):
        return stored | taken | {"payment_code": payment_code(first["prefix"], document.contract_id)}
    return stored | taken


def with_issuer(document: Document) -> Document:
    """A copy to print from, never to save."""
    whole = copy(document)
    whole.printed = printed(document)
    return whole


@transaction.atomic
def save_supplier(supplier: Supplier) -> None:
    # Both before and after, so that no later edit can become the first.
    FirstIssuer.current()
    supplier.save()
    FirstIssuer.current()
