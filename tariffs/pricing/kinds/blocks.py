from dataclasses import dataclass
from decimal import Decimal
from math import ceil

from revma import greek
from revma.money import exact
from revma.period import Period
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.kwh_price import KwhPrice, kwh_to_price
from tariffs.pricing.params import (
    EUROS,
    KWH,
    Number,
    Usual,
    param,
)
from tariffs.pricing.rule import Part
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True, kw_only=True)
class Blocks(KwhPrice):
    key, title, gives = "blocks", _("Δέσμες kWh"), (Part.ENERGY, Part.ROOM_FOR_NIGHT)
    help = _(
        "Κάθε δέσμη που αρχίζει χρεώνεται ολόκληρη. Πέρα από το όριο, που ανάγεται στις ημέρες, ισχύει η τιμή βάσης."
    )
    example = _("7,50 € ανά 50 kWh: οι 330 kWh αρχίζουν 7 δέσμες και κοστίζουν 52,50 €.")

    kwh: Decimal = param(_("δέσμη, kWh"), Number(3, 10**6, least=1), usual=Usual("10", "1000"), helps=True)
    fee: Decimal = param(_("€ ανά δέσμη"), EUROS, usual=Usual("1", "200"))
    up_to_kwh: Decimal = param(_("έως και kWh/30 ημέρες"), KWH, helps=None)

    def apply(self, sheet: Sheet, days: Period) -> None:
        (kwh, name), period = kwh_to_price(sheet, days), sheet.case.period
        count = Decimal(ceil(exact(min(kwh, self.up_to_kwh * period.days / 30) / self.kwh)))
        # The limit may fall inside the last block. That block is charged whole, so it covers all its kWh.
        covered = count * self.kwh
        part = f"δέσμες των {greek.kwh(self.kwh)}"
        described = f"{name}, {part} για {greek.kwh(min(kwh, covered))}"
        sheet.add(Charge("energy_blocks", described, period, Unit.BLOCK, count, self.fee, "day", 1, part).cut(days))
        if exact(kwh - covered) > 0:
            self.charge(
                sheet,
                days,
                f"{name} πάνω από {greek.kwh(covered)}",
                kwh - covered,
                tier=2,
                part=f"πάνω από {greek.kwh(self.up_to_kwh)}",
            )
