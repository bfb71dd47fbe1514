from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.period import Period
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
class WholeTier(KwhPrice):
    key, title, many = "whole_tiers", _("Κλιμάκια: μία τιμή για όλες τις kWh"), True
    gives = (Part.ENERGY, Part.KWH_PRICE, Part.ROOM_FOR_NIGHT)
    help = _("Η πρώτη γραμμή που χωρά την κατανάλωση ανά 30 ημέρες τιμολογεί όλες τις kWh. Η τελευταία δεν έχει όριο.")
    example = _("0,145 € έως 200 kWh, αλλιώς 0,172 €: οι 201 kWh κοστίζουν 201 × 0,172 = 34,57 €.")

    up_to_kwh: Decimal | None = param(_("έως και kWh/30 ημέρες"), KWH, None, helps=None)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        return limit_faults([row.up_to_kwh for row in rows])

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        kwh, name = kwh_to_price(sheet, days)
        monthly = sheet.per_30_days(kwh)
        row = next(row for row in rows if row.up_to_kwh is None or monthly <= row.up_to_kwh)
        number = rows.index(row) + 1
        name += f", {number}ο κλιμάκιο ({greek.number(monthly, 2)} kWh ανά 30 ημέρες)"
        row.charge(sheet, days, name, kwh, tier=number)
