"""A document agrees with itself."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter

from django.db.models import Count, Sum

from billing.cycle.account import Account
from billing.ledger import DEDUCTION, by_section
from billing.models import Invoice, InvoiceLine
from billing.policies.history import Bill
from billing.references import invoice_number
from revma import greek
from revma.money import ZERO, cents, total
from tariffs.pricing.lines import Section


@dataclass
class Stored:
    """What the tables hold about a document, beyond its `Bill`."""

    number_by_series: str
    kwh: Decimal
    # Its own lines by ledger account, and the estimates that it deducts by section.
    charged: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    deducted: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    # Excise is on every kWh, so its lines say how many were priced.
    excise_kwh: Decimal = ZERO
    excise_lines: int = 0


def load(accounts: list[Account]) -> dict[int | None, Stored]:
    invoices = Invoice.objects.filter(contract__in=[account.contract.pk for account in accounts])
    stored: dict[int | None, Stored] = {
        pk: Stored(invoice_number(series, sequence), kwh)
        for pk, series, sequence, kwh in invoices.values_list("pk", "series", "sequence", "kwh")
    }
    lines = InvoiceLine.objects.filter(invoice__in=invoices).order_by().values_list("invoice", "section", "code")
    for pk, section, code, amount, quantity, count in lines.annotate(Sum("amount"), Sum("quantity"), Count("pk")):
        if code == DEDUCTION:
            stored[pk].deducted[section] += cents(amount)
        else:
            stored[pk].charged["supply" if section == Section.SUPPLY and code != "state_subsidy" else code] += cents(
                amount
            )
        if code == "excise" and quantity is not None:
            stored[pk].excise_kwh, stored[pk].excise_lines = quantity, count
    return stored


def in_order(account: Account) -> list[Bill]:
    """Every document, as they were issued."""
    return sorted(account.bills + account.reversed, key=attrgetter("position"))


def faults(accounts: list[Account], stored: dict[int | None, Stored]) -> Iterator[str]:
    for account in accounts:
        bills, charges = {bill.number: bill for bill in in_order(account)}, account.catalogue.rates.charges
        for bill in bills.values():
            own = stored[bill.pk]
            if bill.number != own.number_by_series:
                yield f"{bill.number}: ο αριθμός δεν συμφωνεί με τη σειρά και τον αύξοντα αριθμό."
            if (added := total([*own.charged.values(), *own.deducted.values()])) != bill.total:
                yield f"{bill.number}: οι γραμμές αθροίζουν {greek.euros(added)}, όχι {greek.euros(bill.total)}."
            estimates = [by_section(bills[each].basis.charges, charges) for each in bill.basis.deducts if each in bills]
            if not bill.cancels and any(own.deducted[name] + total(e[name] for e in estimates) for name in Section):
                yield f"{bill.number}: αφαιρεί άλλα ποσά από όσα χρέωσαν οι έναντι."
