"""An issued document as later bills see it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from contracts.meter import Point
from revma.money import ZERO, total
from revma.period import Period
from tariffs.pricing.case import Conventions, StandIn, Usage
from tariffs.pricing.subsidy import Granted

# The edition of the rules that a document was issued under. See `first_edition`.
FIRST_EDITION, CURRENT_EDITION = 1, 3
# From this one on, reports set a charge that a document takes back against that charge on open bills. Earlier documents
# are reported as they always were, so that closed months keep their figures.
SET_OFF_EDITION = 3
# Bills up to this one are priced again as they were first priced. See `Site.old_arithmetic`.
OLD_ARITHMETIC_EDITION = 2


@dataclass(frozen=True, slots=True)
class SupplyFacts:
    """A supply's details on one day. A bill keeps those of its last."""

    kva: Decimal
    phases: int
    hourly_meter: bool
    ert_exempt: bool
    area_m2: Decimal
    zone_price: Decimal
    age_factor: Decimal
    municipality_id: int | None
    ert_reason: str = ""
    category_id: str | None = None
    multiplier: Decimal = Decimal(1)

    @classmethod
    def of(cls, supply: Any) -> "SupplyFacts":
        return cls(*(getattr(supply, name) for name in cls.__slots__))


@dataclass(frozen=True, slots=True)
class Owed:
    """A part of a document's total, with its place among the contract's debts. Negative, it is a credit."""

    day: date
    position: int
    due: date
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Taxes:
    """The 5‰ and the VAT that go with an amount of the supply section."""

    duty: Decimal
    vat: Decimal
    percent: Decimal
    # They had lines of their own, and were not rounded together with the bill's.
    apart: bool = False


@dataclass(frozen=True, slots=True, order=True)
class MunicipalShare:
    """What one municipality is owed of a charge."""

    account: str
    municipality_id: int
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Used:
    period: Period
    usage: Usage


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """All that later bills need from before a settlement: see `checkpoint`."""

    credit: Decimal
    money: tuple[int, Decimal, Decimal]
    charged: dict[str, Decimal]
    granted: Decimal
    usage: tuple[Used, ...]


@dataclass(frozen=True, slots=True)
class Basis:
    """Stored as JSON on the invoice: a new field needs a default, and none may be renamed."""

    supply: SupplyFacts
    usage: Usage | None = None
    # Where a settlement left the meter. The next one counts from here, so a corrected reading loses no kWh.
    metered: Point | None = None
    # The price of the period by ledger account, without one-off items. This is what a settlement deducts.
    charges: dict[str, Decimal] = field(default_factory=dict)
    deducts: tuple[str, ...] = ()
    punctuality_discount: Decimal = ZERO
    # A settlement's cycle is judged on the day it was first issued.
    judged_on: date | None = None
    cycle_on_time: bool = True
    cost_of_lateness: Decimal = ZERO
    # One-off items, by their key in `items`.
    extras: dict[str, Decimal] = field(default_factory=dict)
    last_notice: int = 0
    # Of a replacement: the bill it replaces, the first of that line, and what it takes over of its debt.
    replaces: str = ""
    first_number: str = ""
    carried: tuple[Owed, ...] = ()
    checkpoint: Checkpoint | None = None
    # Of a note: it takes back a document that was issued before its date. See `cancellations`.
    reversal: bool = False
    edition: int = FIRST_EDITION
    # Where late readings have moved the limits of settlements, one bill may replace several.
    also_replaces: tuple[str, ...] = ()
    # The taxable part of `charges`, as (VAT percentage, amount).
    vat_bases: tuple[tuple[Decimal, Decimal], ...] = ()
    # So that an amount that is given back takes exactly its taxes along.
    extra_taxes: dict[str, Taxes] = field(default_factory=dict)
    lateness_taxes: Taxes | None = None
    # Of an estimate: its days on which the supply was cut off.
    days_off: int = 0
    # How much of its credit reverses a write-off. Negative on the note that cancels such a bill.
    written_back: Decimal = ZERO
    conventions: Conventions = field(default_factory=Conventions)
    stand_ins: tuple[StandIn, ...] = ()
    # The state's part of `charges`, line by line.
    subsidy: tuple[Granted, ...] = ()
    # The parts of `charges` that are owed to other municipalities than that of `supply`.
    elsewhere: tuple[MunicipalShare, ...] = ()
    # Of an estimate: the codes of the statutory charges that it went out without, for want of a rate.
    omitted: tuple[str, ...] = ()


@dataclass(eq=False, slots=True)
class Bill:
    kind: str
    issued: date
    due: date
    period: Period | None
    basis: Basis
    total: Decimal = ZERO
    number: str = ""
    pk: int | None = None
    cancels: int | None = None
    position: int = 0

    @property
    def key(self) -> str:
        """Names it in one-off items, and stays the same when it is rebilled."""
        return self.basis.first_number or self.number

    def owed(self) -> list[Owed]:
        """A replacement takes over its original's parts; anything more is a part with its own due date."""
        carried = self.basis.carried
        rest = self.total - total(part.amount for part in carried) if carried else self.total
        return [*carried, Owed(self.issued, self.position, self.due, rest)] if rest else list(carried)

    @property
    def settles(self) -> bool:
        return self.kind in ("settlement", "final")

    @property
    def is_estimate(self) -> bool:
        return self.kind == "estimate"

    @property
    def is_final(self) -> bool:
        return self.kind == "final"

    @property
    def days(self) -> Period:
        assert self.period, "only for a bill that has a period"
        return self.period

    @property
    def usage(self) -> Usage:
        assert self.basis.usage, "only for a bill that has a period"
        return self.basis.usage


def price_of(bills: Iterable[Bill]) -> Decimal:
    """Of their periods, before estimates are deducted and without one-off items."""
    return total(amount for bill in bills for amount in bill.basis.charges.values())
