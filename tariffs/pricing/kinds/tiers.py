from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.money import exact
from revma.period import Period
from tariffs.pricing.case import NOTHING
from tariffs.pricing.kwh_price import KwhPrice, kwh_to_price, limit_faults
from tariffs.pricing.params import (
    KWH,
    param,
)
from tariffs.pricing.rule import Part
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True, kw_only=True)
class Tier(KwhPrice):
    key, title, many = "tiers", _("Κλιμάκια: το καθένα με την τιμή του"), True
    gives = (Part.ENERGY, Part.KWH_PRICE, Part.ROOM_FOR_NIGHT)
    help = _(
        "Κάθε γραμμή τιμολογεί τις kWh που πέφτουν μέσα της. Τα όρια ανάγονται στις ημέρες. Η τελευταία δεν έχει όριο."
    )
    example = _("0,141 € έως 600 kWh και μετά 0,129 €: για 700 kWh, 600 × 0,141 + 100 × 0,129 = 97,50 €.")

    up_to_kwh: Decimal | None = param(_("έως και kWh/30 ημέρες"), KWH, None, helps=None)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        return limit_faults([row.up_to_kwh for row in rows])

    @property
    def free(self) -> bool:
        return not (self.price or self.first_price or self.varies())

    def included_kwh(self, days: int) -> Decimal:
        return self.up_to_kwh * days / 30 if self.free and self.up_to_kwh else NOTHING

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        (kwh, name), floor = kwh_to_price(sheet, days), NOTHING
        for number, row in enumerate(rows, 1):
            ceiling = kwh if row.up_to_kwh is None else row.up_to_kwh * sheet.case.period.days / 30
            limit = f"πάνω από {greek.kwh(floor)}" if row.up_to_kwh is None else f"έως {greek.kwh(ceiling)}"
            if number == 1 or exact(kwh - floor) > 0:
                code = "excess" if number > 1 and rows[0].free else ""
                part = f"έως {greek.kwh(row.up_to_kwh)}" if row.up_to_kwh else "οι υπόλοιπες kWh" if rows[1:] else ""
                described = f"{name}, {number}ο κλιμάκιο ({limit})" if rows[1:] else name
                row.charge(sheet, days, described, min(kwh, ceiling) - floor, tier=number, part=part, code=code)
            floor = ceiling
