"""The typed rules that a tariff version is made of."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True, slots=True)
class StandingCharge:
    """Euros per 30 days."""

    single_phase: Decimal
    three_phase: Decimal


@dataclass(frozen=True, slots=True)
class PowerCharge:
    per_kw: Decimal


@dataclass(frozen=True, slots=True)
class EnergyPrice:
    day: Decimal
    night: Decimal


@dataclass(frozen=True, slots=True)
class Allowance:
    """The standing charge covers `kwh` per 30 days. Estimates then hold nothing that depends on consumption."""

    kwh: Decimal
    excess_price: Decimal


@dataclass(frozen=True, slots=True)
class SavingBand:
    up_to_kwh: Decimal
    per_kwh: Decimal


@dataclass(frozen=True, slots=True)
class PunctualityDiscount:
    """Granted on every bill, and recovered on the next if that bill is late."""

    per_kwh: Decimal


@dataclass(frozen=True, slots=True)
class OnTimePrices:
    """Billed in place of the list prices; a late cycle pays the difference on its settlement."""

    single_phase: Decimal
    three_phase: Decimal
    excess_price: Decimal | None


@dataclass(frozen=True, slots=True)
class OnTimeDiscount:
    """Percentages taken off on the settlement of an on-time cycle."""

    standing: Decimal
    power: Decimal
    day: Decimal
    night: Decimal


@dataclass(frozen=True, slots=True)
class FreeDays:
    days: int


@dataclass(frozen=True, slots=True)
class WholesaleClause:
    factor: Decimal
    addition: Decimal
    lower: Decimal
    upper: Decimal
    after_months: int


@dataclass(frozen=True, slots=True)
class MarketIndex:
    factor: Decimal
    lower: Decimal
    upper: Decimal


@dataclass(frozen=True, slots=True)
class ExitFee:
    """Holds from the month after the previous row's: a sum, or a percentage of what the tariff saved."""

    up_to_month: int
    amount: Decimal | None
    percent_of_savings: Decimal | None


@dataclass(frozen=True, slots=True)
class Step:
    name: str
    fee: Decimal
    yearly_kwh: Decimal
    max_kwh: Decimal | None
    regulated_part: Decimal | None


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


@dataclass(frozen=True, slots=True)
class Package:
    step: Step
    ladder: ProportionalLadder | ReferenceLadder


@dataclass(frozen=True, slots=True)
class Terms:
    """One version of a tariff."""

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

    @property
    def estimates_consumption(self) -> bool:
        return self.energy is not None

    @property
    def rewards_on_time_cycle(self) -> bool:
        return bool(self.on_time_prices or self.on_time_discount)

    def faults(self) -> list[str]:
        """Why these rules do not make a tariff, if they do not."""
        per_kwh_rules = self.saving_bands or self.punctuality or self.market
        other_rules = self.standing or self.power or self.rewards_on_time_cycle or self.free_days or self.clause
        shares = any(fee.percent_of_savings is not None for fee in self.exit_fees)
        last_fee_month = max((fee.up_to_month for fee in self.exit_fees), default=None)
        discounts = max((band.per_kwh for band in self.saving_bands), default=0)
        discounts += self.punctuality.per_kwh if self.punctuality else 0
        checks = {
            _("Οι εκπτώσεις ανά kWh ξεπερνούν την τιμή της ενέργειας."): self.energy and discounts > self.energy.day,
            _("Χρειάζεται ακριβώς ένα από: τιμή ενέργειας, πάγιο με kWh, ετήσιο πακέτο."):
                sum(map(bool, (self.energy, self.allowance, self.package))) != 1,
            _("Οι εκπτώσεις ανά kWh και ο μηχανισμός διακύμανσης χρειάζονται τιμή ενέργειας."):
                per_kwh_rules and not self.energy,
            _("Το ετήσιο πακέτο δεν συνδυάζεται με άλλες χρεώσεις ή εκπτώσεις."): self.package and other_rules,
            _("Το πάγιο με kWh, οι τιμές συνέπειας και οι δωρεάν ημέρες χρειάζονται πάγιο."):
                (self.allowance or self.on_time_prices or self.free_days) and not self.standing,
            _("Ορίστε τιμές συνέπειας ή ποσοστό συνέπειας, όχι και τα δύο."):
                self.on_time_prices and self.on_time_discount,
            _("Η ρήτρα αποχώρησης χρειάζεται διάρκεια, και γραμμές που φτάνουν ακριβώς ως τον τελευταίο της μήνα."):
                self.exit_fees and last_fee_month != self.term_months,
            _("Η ρήτρα ως ποσοστό του οφέλους χρειάζεται βασικό τιμολόγιο."): shares and not self.list_tariff,
            _("Το επόμενο τιμολόγιο χρειάζεται διάρκεια."): self.follow_on and not self.term_months,
        }  # fmt: skip
        return [message for message, failed in checks.items() if failed]
