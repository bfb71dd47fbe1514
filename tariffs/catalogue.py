"""Turns stored tariffs and rates into the plain values that pricing works on."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields
from datetime import date
from decimal import Decimal
from typing import Any

from revma.period import Period
from tariffs.models import (
    RULES,
    EarlierVat,
    Ladder,
    LadderStep,
    Municipality,
    MunicipalRate,
    Rate,
    Tariff,
    TariffVersion,
    WholesalePrice,
)
from tariffs.pricing.rates import CannotPrice, Dated, MunicipalRates, RateKey, Rates, Tier
from tariffs.pricing.term_ends import Parts
from tariffs.pricing.terms import LadderMethod, Package, ProportionalLadder, ReferenceLadder, Step, Terms


def terms_of(versions: Iterable[TariffVersion]) -> dict[int, Terms]:
    """By version id, in one query for each kind of rule."""
    by_id = {version.pk: version for version in versions}
    rules: dict[int, dict[str, Any]] = {pk: {} for pk in by_id}
    for name, kind in RULES.items():
        rows = kind.model._default_manager.filter(version__in=list(by_id))
        if kind.pure is Package:
            for pk, package in _packages(dict(rows.values_list("version", "step"))).items():
                rules[pk][name] = package
            continue
        for pk, *values in rows.values_list("version", *_names(kind.pure)):
            rule = kind.pure(*values)
            rules[pk][name] = (*rules[pk].get(name, ()), rule) if kind.many else rule
    codes = dict(Tariff.objects.values_list("pk", "code"))
    return {
        pk: Terms(
            version_id=pk,
            term_months=version.term_months,
            settle_after_days=version.settle_after_days,
            list_tariff=codes.get(version.list_tariff_id or 0),
            follow_on=codes.get(version.follow_on_id or 0),
            **rules[pk],
        )
        for pk, version in by_id.items()
    }


def _names(pure: type) -> list[str]:
    return [field.name for field in fields(pure)]


def _packages(step_of_version: dict[int, int]) -> dict[int, Package]:
    steps: dict[int, dict[int, Step]] = defaultdict(dict)
    for ladder_id, pk, *values in LadderStep.objects.values_list("ladder", "pk", *_names(Step)):
        steps[ladder_id][pk] = Step(*values)
    packages: dict[int, Package] = {}
    for row in Ladder.objects.all():
        method = ProportionalLadder if row.method == LadderMethod.PROPORTIONAL else ReferenceLadder
        ladder = method(tuple(steps[row.pk].values()), *(getattr(row, name) for name in _names(method)[1:]))
        packages |= {pk: Package(step, ladder) for pk, step in steps[row.pk].items()}
    return {version: packages[step] for version, step in step_of_version.items()}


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
        rows = Rate.objects.order_by().values_list("valid_from", "above_kwh", "rate", *RateKey._fields)
        self._rate_rows = [(RateKey(*key), start, Tier(above, rate)) for start, above, rate, *key in rows]
        self.rates = Rates(self._rate_rows, dict(WholesalePrice.objects.values_list("month", "eur_mwh")))
        self.municipalities = Municipality.objects.in_bulk()
        self.earlier_vat: dict[int | None, list[EarlierVat]] = defaultdict(list)
        for row in EarlierVat.objects.all():
            self.earlier_vat[row.municipality_id].append(row)
        self._municipal: dict[tuple[int, str], dict[date, MunicipalRates]] = defaultdict(dict)
        for municipality, use, start, *rates in MunicipalRate.objects.values_list(
            "municipality", "use", "valid_from", "fee_rate", "tax_rate", "levy_rate"
        ):
            self._municipal[municipality, use][start] = MunicipalRates(*rates)

    def trying(self, version: TariffVersion) -> "Catalogue":
        """Makes a version, perhaps a draft, its tariff's only one, for all dates."""
        self.versions[version.pk] = TariffVersion(pk=version.pk, tariff=version.tariff, valid_from=date.min)
        self._terms |= terms_of([version])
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

    def rates_with(self, wholesale: dict[date, Decimal]) -> Rates:
        return Rates(self._rate_rows, {**self.rates.wholesale, **wholesale}) if wholesale else self.rates

    def assume_last_wholesale_price(self, until: date) -> None:
        """For projections only: months not yet published, up to `until`, take the latest price."""
        if prices := self.rates.wholesale:
            latest = max(prices)
            months = Period(latest, max(until, latest)).calendar_months()
            self.rates = self.rates_with({month.first: prices[latest] for month in months})

    def _dated(self, code: str) -> Dated[int]:
        return Dated(f"τιμολόγιο {code}", self._dates[code])
