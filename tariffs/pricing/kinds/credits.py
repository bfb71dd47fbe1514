from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.money import cents, total
from revma.period import DAY, Period, nth_month
from tariffs.pricing.case import Case
from tariffs.pricing.charges import FEE
from tariffs.pricing.lines import Line, Section
from tariffs.pricing.params import (
    COUNT,
    EUROS,
    FLAG,
    Number,
    Usual,
    param,
)
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms

_MONTH = Number(0, 1200, least=1)


@dataclass(frozen=True)
class Credit(Rule):
    key, title, many, benefit = "credits", _("Πίστωση"), True, True
    help = _(
        "Ένα ποσό που πιστώνεται ισόποσα στις πρώτες ημέρες της διάρκειας, σε καθέναν από ορισμένους μήνες της, ή "
        "ολόκληρο μία ημέρα της. Όποιος φύγει νωρίτερα χάνει το υπόλοιπο."
    )
    example = _("50 € σε 150 ημέρες: 10 € σε λογαριασμό 30 ημερών.")

    amount: Decimal | None = param(_("ποσό, €"), EUROS, None, usual=Usual("5", "500", steady=False), helps=True)
    days: int | None = param(_("σε τόσες ημέρες"), COUNT, None)
    new_customers_only: bool = param(_("μόνο για νέους πελάτες"), FLAG, False, given_helps=False)
    from_month: int | None = param(_("ή κάθε μήνα, από τον μήνα"), _MONTH, None, rare=True)
    to_month: int | None = param(_("έως και τον μήνα"), _MONTH, None, helps=True, rare=True, given_helps=True)
    on_day: int | None = param(_("ή ολόκληρο την ημέρα της διάρκειας"), COUNT, None, rare=True)
    fees: int | None = param(_("αντί για ποσό, τόσα μηνιαία πάγια"), Number(0, 24, 1), None, helps=True, rare=True)

    def faults(self) -> Iterator[tuple[str, str]]:
        if (self.amount is None) == (self.fees is None):
            yield "amount", _("Συμπληρώστε είτε ποσό είτε αριθμό παγίων.")
        if self.to_month and not (self.from_month and self.from_month <= self.to_month):
            yield "from_month", _("Δώστε τον πρώτο μήνα, που δεν είναι μετά τον τελευταίο.")
        elif sum(map(bool, (self.days, self.from_month, self.on_day))) != 1:
            yield "days", _("Συμπληρώστε ένα από τα τρία: τις πρώτες ημέρες, τους μήνες ή την ημέρα της πίστωσης.")
        elif self.fees and not self.on_day:
            yield "fees", _("Τα πάγια επιστρέφονται μία ορισμένη ημέρα της διάρκειας.")

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if any(row.fees for row in rows) and not terms.has(Part.FEE):
            yield _("Η έκπτωση αφορά το πάγιο, αλλά η έκδοση δεν έχει πάγιο.")

    def follows_the_term(self) -> bool:
        return True

    def apply(self, sheet: Sheet, days: Period) -> None:
        case = sheet.case
        if self.new_customers_only and not (case.new_customer or case.signed_as_new):
            return
        # In a move both addresses may be supplied for a while. The old one has the credits of those days.
        if not (own := days.since(case.handed_over + DAY) if case.handed_over else days):
            return
        if self.on_day:
            self._at_once(sheet, own, self.on_day)
        for name, span in self._spans(case):
            if self.amount is not None and (credited := own.overlap(span)):
                formula = f"{greek.euros(-self.amount)} × {credited.days}/{span.days} ημέρες"
                amount = cents(-self.amount * credited.days / span.days)
                sheet.add(Line(Section.SUPPLY, "credit", name, formula, amount).during(credited, case.period))

    def _spans(self, case: Case) -> Iterator[tuple[str, Period]]:
        """The runs of days that each share the whole amount, with the name of their line."""
        if self.days:
            yield "Πίστωση εγγραφής", Period(case.term_start, case.term_start + timedelta(self.days - 1))
        if self.from_month:
            for number in range(self.from_month, (self.to_month or self.from_month) + 1):
                yield f"Πίστωση {number}ου μήνα", nth_month(case.term_start, number)

    def _at_once(self, sheet: Sheet, days: Period, number: int) -> None:
        case = sheet.case
        day = case.term_start + timedelta(number - 1)
        if case.handed_over and day > case.handed_over:
            # A day that falls between two addresses is not lost.
            day = max(day, case.supplied_since)
        if day not in days:
            return
        code, name, amount = "credit", "Πίστωση", self.amount or Decimal(0)
        formula = greek.euros(-amount)
        if self.fees:
            fee = total(each.price for each in sheet.charges(FEE, Period(day, day)))
            code, name = "standing_refund", "Επιστροφή παγίου"
            formula, amount = f"{self.fees} × {greek.euros(-fee)}", self.fees * fee
        if amount:
            name += f", {number}η ημέρα της διάρκειας"
            sheet.add(Line(Section.SUPPLY, code, name, formula, cents(-amount)))
