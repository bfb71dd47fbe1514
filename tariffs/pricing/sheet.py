"""The supply charges of one period while its rules are at work on them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from revma import greek
from revma.money import ZERO, cents, exact, total
from revma.period import DAY, Period
from tariffs.pricing.case import Case, StandIn
from tariffs.pricing.charges import Charge, Selection, Unit
from tariffs.pricing.lines import Line
from tariffs.pricing.rates import CannotPrice, Rates
from tariffs.pricing.reductions import reduced_by

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


class MissingAnnouncement(CannotPrice):
    """Names each figure and month, so that one visit to the month's prices is enough."""

    def __init__(self, figures: Iterable[tuple[str, date]]) -> None:
        self.figures = sorted(set(figures))
        super().__init__(self.figures)

    def __str__(self) -> str:
        return " ".join(
            f"Λείπει η ανακοίνωση «{name}» του μήνα {month:%Y-%m} ({greek.month(month)})."
            for name, month in self.figures
        )


class Sheet:
    def __init__(self, case: Case, rates: Rates) -> None:
        self.case, self.rates = case, rates
        # A `Line` is final: no later rule changes or reduces it.
        self.entries: list[Charge | Line] = []
        self.notes: list[str] = []
        self.stand_ins: set[StandIn] = set()

    # What a rule may ask.

    def terms_on(self, day: date) -> "Terms":
        return next(terms for part, terms in self.case.parts if day in part)

    def per_30_days(self, kwh: Decimal) -> Decimal:
        """For kWh of the whole period, which is what limits are measured against."""
        return exact(kwh * 30 / self.case.period.days)

    def months(self, days: Period) -> list[tuple[Period, date]]:
        """The days by calendar month, each with the month that they are priced as."""
        if day := self.case.priced_as_of:
            return [(days, day.replace(day=1))]
        return [(month, month.first.replace(day=1)) for month in days.calendar_months()]

    def wholesale_afterwards(self, series: str, month: date) -> tuple[Decimal, date]:
        """A price that is known only once its month is over, and the month that it is really of.

        Anything short of a settlement makes do with the latest one known.
        """
        used = _used(self.case.stand_ins, series, month, announced=False)
        if not used and (self.case.estimate or self.case.projection):
            used = max((each for each in self.rates.series(series) if each <= month), default=None)
        if (used := used or month) != month:
            self.stand_ins.add(StandIn(series, month, used))
        return self.rates.wholesale_price(used, series), used

    def announced(
        self, name: str, days: Period, month: date, default: Decimal | None, *, afterwards: bool = False
    ) -> Decimal:
        """The month's figure. For one that comes out `afterwards`, the default is good for estimates only."""
        figures = self.terms_on(days.first).announced.get(name, {})
        if afterwards:
            return self._announced_afterwards(name, figures, month, default)
        if month in figures:
            return figures[month]
        if default is not None:
            return default
        if figures and self.case.projection:
            return figures[min(figures, key=lambda each: abs(each - month))]
        raise MissingAnnouncement([(name, month)])

    def _announced_afterwards(
        self, name: str, figures: Mapping[date, Decimal], month: date, default: Decimal | None
    ) -> Decimal:
        case = self.case
        usable = {**figures, **({} if default is None else {date.min: default})}
        # An estimate that is priced again keeps what it took, so the real figure does not make it a bill to correct.
        if (used := _used(case.stand_ins, name, month, announced=True)) is None or used not in usable:
            used = month
            if case.provisional:
                used = max((each for each in figures if each <= month), default=min(figures, default=date.min))
        if used not in usable:
            raise MissingAnnouncement([(name, month)])
        if used != month:
            self.stand_ins.add(StandIn(name, month, used, announced=True))
        return usable[used]

    def provisional(self, name: str, month: date) -> str:
        """What a line says about the announced figure that it took, if that was not the month's own."""
        if not (used := _used(self.stand_ins, name, month, announced=True)):
            return ""
        if used == date.min:
            return "προσωρινά, ως την ανακοίνωση του μήνα"
        return f"προσωρινά με την ανακοίνωση του μήνα {used:%m/%Y}"

    def charges(self, selection: Selection, days: Period) -> list[Charge]:
        found = (each for each in self.entries if isinstance(each, Charge) and selection.holds(each))
        return [each for each in found if each.days.shared_days(days)]

    def base(self, selection: Selection, days: Period) -> Decimal:
        """What those charges come to on those days, before the market and any reduction."""
        return cents(total(_share(each.at(each.base_price), each, days) for each in self.charges(selection, days)))

    def remaining(self, selection: Selection, days: Period) -> Decimal:
        """Returns what is left of those charges on those days, after the reductions so far."""
        charges = [each for each in self.entries if isinstance(each, Charge)]
        reduced = reduced_by(charges, selection, days, by_amount=self.case.site.old_arithmetic)
        return cents(_amount(self.charges(selection, days), days)) + cents(reduced)

    def total(self, days: Period) -> Decimal:
        return cents(_amount((each for each in self.entries if isinstance(each, Charge)), days))

    # What a rule may do.

    def add(self, *entries: Charge | Line) -> None:
        self.entries += entries

    def change(self, selection: Selection, days: Period, new: Callable[[Charge], Iterable[Charge]]) -> None:
        """Puts what `new` makes of them in the place of those charges, for those days only."""
        entries: list[Charge | Line] = []
        for each in self.entries:
            if isinstance(each, Charge) and selection.holds(each) and each.days.shared_days(days):
                for part in each.days.split([days.first, days.last + DAY]):
                    entries += new(each.cut(part)) if part.first in days else [each.cut(part)]
            else:
                entries.append(each)
        self.entries = entries

    def take_per_kwh(self, code: str, name: str, of: Selection, days: Period, price: Decimal) -> Charge | None:
        """A reduction. One that is larger than the base price goes only as far as the market has lifted that."""
        if not (charges := [each for each in self.charges(of, days) if each.unit == Unit.KWH]):
            return None
        kwh = total(_share(each.quantity, each, days) for each in charges)
        discount = Charge(code, name, days, Unit.KWH, kwh, -price, reduces=of)
        if price > max(each.base_price for each in charges):
            return replace(discount, most=max(self.remaining(of, days), ZERO))
        return self.down_to_zero(discount, of) if any(each.fixed for each in charges) else discount

    def reductions(self, days: Period, reduce: Callable[[Period], Charge | None]) -> list[Charge]:
        """Returns the reduction that `reduce` makes for the days, in parts if only some days can take all of it.

        What a cheap month cannot take must not come off the others, as it did in the old arithmetic.
        """
        spans = [each.days for each in self.entries if isinstance(each, Charge)]
        parts = days.split(day for span in spans for day in (span.first, span.last + DAY))
        if parts[1:] and not self.case.site.old_arithmetic:
            found = [each for part in parts if (each := reduce(part))]
            if {each.capped for each in found} == {True, False}:
                return found
        return [whole] if (whole := reduce(days)) else []

    def per_kwh_reductions(self, code: str, name: str, of: Selection, days: Period, price: Decimal) -> list[Charge]:
        """Returns so much off each kWh of the days. See `reductions`."""
        return self.reductions(days, lambda part: self.take_per_kwh(code, name, of, part, price))

    def down_to_zero(self, discount: Charge, of: Selection) -> Charge:
        """Returns the discount, limited so that it and the earlier ones take no more than the charges they reduce."""
        left = max(self.remaining(of, discount.days), ZERO)
        return replace(discount, most=left) if -discount.amount > left else discount

    def join(self) -> None:
        """So that a line is split only where its own price changes."""
        joined: list[Charge | Line] = []
        for each in self.entries:
            for place, earlier in enumerate(joined):
                if isinstance(each, Charge) and isinstance(earlier, Charge) and (both := earlier.joined(each)):
                    joined[place] = both
                    break
            else:
                joined.append(each)
        self.entries = joined

    def lines(self) -> list[Line]:
        """The fee, the power and the energy by date, and then the rest as it was added."""

        def place(entry: Charge | Line) -> tuple[int, date, bool]:
            if isinstance(entry, Charge) and entry.subject:
                return {"fee": 0, "power": 1}.get(entry.subject, 2), entry.days.first, entry.subject == "night"
            return 3, date.min, False

        entries = sorted(self.entries, key=place)
        return [each.line(self.case.period) if isinstance(each, Charge) else each for each in entries]


def _used(stand_ins: Iterable[StandIn], series: str, month: date, *, announced: bool) -> date | None:
    wanted = (series, month, announced)
    return next((each.used for each in stand_ins if (each.series, each.month, each.announced) == wanted), None)


def _share(value: Decimal, charge: Charge, days: Period) -> Decimal:
    shared = charge.days.shared_days(days)
    return value if shared == charge.days.days else value * shared / charge.days.days


def _amount(charges: Iterable[Charge], days: Period) -> Decimal:
    return total(_share(each.amount, each, days) for each in charges)
