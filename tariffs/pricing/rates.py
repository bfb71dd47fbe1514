"""Dated values. A date that nothing covers raises; it is never priced at zero."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

from revma import greek
from revma.errors import Refused
from revma.period import Period
from tariffs.pricing.wording import gettext_noop as _

T = TypeVar("T")
KWH_PER_MWH = 1000
# The two series of monthly wholesale prices: the mean, and the mean weighted by low-voltage load.
PLAIN, WEIGHTED = "", "weighted"

CHARGE_NAMES = {
    "transmission": _("Σύστημα μεταφοράς (ΧΧΣ)"),
    "distribution": _("Δίκτυο διανομής (ΧΧΔ)"),
    "public_service": _("Υπηρεσίες Κοινής Ωφέλειας (ΥΚΩ)"),
    "etmear": _("ΕΤΜΕΑΡ"),
    "other_regulated": _("Λοιπές ρυθμιζόμενες χρεώσεις"),
    "excise": _("Ειδικός Φόρος Κατανάλωσης (ΕΦΚ)"),
    "special_duty": _("Ειδικό τέλος 5‰"),
    "ert": _("Τέλος ΕΡΤ"),
    "vat": _("ΦΠΑ"),
    "vat_reduced": _("ΦΠΑ νησιών με μειωμένο συντελεστή"),
    "social_a": _("Κοινωνικό Οικιακό Τιμολόγιο Α"),
    "social_b": _("Κοινωνικό Οικιακό Τιμολόγιο Β"),
    "social_c": _("Κοινωνικό Οικιακό Τιμολόγιο Γ"),
    "interest": _("Τόκος υπερημερίας"),
}
USE_NAMES = {"household": _("οικιακή χρήση"), "business": _("επαγγελματική χρήση"), "hourly": _("ωριαίος μετρητής")}
REGISTER_NAMES = {"day": _("ημέρα"), "night": _("νύχτα")}
UNIT_NAMES = {"kwh": "€/kWh", "kva_year": "€/kVA/έτος", "kw_month": "€/kW/μήνα", "year": "€/έτος", "percent": "%"}


class CannotPrice(Refused):
    """A rate, a price or a tariff version that the bill needs is missing."""


class MissingWholesale(CannotPrice):
    """Names every month at once, so that one visit to the prices is enough."""

    def __init__(self, months: Iterable[date], weighted: Iterable[date] = ()) -> None:
        self.months, self.weighted = sorted(set(months)), sorted(set(weighted))
        super().__init__(self.months, self.weighted)

    @classmethod
    def of(cls, prices: list[tuple[str, date]]) -> "MissingWholesale":
        return cls(*([month for series, month in prices if series == name] for name in (PLAIN, WEIGHTED)))

    @property
    def prices(self) -> list[tuple[str, date]]:
        return [*((PLAIN, month) for month in self.months), *((WEIGHTED, month) for month in self.weighted)]

    def __str__(self) -> str:
        return " ".join(
            filter(None, (_lacks(self.months, "", ""), _lacks(self.weighted, "σταθμισμένη ", "σταθμισμένες ")))
        )


def _lacks(months: list[date], one: str, several: str) -> str:
    if months[1:]:
        return f"Λείπουν οι {several}τιμές χονδρικής των μηνών {', '.join(f'{month:%Y-%m}' for month in months)}."
    return "".join(f"Λείπει η {one}τιμή χονδρικής του μήνα {month:%Y-%m} ({greek.month(month)})." for month in months)


# What files call the things that a refusal names in words.
_CODES = {f"{name},": code for code, name in CHARGE_NAMES.items()} | {
    "τέλη του δήμου": "municipal_fee",
    "συντελεστής ΤΑΠ": "property_levy",
    "εμβαδόν αλλά όχι δήμο": "municipality",
    "μέγιστη ζήτηση": "max_kw",
    "αιχμή του συστήματος": "system_peak_kw",
    "αιχμή του δικτύου": "network_peak_kw",
}


def with_codes(message: str) -> str:
    """For a command, whose user knows what is missing by its name in the files."""
    codes = [code for words, code in _CODES.items() if words in message]
    return f"{message} [{', '.join(codes)}]" if codes else message


class Dated(Generic[T]):
    """Values that each hold from their date until the next one's."""

    def __init__(self, name: str, values: Mapping[date, T]) -> None:
        self.name = name
        self.starts: list[date] = []
        self.values: list[T] = []
        for start in sorted(values):
            if not self.values or values[start] != self.values[-1]:
                self.starts.append(start)
                self.values.append(values[start])

    def on(self, day: date) -> T:
        position = bisect_right(self.starts, day)
        if not position:
            raise CannotPrice(f"Δεν υπάρχει τιμή σε ισχύ στις {greek.day(day)} για: {self.name}.")
        return self.values[position - 1]

    def over(self, period: Period) -> list[tuple[Period, T]]:
        value = self.on(period.first)
        if self.starts[-1] <= period.first:
            return [(period, value)]
        return [(part, self.on(part.first)) for part in period.split(self.starts)]


