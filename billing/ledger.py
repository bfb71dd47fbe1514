"""Double-entry postings, and the balances that come from them."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import OuterRef, Subquery, Sum

from billing.models import Entry, LedgerAccount
from revma.money import ZERO, cents
from tariffs.pricing.lines import Line, Section

# The code of a line that deducts an estimate.
DEDUCTION = "estimate_deducted"
MUNICIPAL = ("municipal_fee", "municipal_tax", "property_levy")
_SECTIONS = {
    "supply": Section.SUPPLY,
    **dict.fromkeys(
        ("transmission", "distribution", "public_service", "etmear", "other_regulated", "regulated_estimate"),
        Section.REGULATED,
    ),
    "excise": Section.EXCISE,
    "special_duty": Section.SPECIAL_DUTY,
    **dict.fromkeys(("ert", *MUNICIPAL), Section.THIRD_PARTY),
    **dict.fromkeys(("deposit", "exit_fee", "interest", "reconnection", "adjustments"), Section.OTHER),
    "vat": Section.VAT,
}


def by_account(lines: Iterable[Line]) -> dict[str, Decimal]:
    amounts: dict[str, Decimal] = {}
    for line in lines:
        account = "supply" if line.section == Section.SUPPLY else line.code
        amounts[account] = amounts.get(account, ZERO) + line.amount
    return amounts


def by_section(amounts: dict[str, Decimal]) -> dict[Section, Decimal]:
    totals = dict.fromkeys(Section, ZERO)
    for account, amount in amounts.items():
        totals[_SECTIONS[account]] += amount
    return totals


def transfer(event: str, day: date, amount: Decimal, *, debit: str, credit: str, **links: Any) -> list[Entry]:
    """Two unsaved entries that balance."""
    sides = ((debit, amount), (credit, -amount)) if amount else ()
    return [Entry(event=event, date=day, account=account, amount=signed, **links) for account, signed in sides]


def balance(contract_id: int, account: str = LedgerAccount.CUSTOMER) -> Decimal:
    """Positive when the customer owes."""
    entries = Entry.objects.filter(contract_id=contract_id, account=account)
    return cents(entries.aggregate(sum=Sum("amount", default=ZERO))["sum"])


def balance_of(contract: str = "pk", account: str = LedgerAccount.CUSTOMER) -> Subquery:
    """The same as an annotation; `contract` is the path to the contract's id. Null without entries."""
    entries = Entry.objects.filter(contract=OuterRef(contract), account=account)
    return Subquery(entries.values("contract").annotate(sum=Sum("amount")).values("sum"))
