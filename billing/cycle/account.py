"""Everything known about one contract on one day."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from billing import models
from billing.cycle.debts import Credit, Debt, Debts
from billing.cycle.history import Bill, Checkpoint, SupplyFacts, Used
from billing.models import Kind
from contracts.meter import Meter, Point
from contracts.models import Contract, Reading, SocialTariff, Subscription
from contracts.timeline import Term, timeline
from revma.money import total
from revma.period import DAY, Period, add_months
from tariffs.catalogue import Catalogue
from tariffs.pricing.case import Case, Site, Social, Usage
from tariffs.pricing.terms import Terms

T = TypeVar("T")


def _until_changed(method: Callable[["Account"], T]) -> Callable[["Account"], T]:
    """Remembers what is derived from the account's documents until one is added."""

    def remembered(account: "Account") -> T:
        if method.__name__ not in account._derived:
            account._derived[method.__name__] = method(account)
        return account._derived[method.__name__]

    return remembered


class Billed(NamedTuple):
    days: int
    kwh: Decimal
    amount: Decimal


@dataclass
class Account:
    contract: Contract
    today: date
    catalogue: Catalogue
    supplier: models.Supplier
    subscriptions: list[Subscription] = field(default_factory=list)
    social: list[SocialTariff] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    bills: list[Bill] = field(default_factory=list)
    payments: list[Credit] = field(default_factory=list)
    movements: list[models.Movement] = field(default_factory=list)
    charges: list[models.Charge] = field(default_factory=list)
    notices: list[models.Notice] = field(default_factory=list)
    holds: list[models.Hold] = field(default_factory=list)
    plans: list[models.InstalmentPlan] = field(default_factory=list)
    open_cases: list[models.ArrearsCase] = field(default_factory=list)
    open_disputes: list[models.Dispute] = field(default_factory=list)
    # Set when history starts at a checkpoint.
    resumed: Checkpoint | None = None
    closed_keys: set[str] = field(default_factory=set)
    # The documents of reversed runs, and their notes. They take up positions, and count for nothing else.
    reversed: list[Bill] = field(default_factory=list)
    _derived: dict[str, Any] = field(default_factory=dict, init=False)

    @cached_property
    def terms(self) -> list[Term]:
        return timeline(self.contract, self.subscriptions, self.catalogue, add_months(self.today, 2))

    def term_on(self, day: date) -> Term:
        """Outside the contract's days, its nearest term."""
        return next((term for term in self.terms if day <= term.span.last), self.terms[-1])

    def terms_on(self, day: date) -> Terms:
        day = min(max(day, self.contract.start), self.contract.span.last)
        return self.term_on(day).parts(Period(day, day))[0][1]

    @cached_property
    def meter(self) -> Meter:
        """A reading is the end of its day, so today's does not count yet."""
        return Meter(self.contract, (reading for reading in self.readings if reading.date < self.today))

    @property
    def ahead_of_today(self) -> bool:
        """A contract's documents are issued in date order."""
        return bool(self.bills) and self.bills[-1].issued > self.today

    def add(self, bill: Bill) -> None:
        bill.position = self._next_position()
        self.bills.append(bill)
        self.changed()

    def _next_position(self) -> int:
        return max((bill.position for bill in (*self.bills[-1:], *self.reversed)), default=0) + 1

    def keep_first(self, count: int) -> None:
        """Takes back the drafts after the first `count` documents."""
        del self.bills[count:]
        self.changed()

    def changed(self) -> None:
        self._derived.clear()

    @_until_changed
    def live(self) -> list[Bill]:
        """The documents that count: neither cancelled nor a cancellation."""
        cancelled = {bill.cancels for bill in self.bills if bill.cancels}
        return [bill for bill in self.bills if not bill.cancels and bill.pk not in cancelled]

    @_until_changed
    def settlements(self) -> list[Bill]:
        return sorted((bill for bill in self.live() if bill.settles and bill.period), key=attrgetter("period.first"))

    @_until_changed
    def settled_usage(self) -> list[Used]:
        earlier = self.resumed.usage if self.resumed else ()
        return [*earlier, *(Used(bill.days, bill.usage) for bill in self.settlements())]

    def settlement_before(self, day: date) -> Bill | None:
        return next((bill for bill in reversed(self.settlements()) if bill.days.last < day), None)

    def metered_before(self, day: date) -> Point:
        previous = self.settlement_before(day)
        return (previous and previous.basis.metered) or Point(self.contract.opening_date)

    @_until_changed
    def open_estimates(self) -> list[Bill]:
        live = self.live()
        deducted = {number for bill in live for number in bill.basis.deducts}
        estimates = (bill for bill in live if bill.kind == Kind.ESTIMATE and bill.number not in deducted)
        return sorted(estimates, key=lambda bill: bill.days)

    def settled_until(self) -> date:
        return self.settlements()[-1].days.last if self.settlements() else self.contract.opening_date

    def billed_until(self) -> date:
        return max([self.settled_until(), *(bill.days.last for bill in self.open_estimates())])

    @_until_changed
    def final_bill(self) -> Bill | None:
        return next((bill for bill in self.live() if bill.kind == Kind.FINAL), None)

    @_until_changed
    def debts(self) -> Debts:
        opening = -self.resumed.credit if self.resumed else self.contract.opening_balance
        opened = self.contract.opening_date
        owed = [Debt(opened, 0, opened, opening)] if opening > 0 else []
        credits = [*self.payments, *([Credit(opened, -opening)] if opening < 0 else [])]
        for bill in self._standing():
            for part in bill.owed():
                if part.amount > 0:
                    owed.append(Debt(part.day, part.position, part.due, part.amount, bill))
                else:
                    credits.append(Credit(part.day, -part.amount))
        for movement in self.movements:
            if movement.kind == models.Movement.Kind.WRITE_OFF:
                credits.append(Credit(movement.date, movement.amount.amount, write_off=True))
            elif movement.date <= self.today:
                owed.append(Debt(movement.date, self._next_position(), movement.date, movement.amount.amount))
        return Debts(owed, credits, self.today)

    def _standing(self) -> list[Bill]:
        """A cancelled bill and its note are as if they had never been, but for one case.

        A credit that was cancelled and not replaced may have paid bills on time. It stays, and its note is a new debt.
        """
        if len(self.live()) == len(self.bills):
            return self.bills
        replaced = {bill.basis.replaces for bill in self.bills}
        stay = {bill.pk for bill in self.bills if bill.total < 0 and not bill.cancels and bill.number not in replaced}
        cancelled = {bill.cancels for bill in self.bills if bill.cancels} - stay
        return [bill for bill in self.bills if bill.pk not in cancelled and bill.cancels not in cancelled]

    def cycle_on_time(self, cycle: Period, judged_on: date) -> bool:
        """A cycle's estimates are those that start in it, whichever settlement deducted them."""
        if not (debts := self.debts()).late:
            return True
        own = [bill for bill in self.live() if bill.kind == Kind.ESTIMATE and bill.days.first in cycle]
        return not any(bill and debts.was_late(bill, judged_on) for bill in (*own, self.settlement_before(cycle.first)))

    def site(self, facts: SupplyFacts, use: str) -> Site:
        municipality = self.catalogue.municipalities[facts.municipality_id] if facts.municipality_id else None
        return Site(
            use=use,
            kva=facts.kva,
            phases=facts.phases,
            hourly_meter=facts.hourly_meter,
            ert_exempt=facts.ert_exempt,
            reduced_vat=bool(municipality and municipality.reduced_vat),
            area_m2=facts.area_m2,
            zone_price=facts.zone_price,
            age_factor=facts.age_factor,
            municipal=self.catalogue.municipal(municipality, use) if municipality else None,
        )

    def case(self, period: Period, usage: Usage, facts: SupplyFacts | None = None, **options: Any) -> Case:
        term = self.term_on(period.first)
        return Case(
            period=period,
            usage=usage,
            site=self.site(facts or SupplyFacts.of(self.contract.supply), term.tariff_on(period.first).use),
            parts=term.parts(period),
            supplied_since=self.contract.start,
            term_start=term.start,
            new_customer=self.contract.new_customer,
            social=tuple(Social(each.span, each.category, Decimal(each.limit_kwh)) for each in self.social),
            **options,
        )

    def last_billed(self, days: int) -> Billed:
        """The last `days` days that have been billed, or as many as there are, without one-off items."""
        until = self.billed_until()
        window = Period(until - DAY * (days - 1), until)
        shares = [(bill, bill.days.shared_days(window)) for bill in self.settlements() + self.open_estimates()]
        return Billed(
            sum(shared for bill, shared in shares),
            total(bill.usage.kwh * shared / bill.days.days for bill, shared in shares),
            total(total(bill.basis.charges.values()) * shared / bill.days.days for bill, shared in shares),
        )

    def interest_free(self) -> list[Period]:
        plans = (plan for plan in self.plans if plan.interest_free)
        return [Period(plan.agreed + DAY, max(plan.closed or self.today, plan.agreed + DAY)) for plan in plans]
