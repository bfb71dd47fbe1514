"""The yearly packages that are settled against each other."""

from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum


@dataclass(frozen=True, slots=True)
class Step:
    name: str
    fee: Decimal
    yearly_kwh: Decimal
    max_kwh: Decimal | None
    regulated_part: Decimal | None
    # Where it is stored.
    pk: int = field(default=0, compare=False)


class LadderMethod(StrEnum):
    PROPORTIONAL = "proportional"
    REFERENCE = "reference"


@dataclass(frozen=True, slots=True)
class ProportionalLadder:
    """Outside its margin a package moves, in proportion, towards the fee of a neighbouring one."""

    steps: tuple[Step, ...]
    floor_fee: Decimal
    ceiling_fee: Decimal
    ceiling_kwh: Decimal


@dataclass(frozen=True, slots=True)
class ReferenceLadder:
    """The year is repriced as the package that its consumption reached, and the rest goes by the kWh."""

    steps: tuple[Step, ...]
    unit_price: Decimal
    tolerance_percent: Decimal
