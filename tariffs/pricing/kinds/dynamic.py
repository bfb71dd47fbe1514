from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.period import Period
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.params import FLAG, PRICE, USUAL_FACTOR, Usual, param
from tariffs.pricing.rates import KWH_PER_MWH, PLAIN
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class DynamicPrice(Rule):
    key, title = "dynamic", _("Δυναμική τιμή, ανά ώρα ή τέταρτο")
    gives, metered, by_intervals = (Part.ENERGY, Part.KWH_PRICE), True, True
    help = _(
        "Κάθε kWh χρεώνεται με την τιμή της αγοράς στην ώρα της, και αρνητική. Εκκαθαρίζεται κάθε μήνα από την καμπύλη "
        "του μετρητή, χωρίς έναντι. Όπου δεν υπάρχει καμπύλη, όπως εδώ, υποθέτουμε τη μέση τιμή του μήνα."
    )
    example = _("1,19 φορές τα 100 €/MWh της ώρας, συν 0,044 €: 0,163 €/kWh.")

    factor: Decimal = param(_("συντελεστής"), PRICE, usual=USUAL_FACTOR)
    addition: Decimal = param(_("προσαύξηση, €/kWh"), PRICE, usual=Usual("0.002", "0.3", may_be_zero=True))
    by_quarter: bool = param(_("ανά τέταρτο"), FLAG, False)

    def varies(self) -> bool:
        return True

    def price_at(self, eur_mwh: Decimal) -> Decimal:
        return self.factor * eur_mwh / KWH_PER_MWH + self.addition

    def apply(self, sheet: Sheet, days: Period) -> None:
        """The sum over intervals is the kWh at the price of their weighted mean, which is never rounded."""
        for part, kwh, mean, month in self._means(sheet, days):
            how = "μέση τιμή του μήνα" if month else "σταθμισμένη μέση τιμή"
            market = f"{greek.number(mean, 4, 2)} €/MWh {how}"
            working = f"{greek.number(self.factor, 6)} × {market} + {greek.price(self.addition)}"
            charge = Charge("energy_dynamic", "Ενέργεια", part, Unit.KWH, kwh, self.price_at(mean), "day")
            sheet.add(replace(charge, base=self.addition, month=month, working=working))

    def _means(self, sheet: Sheet, days: Period) -> Iterator[tuple[Period, Decimal, Decimal, date | None]]:
        case, curve = sheet.case, sheet.case.curve
        if curve and not (curve.projected or case.estimate or case.projection):
            kwh, mean = curve.measured(days, by_quarter=self.by_quarter)
            # The case's own kWh differ from the curve's when it asks what another consumption would have cost.
            yield days, case.usage.kwh if days == case.period else kwh, mean, None
        elif curve and (usual := curve.usual_price(days, by_quarter=self.by_quarter)) is not None:
            yield days, case.usage_in(days).kwh, usual, None
        else:
            for part, month in sheet.months(days):
                yield part, case.usage_in(part).kwh, sheet.wholesale_afterwards(PLAIN, month)[0], month
