from dataclasses import dataclass
from datetime import date
from itertools import count

from revma.period import add_months
from tariffs.pricing.params import (
    Number,
    param,
)
from tariffs.pricing.rule import Rule
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class SettlementMonth(Rule):
    key, title, many = "settlement_months", _("Εκκαθάριση σε ορισμένους μήνες"), True
    help = _("Εκκαθαρίζει η πρώτη ένδειξη του ΔΕΔΔΗΕ από την αρχή αυτών των μηνών της διάρκειας, κάθε χρόνο.")
    example = _("6 και 12: με ενδείξεις στους μήνες 4, 8 και 12, εκκαθαρίζουν οι δύο τελευταίες.")

    month: int = param(_("μήνας της διάρκειας"), Number(0, 12, least=1))

    def next_start(self, term_start: date, day: date) -> date:
        """The first day of that month, the first time that it is not before `day`."""
        starts = (add_months(term_start, self.month - 1 + 12 * year) for year in count())
        return next(start for start in starts if start >= day)
