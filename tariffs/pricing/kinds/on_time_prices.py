from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.period import Period
from tariffs.pricing.case import Site
from tariffs.pricing.charges import DAY, FEE, Charge
from tariffs.pricing.lines import Line, Section
from tariffs.pricing.params import (
    EUROS,
    PRICE,
    USUAL_ENERGY,
    USUAL_FEE,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class OnTimePrices(Rule):
    key, title, needs, benefit = "on_time_prices", _("Τιμές συνέπειας"), (Part.FEE,), True
    help = _("Χρεώνονται αντί για τις αρχικές. Ένας εκπρόθεσμος κύκλος πληρώνει τη διαφορά στον εκκαθαριστικό του.")
    example = _("27,90 € αντί για 31 €: σε εκπρόθεσμο κύκλο 120 ημερών προστίθενται 4 × 3,10 = 12,40 €.")

    single_phase: Decimal = param(_("μονοφασική, €/30 ημέρες"), EUROS, usual=USUAL_FEE)
    three_phase: Decimal = param(_("τριφασική, €/30 ημέρες"), EUROS, usual=USUAL_FEE)
    excess_price: Decimal | None = param(_("υπέρβαση, €/kWh"), PRICE, None, usual=USUAL_ENERGY)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if any(rule.rewards_on_time_cycle() for rule in terms.rows() if rule not in rows):
            yield _("Ορίστε τιμές συνέπειας ή ποσοστό συνέπειας, όχι και τα δύο.")

    def rewards_on_time_cycle(self) -> bool:
        return True

    def apply(self, sheet: Sheet, days: Period) -> None:
        case = sheet.case
        if case.estimate and not case.cycle_on_time:
            return
        listed = sheet.total(days)
        sheet.change(FEE, days, lambda charge: self._fees(charge, case.site))
        if (price := self.excess_price) is not None:
            sheet.change(DAY, days, lambda each: [replace(each, price=price) if each.code == "excess" else each])
        if not case.cycle_on_time:
            sheet.join()
            billed = sheet.total(days)
            formula = f"{greek.euros(listed)} με τις αρχικές τιμές − {greek.euros(billed)} με τις τιμές συνέπειας"
            late = Line(Section.SUPPLY, "late_payment", "Χρέωση εκπρόθεσμης εξόφλησης", formula, listed - billed)
            sheet.add(late.during(days, case.period))

    def _fees(self, charge: Charge, site: Site) -> Iterator[Charge]:
        for part, then in site.over(charge.days, lambda site: site.phases):
            yield replace(charge.cut(part), price=self.three_phase if then.phases == 3 else self.single_phase)
