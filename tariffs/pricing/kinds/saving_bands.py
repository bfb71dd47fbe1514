from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.period import Period
from tariffs.pricing.charges import ENERGY
from tariffs.pricing.params import (
    KWH,
    PRICE,
    USUAL_DISCOUNT,
    param,
)
from tariffs.pricing.rule import SAME_LIMIT, Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class SavingBand(Rule):
    key, title, many = "saving_bands", _("Έκπτωση εξοικονόμησης"), True
    needs, benefit = (Part.KWH_PRICE,), True
    help = _("Η χαμηλότερη γραμμή που χωρά την κατανάλωση ανά 30 ημέρες δίνει την έκπτωσή της σε όλες τις kWh.")
    example = _("0,07 € έως 200 kWh: οι 180 kWh παίρνουν 12,60 €.")

    up_to_kwh: Decimal = param(_("έως και kWh/30 ημέρες"), KWH, helps=True)
    per_kwh: Decimal = param(_("έκπτωση σε όλες τις kWh, €/kWh"), PRICE, usual=USUAL_DISCOUNT, helps=True)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if len({row.up_to_kwh for row in rows}) < len(rows):
            yield SAME_LIMIT

    def off_per_kwh(self) -> Decimal:
        return self.per_kwh

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        monthly = sheet.per_30_days(sheet.case.usage.kwh)
        band = min((row for row in rows if monthly <= row.up_to_kwh), key=lambda row: row.up_to_kwh, default=None)
        name = f"Έκπτωση εξοικονόμησης ({greek.number(monthly, 2)} kWh ανά 30 ημέρες)"
        if band and band.per_kwh:
            sheet.add(*sheet.per_kwh_reductions("saving_discount", name, ENERGY, days, band.per_kwh))
