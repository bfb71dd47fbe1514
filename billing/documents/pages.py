"""Arranges what a document stored for its template. Nothing here reads the contract or a tariff."""

import textwrap
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from billing.cycle.drafts import DEDUCTION
from billing.documents import graphics, pdf
from billing.models import Invoice, Kind, Notice
from tariffs.pricing.lines import SECTION_NAMES, Line, Section, amount_of

TITLES = {
    Kind.ESTIMATE: "Έναντι λογαριασμός",
    Kind.SETTLEMENT: "Εκκαθαριστικός λογαριασμός",
    Kind.FINAL: "Τελικός εκκαθαριστικός",
    Kind.CREDIT: "Πιστωτικό σημείωμα",
    Kind.DEBIT: "Χρεωστικό σημείωμα",
}
COLOURS = {
    "blue": "Μπλε (σταθερό)",
    "green": "Πράσινο (ειδικό)",
    "yellow": "Κίτρινο (κυμαινόμενο)",
    "orange": "Πορτοκαλί (δυναμικό)",
}
SHORT_NAMES = dict(zip(Section, ("Προμήθεια", "Ρυθμιζόμενες", "ΕΦΚ", "5‰", "Τρίτοι", "Λοιπά", "ΦΠΑ"), strict=True))
# The three taxes share a heading.
GROUPS = {
    SECTION_NAMES[Section.SUPPLY]: (Section.SUPPLY,),
    SECTION_NAMES[Section.REGULATED]: (Section.REGULATED,),
    "Φόροι και ΦΠΑ": (Section.EXCISE, Section.SPECIAL_DUTY, Section.VAT),
    SECTION_NAMES[Section.THIRD_PARTY]: (Section.THIRD_PARTY,),
    SECTION_NAMES[Section.OTHER]: (Section.OTHER,),
}


@dataclass(frozen=True)
class Group:
    name: str
    lines: list[Line]

    @property
    def amount(self) -> Decimal:
        return amount_of(self.lines)


def bill_context(invoice: Invoice) -> dict[str, Any]:
    printed, lines = invoice.printed, invoice.plain_lines()
    charges = [line for line in lines if line.code != DEDUCTION]
    summary = [Group(name, [line for line in charges if line.section == key]) for key, name in SECTION_NAMES.items()]
    groups = [Group(name, [line for line in charges if line.section in keys]) for name, keys in GROUPS.items()]
    months = [(date.fromisoformat(month), Decimal(read), Decimal(guessed)) for month, read, guessed in printed["chart"]]
    amount_due = Decimal(printed["previous_balance"]) + invoice.total.amount
    return printed | {
        "invoice": invoice,
        "title": TITLES[Kind(invoice.kind)],
        "colour_name": COLOURS[printed["tariff"]["colour"]],
        "summary": [group for group in summary if group.lines],
        "groups": [group for group in groups if group.lines],
        "charged": amount_of(charges),
        "deductions": _deductions(printed["estimates"], 1 if invoice.cancels_id else -1),
        "amount_due": amount_due,
        "credit": -amount_due if amount_due < 0 else None,
        "overdue": Decimal(printed["overdue"]),
        "chart": graphics.chart(months) if months else None,
        "qr": graphics.qr_code(printed["payment_code"]),
        "receipts": [each | {"qr": each["qr_url"] and graphics.qr_code(each["qr_url"])} for each in invoice.receipts],
        "spaced_code": " ".join(textwrap.wrap(printed["payment_code"], 4)),
    }


def _deductions(estimates: list[dict[str, Any]], sign: int) -> dict[str, Any] | None:
    if not estimates:
        return None
    shown = [section for section in Section if any(Decimal(each["sections"][section]) for each in estimates)]
    rows = [each | {"amounts": [sign * Decimal(each["sections"][name]) for name in shown]} for each in estimates]
    for row in rows:
        row["total"] = sum(row["amounts"], Decimal(0))
    return {"columns": [SHORT_NAMES[name] for name in shown], "rows": rows, "total": sum(row["total"] for row in rows)}


def render(document: Invoice | Notice) -> bytes:
    if isinstance(document, Invoice):
        return pdf.render("documents/bill.html", bill_context(document))
    return pdf.render("documents/notice.html", document.printed | {"notice": document})
