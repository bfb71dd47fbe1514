"""Which tariff is best for me?"""

from dataclasses import dataclass, replace
from decimal import Decimal

from billing.cycle.account import Account
from billing.insight.year import Year
from billing.services.changes import fee_for_changing
from billing.services.eligibility import unmet
from contracts.models.contracts import options_on
from contracts.models.readings import has_night
from revma.errors import Refused
from revma.money import ZERO, total
from tariffs.models import Tariff
from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class Offer:
    tariff: Tariff
    terms: Terms
    yearly: Decimal
    exit_fee: Decimal
    current: bool
    saving: Decimal | None = None
    # The options that it demands and the customer has not.
    lacking: str = ""

    @property
    def total(self) -> Decimal:
        return self.yearly + self.exit_fee


@dataclass(frozen=True)
class Comparison:
    year: Year
    kwh: Decimal
    offers: list[Offer]
    # Tariffs that could not be priced, with the reason.
    unpriced: list[tuple[Tariff, str]]
    # The names of the statutory charges that the offers leave out, because their rates are not known yet.
    omitted: tuple[str, ...] = ()


def compare(account: Account) -> Comparison:
    catalogue, today, year = account.catalogue, account.today, Year.of(account)
    own = account.term_on(today).tariff_on(today)
    night_meter = has_night(account.contract, account.readings, today)
    offers, unpriced, omitted = [], [], []
    for tariff in catalogue.tariffs.values():
        suits = tariff.use == own.use and tariff.night_meter in (None, night_meter)
        if tariff != own and not (suits and tariff.on_sale and catalogue.has_version(tariff.code, today)):
            continue
        try:
            terms = (
                account.terms_on(today) if tariff == own else catalogue.terms(catalogue.version_for(tariff.code, today))
            )
            barred = any(unmet(terms, account.contract.supply, net_metering=account.contract.net_metering))
            if tariff != own and (barred or (terms.by_intervals and not account.curve)):
                continue
            fee = ZERO if tariff == own else fee_for_changing(account, terms, today)
            cycles = year.prices(terms, tariff.use)
            omitted += [code for cycle in cycles for code in cycle.omitted]
            yearly = total(cycle.total for cycle in cycles)
            lacking = terms.options_lacking(options_on(account.options, today))
            offers.append(Offer(tariff, terms, yearly, fee, tariff == own, lacking=lacking))
        except Refused as error:
            unpriced.append((tariff, str(error)))
    if mine := next((offer for offer in offers if offer.current), None):
        offers = [replace(offer, saving=mine.total - offer.total) for offer in offers]
    kwh = year.usage(year.period).kwh

    def rank(offer: Offer) -> tuple[Decimal, bool, Decimal]:
        """Of packages that end up costing the same, the nearest in size has the smallest settlement."""
        return (
            offer.total,
            not offer.current,
            abs(offer.terms.package.step.yearly_kwh - kwh) if offer.terms.package else ZERO,
        )

    return Comparison(year, kwh, sorted(offers, key=rank), unpriced, catalogue.rates.labels(omitted))
