"""One search for a name, address, ΑΦΜ, phone, supply number, bill number or RF code."""

import re

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.db.models.functions import RTrim
from django.db.models.lookups import Regex
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from billing import references
from billing.models import Invoice
from contracts.identifiers import find_supply_number
from contracts.models import Contract, Customer, SupplyPoint
from contracts.models.customers import phone_digits
from office.steps import show, url_of
from revma import greek, sounds

SHOWN, MOST_WORDS, SHORTEST_WITH_A_SLIP = 30, 8, 4


def _named_contracts(text: str) -> list[int]:
    """Those that the text names by an identifier."""
    if code := references.find_code(text):
        return [code[1]]
    if number := references.find_invoice_number(text):
        return list(Invoice.objects.filter(number=number).values_list("contract", flat=True))
    if supply := find_supply_number(text):
        return list(Contract.objects.filter(supply__number=supply).values_list("pk", flat=True))
    return []


def _named_customers(text: str) -> tuple[Q, bool]:
    """Those that the text names most exactly, and whether that is letter for letter."""
    if re.fullmatch(r"(EL|GR)?[+0-9\s().\-]{7,20}", text, re.IGNORECASE):
        digits = re.sub(r"\D", "", text)
        return Q(tax_id=digits.zfill(9)) | Q(phone_key=phone_digits(text) or "none"), True
    words = greek.fold(text.replace("\0", "")).split()[:MOST_WORDS]
    if not words or references.find_code(text) or references.find_invoice_number(text):
        return Q(pk__in=[]), True
    spelt = Q(*(Q(search_key__contains=word) for word in words))
    if Customer.objects.filter(spelt).exists() or "@" in text:
        return spelt, True
    alike = _sounding(text, slips=False)
    return alike if Customer.objects.filter(alike).exists() else _sounding(text, slips=True), False


def _sounding(text: str, *, slips: bool) -> Q:
    """Each word starts a word of the customer's name, or of the address of one of their supplies."""
    every = []
    for word in sounds.words(text)[:MOST_WORDS]:
        found = Q(sound_key__contains=f" {word}")
        if word.isdigit():
            found = Q(sound_key__contains=f" {word} ") | Q(sound_key__endswith=f" {word}")
        elif slips and word.isalpha() and SHORTEST_WITH_A_SLIP <= len(word) <= 30:
            pairs = (Q(*(Q(sound_key__contains=piece) for piece in pair if piece)) for pair in sounds.left_whole(word))
            # On a copy of the column, because PostgreSQL's index would take long over so large a pattern.
            found = Q(*pairs, _connector=Q.OR) & Q(Regex(RTrim("sound_key"), sounds.with_one_slip(word)))
        living_there = Contract.objects.filter(supply__in=SupplyPoint.objects.filter(found)).values("customer")
        # A union, because an OR of the two could use neither table's index.
        every.append(Q(pk__in=Customer.objects.filter(found).values("pk").union(living_there, all=True)))
    return Q(*every) if every else Q(pk__in=[])


def _matching(text: str) -> tuple[QuerySet[Customer], bool]:
    text = text.strip()
    owners = Contract.objects.filter(pk__in=_named_contracts(text)).values_list("customer", flat=True)
    named, exact = _named_customers(text)
    return Customer.objects.filter(named | Q(pk__in=list(owners))), exact


def matching_customers(text: str) -> QuerySet[Customer]:
    return _matching(text)[0]


def matching_contracts(text: str) -> list[int] | QuerySet[Contract]:
    text = text.strip()
    return _named_contracts(text) or Contract.objects.filter(
        customer__in=Customer.objects.filter(_named_customers(text)[0])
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
    matching, exact = _matching(text)
    customers = list(matching.order_by("-pk").prefetch_related("contracts__supply")[: SHOWN + 1])
    # A match by sound is shown first, so that nobody is taken for a namesake.
    if len(customers) == 1 and exact:
        return redirect(url_of(customers[0], "page"))
    shown = sorted(customers[:SHOWN], key=lambda customer: customer.search_key)
    return show(request, "find", _("Αναζήτηση"), query=text, customers=shown, exact=exact, more=len(customers) > SHOWN)
