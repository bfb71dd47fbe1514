"""Turns stored tariffs and rates into the plain values that pricing works on."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from revma.period import Period
from tariffs.models import (
    SERIES,
    BillingConventions,
    Category,
    EarlierVat,
    Municipality,
    MunicipalRate,
    Rate,
    StatutoryCharge,
    Subsidy,
    Tariff,
    TariffVersion,
)
from tariffs.pricing.rates import (
    CannotPrice,
    Dated,
    MunicipalRates,
    RateKey,
    Rates,
    SubsidyKey,
    SubsidyTier,
    Tier,
    whom_for,
)
from tariffs.pricing.term_ends import Parts
from tariffs.pricing.terms import Terms
from tariffs.store import terms_of as terms_of


def _subsidies() -> dict[SubsidyKey, list[SubsidyTier]]:
    tiers: dict[SubsidyKey, list[SubsidyTier]] = {}
    for row in sorted(Subsidy.objects.all(), key=lambda row: (row.up_to_kwh is None, row.up_to_kwh or 0)):
        for colour in row.colours:
            use, category = whom_for(row.use, row.category)
            key = SubsidyKey(row.month, use, colour, row.social, category)
            tiers.setdefault(key, []).append(SubsidyTier(row.up_to_kwh, row.rate))
    return tiers


def _carried_on(values: Mapping[date, Decimal], until: date) -> dict[date, Decimal]:
    """The latest month's value, for each month from it up to the day."""
    if not values:
        return {}
    latest = max(values)
    return {month.first: values[latest] for month in Period(latest, max(until, latest)).calendar_months()}


class Catalogue:
    """All published tariffs and all rates, read in a fixed number of queries."""

    def __init__(self) -> None:
        self.tariffs = {tariff.code: tariff for tariff in Tariff.objects.all()}
        self.versions = TariffVersion.objects.filter(published=True).order_by().in_bulk()
        self._terms = terms_of(self.versions.values())
        self._faults = {pk: terms.faults() for pk, terms in self._terms.items()}
        by_id = {tariff.pk: tariff for tariff in self.tariffs.values()}
        self._dates: dict[str, dict[date, int]] = defaultdict(dict)
        for version in self.versions.values():
            version.tariff = by_id[version.tariff_id]
            self._dates[version.tariff.code][version.valid_from] = version.pk
        rows = Rate.objects.order_by().values_list(
            "valid_from", "above_kwh", "rate", "municipality", *RateKey._fields[:-1]
        )
        self.municipalities = Municipality.objects.in_bulk()
        self._rate_rows = [
            (RateKey._make([*key, self.municipalities[town].name if town else None]), start, Tier(above, rate))
            for start, above, rate, town, *key in rows
        ]
        plain, weighted = (dict(model.objects.values_list("month", "eur_mwh")) for model in SERIES.values())
        categories = dict(Category.objects.values_list("code", "name"))
        self.rates = Rates(self._rate_rows, plain, weighted, _subsidies(), StatutoryCharge.by_code(), categories)
        self.conventions = BillingConventions.current()
        self.earlier_vat: dict[int | None, list[EarlierVat]] = defaultdict(list)
        for row in EarlierVat.objects.all():
            self.earlier_vat[row.municipality_id].append(row)
        self._municipal: dict[tuple[int, str], dict[date, MunicipalRates]] = defaultdict(dict)
        for municipality, use, start, *rates in MunicipalRate.objects.values_list(
            "municipality", "use", "valid_from", "fee_rate", "tax_rate", "levy_rate", "development_rate"
        ):
            self._municipal[municipality, use][start] = MunicipalRates(*rates)

    def trying(self, version: TariffVersion, terms: Terms | None = None) -> "Catalogue":
        """Makes a version, perhaps a draft with unsaved `terms`, its tariff's only one, for all dates."""
        self.versions[version.pk] = TariffVersion(pk=version.pk, tariff=version.tariff, valid_from=date.min)
        self._terms |= {version.pk: terms} if terms else terms_of([version])
        self._faults[version.pk] = self._terms[version.pk].faults()
        self._dates[version.tariff.code] = {date.min: version.pk}
        return self

    def tariff(self, code: str) -> Tariff:
        if code not in self.tariffs:
            raise CannotPrice(f"Άγνωστο τιμολόγιο «{code}».")
        return self.tariffs[code]

    def terms(self, version_id: int) -> Terms:
        if faults := self._faults[version_id]:
            raise CannotPrice(f"Η έκδοση «{self.versions[version_id]}» δεν είναι πλήρης. {' '.join(faults)}")
        return self._terms[version_id]

    def has_version(self, code: str, day: date) -> bool:
        return any(start <= day for start in self._dates[code])

    def first_day(self, code: str) -> date | None:
        return min(self._dates[code], default=None)

    def version_for(self, code: str, day: date) -> int:
        """The version in force on the day; for a day before them all, the first."""
        dated = self._dated(code)
        return dated.on(max([day, *dated.starts[:1]]))

    def parts(self, code: str, period: Period, signed: int | None = None) -> Parts:
        """The terms of each day: the signed version's, or else those in force on the day."""
        dated = self._dated(code)
        if signed:
            dated = Dated(dated.name, {self.versions[signed].valid_from: signed})
        return tuple((part, self.terms(version_id)) for part, version_id in dated.over(period))

    def municipal(self, municipality: Municipality, use: str) -> Dated[MunicipalRates]:
        return Dated(f"τέλη του δήμου {municipality}", self._municipal[municipality.pk, use])

    def rates_with(self, wholesale: dict[date, Decimal], weighted: dict[date, Decimal] | None = None) -> Rates:
        own = self.rates
        if not wholesale and not weighted:
            return own
        prices = ({**own.wholesale, **wholesale}, {**own.weighted, **(weighted or {})})
        return Rates(self._rate_rows, *prices, own.subsidies, own.charges, own.categories)

    def assume_last_wholesale_price(self, until: date) -> None:
        """For projections only: months not yet published, up to `until`, take the latest prices and announcements."""
        self.rates = self.rates_with(*(_carried_on(self.rates.series(name), until) for name in SERIES))
        self._terms = dict(self._terms)
        for pk, terms in self._terms.items():
            ahead = {
                name: {**months, **_carried_on(months, until)}
                for name, months in terms.announced.items()
                if name in terms.figures() and not terms.figures()[name].optional
            }
            self._terms[pk] = replace(terms, announced={**terms.announced, **ahead}) if ahead else terms

    def _dated(self, code: str) -> Dated[int]:
        return Dated(f"τιμολόγιο {code}", self._dates[code])
