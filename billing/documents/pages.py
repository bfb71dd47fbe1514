"""Arranges what a document stored for its template. Nothing here reads the contract or a tariff."""

import textwrap
from datetime import date
from decimal import Decimal
from typing import Any

from billing.documents import graphics, pdf
from billing.documents.columns import BOLD, LEFT, REGULAR, RIGHT, Grid
from billing.ledger import DEDUCTION
from billing.models import Invoice, Kind, Notice
from revma import greek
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


# Their type sizes are those of `.summary` and `.lines` in document.css.
SUMMARY = Grid(9.5, ((66, LEFT), (24, RIGHT)))
READINGS = Grid(9.5, ((16, LEFT), (20, RIGHT), (21, RIGHT), (19, RIGHT)))
LINES = Grid(8.5, ((86, LEFT), (76, LEFT), (17, RIGHT)))


def bill_context(invoice: Invoice) -> dict[str, Any]:
    printed, total = invoice.printed, invoice.total.amount
    charges = [line for line in invoice.plain_lines() if line.code != DEDUCTION]
    months = [(date.fromisoformat(month), Decimal(read), Decimal(guessed)) for month, read, guessed in printed["chart"]]
    previous, estimates = Decimal(printed["previous_balance"]), printed["estimates"]
    deferred = Decimal(printed.get("deferred", ZERO))
    amount_due = previous + total - deferred
    summary = [_sum(name, amount_of(own)) for key, name in SECTION_NAMES.items() if (own := _of(charges, key))]
    if estimates:
        summary.append(_sum(f"Έναντι που έχουν ήδη χρεωθεί ({len(estimates)})", total - amount_of(charges)))
    return printed | {
        "invoice": invoice,
        "title": TITLES[Kind(invoice.kind)],
        "colour_name": COLOURS[printed["tariff"]["colour"]],
        "amount_due": amount_due,
        "credit": -amount_due if amount_due < 0 else None,
        "summary": {
            "sections": "\n".join(summary),
            "total": _sum("Σύνολο λογαριασμού", total, BOLD),
            "previous": _sum("Προηγούμενο υπόλοιπο", previous)
            + (f"\n{_sum('Επόμενες δόσεις διακανονισμού', -deferred)}" if deferred else ""),
            "due": _sum("Πιστωτικό υπόλοιπο" if amount_due < 0 else "Ποσό πληρωμής", amount_due, BOLD),
        },
        "registers": _registers(readings) if (readings := printed["readings"]) and readings["registers"] else None,
        "groups": [
            (_subtotal(name, amount_of(own)), "\n".join(map(_line, own)))
            for name, keys in GROUPS.items()
            if (own := _of(charges, *keys))
        ],
        "charged": _subtotal("Σύνολο χρεώσεων", amount_of(charges)),
        "total": _subtotal("Σύνολο λογαριασμού", total),
        "deductions": _deductions(estimates, 1 if invoice.cancels_id else -1) if estimates else None,
        "chart": graphics.chart(months) if months else None,
        "qr": graphics.qr_code(printed["payment_code"]),
        "receipts": [each | {"qr": each["qr_url"] and graphics.qr_code(each["qr_url"])} for each in invoice.receipts],
        "spaced_code": " ".join(textwrap.wrap(printed["payment_code"], 4)),
    }


def _of(lines: list[Line], *sections: Section) -> list[Line]:
    return [line for line in lines if line.section in sections]


def _sum(name: str, amount: Decimal, weight: int = REGULAR) -> str:
    return SUMMARY.row(name, greek.euros(amount), weight=weight)


def _line(line: Line) -> str:
    return LINES.row(line.description, line.formula, greek.amount(line.amount))


def _subtotal(name: str, amount: Decimal) -> str:
    return LINES.row(name, "", greek.amount(amount), weight=BOLD)


def _registers(readings: dict[str, Any]) -> tuple[str, str]:
    days = (greek.day(date.fromisoformat(readings[key])) for key in ("before", "after"))
    rows = (
        READINGS.row(each["name"], *(greek.number(Decimal(each[key])) for key in ("before", "after", "kwh")))
        for each in readings["registers"]
    )
    return READINGS.row("", *days, "kWh", weight=BOLD), "\n".join(rows)


def _deductions(estimates: list[dict[str, Any]], sign: int) -> tuple[str, str]:
    shown = [section for section in Section if any(Decimal(each["sections"][section]) for each in estimates)]
    widths = [20 if section in (Section.SUPPLY, Section.REGULATED) else 16 for section in shown]
    grid = Grid(LINES.points, ((21, LEFT), (141 - sum(widths), LEFT), *((mm, RIGHT) for mm in widths), (17, RIGHT)))
    rows = []
    for each in estimates:
        period = Period(date.fromisoformat(each["first_day"]), date.fromisoformat(each["last_day"]))
        amounts = [sign * Decimal(each["sections"][section]) for section in shown]
        rows.append(grid.row(each["number"], str(period), *map(greek.amount, [*amounts, sum(amounts, ZERO)])))
    heading = grid.row("Λογαριασμός", "Περίοδος", *(SHORT_NAMES[section] for section in shown), "Σύνολο", weight=BOLD)
    return heading, "\n".join(rows)


def render(document: Invoice | Notice) -> bytes:
    if isinstance(document, Invoice):
        return pdf.render("documents/bill.html", bill_context(document))
    return pdf.render("documents/notice.html", document.printed | {"notice": document})
