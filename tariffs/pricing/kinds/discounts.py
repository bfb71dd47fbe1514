from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Self

from revma.period import Period
from tariffs.pricing.case import NOTHING
from tariffs.pricing.charges import FEE, Charge, fee
from tariffs.pricing.conditions import Conditional
from tariffs.pricing.params import (
    PRICE,
    USUAL_DISCOUNT,
    USUAL_FEE,
    Usual,
    param,
)
from tariffs.pricing.rule import Figure, Part
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True, kw_only=True)
class Discount(Conditional):
    key, title = "discounts", _("Έκπτωση σε ευρώ, με όρους")
    help = _(
        "Ένα ποσό ανά kWh ή, στο πάγιο, ανά 30 ημέρες. Με μηνιαία ανακοίνωση, το ποσό εδώ ισχύει όταν αυτή λείπει."
    )
    example = _("0,12 € ανά kWh σε κάθε εμπρόθεσμο λογαριασμό, μόνο για νέους πελάτες.")

    amount: Decimal | None = param(_("€/kWh ή €/30 ημέρες"), PRICE, None, helps=True)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.amount is None and not self.announced:
            yield "amount", _("Δώστε τιμή, έστω 0, ή το όνομα μιας μηνιαίας ανακοίνωσης.")
        if self.of == "fee_and_energy":
            yield "of", _("Ένα ποσό αφορά το πάγιο ή την ενέργεια, όχι και τα δύο.")

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        yield from super().faults_in(rows, terms)
        if any(row.of != "fee" for row in rows) and not terms.has(Part.KWH_PRICE):
            yield Part.KWH_PRICE.value

    def usual(self, name: str) -> Usual | None:
        return (USUAL_FEE if self.of == "fee" else USUAL_DISCOUNT) if name == "amount" else None

    def figures(self) -> Iterable[Figure]:
        unit, usual = ("€", USUAL_FEE) if self.of == "fee" else ("€/kWh", USUAL_DISCOUNT)
        optional = self.amount is not None and not self.afterwards
        return [Figure(self.announced, unit, PRICE, usual, optional, self.afterwards)] if self.announced else []

    def off_per_kwh(self) -> Decimal:
        return NOTHING if self.of == "fee" else self.amount or NOTHING

    def apply(self, sheet: Sheet, days: Period) -> None:
        for part, month, amount in self.granted(sheet, days, self.amount):
            working = sheet.provisional(self.announced, month) if month else ""
            if self.of == "fee":
                for charge in sheet.charges(FEE, part):
                    off = fee(self.code, self.line_name, part.overlap(charge.days) or part, -min(amount, charge.price))
                    sheet.add(sheet.down_to_zero(replace(off, month=month, working=working, reduces=FEE), FEE))
            else:
                for off in sheet.reductions(part, partial(self._off_energy, sheet, amount)):
                    sheet.add(replace(off, month=month, working=working))

    def _off_energy(self, sheet: Sheet, amount: Decimal, days: Period) -> Charge | None:
        off = sheet.take_per_kwh(self.code, self.line_name, self.selection, days, amount)
        return off and sheet.down_to_zero(off, self.selection)
