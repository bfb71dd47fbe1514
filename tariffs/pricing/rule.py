"""What every kind of rule is. docs/development.md shows how to add one."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from revma.period import Period
from tariffs.pricing.params import Number, Usual, params_of
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms

SAME_LIMIT = _("Δύο γραμμές έχουν το ίδιο όριο.")


class Part(Enum):
    """Something that one kind puts on the sheet and another builds on. The value says that it is missing."""

    ENERGY = _("Χρειάζεται ακριβώς ένας κανόνας για την ενέργεια: τιμή ενέργειας, κλιμάκια, δέσμες, πακέτο ή άλλος.")
    FEE = _("Το πάγιο με kWh, οι τιμές συνέπειας και οι δωρεάν ημέρες χρειάζονται πάγιο.")
    KWH_PRICE = _("Οι εκπτώσεις ανά kWh και ο μηχανισμός διακύμανσης χρειάζονται τιμή ενέργειας.")
    ROOM_FOR_NIGHT = _("Η χωριστή τιμή νύχτας συνοδεύει κλιμάκια, δέσμες ή τιμή με δείκτη.")
    NIGHT_PRICE = _("Χρειάζεται τιμή νύχτας.")
    MARKET_MOVE = _("Χρειάζεται μηχανισμός διακύμανσης.")


class Figure(NamedTuple):
    """One that the supplier announces each month."""

    name: str
    unit: str
    type: Number
    usual: Usual
    # It has a value for the months in which none is entered.
    optional: bool
    # It comes out after its month: estimates make do without it, and settlements wait.
    afterwards: bool = False


class Rule:
    """A kind is a frozen dataclass whose fields are `param`s. It overrides only what concerns it."""

    # Its name in files, and what the editor says about it.
    key: ClassVar[str]
    title: ClassVar[str]
    help: ClassVar[str]
    example: ClassVar[str]
    # A version may have several rows of it.
    many: ClassVar[bool] = False
    gives: ClassVar[tuple[Part, ...]] = ()
    needs: ClassVar[tuple[Part, ...]] = ()
    # It lowers the bill, so a deposit leaves it out and its loss is a change of terms.
    benefit: ClassVar[bool] = False
    # It charges for consumption, so a flat estimate leaves it out.
    metered: ClassVar[bool] = False
    flat_estimates: ClassVar[bool] = False
    # It needs consumption by the interval, and is settled each month with no estimates.
    by_intervals: ClassVar[bool] = False
    # Whether it has a say in the price of a period at all.
    prices: ClassVar[bool] = True

    def apply(self, sheet: Sheet, days: Period) -> None:
        """Adds to the sheet, or changes it, for the days on which the rule holds."""

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        for row in rows:
            row.apply(sheet, days)

    def faults(self) -> Iterator[tuple[str, str]]:
        """Each with the parameter that it is about."""
        yield from ()

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        """Those that only show beside the version's other rows and rules."""
        yield from ()

    def usual(self, name: str) -> Usual | None:
        """A figure outside it is asked about before it is saved."""
        return params_of(type(self))[name].usual

    def wholesale_needed(self, days: Period, supplied_since: date, estimate: bool) -> Iterable[tuple[str, date]]:
        """The series and months that those days may need, so that all the missing ones are named at once."""
        return ()

    def figures(self) -> Iterable[Figure]:
        return ()

    def at_list_price(self) -> Self:
        """The rule without any introductory price, as a deposit takes it."""
        return self

    def varies(self) -> bool:
        """Whether it makes the price depend on the market or on a monthly announcement."""
        return any(self.figures())

    def follows_the_term(self) -> bool:
        """Whether it must know what happened in the term before a move or a transfer."""
        return False

    def rewards_on_time_cycle(self) -> bool:
        return False

    def tells_night_from_day(self) -> bool:
        return False

    def off_per_kwh(self) -> Decimal:
        return Decimal(0)

    def included_kwh(self, days: int) -> Decimal:
        """What the fixed charges of so many days cover."""
        return Decimal(0)
