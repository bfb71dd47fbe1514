"""A rule's parameters, described once for the editor, the files, the checks and the list of changes."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from decimal import Decimal
from typing import Any

from revma import greek
from tariffs.pricing.wording import gettext_noop as _

LONGEST_TEXT = 60


class BadParam(ValueError):
    """Its arguments are a message from the catalogue and the values that go in it."""


@dataclass(frozen=True)
class Number:
    places: int
    most: int
    least: int = 0

    def check(self, value: object) -> Decimal | int:
        if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
            raise BadParam(_("Αναμένεται αριθμός."), ())
        if not self.least <= value <= self.most:
            raise BadParam(_("Αναμένεται αριθμός από %s έως %s."), (self.least, greek.number(self.most)))
        if value != round(value, self.places):
            raise BadParam(_("Επιτρέπονται έως %s δεκαδικά."), (self.places,))
        return Decimal(value) if self.places else int(value)


@dataclass(frozen=True)
class Choice:
    # Labels by value.
    labels: Mapping[str, str]

    def check(self, value: object) -> str:
        if not isinstance(value, str) or value not in self.labels:
            raise BadParam(_("Αναμένεται ένα από: %s."), (", ".join(self.labels),))
        return value


@dataclass(frozen=True)
class Choices:
    """Any number of a choice's values, written as a list."""

    of: Choice

    def check(self, value: object) -> tuple[str, ...]:
        if not isinstance(value, list | tuple):
            raise BadParam(_("Αναμένεται λίστα, όπως [%s]."), (", ".join(f'"{each}"' for each in self.of.labels),))
        given = {self.of.check(each) for each in value}
        return tuple(each for each in self.of.labels if each in given)


class Flag:
    def check(self, value: object) -> bool:
        if not isinstance(value, bool):
            raise BadParam(_("Αναμένεται true ή false."), ())
        return value


class Text:
    def check(self, value: object) -> str:
        if not isinstance(value, str) or len(value) > LONGEST_TEXT or not value.isprintable():
            raise BadParam(_("Αναμένεται κείμενο μίας γραμμής, έως %s χαρακτήρες."), (LONGEST_TEXT,))
        return value.strip()


EUROS, PRICE, KWH, PERCENT = Number(2, 10**6), Number(6, 10**5), Number(3, 10**8), Number(2, 100)
COUNT, FLAG, TEXT = Number(0, 32_000, least=1), Flag(), Text()


@dataclass(frozen=True)
class Usual:
    """A range that holds every real figure, and not one in the wrong unit."""

    low: str
    high: str
    may_be_zero: bool = False
    # A discount or a fee may well double from one version to the next; a price rarely does.
    steady: bool = True


USUAL_ENERGY, USUAL_FEE = Usual("0.03", "0.7"), Usual("0.3", "50", may_be_zero=True)
USUAL_DISCOUNT = Usual("0.002", "0.18", may_be_zero=True, steady=False)
USUAL_PERCENT = Usual("1", "80", may_be_zero=True, steady=False)
USUAL_FACTOR, USUAL_LIMIT = Usual("0.3", "3"), Usual("10", "400", may_be_zero=True)


@dataclass(frozen=True)
class Param:
    label: str
    type: Number | Choice | Choices | Flag | Text
    default: Any
    usual: Usual | None
    # Whether the customer pays less when it rises. None: it depends.
    helps: bool | None
    # The editor keeps it folded away until it is used.
    rare: bool
    # Whether the customer pays less with it than without it. None: it depends.
    given_helps: bool | None = None

    @property
    def required(self) -> bool:
        return self.default is MISSING


def param(
    label: str,
    type: Number | Choice | Choices | Flag | Text,
    default: Any = MISSING,
    *,
    usual: Usual | None = None,
    helps: bool | None = False,
    rare: bool = False,
    given_helps: bool | None = None,
) -> Any:
    return field(default=default, metadata={"param": Param(label, type, default, usual, helps, rare, given_helps)})


def params_of(kind: Any) -> dict[str, Param]:
    """Those that a kind shares with others come last."""
    described = [each for each in fields(kind) if "param" in each.metadata]
    own = vars(kind).get("__annotations__", {})
    return {each.name: each.metadata["param"] for each in sorted(described, key=lambda each: each.name not in own)}
