from dataclasses import dataclass
from decimal import Decimal

from revma.period import Period
from tariffs.pricing.charges import ENERGY
from tariffs.pricing.params import (
    PRICE,
    USUAL_DISCOUNT,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class PunctualityDiscount(Rule):
    key, title, needs, benefit = "punctuality", _("Έκπτωση συνέπειας σε κάθε λογαριασμό"), (Part.KWH_PRICE,), True
    help = _("Δίνεται σε κάθε λογαριασμό, και ανακτάται αν αυτός δεν εξοφληθεί εμπρόθεσμα.")
    example = _("0,07 € για 300 kWh: 21 €, που ξαναχρεώνονται στον επόμενο αν περάσει η προθεσμία.")

    per_kwh: Decimal = param(_("έκπτωση, €/kWh"), PRICE, usual=USUAL_DISCOUNT, helps=True)

    def off_per_kwh(self) -> Decimal:
        return self.per_kwh

    def apply(self, sheet: Sheet, days: Period) -> None:
        if sheet.case.bill_on_time:
            name = "Έκπτωση συνέπειας"
            sheet.add(*sheet.per_kwh_reductions("punctuality_discount", name, ENERGY, days, self.per_kwh))