class RateKey(NamedTuple):
    charge: str
    unit: str
    use: str = ""
    register: str = ""

    def __str__(self) -> str:
        details = (USE_NAMES.get(self.use), REGISTER_NAMES.get(self.register), UNIT_NAMES[self.unit])
        return ", ".join(filter(None, (CHARGE_NAMES[self.charge], *details)))


_METERED = ("transmission", "distribution", "public_service", "etmear", "other_regulated", "excise")
_USES = ("household", "business")
KNOWN_RATES = {
    *(RateKey(charge, "kwh", use, register) for charge in _METERED for use in _USES for register in REGISTER_NAMES),
    *(RateKey(charge, "kva_year", use) for charge in ("transmission", "distribution") for use in _USES),
    *(RateKey(charge, "kwh") for charge in ("social_a", "social_b", "social_c")),
    *(RateKey(charge, "percent") for charge in ("special_duty", "vat", "vat_reduced", "interest")),
    RateKey("transmission", "kw_month", "hourly"),
    RateKey("distribution", "kva_year", "hourly"),
    RateKey("distribution", "kwh", "hourly"),
    RateKey("ert", "year"),
}


class Tier(NamedTuple):
    above_kwh: Decimal
    rate: Decimal


@dataclass(frozen=True, slots=True)
class MunicipalRates:
    fee: Decimal
    tax: Decimal
    levy: Decimal | None = None


class SubsidyKey(NamedTuple):
    month: date
    use: str
    colour: str
    social: bool


class SubsidyTier(NamedTuple):
    # Per 30 days. None: all the rest.
    up_to_kwh: Decimal | None
    rate: Decimal


class Rates:
    """Everything priced alike for all suppliers: regulated rates, taxes, wholesale prices and subsidies."""

    def __init__(
        self,
        rows: Iterable[tuple[RateKey, date, Tier]],
        wholesale: Mapping[date, Decimal],
        weighted: Mapping[date, Decimal] | None = None,
        subsidies: Mapping[SubsidyKey, list[SubsidyTier]] | None = None,
    ) -> None:
        grouped: dict[RateKey, dict[date, list[Tier]]] = defaultdict(lambda: defaultdict(list))
        for key, start, tier in sorted(rows):
            grouped[key][start].append(tier)
        self._series = {key: Dated(str(key), tiers) for key, tiers in grouped.items()}
        self.wholesale, self.weighted, self.subsidies = wholesale, weighted or {}, subsidies or {}

    def tiers(self, key: RateKey, period: Period) -> list[tuple[Period, list[Tier]]]:
        parts = (self._series.get(key) or Dated(str(key), {})).over(period)
        for part, tiers in parts:
            if tiers[0].above_kwh:
                raise CannotPrice(f"Λείπει το πρώτο κλιμάκιο (από 0 kWh) στις {greek.day(part.first)} για: {key}.")
        return parts

    def over(self, key: RateKey, period: Period) -> list[tuple[Period, Decimal]]:
        return [(part, tiers[0].rate) for part, tiers in self.tiers(key, period)]

    def on(self, key: RateKey, day: date) -> Decimal:
        return self.over(key, Period(day, day))[0][1]

    def series(self, name: str) -> Mapping[date, Decimal]:
        return self.weighted if name == WEIGHTED else self.wholesale

    def wholesale_price(self, day: date, series: str = PLAIN) -> Decimal:
        """In €/MWh, of the month that holds the day."""
        try:
            return self.series(series)[day.replace(day=1)]
        except KeyError:
            raise MissingWholesale.of([(series, day.replace(day=1))]) from None

    def lacking(self, prices: Iterable[tuple[str, date]]) -> list[tuple[str, date]]:
        return [(series, month) for series, month in prices if month not in self.series(series)]
