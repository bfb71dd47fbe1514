from dataclasses import dataclass
from decimal import Decimal

from revma import greek
from revma.period import Period
from tariffs.pricing.case import NOTHING
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.params import (
    KWH,
    PRICE,
    USUAL_ENERGY,
    Usual,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class Allowance(Rule):
    key, title = "allowance", _("Πάγιο που καλύπτει kWh")
    gives, needs, metered, flat_estimates = (Part.ENERGY,), (Part.FEE,), True, True
    help = _("Ο έναντι έχει μόνο το πάγιο. Ο εκκαθαριστικός χρεώνει ό,τι ξεπέρασε τις kWh όλου του κύκλου.")
    example = _("150 kWh, υπέρβαση 0,25 €: από 650 kWh σε 120 ημέρες χρεώνονται οι 50, δηλαδή 12,50 €.")

    kwh: Decimal = param(_("ποσότητα, kWh/30 ημέρες"), KWH, usual=Usual("30", "5000"), helps=True)
    excess_price: Decimal = param(_("υπέρβαση, €/kWh"), PRICE, usual=USUAL_ENERGY)

    def included_kwh(self, days: int) -> Decimal:
        return self.kwh * days / 30

    def apply(self, sheet: Sheet, days: Period) -> None:
        used, included = sheet.case.usage_in(days).kwh, self.included_kwh(days.days)
        name = f"Υπερβάλλουσα κατανάλωση ({greek.kwh(used)}, με {greek.kwh(included)} στο πάγιο)"
        sheet.add(Charge("excess", name, days, Unit.KWH, max(used - included, NOTHING), self.excess_price, "day"))
