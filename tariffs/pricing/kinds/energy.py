from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma.money import total
from revma.period import Period
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.params import (
    PRICE,
    USUAL_ENERGY,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class EnergyPrice(Rule):
    key, title, metered, gives = "energy", _("Τιμή ενέργειας"), True, (Part.ENERGY, Part.KWH_PRICE)
    help = _("Μία τιμή για όλες τις kWh της ημέρας και μία για της νύχτας. Χωρίς νυχτερινή τιμή, δώστε την ίδια.")
    example = _("0,145 € για 300 kWh: 43,50 €.")

    day: Decimal = param(_("ημέρα, €/kWh"), PRICE, usual=USUAL_ENERGY)
    night: Decimal = param(_("νύχτα, €/kWh"), PRICE, usual=USUAL_ENERGY)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        discounts = total(max(row.off_per_kwh() for row in each) for each in terms.rules.values())
        if discounts > rows[0].day and not terms.has(Part.MARKET_MOVE):
            yield _("Οι εκπτώσεις ανά kWh ξεπερνούν την τιμή της ενέργειας.")

    def apply(self, sheet: Sheet, days: Period) -> None:
        usage = sheet.case.usage_in(days)
        name = "Ενέργεια ημέρας" if usage.night else "Ενέργεια"
        sheet.add(Charge("energy_day", name, days, Unit.KWH, usage.day, self.day, "day"))
        if usage.night:
            sheet.add(Charge("energy_night", "Ενέργεια νύχτας", days, Unit.KWH, usage.night, self.night, "night"))
