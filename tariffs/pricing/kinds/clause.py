from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.period import Period, add_months
from tariffs.pricing.bands import band_faults, beyond
from tariffs.pricing.lines import Section, per_kwh
from tariffs.pricing.params import (
    EUROS,
    PRICE,
    USUAL_FACTOR,
    USUAL_LIMIT,
    Number,
    Usual,
    param,
)
from tariffs.pricing.rates import KWH_PER_MWH, PLAIN
from tariffs.pricing.rule import Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class WholesaleClause(Rule):
    key, title = "clause", _("Ρήτρα χονδρικής")
    help = _(
        "Στον εκκαθαριστικό: χρεώνεται ή πιστώνεται όσο ο συντελεστής επί τη χονδρική, με την προσαύξηση, "
        "βγαίνει από τα όρια."
    )
    example = _("1,15 × 100 + 5,70 με άνω όριο 50: +70,70 €/MWh.")

    factor: Decimal = param(_("συντελεστής"), PRICE, usual=USUAL_FACTOR)
    addition: Decimal = param(_("προσαύξηση, €/MWh"), EUROS, usual=Usual("0.5", "100", may_be_zero=True, steady=False))
    lower: Decimal = param(_("κάτω όριο, €/MWh"), EUROS, usual=USUAL_LIMIT, helps=True)
    upper: Decimal = param(_("άνω όριο, €/MWh"), EUROS, usual=USUAL_LIMIT, helps=True)
    after_months: int = param(_("μετά από μήνες"), Number(0, 1200), helps=True)

    def faults(self) -> Iterator[tuple[str, str]]:
        return band_faults(self.lower, self.upper)

    def wholesale_needed(self, days: Period, supplied_since: date, estimate: bool) -> Iterator[tuple[str, date]]:
        if not estimate and (period := days.since(add_months(supplied_since, self.after_months))):
            yield from ((PLAIN, month.first.replace(day=1)) for month in period.calendar_months())

    def varies(self) -> bool:
        return True

    def apply(self, sheet: Sheet, days: Period) -> None:
        case = sheet.case
        if case.estimate or not (period := days.since(add_months(case.supplied_since, self.after_months))):
            return
        weighted = sum(sheet.rates.wholesale_price(month.first) * month.days for month in period.calendar_months())
        mean = Decimal(weighted) / period.days
        level = self.factor * mean + self.addition
        distance, kwh = beyond(level, self.lower, self.upper), case.usage_in(period).kwh
        line = per_kwh(Section.SUPPLY, "wholesale_clause", "Ρήτρα χονδρικής", kwh, distance / KWH_PER_MWH)
        working = f"{greek.number(self.factor)} × {greek.number(mean, 4)} + {greek.number(self.addition)}"
        if distance:
            formula = f"{greek.kwh(kwh)} × ({working} − {greek.number(level - distance)}) €/MWh"
        else:
            formula = f"{working} €/MWh: εντός των ορίων {greek.number(self.lower)}–{greek.number(self.upper)}"
        sheet.add(replace(line, formula=formula).during(period, case.period))
