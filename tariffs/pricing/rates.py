"""Dated values. A date that nothing covers raises; it is never priced at zero."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import product
from typing import Generic, NamedTuple, TypeVar

from revma import greek
from revma.errors import Refused
from revma.period import Period
from tariffs.pricing.lines import Section
from tariffs.pricing.statutory import SHIPPED, UNITS, Base, Statutory
from tariffs.pricing.wording import gettext_noop as _

T = TypeVar("T")
KWH_PER_MWH = 1000
# The two series of monthly wholesale prices: the mean, and the mean weighted by low-voltage load.
PLAIN, WEIGHTED = "", "weighted"

# Dated like a charge's rates, but no charge of their own.
_OTHER_RATES = {
    "vat_reduced": (_("ΦΠΑ νησιών με μειωμένο συντελεστή"), "percent"),
    "social_a": (_("Κοινωνικό Οικιακό Τιμολόγιο Α"), "kwh"),
    "social_b": (_("Κοινωνικό Οικιακό Τιμολόγιο Β"), "kwh"),
    "social_c": (_("Κοινωνικό Οικιακό Τιμολόγιο Γ"), "kwh"),
    "ert_low_use": (_("Όριο αξίας ρεύματος για την απαλλαγή από την ΕΡΤ"), "month"),
    "interest": (_("Τόκος υπερημερίας"), "percent"),
}
# The shipped names. Those that staff have added or changed are in `Rates.names`.
CHARGE_NAMES = {code: each.label for code, each in SHIPPED.items()} | {
    code: n for code, (n, _u) in _OTHER_RATES.items()
}
# The charges whose rates are the fields of `MunicipalRates`.
MUNICIPAL_COLUMNS = {
    "municipal_fee": "fee",
    "municipal_tax": "tax",
    "property_levy": "levy",
    "development_levy": "development",
}
USES, HOURLY = ("household", "business"), "hourly"
USE_NAMES = {"household": _("οικιακή χρήση"), "business": _("επαγγελματική χρήση"), HOURLY: _("ωριαίος μετρητής")}
REGISTER_NAMES = {"day": _("ημέρα"), "night": _("νύχτα")}
UNIT_NAMES = {
    "kwh": "€/kWh",
    "kva_year": _("€/kVA/έτος"),
    "kw_month": _("€/kW/μήνα"),
    "year": _("€/έτος"),
    "month": _("€/30 ημέρες"),
    "m2_year": _("€/m²/έτος"),
    "value_year": _("συντελεστής επί της αξίας"),
    "percent": "%",
}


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


def whom_for(use: str, category: str) -> tuple[str, str]:
    """Returns the use and the category as keys hold them: a category takes the place of the use, and a use is one."""
    if category in USES:
        return use if use == HOURLY else category, ""
    return "" if category and use != HOURLY else use, category


class RateKey(NamedTuple):
    """Whom a rate is for. What is left blank stands for all who have no rate of their own."""

    charge: str
    unit: str
    use: str = ""
    register: str = ""
    category: str = ""
    # By name.
    municipality: str | None = None

    @classmethod
    @lru_cache(maxsize=4096)
    def of(
        cls, charge: str, unit: str, use: str = "", register: str = "", category: str = "", municipality: str = ""
    ) -> "RateKey":
        """Makes a key in its one stored form: see `whom_for`."""
        use, category = whom_for(use, category)
        return cls(charge, unit, use, register, category, municipality or None)

    def __str__(self) -> str:
        return self.named(CHARGE_NAMES)

    def named(self, charges: Mapping[str, str], categories: Mapping[str, str] | None = None) -> str:
        """Says it in words, with the names of the charges and categories by code."""
        category = self.category and f"κατηγορία {(categories or {}).get(self.category, self.category)}"
        whom = (category, USE_NAMES.get(self.use), self.municipality and f"δήμος {self.municipality}")
        details = (*whom, REGISTER_NAMES.get(self.register), UNIT_NAMES[self.unit])
        return ", ".join(filter(None, (charges.get(self.charge, self.charge), *details)))

    def overrides(self, other: "RateKey") -> bool:
        """Returns whether some supply fits both keys, and takes this one's rate before the other's."""
        tried = RateKey._make(mine or theirs for mine, theirs in zip(self, other, strict=True)).with_fallbacks()
        return self in tried and other in tried[tried.index(self) + 1 :]

    def with_fallbacks(self) -> list["RateKey"]:
        """Returns the keys whose rates apply to it, the most particular first. A category never takes a use's."""
        whom = [(self.use, self.category), *([] if self.use == HOURLY else [("", "")])]
        keys = (
            RateKey(self.charge, self.unit, use, register, category, municipality)
            for municipality, (use, category), register in product((self.municipality, None), whom, (self.register, ""))
        )
        return list(dict.fromkeys(keys))


