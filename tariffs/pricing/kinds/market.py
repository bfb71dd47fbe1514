from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents
from revma.period import Period, add_months
from tariffs.pricing.bands import band_faults, beyond
from tariffs.pricing.charges import DAY, ENERGY, NIGHT, Charge
from tariffs.pricing.params import (
    EUROS,
    FLAG,
    PRICE,
    USUAL_FACTOR,
    USUAL_LIMIT,
    param,
)
from tariffs.pricing.rates import KWH_PER_MWH, PLAIN, Rates
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class MarketIndex(Rule):
    key, title = "market", _("Μηχανισμός διακύμανσης")
    gives, needs, metered = (Part.MARKET_MOVE,), (Part.KWH_PRICE,), True
    help = _(
        "Όταν η χονδρική του προηγούμενου μήνα βγει από τα όρια, κάθε τιμή μετακινείται κατά τον συντελεστή επί την "
        "απόσταση από το όριο και επί την τάση, δηλαδή τη διαφορά από τον μήνα πριν από αυτόν."
    )
    example = _("1,19 με όρια 60–110, μετά από μήνες με 133,40 και 156,31: 1,19 × (46,31 + 22,91) = +82,37 €/MWh.")

    factor: Decimal = param(_("συντελεστής"), PRICE, usual=USUAL_FACTOR)
    lower: Decimal = param(_("κάτω όριο, €/MWh"), EUROS, usual=USUAL_LIMIT, helps=True)
    upper: Decimal = param(_("άνω όριο, €/MWh"), EUROS, usual=USUAL_LIMIT, helps=True)
    without_trend: bool = param(_("χωρίς την τάση"), FLAG, False)

    def faults(self) -> Iterator[tuple[str, str]]:
        return band_faults(self.lower, self.upper)

    def wholesale_needed(self, days: Period, supplied_since: date, estimate: bool) -> Iterator[tuple[str, date]]:
        for month in days.calendar_months():
            for back in (1,) if self.without_trend else (1, 2):
                yield PLAIN, add_months(month.first.replace(day=1), -back)

    def varies(self) -> bool:
        return True

    def move(self, day: date, rates: Rates) -> Decimal:
        """In €/kWh, for the month that holds the day."""
        last = rates.wholesale_price(add_months(day, -1))
        trend = ZERO if self.without_trend else last - rates.wholesale_price(add_months(day, -2))
        distance = beyond(last, self.lower, self.upper)
        return cents(self.factor * (distance + trend)) / KWH_PER_MWH if distance else ZERO

    def apply(self, sheet: Sheet, days: Period) -> None:
        def moved(charge: Charge) -> Iterator[Charge]:
            if charge.fixed:
                yield charge
                return
            for part, month in sheet.months(charge.days):
                move = self.move(month, sheet.rates)
                working = charge.working and f"{charge.working}, με διακύμανση {greek.price(move)}"
                yield replace(
                    charge.cut(part), price=charge.price + move, base=charge.base_price, month=month, working=working
                ).within_cap()

        _join_registers(sheet, days)
        sheet.change(ENERGY, days, moved)


def _join_registers(sheet: Sheet, days: Period) -> None:
    """Where nothing tells night from day, a month has one line with its one final price."""
    charges = sheet.charges(ENERGY, days)
    if not sheet.case.usage.night or any(each.tier or each.price != charges[0].price for each in charges):
        return
    if not any(rule.tells_night_from_day() for rule in sheet.terms_on(days.first).rows()):
        sheet.change(NIGHT, days, lambda night: ())
        sheet.change(DAY, days, lambda day: [replace(day, name="Ενέργεια", quantity=sheet.case.usage_in(day.days).kwh)])
