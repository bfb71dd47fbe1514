from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Self

from revma.money import ZERO
from revma.period import Period
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.conditions import Conditional
from tariffs.pricing.params import (
    FLAG,
    PERCENT,
    USUAL_PERCENT,
    param,
)
from tariffs.pricing.rule import Figure
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True, kw_only=True)
class PercentDiscount(Conditional):
    key, title = "percent_discounts", _("Έκπτωση σε ποσοστό, με όρους")
    help = _(
        "Τα ποσοστά της βάσης αφήνουν ήσυχη τη διακύμανση και αθροίζονται. Τα άλλα εφαρμόζονται μετά, το καθένα σε "
        "ό,τι απομένει. Με μηνιαία ανακοίνωση, το ποσοστό εδώ ισχύει όταν αυτή λείπει."
    )
    example = _("2% σε πάγιο και ενέργεια, μόνο με πάγια εντολή: από 51 € αφαιρούνται 1,02 €.")

    percent: Decimal | None = param(_("έκπτωση, %"), PERCENT, None, usual=USUAL_PERCENT, helps=True)
    base_only: bool = param(_("μόνο της βάσης"), FLAG, False)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.percent is None and not self.announced:
            yield "percent", _("Δώστε τιμή, έστω 0, ή το όνομα μιας μηνιαίας ανακοίνωσης.")

    def figures(self) -> Iterable[Figure]:
        optional = self.percent is not None and not self.afterwards
        figure = Figure(self.announced, "%", PERCENT, USUAL_PERCENT, optional, self.afterwards)
        return [figure] if self.announced else []

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        for row in sorted(rows, key=lambda row: not row.base_only):
            row.apply(sheet, days)

    def apply(self, sheet: Sheet, days: Period) -> None:
        for part, month, percent in self.granted(sheet, days, self.percent):
            working = sheet.provisional(self.announced, month) if month else ""
            for off in sheet.reductions(part, partial(self._off, sheet, percent)):
                # Days with nothing left to reduce get no line.
                if off.most != 0:
                    sheet.add(replace(off, month=month, working=working))

    def _off(self, sheet: Sheet, percent: Decimal, days: Period) -> Charge | None:
        of = self.selection
        left = max(sheet.remaining(of, days), ZERO)
        if (base := sheet.base(of, days) if self.base_only else left) <= 0:
            return None
        off = Charge(self.code, self.line_name, days, Unit.EUROS, base, -percent / 100, reduces=of)
        return replace(off, of_base=self.base_only, most=left if -off.amount > left or not left else None)
