"""One version of a tariff, as pricing takes it."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar

from tariffs.pricing.kinds import KINDS
from tariffs.pricing.kinds.allowance import Allowance
from tariffs.pricing.kinds.clause import WholesaleClause
from tariffs.pricing.kinds.eligibility import Eligibility
from tariffs.pricing.kinds.energy import EnergyPrice
from tariffs.pricing.kinds.exit_fees import ExitFee
from tariffs.pricing.kinds.free_days import FreeDays
from tariffs.pricing.kinds.market import MarketIndex
from tariffs.pricing.kinds.on_time_discount import OnTimeDiscount
from tariffs.pricing.kinds.on_time_prices import OnTimePrices
from tariffs.pricing.kinds.package import Package
from tariffs.pricing.kinds.power import PowerCharge
from tariffs.pricing.kinds.punctuality import PunctualityDiscount
from tariffs.pricing.kinds.required_options import RequiredOption
from tariffs.pricing.kinds.saving_bands import SavingBand
from tariffs.pricing.kinds.standing import StandingCharge
from tariffs.pricing.ladders import LadderMethod as LadderMethod
from tariffs.pricing.ladders import ProportionalLadder as ProportionalLadder
from tariffs.pricing.ladders import ReferenceLadder as ReferenceLadder
from tariffs.pricing.ladders import Step as Step
from tariffs.pricing.options import OPTION_NAMES
from tariffs.pricing.rule import Figure, Part, Rule
from tariffs.pricing.wording import gettext_noop as _

R = TypeVar("R", bound=Rule)


@dataclass(frozen=True)
class Terms:
    """Thirteen kinds of rule have a field of their own, which programs rely on. The rest are in `more`.

    `rules` has them all alike, and `with_rules` sorts any of them into place.
    """

    version_id: int = 0
    term_months: int | None = None
    settle_after_days: int = 0
    standing: StandingCharge | None = None
    power: PowerCharge | None = None
    energy: EnergyPrice | None = None
    allowance: Allowance | None = None
    package: Package | None = None
    saving_bands: tuple[SavingBand, ...] = ()
    punctuality: PunctualityDiscount | None = None
    on_time_prices: OnTimePrices | None = None
    on_time_discount: OnTimeDiscount | None = None
    free_days: FreeDays | None = None
    clause: WholesaleClause | None = None
    market: MarketIndex | None = None
    exit_fees: tuple[ExitFee, ...] = ()
    list_tariff: str | None = None
    follow_on: str | None = None
    more: tuple[Rule, ...] = ()
    # These two are the tariff's, whatever the version. Announced figures are by name, then by month.
    colour: str = ""
    announced: Mapping[str, Mapping[date, Decimal]] = field(default_factory=dict, compare=False)

    @cached_property
    def rules(self) -> dict[type[Rule], tuple[Any, ...]]:
        """The rows of each kind that it has, in the order of `KINDS`."""
        found = {}
        for key, kind in KINDS.items():
            own = getattr(self, key, None) or tuple(rule for rule in self.more if type(rule) is kind)
            found[kind] = own if isinstance(own, tuple) else (own,)
        return {kind: rows for kind, rows in found.items() if rows}

    def with_rules(self, rules: Iterable[Rule]) -> "Terms":
        """These in the place of all its own."""
        rules = list(rules)
        values: dict[str, Any] = {"more": tuple(rule for rule in rules if not hasattr(self, rule.key))}
        for key, kind in KINDS.items():
            if hasattr(self, key):
                rows = tuple(rule for rule in rules if type(rule) is kind)
                values[key] = rows if kind.many else next(iter(rows), None)
        return replace(self, **values)

    def rows(self) -> list[Rule]:
        return [row for rows in self.rules.values() for row in rows]

    def of(self, kind: type[R]) -> tuple[R, ...]:
        return self.rules.get(kind, ())

    def has(self, part: Part) -> bool:
        return any(part in kind.gives for kind in self.rules)

    @property
    def counts_night_as_day(self) -> bool:
        return self.has(Part.ROOM_FOR_NIGHT) and not self.has(Part.NIGHT_PRICE)

    @cached_property
    def estimates_consumption(self) -> bool:
        return not any(kind.flat_estimates for kind in self.rules)

    @cached_property
    def by_intervals(self) -> bool:
        return any(kind.by_intervals for kind in self.rules)

    @cached_property
    def rewards_on_time_cycle(self) -> bool:
        return any(rule.rewards_on_time_cycle() for rule in self.rows())

    def figures(self) -> dict[str, Figure]:
        """Those that are announced each month, by name."""
        return {figure.name: figure for rule in self.rows() for figure in rule.figures()}

    def included_kwh(self, days: int) -> Decimal:
        return max((rule.included_kwh(days) for rule in self.rows()), default=Decimal(0))

    def options_lacking(self, held: Container[str]) -> str:
        """The names of those that the tariff demands and the customer has not."""
        return ", ".join(OPTION_NAMES[row.option] for row in self.of(RequiredOption) if row.option not in held)

    def demands(self) -> dict[str, str]:
        """Who may have the tariff: a sentence for `net_metering` if that is barred, and for `smart_meter` if needed."""
        found = dict(each for row in self.of(Eligibility) for each in row.demands())
        if self.by_intervals:
            found["net_metering"] = _("Ο ενεργειακός συμψηφισμός δεν συνδυάζεται με δυναμικό τιμολόγιο.")
        return found

    def faults(self) -> list[str]:
        """Why these rules do not make a tariff, if they do not."""
        return list(dict.fromkeys(message for _key, message in self.faults_by_key()))

    def faults_by_key(self) -> Iterable[tuple[str, str]]:
        if sum(Part.ENERGY in kind.gives for kind in self.rules) != 1:
            yield "energy", Part.ENERGY.value
        if sum(Part.FEE in kind.gives for kind in self.rules) > 1:
            yield "standing", _("Το πάγιο ορίζεται από έναν μόνο κανόνα.")
        if self.follow_on and not self.term_months:
            yield "follow_on", _("Το επόμενο τιμολόγιο χρειάζεται διάρκεια.")
        units = {(figure.name, figure.unit) for rule in self.rows() for figure in rule.figures()}
        if len(units) > len(self.figures()):
            yield "announced", _("Δύο ανακοινώσεις με το ίδιο όνομα έχουν άλλη μονάδα.")
        timings = {(figure.name, figure.afterwards) for rule in self.rows() for figure in rule.figures()}
        if len(timings) > len(self.figures()):
            yield "announced", _("Η ίδια ανακοίνωση βγαίνει μετά τον μήνα της σε έναν κανόνα, και σε άλλον όχι.")
        for kind, rows in self.rules.items():
            yield from ((kind.key, part.value) for part in kind.needs if not self.has(part))
            yield from ((f"{kind.key}.{name}", message) for row in rows for name, message in row.faults())
            yield from ((kind.key, message) for message in kind.faults_in(rows, self))
