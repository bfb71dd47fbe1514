"""What each price usually is. The ranges are wide: they hold every real figure, and not one in the wrong unit."""

from dataclasses import dataclass, replace
from decimal import Decimal

from django.utils.translation import gettext as _

from revma import greek
from tariffs.pricing import params
from tariffs.pricing.rates import RateKey

# A price that more than doubles or halves is asked about.
FAR = 2


@dataclass(frozen=True)
class Usual:
    low: Decimal
    high: Decimal
    may_be_zero: bool = False
    # A discount or a fee may well double from one version to the next; a price rarely does.
    steady: bool = True

    def __contains__(self, value: Decimal) -> bool:
        return self.low <= value <= self.high or (self.may_be_zero and not value)

    def doubt(self, what: object, value: Decimal, *before: tuple[object, Decimal | None]) -> str:
        """Empty for an ordinary value. `before` are labelled figures to compare it with; to be near one is enough."""
        known = [(label, old) for label, old in before if old and old in self]
        if value in self and (not self.steady or not known or any(_near(value, old) for _label, old in known)):
            return ""
        parts = [_("%(what)s: δώσατε %(value)s.") % {"what": what, "value": _spelt(value)}]
        parts += [f"{label}: {_spelt(old)}." for label, old in known[:1]]
        if value not in self:
            limits = {"low": _spelt(self.low), "high": _spelt(self.high)}
            parts.append(_("Οι συνήθεις τιμές είναι από %(low)s έως %(high)s.") % limits)
        shifted = (value.scaleb(places) for places in (-3, 3, -2, 2, -1, 1))
        if meant := next((each for each in shifted if known and _near(each, known[0][1])), None):
            parts.append(_("Μήπως εννοείτε %s;") % _spelt(meant))
        return " ".join(parts)


def _near(value: Decimal, other: Decimal) -> bool:
    return other / FAR <= value <= other * FAR


def _spelt(value: Decimal) -> str:
    return greek.number(value, 6)


def _between(low: str, high: str, **options: bool) -> Usual:
    return Usual(Decimal(low), Decimal(high), **options)


def _extra(low: str, high: str) -> Usual:
    return _between(low, high, may_be_zero=True, steady=False)


WHOLESALE = _between("15", "600")
SUBSIDY, SUBSIDY_LIMIT = _extra("0.001", "0.7"), _extra("50", "100000")
VAT_PERCENTS = (4, 6, 9, 13, 17, 24)
_RATES = {
    ("transmission", "kwh"): _between("0.002", "0.04", may_be_zero=True),
    ("transmission", "kva_year"): _between("0.05", "10", may_be_zero=True),
    ("transmission", "kw_month"): _between("1", "20"),
    ("distribution", "kwh"): _between("0.001", "0.03", may_be_zero=True),
    ("distribution", "kva_year"): _between("0.3", "40"),
    ("public_service", "kwh"): _between("0.002", "0.15"),
    ("etmear", "kwh"): _between("0.002", "0.06"),
    ("other_regulated", "kwh"): _between("0.00002", "0.0006"),
    ("excise", "kwh"): _between("0.0005", "0.02"),
    ("special_duty", "percent"): _between("0.1", "2"),
    ("ert", "year"): _between("12", "120"),
    ("ert_low_use", "month"): _extra("3", "50"),
    ("interest", "percent"): _between("3", "25"),
    **{(charge, "percent"): _between("3", "25") for charge in ("vat", "vat_reduced")},
    **{(f"social_{category}", "kwh"): _between("0.015", "0.3") for category in "abc"},
}
_HOURLY_POWER = _between("50", "600")
# For the charges that staff enter, of which only the unit is known.
_BY_UNIT = {
    "kwh": _between("0.00002", "0.09", may_be_zero=True),
    "kva_year": _between("0.05", "50", may_be_zero=True),
    "year": _between("0.5", "400", may_be_zero=True),
    "month": _between("0.05", "40", may_be_zero=True),
    "m2_year": _between("0.02", "15", may_be_zero=True),
    "value_year": _between("0.00002", "0.003", may_be_zero=True),
}


def of_rate(key: RateKey) -> Usual | None:
    own = _HOURLY_POWER if (key.use, key.unit) == ("hourly", "kva_year") else _RATES.get((key.charge, key.unit))
    # A category may be exempt, or pay a small part of the usual rate, as large plants do.
    if own and key.category:
        return replace(own, low=own.low / 10, may_be_zero=True)
    return own or _BY_UNIT.get(key.unit)


_ENERGY = _between("0.03", "0.7")
_MONTHLY_FEE = _between("5", "1500")
# By model, then by field.
FIGURES = {
    "municipalrate": {
        "fee_rate": _between("0.2", "20"),
        "tax_rate": _between("0.01", "2", may_be_zero=True),
        "development_rate": _between("0.0003", "0.0007", steady=False),
    },
    "ladder": {
        "floor_fee": _MONTHLY_FEE,
        "ceiling_fee": _MONTHLY_FEE,
        "unit_price": _ENERGY,
        "tolerance_percent": _extra("1", "30"),
    },
    "ladderstep": {"fee": _MONTHLY_FEE, "yearly_kwh": _between("300", "100000"), "regulated_part": _MONTHLY_FEE},
}


def of_param(usual: params.Usual, *, covers_kwh: bool = False) -> Usual:
    """A standing charge that covers kWh is as large as a package's fee."""
    if covers_kwh and usual is params.USUAL_FEE:
        return _MONTHLY_FEE
    return _between(usual.low, usual.high, may_be_zero=usual.may_be_zero, steady=usual.steady)


def subsidy_doubts(what: object, rate: Decimal, limit: Decimal | None) -> list[str]:
    """A limit typed as 1.000 may have been read as 1."""
    return list(filter(None, [SUBSIDY.doubt(what, rate), SUBSIDY_LIMIT.doubt(f"{what}, kWh", limit or Decimal(0))]))
