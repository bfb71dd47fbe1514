"""A document's lines and VAT as EN 16931 wants them: one rate for each line, and no negative price."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from billing.models import Invoice
from billing.mydata.documents import vat_rate
from revma import greek
from revma.money import ZERO, cents, total
from tariffs.models import StatutoryCharge
from tariffs.pricing.lines import TAXABLE, Line, Section, amount_of

KWH, ONE = "KWH", "C62"
_MOVED = "Μεταφορά μεταξύ συντελεστών"


@dataclass(frozen=True)
class Item:
    name: str
    note: str
    amount: Decimal
    # None for what bears no VAT.
    percent: Decimal | None
    kwh: Decimal | None = None
    kwh_price: Decimal | None = None

    @property
    def quantity_and_price(self) -> tuple[Decimal, str, Decimal]:
        """A credit is a negative quantity."""
        sign = -1 if self.amount < 0 else 1
        if self.kwh and self.kwh_price:
            return sign * abs(self.kwh), KWH, abs(self.kwh_price)
        return Decimal(sign), ONE, abs(self.amount)


class Subtotal(NamedTuple):
    percent: Decimal | None
    net: Decimal
    vat: Decimal


def amounts_of(invoice: Invoice) -> tuple[list[Item], list[Subtotal]]:
    """They add up to the document's total. A credit's signs are turned, since a credit note states it as positive."""
    sign, main = -1 if invoice.total.amount < 0 else 1, (vat_rate(invoice) * 100).normalize()
    lines = [replace(line, amount=sign * line.amount + ZERO) for line in invoice.plain_lines()]
    # A statutory charge may bear VAT where its section does not, or the other way round.
    odd = {code: each for code, each in StatutoryCharge.by_code().items() if each.vat != (each.section in TAXABLE)}
    lines = [replace(line, vat=odd[line.code].vat) if line.code in odd else line for line in lines]
    items = [_item(line, main) for line in lines if line.section != Section.VAT]
    for charge in odd.values():
        posted = total(entry.amount for entry in invoice.entries.all() if entry.account == charge.code)
        # Estimates are deducted by section, so their part of this charge is under the section's rate.
        if deducted := -sign * posted - amount_of(lines, charge.code):
            name, own = f"Μείον έναντι: {charge.label}", main if charge.vat else None
            items += [Item(name, _MOVED, -deducted, None if charge.vat else main), Item(name, _MOVED, deducted, own)]
    vat = {}
    for percent, net in ((Decimal(p), sign * Decimal(net)) for p, net in invoice.printed.get("taxed", ())):
        if percent != main and net:
            name = f"Μέρος των χρεώσεων με ΦΠΑ {greek.percent(percent)}"
            items += [Item(name, _MOVED, -net, main), Item(name, _MOVED, net, percent)]
            vat[percent] = cents(net * percent / 100)
    # The bill's own VAT stands, however it was rounded.
    vat[main] = total(line.amount for line in lines if line.section == Section.VAT) - total(vat.values())
    if not items or (vat[main] and all(item.percent != main for item in items)):
        items.append(Item("Ηλεκτρική ενέργεια", "", ZERO, main))
    subtotals = [
        Subtotal(
            percent,
            total(item.amount for item in items if item.percent == percent),
            ZERO if percent is None else vat[percent],
        )
        for percent in dict.fromkeys(item.percent for item in items)
    ]
    return items, subtotals


def _item(line: Line, percent: Decimal) -> Item:
    item = Item(line.description, line.formula, line.amount, percent if line.bears_vat else None)
    kwh, price = line.quantity, line.unit_price
    if kwh and price and "€/kWh" in line.formula and abs(cents(kwh * price)) == abs(line.amount):
        return replace(item, kwh=kwh, kwh_price=price)
    return item