def rate_keys(code: str, charges: Mapping[str, Statutory] = SHIPPED) -> Iterator[RateKey]:
    """Yields the keys that bills look up for a charge, for supplies with no category of their own."""
    if code in _OTHER_RATES:
        yield RateKey(code, _OTHER_RATES[code][1])
    elif (charge := charges.get(code)) and code not in MUNICIPAL_COLUMNS:
        for unit, use in product(UNITS[charge.base], ("",) if charge.base == Base.AMOUNT else USES):
            yield from (RateKey(code, unit, use, register) for register in (REGISTER_NAMES if unit == "kwh" else ("",)))
        if charge.base == Base.NETWORK:
            yield from (
                RateKey(code, unit, HOURLY)
                for unit in (("kw_month",) if code == "transmission" else UNITS[charge.base])
            )


# Kept for programs that import it. It has only the shipped charges: see `rate_keys`.
KNOWN_RATES = {RateKey("ert", "year"), *(key for code in CHARGE_NAMES for key in rate_keys(code))}


class Tier(NamedTuple):
    above_kwh: Decimal
    rate: Decimal


@dataclass(frozen=True, slots=True)
class MunicipalRates:
    fee: Decimal
    tax: Decimal | None
    levy: Decimal | None = None
    development: Decimal | None = None


class SubsidyKey(NamedTuple):
    month: date
    use: str
    colour: str
    social: bool
    # With one, `use` is blank.
    category: str = ""


class SubsidyTier(NamedTuple):
    # Per 30 days. None: all the rest.
    up_to_kwh: Decimal | None
    rate: Decimal


class Rates:
    """Everything priced alike for all suppliers: statutory charges and their rates, wholesale prices and subsidies."""

    def __init__(
        self,
        rows: Iterable[tuple[RateKey, date, Tier]],
        wholesale: Mapping[date, Decimal],
        weighted: Mapping[date, Decimal] | None = None,
        subsidies: Mapping[SubsidyKey, list[SubsidyTier]] | None = None,
        charges: Mapping[str, Statutory] = SHIPPED,
        categories: Mapping[str, str] | None = None,
    ) -> None:
        grouped: dict[RateKey, dict[date, list[Tier]]] = defaultdict(lambda: defaultdict(list))
        for key, start, tier in sorted(rows, key=lambda row: row[2]):
            grouped[key][start].append(tier)
        self._rows = dict(grouped)
        self._series: dict[RateKey, Dated[list[Tier]]] = {}
        self.wholesale, self.weighted, self.subsidies = wholesale, weighted or {}, subsidies or {}
        # Both by code.
        self.charges, self.categories = charges, categories or {}
        self.names = CHARGE_NAMES | {code: charge.label for code, charge in charges.items()}

    def charges_of(self, section: Section) -> list[Statutory]:
        return [charge for charge in self.charges.values() if charge.section == section]

    def labels(self, codes: Iterable[str]) -> tuple[str, ...]:
        """Returns the names of those charges, each once."""
        return tuple(self.charges[code].label for code in dict.fromkeys(codes))

    @cached_property
    def for_comparisons(self) -> "Rates":
        """Returns a copy in which a category's first rates also hold for the days before them.

        A comparison prices the past year for today's category, which may have had no rates then.
        """
        other = copy(self)
        other._series = {}
        other._rows = {
            key: {date.min: rows[min(rows)], **rows} if key.category else rows for key, rows in self._rows.items()
        }
        return other

    def _dated(self, key: RateKey) -> Dated[list[Tier]]:
        """Returns the rates of the key. Until its first row, it takes those of a more general key."""
        if key not in self._series:
            values: dict[date, list[Tier]] = {}
            for rows in filter(None, map(self._rows.get, key.with_fallbacks())):
                begun = min(values, default=date.max)
                values |= {start: tiers for start, tiers in rows.items() if start < begun}
            self._series[key] = Dated(key.named(self.names, self.categories), values)
        return self._series[key]

    def tiers(self, key: RateKey, period: Period) -> list[tuple[Period, list[Tier]]]:
        parts = (dated := self._dated(key)).over(period)
        for part, tiers in parts:
            if tiers[0].above_kwh:
                day = greek.day(part.first)
                raise CannotPrice(f"Λείπει το πρώτο κλιμάκιο (από 0 kWh) στις {day} για: {dated.name}.")
        return parts

    def where_given(self, key: RateKey, period: Period) -> list[tuple[Period, Decimal | None]]:
        """Returns the period by rate, with None for the days before the first."""
        starts = self._dated(key).starts
        begun = starts[0] if starts else date.max
        return [(part, self.on(key, part.first) if part.first >= begun else None) for part in period.split(starts)]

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
