from dataclasses import dataclass
from decimal import Decimal

from revma.money import cents
from revma.period import Period
from tariffs.pricing.lines import Line, Section
from tariffs.pricing.params import (
    EUROS,
    Usual,
    param,
)
from tariffs.pricing.rule import Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class FlatEstimates(Rule):
    key, title, flat_estimates = "flat_estimates", _("Σταθερός έναντι"), True
    help = _(
        "Ο έναντι δεν έχει τίποτα που εξαρτάται από την κατανάλωση: μόνο αυτό το ποσό ή, χωρίς ποσό, μόνο το πάγιο."
    )
    example = _("60 € σε κάθε έναντι. Ο εκκαθαριστικός τιμολογεί τις πραγματικές kWh και τα αφαιρεί.")

    amount: Decimal | None = param(_("χρεώσεις προμήθειας κάθε έναντι, €"), EUROS, None, usual=Usual("5", "1500"))

    def apply(self, sheet: Sheet, days: Period) -> None:
        """An estimate is never split, so the version of its last day sets it."""
        if sheet.case.estimate and self.amount is not None and days.last == sheet.case.period.last:
            sheet.entries = [
                Line(Section.SUPPLY, "flat_estimate", "Σταθερό ποσό έναντι", "ως την εκκαθάριση", cents(self.amount))
            ]
