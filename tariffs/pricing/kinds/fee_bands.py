from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.period import Period
from tariffs.pricing.charges import fee
from tariffs.pricing.kwh_price import limit_faults
from tariffs.pricing.params import (
    EUROS,
    KWH,
    USUAL_FEE,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class FeeBand(Rule):
    key, title, many, gives = "fee_bands", _("Πάγιο ανάλογα με την κατανάλωση"), True, (Part.FEE,)
    help = _("Ισχύει η πρώτη γραμμή που χωρά την κατανάλωση ανά 30 ημέρες. Η τελευταία δεν έχει όριο.")
    example = _("7,95 € έως 150 kWh, αλλιώς 15,90 €: 320 kWh σε 60 ημέρες είναι 160 ανά 30, άρα 2 × 15,90 €.")

    fee: Decimal = param(_("πάγιο, €/30 ημέρες"), EUROS, usual=USUAL_FEE)
    up_to_kwh: Decimal | None = param(_("έως και kWh/30 ημέρες"), KWH, None, helps=True)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        return limit_faults([row.up_to_kwh for row in rows])

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        monthly = sheet.per_30_days(sheet.case.usage.kwh)
        band = next(row for row in rows if row.up_to_kwh is None or monthly <= row.up_to_kwh)
        sheet.add(fee("standing", f"Πάγιο ({greek.number(monthly, 2)} kWh ανά 30 ημέρες)", days, band.fee, "fee"))
