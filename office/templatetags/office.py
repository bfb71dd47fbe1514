from decimal import Decimal
from typing import Any

from django import template
from django.utils.translation import gettext

from billing.insight.explain import rules
from billing.ledger import DEDUCTION
from billing.models import Invoice
from revma.money import total
from tariffs.pricing.lines import SECTION_NAMES, Line, amount_of

register = template.Library()


@register.inclusion_tag("office/lines.html")
def bill_lines(invoice: Invoice, lines: list[Line]) -> dict[str, Any]:
    """As the PDF has them: the charges by section, then one row for each estimate that is deducted."""
    charges, why = [line for line in lines if line.code != DEDUCTION], rules()
    sections = [
        {"name": gettext(name), "amount": amount_of(own), "lines": [(line, why.get(line.code, "")) for line in own]}
        for section, name in SECTION_NAMES.items()
        if (own := [line for line in charges if line.section == section])
    ]
    sign = 1 if invoice.cancels_id else -1
    estimates = [
        each | {"amount": sign * total(map(Decimal, each["sections"].values()))}
        for each in invoice.printed["estimates"]
    ]
    figures = {"charged": amount_of(charges), "deducted": amount_of(lines, DEDUCTION), "rule": why[DEDUCTION]}
    return {"invoice": invoice, "sections": sections, "estimates": estimates, **figures}


@register.filter
def any_rare(buttons: list[dict[str, Any]]) -> bool:
    return any(button["step"].rare for button in buttons)
