"""A customer's last twelve months, priced on any terms."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from billing.cycle.account import Account
from billing.cycle.consumption import usage_between, usual_usage
from contracts.meter import REGISTERS
from contracts.models.contracts import options_on
from revma.period import DAY, Period, add_months
from tariffs.pricing.case import Case, Social, Usage
from tariffs.pricing.kinds.required_options import RequiredOption
from tariffs.pricing.lines import Line
from tariffs.pricing.price import Price, price
from tariffs.pricing.rates import MissingWholesale
from tariffs.pricing.terms import Terms

USUAL_CYCLE_MONTHS = 4


@dataclass(frozen=True)
class Year:
    """It ends with the last settled reading. Days before the contract go at the pace of the days after."""

    account: Account
    period: Period
    measured: Period | None

    @classmethod
    def of(cls, account: Account) -> "Year":
        meter = account.meter
        step = meter.backward_step(meter.dates[0], meter.dates[-1])
        held = [hold.last_day for hold in account.holds if not hold.closed and hold.reason in ("high_use", "low_use")]
        doubtful = min([day for day in (step and step[1].date, *held) if day], default=date.max)
        last = max(day for day in meter.dates if day < doubtful)
        read = last > meter.dates[0]
        last = last if read else account.today - DAY
        period = Period(add_months(last + DAY, -12), last)
        return cls(account, period, period.since(meter.dates[0] + DAY) if read else None)

    def usage(self, period: Period) -> Usage:
        expected = usual_usage(self.account, Period(self.account.today, self.account.today))[0]
        if not self.measured:
            return expected.scaled(period.days, 1)
        known = period.overlap(self.measured)
        read, pace = self._between(known) if known else Usage(Decimal(0)), self._between(self.measured)
        rest = pace.scaled(period.days - (known.days if known else 0), self.measured.days)
        return replace(expected, **{name: getattr(read, name) + getattr(rest, name) for name in REGISTERS})

    def _between(self, period: Period) -> Usage:
        return usage_between(self.account.meter.at(period.first - DAY), self.account.meter.at(period.last))

    @property
    def _supplied_since(self) -> date:
        return self.account.contract.start - (self.account.today - self.period.first)

    def lines(self, terms: Terms, use: str) -> list[Line]:
        return [line for priced in self.prices(terms, use) for line in priced.lines]

    def prices(self, terms: Terms, use: str) -> list[Price]:
        """Returns the price of each cycle of the year, at the rates and wholesale prices of its months.

        The customer pays on time, gets no gift for being new, and has today's options and any that the tariff demands.
        """
        account, period = self.account, self.period
        months = 12 if terms.package else USUAL_CYCLE_MONTHS
        starts = [add_months(period.first, n) for n in range(0, 13, months)]
        site = account.site(account.facts_on(account.today), use)
        social = [Social(period, s.category, Decimal(s.limit_kwh)) for s in account.social if account.today in s.span]
        held = [*options_on(account.options, account.today), *(row.option for row in terms.of(RequiredOption))]
        facts: dict[str, Any] = {"social": tuple(social), "options": tuple((name, period) for name in held)}
        # A new customer's prices last, unlike the gift.
        facts["new_customer"], terms = account.contract.new_customer, replace(terms, free_days=None)
        facts["signed_as_new"] = self._is_own(terms) and account.signed_as_new(account.term_on(account.today))
        # The wholesale clause and the social tariff count as they would from today.
        since, term_start = self._supplied_since, self._term_start(terms)
        prices, missing, usage = [], [], Usage(Decimal(0))
        facts["curve"] = account.curve
        for first, following in pairwise([*starts[:-1], period.last + DAY]):
            cycle = Period(first, following - DAY)
            usage = replace(self.usage(cycle), carried=usage.surplus)
            case = Case(cycle, usage, site, ((cycle, terms),), since, term_start, projection=True, **facts)
            try:
                prices.append(price(case, account.catalogue.rates.for_comparisons))
            except MissingWholesale as error:
                missing += error.prices
        if missing:
            raise MissingWholesale.of(missing)
        return prices

    def _term_start(self, terms: Terms) -> date:
        """Another tariff starts afresh, with its introductory prices. The customer's own has used some of them up."""
        account = self.account
        if terms.package or not self._is_own(terms):
            return self.period.first
        return self.period.first - max(account.today - account.term_on(account.today).start, timedelta())

    def _is_own(self, terms: Terms) -> bool:
        """Returns whether the terms are a version of the customer's present tariff, or a draft of one."""
        account = self.account
        version = account.catalogue.versions.get(terms.version_id)
        return not version or version.tariff == account.term_on(account.today).tariff_on(account.today)
