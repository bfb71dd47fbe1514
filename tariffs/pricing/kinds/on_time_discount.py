from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma.money import total
from revma.period import Period
from tariffs.pricing.case import NOTHING
from tariffs.pricing.charges import DAY, FEE, NIGHT, POWER, Charge, Selection, Unit
from tariffs.pricing.params import (
    PERCENT,
    USUAL_PERCENT,
    Usual,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


def _percent(label: str, usual: Usual = USUAL_PERCENT) -> Decimal:
    return param(label, PERCENT, NOTHING, usual=usual, helps=True)


@dataclass(frozen=True)
class OnTimeDiscount(Rule):
    key, title, benefit = "on_time_discount", _("Ποσοστό συνέπειας στον εκκαθαριστικό"), True
    help = _("Δίνεται στον εκκαθαριστικό, αν όλοι οι λογαριασμοί του κύκλου εξοφλήθηκαν εμπρόθεσμα.")
    example = _("45% σε πάγιο και ενέργεια: από 200 € αφαιρούνται 90 €.")

    standing: Decimal = _percent(_("πάγιο, %"), replace(USUAL_PERCENT, high="100"))
    power: Decimal = _percent(_("ισχύς, %"))
    day: Decimal = _percent(_("ενέργεια ημέρας ή υπέρβαση, %"))
    night: Decimal = _percent(_("ενέργεια νύχτας, %"))

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if terms.counts_night_as_day and rows[0].night not in (NOTHING, rows[0].day):
            yield Part.NIGHT_PRICE.value

    def rewards_on_time_cycle(self) -> bool:
        return True

    def tells_night_from_day(self) -> bool:
        return True

    def apply(self, sheet: Sheet, days: Period) -> None:
        """One line per percentage, on what is left of the charges that earn it."""
        if sheet.case.estimate or not sheet.case.cycle_on_time:
            return
        groups: dict[Decimal, list[tuple[str, Selection, Decimal]]] = {}
        for name, percent, of in (
            ("πάγιο", self.standing, FEE),
            ("ισχύς", self.power, POWER),
            ("ενέργεια ημέρας" if sheet.base(NIGHT, days) else "ενέργεια", self.day, DAY),
            ("ενέργεια νύχτας", self.night, NIGHT),
        ):
            if percent and (base := sheet.remaining(of, days)) > 0:
                groups.setdefault(percent, []).append((name, of, base))
        for percent, group in groups.items():
            names, selections, bases = zip(*group, strict=True)
            name, of = (
                f"Έκπτωση συνέπειας ({', '.join(names)})",
                Selection(tuple(each.subjects[0] for each in selections)),
            )
            sheet.add(Charge("on_time_discount", name, days, Unit.EUROS, total(bases), -percent / 100, reduces=of))
