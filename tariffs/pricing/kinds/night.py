from dataclasses import dataclass

from revma.period import Period
from tariffs.pricing.kwh_price import KwhPrice
from tariffs.pricing.rule import Part
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True, kw_only=True)
class NightPrice(KwhPrice):
    key, title = "night", _("Χωριστή τιμή νύχτας")
    gives, needs = (Part.NIGHT_PRICE,), (Part.ROOM_FOR_NIGHT,)
    help = _("Οι kWh της νύχτας έχουν δική τους τιμή, και δεν μετρούν στα κλιμάκια. Χωρίς αυτήν, μετρούν ως ημέρας.")
    example = _("0,129 € για 100 kWh νύχτας: 12,90 €.")

    def apply(self, sheet: Sheet, days: Period) -> None:
        if kwh := sheet.case.usage.night:
            self.charge(sheet, days, "Ενέργεια νύχτας", kwh, subject="night")
