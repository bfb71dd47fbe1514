"""A dynamic bill's energy, interval by interval, from the data as it stood when the bill was issued."""

from typing import IO, Any

import msgspec
from django.utils.translation import gettext as _

from billing.models import Invoice
from intervals.curve import Curve
from intervals.market import Market
from intervals.working import working
from revma.errors import Refused
from revma.period import Period
from revma.tables.write import write
from tariffs.pricing.kinds.dynamic import DynamicPrice

KEYS = ("start", "minutes", "kwh", "eur_mwh", "eur_kwh", "amount")


def stored_working(invoice: Invoice) -> dict[str, Any] | None:
    return (invoice.printed.get("readings") or {}).get("working")


def write_working(file: IO[bytes], format: str, invoice: Invoice) -> None:
    if not (stored := stored_working(invoice)) or not invoice.period:
        raise Refused(_("Ο λογαριασμός %s δεν έχει δυναμική τιμή.") % invoice.number)
    supply = invoice.contract.supply
    curve = Curve(supply.pk, supply.number, invoice.period, Market(stored["price_row"]), stored["usage_row"])
    headings = (_("Έναρξη"), _("Λεπτά"), "kWh", _("Τιμή αγοράς, €/MWh"), "€/kWh", _("Ποσό, €"))
    rows = working(curve, msgspec.convert(stored["parts"], list[tuple[Period, DynamicPrice]]))
    write(file, format, KEYS if format == "json" else headings, rows)
