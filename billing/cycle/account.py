"""Everything known about one contract on one day. It decides nothing: `billing.policies` does."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from django.db.models import Q
from django.utils.functional import cached_property

from billing import models
from billing.cycle import sites
from billing.cycle.finances import Finances
from billing.ledger import by_section
from billing.policies import collecting, lateness, settling
from billing.policies.debts import Credit, Debts
from billing.policies.history import OLD_ARITHMETIC_EDITION, Bill, Checkpoint, SupplyFacts, Used
from contracts.meter import Meter, Point
from contracts.models import (
    Contract,
    EarlierDetails,
    EarlierStatus,
    EndReason,
    Option,
    Reading,
    SocialTariff,
    Subscription,
)
from contracts.models.contracts import MONTHS_APART
from contracts.timeline import Term, timeline
from intervals.curve import Curve
from revma import dated
from revma.money import ZERO, total
from revma.period import DAY, Period, add_months
from tariffs.catalogue import Catalogue
from tariffs.pricing.case import Case, Site, Social, Usage
from tariffs.pricing.lines import Section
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
    earlier_details: list[EarlierDetails] = field(default_factory=list)
    earlier_status: list[EarlierStatus] = field(default_factory=list)
    # The days on which the supply was cut off, without those of the cut and of the reconnection.
    cut_off: list[Period] = field(default_factory=list)
    waivers: list[models.Waiver] = field(default_factory=list)
    corrections: list[models.Correction] = field(default_factory=list)
    options: list[Option] = field(default_factory=list)
    accepted_requests: list[models.ChangeRequest] = field(default_factory=list)
    # The one that is not revoked, if any.
    mandates: list[models.Mandate] = field(default_factory=list)
    open_orders: list[models.SepaOrder] = field(default_factory=list)
    # Only with interval data.
    curve: Curve | None = None
    # In a run: the supply number and the unpaid balance of the contracts that this one continues.
    owed_earlier: list[tuple[str, Decimal]] = field(default_factory=list)
    # In a run: why the curve's next days cannot be split into day and night, and those days.
    unsplit: tuple[Exception, Period] | None = None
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
        """The readings that bills are settled on."""
        return Meter(self.contract, filter(self._settles, self.readings_so_far()), self.earlier_details)

    def readings_so_far(self) -> list[Reading]:
        """A reading is the end of its day, so today's does not count yet."""
        return [each for each in self.readings if each.date < self.today and each.date <= self.contract.span.last]

    def _settles(self, reading: Reading) -> bool:
        changes_meter = reading.rollover or reading.changes_night or reading.new_meter_day is not None
        if reading.date == self.contract.end:
            # After a termination for debt, only the operator's reading ends the supply.
            return not (reading.by_customer and self.contract.end_reason == EndReason.DEBT and not self.final_bill())
        if not reading.by_customer or reading.settle or changes_meter:
            return True
        return not settling.waits_for_the_operator(self.term_on(reading.date).terms)

    def facts_on(self, day: date) -> SupplyFacts:
        return SupplyFacts.of(dated.on(self.contract.supply, self.earlier_details, day))

    @property
    def status(self) -> Contract | EarlierStatus:
        """Whether the customer is vulnerable, or on life support, today."""
        return dated.on(self.contract, self.earlier_status, self.today)

    @property
    def ahead_of_today(self) -> bool:
        """A contract's documents are issued in date order."""
        return bool(self.bills) and self.bills[-1].issued > self.today

    @property
    def disputes_everything(self) -> bool:
        """An open dispute that names no amount stops all direct debits."""
        return any(dispute.amount is None for dispute in self.open_disputes)

    def scratch(self) -> "Account":
        """A copy to try things on."""
        return replace(self, bills=[replace(bill) for bill in self.bills])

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

    def surplus_before(self, day: date, *, estimated: bool = False) -> Decimal:
        """The kWh that net metering carries into the day. With `estimated`, as the open estimates would leave them."""
        bills = [*self.settlements(), *(self.open_estimates() if estimated else ())]
        previous = next((bill for bill in reversed(bills) if bill.days.last < day), None)
        return previous.usage.surplus if previous else Decimal(self.contract.opening_surplus)

    @_until_changed
    def open_estimates(self) -> list[Bill]:
        live = self.live()
        deducted = {number for bill in live for number in bill.basis.deducts}
        estimates = (bill for bill in live if bill.is_estimate and bill.number not in deducted)
        return sorted(estimates, key=lambda bill: bill.days)

    def settled_until(self) -> date:
        return self.settlements()[-1].days.last if self.settlements() else self.contract.opening_date

    def billed_until(self) -> date:
        return max([self.settled_until(), *(bill.days.last for bill in self.open_estimates())])

    @_until_changed
    def final_bill(self) -> Bill | None:
        return next((bill for bill in self.live() if bill.is_final), None)

    @_until_changed
    def finances(self) -> Finances:
        opening = (
            -self.resumed.credit if self.resumed else ZERO if self.contract.voided else self.contract.opening_balance
        )
        money = (self.payments, self.movements, self.plans, {waiver.bill for waiver in self.waivers})
        return Finances(self.contract, self.today, opening, self.bills, self.live(), *money, self._pending())

    def _pending(self) -> collecting.Pending:
        debits = tuple(Credit(order.counts_from, order.amount) for order in self.open_orders if order.is_debit)
        working = [mandate for mandate in self.mandates if not mandate.suspended]
        if not working or self.disputes_everything:
            return collecting.Pending(debits)
        withheld = tuple(Credit(dispute.opened, dispute.amount) for dispute in self.open_disputes if dispute.amount)
        return collecting.Pending(debits, withheld, collecting.dues_left_to_us(working[0].clear_since, self.today))

    @_until_changed
    def debts(self) -> Debts:
        return self.finances().debts

    def cycle_on_time(self, cycle: Period, judged_on: date) -> bool:
        late = self.finances().late
        return not late or lateness.cycle_on_time(cycle, judged_on, self.live(), late)

    def interest_free(self) -> list[Period]:
        """The days of a kept plan, if the customer was vulnerable when it was agreed or is so on them."""
        return [
            part
            for plan, days in self.finances().kept_days.items()
            for part in days.split(row.until + DAY for row in self.earlier_status)
            if plan.interest_free or dated.on(self.contract, self.earlier_status, part.first).protected
        ]

    def site(self, facts: SupplyFacts, use: str) -> Site:
        return sites.site(facts, use, self.catalogue, self.today)

    def case(
        self, period: Period, usage: Usage, facts: SupplyFacts | None = None, like: Bill | None = None, **options: Any
    ) -> Case:
        """What pricing needs. With `facts`, they stand for the supply's details on every day.

        `like` is an issued bill that is priced again: under its conventions, and with the prices that it made do with.
        """
        term = self.term_on(period.first)
        details = [] if facts else [(row.until, SupplyFacts.of(row)) for row in self.earlier_details]
        details.append((date.max, facts or SupplyFacts.of(self.contract.supply)))
        site = sites.during(period, details, term.tariff_on(period.first).use, self.catalogue)
        if like:
            old = like.basis.edition <= OLD_ARITHMETIC_EDITION
            site = replace(site, conventions=like.basis.conventions, old_arithmetic=old)
        # An estimate has measured nothing, a curve has no injected energy, and the old arithmetic went by days.
        if self.curve and not (options.get("estimate") or self.contract.nets_on(period.last) or site.old_arithmetic):
            site = replace(site, measured=self.curve.known_usage)
        parts = term.parts(period)
        first_day = term.start
        if any(row.follows_the_term() for _, each in parts for row in each.rows()):
            if self._began_between_addresses(term):
                first_day, kept = self.contract.start, {"handed_over": term.start - DAY}
            else:
                kept = self._from_earlier_contracts(term)
            if site.old_arithmetic:
                # In the old arithmetic each address had its own credits.
                kept.pop("handed_over", None)
            options = kept | options
        return Case(
            period=period,
            usage=usage,
            site=site,
            parts=parts,
            supplied_since=self.contract.start,
            term_start=term.start,
            new_customer=self.contract.new_customer,
            social=tuple(Social(each.span, each.category, Decimal(each.limit_kwh)) for each in self.social),
            options=tuple((each.name, each.span) for each in self.options),
            stand_ins=like.basis.stand_ins if like else (),
            curve=self.curve,
            omitted=like.basis.omitted if like else (),
            first_bill_until=self._first_bill_until(first_day, period, estimate=options.get("estimate", False)),
            **options,
        )

    def _first_bill_until(self, start: date, period: Period, *, estimate: bool) -> date | None:
        """The last day of the first bill of the term that is billed from `start`, as the bill of `period` sees it.

        A settlement that stops short of the first estimate's end takes its place, as it would have done had its
        reading come sooner. None: the term has no estimate to go by, so pricing takes its first month.
        """
        first = [bill for bill in self.live() if bill.period and bill.days.first == start]
        if period.first != start:
            # With no such bill, it was on another contract, in another system, or before the checkpoint.
            return min((bill.days.last for bill in first), default=start - DAY)
        if estimate:
            return period.last
        return min((min(period.last, bill.days.last) for bill in first if bill.is_estimate), default=None)

    def signed_as_new(self, term: Term) -> bool:
        """Returns whether a new customer signed the term, on a contract that this one continues."""
        return self._from_earlier_contracts(term).get("signed_as_new", False)

    def _from_earlier_contracts(self, term: Term) -> dict[str, Any]:
        """Returns what a term keeps through moves and transfers, by the fields of `Case`."""
        if not (earlier := self._also_on(term)):
            return {}
        return {
            "handed_over": max(each.span.last for each in earlier),
            "signed_as_new": any(each.new_customer for each in earlier),
        }

    def _also_on(self, term: Term) -> list[Contract]:
        """Returns the earlier contracts that were supplied on the term too.

        In a move both addresses may be supplied for a while. A change that was agreed before it holds at both.
        """
        contract, tariff = self.contract, term.tariff_on(term.span.first)
        # Spares a query: the old address has ended by then, and a new customer has none.
        if term.start > add_months(contract.start, MONTHS_APART) or (
            contract.new_customer and term.start >= contract.start
        ):
            return []

        def same(other: Term) -> bool:
            theirs = [each.tariff for each in other.subscriptions]
            related = any(each == tariff or (each.family and each.family == tariff.family) for each in theirs)
            return other.start == term.start and (term.start < contract.start or related)

        return [
            each
            for each in self._earlier_contracts
            if any(map(same, timeline(each, each.subscriptions.all(), self.catalogue, each.span.last)))
        ]

    def _began_between_addresses(self, term: Term) -> bool:
        """Returns whether the term began after a move's old address had ended and before the new one started."""
        earlier = self._earlier_contracts if term.start < self.contract.start else []
        return bool(earlier) and all(each.span.last < term.start for each in earlier)

    @cached_property
    def _earlier_contracts(self) -> list[Contract]:
        """Those that this one continues, the latest first. Few accounts need them, so they are not loaded with it."""
        chain = [self.contract]
        while (later := chain[-1]).pk and not later.billed_until:
            passed_on = (EndReason.TRANSFER, EndReason.DEATH)
            # A move's end that was taken back and entered again has lost its link.
            near = (add_months(later.start, -MONTHS_APART), add_months(later.start, MONTHS_APART))
            unlinked = Q(carries_to=None, customer=later.customer_id, start__lt=later.start, end__range=near)
            moved = (Q(carries_to=later) | unlinked) & Q(end_reason=EndReason.MOVED)
            transferred = Q(supply=later.supply_id, end=later.start - DAY, end_reason__in=passed_on)
            found = Contract.objects.filter(moved | transferred, voided=None).prefetch_related("subscriptions__tariff")
            earlier = max(found, key=lambda each: (each.carries_to_id == later.pk, each.pk), default=None)
            if not earlier or earlier in chain:
                break
            chain.append(earlier)
        return chain[1:]

    def last_billed(self, days: int, *, third_parties: bool = True) -> Billed:
        """The last `days` days that have been billed, or as many as there are, without one-off items."""

        def charged(bill: Bill) -> Decimal:
            sections = by_section(bill.basis.charges, self.catalogue.rates.charges)
            return total(sections.values()) - (ZERO if third_parties else sections[Section.THIRD_PARTY])

        until = self.billed_until()
        window = Period(until - DAY * (days - 1), until)
        shares = [(bill, bill.days.shared_days(window)) for bill in self.settlements() + self.open_estimates()]
        return Billed(
            sum(shared for bill, shared in shares),
            total(bill.usage.kwh * shared / bill.days.days for bill, shared in shares),
            total(charged(bill) * shared / bill.days.days for bill, shared in shares),
        )
