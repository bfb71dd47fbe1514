from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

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
        of = self.selection
        for part, month, percent in self.granted(sheet, days, self.percent):
            left = sheet.remaining(of, part)
            base = sheet.base(of, part) if self.base_only else left
            if base > 0 and left > 0:
                discount = Charge(
                    self.code, self.line_name, part, Unit.EUROS, base, -percent / 100, month=month, reduces=of
                )
                working = sheet.provisional(self.announced, month) if month else ""
                most = left if -discount.amount > left else None
                sheet.add(replace(discount, of_base=self.base_only, working=working, most=most))
