"""Arranges what a document stored for its template. Nothing here reads the contract or a tariff."""

import textwrap
from datetime import date
from decimal import Decimal
from typing import Any

from billing.documents import graphics, pdf
from billing.ledger import DEDUCTION
from billing.models import BillDesign, Invoice, Kind, Notice
from revma.money import ZERO
from revma.period import Period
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
SOURCES = {
    "renewables": "ΑΠΕ",
    "hydro": "Υδροηλεκτρικά",
    "natural_gas": "Φυσικό αέριο",
    "lignite": "Λιγνίτης, άνθρακας",
    "oil": "Πετρέλαιο",
    "nuclear": "Πυρηνικά",
    "other": "Λοιπές πηγές",
}
# All the standing text that there was on documents from before designs.
BEFORE_DESIGNS = {
    "ways_to_pay": "Δώστε τον στην τράπεζά σας ή σαρώστε τον.",
    "disputes": "Αν η απάντησή μας δεν σας καλύπτει: Συνήγορος του Καταναλωτή, www.synigoroskatanaloti.gr.",
    "faults": "ΔΕΔΔΗΕ, 800 400 4000.",
}


def render(document: Invoice | Notice) -> bytes:
    if isinstance(document, Invoice):
        return pdf.render("documents/bill.html", bill_context(document))
    return pdf.render("documents/notice.html", notice_context(document))


def notice_context(notice: Notice) -> dict[str, Any]:
    return notice.printed | {"notice": notice, "title": notice.get_kind_display(), "design": _design(notice)}


def bill_context(invoice: Invoice) -> dict[str, Any]:
    return arrange(invoice, invoice.plain_lines(), _design(invoice))


def arrange(invoice: Invoice, lines: list[Line], design: BillDesign) -> dict[str, Any]:
    """Suppliers' own templates use these names, which docs/the-bill.md lists."""
    printed, total = invoice.printed, invoice.total.amount
    charges = [line for line in lines if line.code != DEDUCTION]
    months = [(date.fromisoformat(month), Decimal(read), Decimal(guessed)) for month, read, guessed in printed["chart"]]
    balance, deferred = Decimal(printed["previous_balance"]) + total, Decimal(printed.get("deferred", ZERO))
    amount_due, estimates, mix = balance - deferred, printed["estimates"], printed.get("fuel_mix")
    is_credit_note = invoice.kind == Kind.CREDIT
    payable = amount_due > 0 and not is_credit_note
    summary = [(name, amount_of(own)) for key, name in SECTION_NAMES.items() if (own := _of(charges, key))]
    if estimates:
        name = "Έναντι που είχαν αφαιρεθεί" if invoice.cancels_id else "Έναντι που έχουν ήδη χρεωθεί"
        summary.append((f"{name} ({len(estimates)})", total - amount_of(charges)))
    last_year, hours = printed.get("last_year"), (printed.get("readings") or {}).get("hours")
    return printed | {
        "invoice": invoice,
        "design": design,
        "title": TITLES[Kind(invoice.kind)],
        "is_note": invoice.kind in (Kind.CREDIT, Kind.DEBIT),
        "is_credit_note": is_credit_note,
        "colour_name": COLOURS[printed["tariff"]["colour"]],
        "credited": -total,
        "balance": balance,
        "deferred": -deferred,
        "amount_due": amount_due,
        "payable": payable,
        "credit": -amount_due if amount_due < 0 else None,
        "summary": summary,
        "groups": [(name, amount_of(own), own) for name, keys in GROUPS.items() if (own := _of(charges, *keys))],
        "charged": amount_of(charges),
        "deductions": _deductions(estimates, 1 if invoice.cancels_id else -1) if estimates else None,
        "chart": graphics.chart(months) if months else None,
        "day_chart": graphics.day_chart([(Decimal(kwh), Decimal(price or 0)) for kwh, price in hours])
        if hours
        else None,
        "comparison": None if last_year is None else graphics.comparison(invoice.kwh, Decimal(last_year)),
        "lacks_last_year": "last_year" in printed and last_year is None and bool(months),
        "sources": [(name, mix["shares"][key]) for key, name in SOURCES.items() if mix and key in mix["shares"]],
        "qr": graphics.qr_code(printed["payment_code"]) if payable else None,
        "receipts": [each | {"qr": each["qr_url"] and graphics.qr_code(each["qr_url"])} for each in invoice.receipts],
        "spaced_code": " ".join(textwrap.wrap(printed["payment_code"], 4)),
    }


def _design(document: Invoice | Notice) -> BillDesign:
    edition = document.printed.get("design")
    return BillDesign.objects.get(pk=edition) if edition else BillDesign(**BEFORE_DESIGNS)


def _of(lines: list[Line], *sections: Section) -> list[Line]:
    return [line for line in lines if line.section in sections]


def _deductions(estimates: list[dict[str, Any]], sign: int) -> dict[str, Any]:
    shown = [section for section in Section if any(Decimal(each["sections"][section]) for each in estimates)]
    rows = []
    for each in estimates:
        period = Period(date.fromisoformat(each["first_day"]), date.fromisoformat(each["last_day"]))
        amounts = [sign * Decimal(each["sections"][section]) for section in shown]
        rows.append((each["number"], period, [*amounts, sum(amounts, ZERO)]))
    return {"headings": [*(SHORT_NAMES[section] for section in shown), "Σύνολο"], "rows": rows}
