"""One search for a name, ΑΦΜ, phone, supply number, bill number or RF code."""

import re

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from billing import references
from billing.models import Invoice
from contracts.identifiers import find_supply_number
from contracts.models import Contract, Customer
from contracts.models.customers import phone_digits
from office.steps import show, url_of
from revma import greek

SHOWN = 30


def _named_contracts(text: str) -> list[int]:
    """Those that the text names by an identifier."""
    if code := references.find_code(text):
        return [code[1]]
    if number := references.find_invoice_number(text):
        return list(Invoice.objects.filter(number=number).values_list("contract", flat=True))
    if supply := find_supply_number(text):
        return list(Contract.objects.filter(supply__number=supply).values_list("pk", flat=True))
    return []


def _named_customers(text: str) -> Q:
    if re.fullmatch(r"(EL|GR)?[+0-9\s().\-]{7,20}", text, re.IGNORECASE):
        digits = re.sub(r"\D", "", text)
        return Q(tax_id=digits.zfill(9)) | Q(phone_key=phone_digits(text) or "none")
    if references.find_code(text) or references.find_invoice_number(text):
        return Q(pk__in=[])
    words = greek.fold(text.replace("\0", "")).split()
    return Q(*(Q(search_key__contains=word) for word in words)) if words else Q(pk__in=[])


def matching_customers(text: str) -> QuerySet[Customer]:
    text = text.strip()
    owners = Contract.objects.filter(pk__in=_named_contracts(text)).values_list("customer", flat=True)
    return Customer.objects.filter(_named_customers(text) | Q(pk__in=list(owners)))


def matching_contracts(text: str) -> list[int] | QuerySet[Contract]:
    text = text.strip()
    return _named_contracts(text) or Contract.objects.filter(
        customer__in=Customer.objects.filter(_named_customers(text))
    )


def find(request: HttpRequest) -> HttpResponse:
    if not request.user.has_perm("contracts.view_customer"):
        raise PermissionDenied
    text = request.GET.get("q", "")[:200]
    number = references.find_invoice_number(text)
    if (
        number
        and request.user.has_perm("billing.view_invoice")
        and (bill := Invoice.objects.filter(number=number).first())
    ):
        return redirect(url_of(bill))
    customers = list(matching_customers(text).order_by("-pk").prefetch_related("contracts__supply")[: SHOWN + 1])
    if len(customers) == 1:
        return redirect(url_of(customers[0], "page"))
    shown = sorted(customers[:SHOWN], key=lambda customer: customer.search_key)
    return show(request, "find", _("Αναζήτηση"), query=text, customers=shown, more=len(customers) > SHOWN)
