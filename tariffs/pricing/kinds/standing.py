from dataclasses import dataclass
from decimal import Decimal

from revma.period import Period
from tariffs.pricing.case import Site
from tariffs.pricing.charges import fee
from tariffs.pricing.params import (
    EUROS,
    USUAL_FEE,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class StandingCharge(Rule):
    key, title, gives = "standing", _("Πάγιο"), (Part.FEE,)
    help = _("Σταθερή χρέωση για 30 ημέρες, που ανάγεται στις ημέρες του λογαριασμού.")
    example = _("Πάγιο 5 € σε λογαριασμό 31 ημερών: 5 × 31/30 = 5,17 €.")

    single_phase: Decimal = param(_("μονοφασική, €/30 ημέρες"), EUROS, usual=USUAL_FEE)
    three_phase: Decimal = param(_("τριφασική, €/30 ημέρες"), EUROS, usual=USUAL_FEE)

    def price_at(self, site: Site) -> Decimal:
        return self.three_phase if site.phases == 3 else self.single_phase

    def apply(self, sheet: Sheet, days: Period) -> None:
        for part, site in sheet.case.site.over(days, self.price_at):
            sheet.add(fee("standing", "Πάγιο", part, self.price_at(site), "fee"))
