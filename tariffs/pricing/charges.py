"""A quantity at a price for some days: what rules put on a sheet, and what becomes a supply line."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto

from revma import greek
from revma.money import cents
from revma.period import Period
from tariffs.pricing.lines import Line, Section


class Unit(Enum):
    # These two are priced per 30 days.
    FEE = auto()
    KW = auto()
    # The quantity of these is shared between the days.
    KWH = auto()
    BLOCK = auto()
    # Euros of other charges. The price is a fraction.
    EUROS = auto()

    @property
    def monthly(self) -> bool:
        return self in (Unit.FEE, Unit.KW)


@dataclass(frozen=True, slots=True)
class Selection:
    """The charges that a rule is about: some of `fee`, `power`, `day` and `night`, and perhaps one tier of energy."""

    subjects: tuple[str, ...]
    tier: int | None = None

    def holds(self, charge: "Charge") -> bool:
        in_tier = not self.tier or charge.subject in ("fee", "power") or charge.tier == self.tier
        return charge.subject in self.subjects and in_tier


FEE, POWER = Selection(("fee",)), Selection(("power",))
DAY, NIGHT, ENERGY = Selection(("day",)), Selection(("night",)), Selection(("day", "night"))


@dataclass(frozen=True, slots=True)
class Charge:
    code: str
    name: str
    days: Period
    unit: Unit
    quantity: Decimal
    price: Decimal
    subject: str = ""
    tier: int = 0
    # Which part of the energy it is, in words that do not depend on the period.
    part: str = ""
    # The price without what the market adds, where it adds anything.
    base: Decimal | None = None
    # Set if it has a price for each month, and then with how that price came about.
    month: date | None = None
    working: str = ""
    # Of a reduction: the charges that it reduces, and the most that it may take off.
    reduces: Selection | None = None
    most: Decimal | None = None
    of_base: bool = False
    # What the market may do to the price: nothing if it is fixed, and otherwise not lift it above the cap.
    fixed: bool = False
    cap: Decimal | None = None

    @property
    def base_price(self) -> Decimal:
        return self.price if self.base is None else self.base

    @property
    def amount(self) -> Decimal:
        amount = self.at(self.price)
        return amount if self.most is None else cents(max(amount, -self.most))

    @property
    def capped(self) -> bool:
        return self.most is not None and self.amount != self.at(self.price)

    def at(self, price: Decimal) -> Decimal:
        return cents(self.quantity * price * self.days.days / 30 if self.unit.monthly else self.quantity * price)

    def cut(self, days: Period) -> "Charge":
        if days == self.days:
            return self
        quantity = self.quantity if self.unit.monthly else self.quantity * days.days / self.days.days
        return replace(self, days=days, quantity=quantity)

    def within_cap(self) -> "Charge":
        if self.cap is None or self.price <= self.cap:
            return self
        working = ", ".join(filter(None, (self.working, f"με ανώτατη τιμή {greek.price(self.cap)}")))
        return replace(self, price=self.cap, base=min(self.base_price, self.cap), working=working)

    def joined(self, later: "Charge") -> "Charge | None":
        """The two as one, if the other goes on at the same price from the next day."""
        if later.code != self.code or (later.days.first - self.days.last).days != 1:
            return None
        most = None if self.most is None or later.most is None else self.most + later.most
        if any(each.most is not None and (most is None or each.capped) for each in (self, later)):
            return None
        quantity = later.quantity if self.unit.monthly else self.quantity
        if self != replace(later, days=self.days, quantity=quantity, most=self.most):
            return None
        quantity = self.quantity if self.unit.monthly else self.quantity + later.quantity
        return replace(self, days=Period(self.days.first, later.days.last), quantity=quantity, most=most)

    def line(self, period: Period) -> Line:
        name, formula, amount = self.name, self._formula(), self.amount
        if working := ", ".join(filter(None, ("στην τιμή βάσης" if self.of_base else "", self.working))):
            formula += f" ({working})"
        if self.most is not None and amount != self.at(self.price):
            formula += f", έως {greek.euros(self.most)}"
        if self.month:
            name += f", {greek.month(self.month)}"
            period = next(month for month in period.calendar_months() if self.days.first in month)
        return Line(Section.SUPPLY, self.code, name, formula, amount, self.quantity, self.price).during(
            self.days, period
        )

    def _formula(self) -> str:
        price, days = greek.price(self.price), f"{self.days.days}/30 ημέρες"
        match self.unit:
            case Unit.FEE:
                return f"{price} € × {days}"
            case Unit.KW:
                return f"{greek.number(self.quantity)} kW × {price} €/kW × {days}"
            case Unit.KWH:
                return f"{greek.kwh(self.quantity)} × {price} €/kWh"
            case Unit.BLOCK:
                return f"{greek.number(self.quantity)} × {price} €"
            case Unit.EUROS:
                return f"{greek.euros(self.quantity)} × {greek.percent(self.price * 100)}"


def fee(code: str, name: str, days: Period, price: Decimal, subject: str = "") -> Charge:
    return Charge(code, name, days, Unit.FEE, Decimal(1), price, subject)
