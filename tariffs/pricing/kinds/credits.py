from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from revma import greek
from revma.money import cents
from revma.period import Period
from tariffs.pricing.lines import Line, Section
from tariffs.pricing.params import (
    COUNT,
    EUROS,
    FLAG,
    Usual,
    param,
)
from tariffs.pricing.rule import Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class Credit(Rule):
    key, title, many, benefit = "credits", _("Πίστωση μοιρασμένη σε ημέρες"), True, True
    help = _(
        "Ένα ποσό που πιστώνεται ισόποσα στις πρώτες ημέρες της διάρκειας. Όποιος φύγει νωρίτερα χάνει το υπόλοιπο."
    )
    example = _("50 € σε 150 ημέρες: 10 € σε λογαριασμό 30 ημερών.")

    amount: Decimal = param(_("ποσό, €"), EUROS, usual=Usual("5", "500", steady=False), helps=True)
    days: int = param(_("σε τόσες ημέρες"), COUNT)
    new_customers_only: bool = param(_("μόνο για νέους πελάτες"), FLAG, False)

    def apply(self, sheet: Sheet, days: Period) -> None:
        case = sheet.case
        credited = days.overlap(Period(case.term_start, case.term_start + timedelta(self.days - 1)))
        if credited and (case.new_customer or not self.new_customers_only):
            formula = f"{greek.euros(-self.amount)} × {credited.days}/{self.days} ημέρες"
            amount = cents(-self.amount * credited.days / self.days)
            sheet.add(Line(Section.SUPPLY, "credit", "Πίστωση εγγραφής", formula, amount).during(credited, case.period))
