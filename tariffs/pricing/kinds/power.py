from dataclasses import dataclass
from decimal import Decimal

from revma.period import Period
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.params import (
    PRICE,
    Usual,
    param,
)
from tariffs.pricing.rule import Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class PowerCharge(Rule):
    key, title, metered = "power", _("Χρέωση ισχύος"), True
    help = _("Χρεώνεται η μέγιστη ζήτηση της περιόδου, σε kW.")
    example = _("1,23 € για ζήτηση 20 kW σε 60 ημέρες: 20 × 1,23 × 60/30 = 49,20 €.")

    per_kw: Decimal = param(_("€/kW/30 ημέρες"), PRICE, usual=Usual("0.2", "10"))

    def apply(self, sheet: Sheet, days: Period) -> None:
        sheet.add(Charge("power", "Χρέωση ισχύος", days, Unit.KW, sheet.case.usage.max_kw, self.per_kw, "power"))
