from dataclasses import dataclass
from decimal import Decimal

from revma.period import Period, add_months
from tariffs.pricing.charges import fee
from tariffs.pricing.options import OPTION, OPTION_NAMES
from tariffs.pricing.params import (
    EUROS,
    USUAL_FEE,
    Number,
    param,
)
from tariffs.pricing.rule import Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class OptionFee(Rule):
    key, title, many = "option_fees", _("Χρέωση για επιλογή του πελάτη"), True
    help = _("Χρεώνεται για όσες ημέρες ο πελάτης έχει την επιλογή. Καμία έκπτωση δεν την αγγίζει.")
    example = _("0,95 € για πράσινη ενέργεια από τον 3ο μήνα: οι δύο πρώτοι είναι δωρεάν.")

    option: str = param(_("επιλογή"), OPTION)
    fee: Decimal = param(_("€/30 ημέρες"), EUROS, usual=USUAL_FEE)
    from_month: int = param(_("από τον μήνα της διάρκειας"), Number(0, 1200, least=1), 1, helps=True)

    def apply(self, sheet: Sheet, days: Period) -> None:
        if charged := days.since(add_months(sheet.case.term_start, self.from_month - 1)):
            for part in sheet.case.days_with(self.option, charged):
                sheet.add(fee("option_fee", f"Χρέωση επιλογής ({OPTION_NAMES[self.option]})", part, self.fee))
