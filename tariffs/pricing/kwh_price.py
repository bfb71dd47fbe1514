"""A price per kWh that is fixed, announced each month or tied to a wholesale price. Several kinds are made of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise
from typing import Self

from revma import greek
from revma.period import DAY, Period, add_months
from tariffs.pricing.charges import Charge, Unit
from tariffs.pricing.params import (
    COUNT,
    EUROS,
    FLAG,
    PRICE,
    TEXT,
    USUAL_ENERGY,
    USUAL_FACTOR,
    USUAL_LIMIT,
    Choice,
    Usual,
    param,
)
from tariffs.pricing.rates import KWH_PER_MWH, PLAIN, WEIGHTED
from tariffs.pricing.rule import Figure, Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

# Each one's series, and how many months back it looks.
INDEXES = {"T0": (PLAIN, 0), "T1": (PLAIN, 1), "T2": (PLAIN, 2), "W0": (WEIGHTED, 0), "W1": (WEIGHTED, 1)}
INDEX = Choice(
    {
        "T0": _("ο μήνας της κατανάλωσης"),
        "T1": _("ο προηγούμενος μήνας"),
        "T2": _("δύο μήνες πριν"),
        "W0": _("σταθμισμένη, ο μήνας της κατανάλωσης"),
        "W1": _("σταθμισμένη, ο προηγούμενος μήνας"),
    }
)
MONTHLY_PLACES = Decimal("0.00001")
_USUAL_BASE = Usual("0.01", "0.7", may_be_zero=True)


@dataclass(frozen=True, kw_only=True)
class KwhPrice(Rule):
    metered = True

    price: Decimal | None = param(_("τιμή βάσης, €/kWh"), PRICE, None, usual=_USUAL_BASE)
    factor: Decimal | None = param(_("συν τόσες φορές"), PRICE, None, usual=USUAL_FACTOR, rare=True)
    index: str = param(_("την τιμή χονδρικής"), INDEX, "", rare=True)
    above: Decimal | None = param(_("όσο ξεπερνά τα €/MWh"), EUROS, None, usual=USUAL_LIMIT, helps=True, rare=True)
    announced: str = param(_("ή μηνιαία ανακοίνωση με όνομα"), TEXT, "", rare=True)
    afterwards: bool = param(_("που βγαίνει μετά τον μήνα της"), FLAG, False, rare=True)
    cap: Decimal | None = param(_("ανώτατη τιμή, €/kWh"), PRICE, None, usual=USUAL_ENERGY, rare=True, given_helps=True)
    first_price: Decimal | None = param(_("σταθερή τιμή στην αρχή, €/kWh"), PRICE, None, usual=_USUAL_BASE, rare=True)
    first_days: int | None = param(_("για τόσες πρώτες ημέρες"), COUNT, None, helps=None, rare=True)

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.price is None and not self.announced:
            yield "price", _("Δώστε τιμή, έστω 0, ή το όνομα μιας μηνιαίας ανακοίνωσης.")
        if (self.factor is None) == bool(self.index) or (self.above is not None and not self.index):
            yield "index", _("Ο συντελεστής και η τιμή χονδρικής δίνονται μαζί.")
        if self.afterwards and not self.announced:
            yield "afterwards", _("Δώστε και το όνομα της μηνιαίας ανακοίνωσης.")
        if (self.first_price is None) != (self.first_days is None):
            yield "first_days", _("Η σταθερή τιμή της αρχής και οι ημέρες της δίνονται μαζί.")

    def wholesale_needed(self, days: Period, supplied_since: date, estimate: bool) -> Iterator[tuple[str, date]]:
        if self.index:
            series, back = INDEXES[self.index]
            for month in days.calendar_months() if back or not estimate else ():
                yield series, add_months(month.first.replace(day=1), -back)

    def figures(self) -> Iterable[Figure]:
        optional = self.price is not None and not self.afterwards
        figure = Figure(self.announced, "€/kWh", PRICE, USUAL_ENERGY, optional, self.afterwards)
        return [figure] if self.announced else []

    def varies(self) -> bool:
        return bool(self.index or self.announced)

    def at_list_price(self) -> Self:
        return replace(self, first_price=None, first_days=None)

    def charge(
        self,
        sheet: Sheet,
        days: Period,
        name: str,
        kwh: Decimal,
        *,
        subject: str = "day",
        tier: int = 0,
        part: str = "",
        code: str = "",
    ) -> None:
        """Adds the days' share of `kwh`, which are of the whole period."""
        price = self.price or Decimal(0)
        whole = Charge(code or f"energy_{subject}", name, sheet.case.period, Unit.KWH, kwh, price, subject, tier, part)
        later: Period | None = days
        if self.first_days and self.first_price is not None:
            first = Period(sheet.case.term_start, sheet.case.term_start + timedelta(self.first_days - 1))
            if fixed := days.overlap(first):
                working = f"σταθερή τιμή των πρώτων {self.first_days} ημερών"
                sheet.add(replace(whole.cut(fixed), price=self.first_price, fixed=True, working=working))
            later = days.since(first.last + DAY)
        if not later:
            return
        whole = replace(whole, cap=self.cap)
        if self.varies():
            charges = [self._of_month(sheet, whole.cut(each), month) for each, month in sheet.months(later)]
        else:
            charges = [whole.cut(later)]
        # The cap is on the final price, so a market move applies it after moving.
        sheet.add(*(charges if sheet.terms_on(later.first).market else map(Charge.within_cap, charges)))

    def _of_month(self, sheet: Sheet, charge: Charge, month: date) -> Charge:
        base, provisional = charge.price, ""
        if self.announced:
            base = sheet.announced(self.announced, charge.days, month, self.price, afterwards=self.afterwards)
            provisional = sheet.provisional(self.announced, month)
        if self.factor is None:
            return replace(charge, price=base, month=month, working=provisional)
        series, back = INDEXES[self.index]
        if back:
            wholesale, used = sheet.rates.wholesale_price(add_months(month, -back), series), month
        else:
            wholesale, used = sheet.wholesale_afterwards(series, month)
        level, working = wholesale, greek.number(wholesale / KWH_PER_MWH, 7)
        if self.above is not None:
            level = max(wholesale - self.above, Decimal(0))
            working = f"({working} − {greek.price(self.above / KWH_PER_MWH)})" if level else "0"
        working = f"{greek.price(base)} + {greek.number(self.factor, 6)} × {working}"
        if used != month:
            working += f", προσωρινά με τη χονδρική του μήνα {used:%m/%Y}"
        if provisional:
            working += f", {provisional}"
        price = (base + self.factor * level / KWH_PER_MWH).quantize(MONTHLY_PLACES, ROUND_HALF_UP)
        return replace(charge, price=price, base=base, month=month, working=working)


def kwh_to_price(sheet: Sheet, days: Period) -> tuple[Decimal, str]:
    """The whole period's kWh, without the night's if those have a price of their own; and what a line calls them."""
    usage = sheet.case.usage
    if usage.night and sheet.terms_on(days.first).has(Part.NIGHT_PRICE):
        return usage.day, "Ενέργεια ημέρας"
    return usage.kwh, "Ενέργεια"


def limit_faults(limits: Sequence[Decimal | None]) -> Iterator[str]:
    """For rows that each reach up to a limit."""
    *lower, last = limits
    known = [limit for limit in lower if limit]
    if last is not None or len(known) < len(lower) or any(low >= high for low, high in pairwise(known)):
        yield _("Τα όρια των kWh πρέπει να ανεβαίνουν από γραμμή σε γραμμή, και μόνο η τελευταία να μην έχει όριο.")
