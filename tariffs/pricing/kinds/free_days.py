from dataclasses import dataclass
from datetime import timedelta

from revma.money import ZERO
from revma.period import Period
from tariffs.pricing.charges import FEE
from tariffs.pricing.lines import Line, Section
from tariffs.pricing.params import (
    COUNT,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class FreeDays(Rule):
    key, title, needs, benefit = "free_days", _("Δώρο νέου οικιακού πελάτη"), (Part.FEE,), True
    help = _("Ο νέος οικιακός πελάτης δεν πληρώνει πάγιο τις πρώτες ημέρες.")
    example = _("30 ημέρες: σε λογαριασμό 31 ημερών χρεώνεται το πάγιο μίας.")

    days: int = param(_("ημέρες χωρίς πάγιο"), COUNT, helps=True)

    def apply(self, sheet: Sheet, days: Period) -> None:
        case = sheet.case
        gift = Period(case.supplied_since, case.supplied_since + timedelta(self.days - 1))
        if case.new_customer and case.site.use == "household" and (free := days.overlap(gift)):
            sheet.change(FEE, free, lambda charge: ())
            line = Line(Section.SUPPLY, "free_days", "Δώρο νέου πελάτη", f"{free.days} ημέρες χωρίς πάγιο", ZERO)
            sheet.add(line.during(days, case.period))
