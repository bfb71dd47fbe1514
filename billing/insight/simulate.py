"""What a draft version would do to the contracts on its tariff."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.cycle.load import in_chunks, load_accounts
from billing.insight.year import Year
from billing.services.changes import may_be_on
from revma.errors import Refused
from revma.money import ZERO
from tariffs.catalogue import Catalogue, terms_of
from tariffs.models import TariffVersion
from tariffs.pricing.lines import Line, Section, amount_of, section_totals
from tariffs.pricing.rates import MissingWholesale
from tariffs.pricing.terms import Terms

# The edges, in percent of a customer's yearly bills, between the groups of the spread.
EDGES = (-10, -5, 0, 5, 10)
HARDEST_HIT = 10


@dataclass(frozen=True, order=True)
class Hit:
    change: Decimal
    before: Decimal
    customer_id: int
    name: str
    supply_number: str


@dataclass
class Simulation:
    """Revenue is the supply section. A customer's change is in all that they pay, taxes included."""

    contracts: int = 0
    revenue_before: Decimal = ZERO
    revenue_after: Decimal = ZERO
    # Below −10%, to −5%, below 0, unchanged, to 5%, to 10%, above.
    spread: list[int] = field(default_factory=lambda: [0] * 7)
    hardest_hit: list[Hit] = field(default_factory=list)
    unpriced: int = 0
    first_reason: str = ""
    # The wholesale prices that any of the unpriced contracts lacks.
    missing_months: list[date] = field(default_factory=list)


def simulate(draft: TariffVersion, today: date, on_progress: Callable[[int, int], object] = max) -> Simulation:
    terms, catalogue, result = terms_of([draft])[draft.pk], Catalogue(), Simulation()
    if faults := terms.faults():
        raise Refused(" ".join(faults))
    candidates = may_be_on(draft.tariff, today)
    done, count = 0, candidates.count()
    missing: set[tuple[str, date]] = set()
    for contracts in in_chunks(candidates):
        accounts = load_accounts(contracts, today, catalogue=catalogue)
        for account in accounts:
            try:
                if account.term_on(today).tariff_on(today) != draft.tariff:
                    continue
                before, after = _priced(Year.of(account), draft.tariff.use, account.terms_on(today), terms)
            except MissingWholesale as error:
                result.unpriced += 1
                missing.update(error.prices)
                continue
            except Refused as error:
                result.unpriced, result.first_reason = result.unpriced + 1, result.first_reason or str(error)
                continue
            result.contracts += 1
            result.revenue_before += section_totals(before)[Section.SUPPLY]
            result.revenue_after += section_totals(after)[Section.SUPPLY]
            paid, change, contract = amount_of(before), amount_of(after) - amount_of(before), account.contract
            result.spread[sum(change * 100 > edge * paid for edge in EDGES) + (change >= 0)] += 1
            if change > 0:
                hit = Hit(change, paid, contract.customer_id, contract.customer.name, contract.supply.number)
                result.hardest_hit = heapq.nlargest(HARDEST_HIT, [*result.hardest_hit, hit])
        on_progress(done := done + len(accounts), count)
    if missing:
        lacking = MissingWholesale.of(list(missing))
        result.missing_months, result.first_reason = lacking.months, f"{lacking} {result.first_reason}".strip()
    return result


def _priced(year: Year, use: str, *compared: Terms) -> list[list[Line]]:
    """Names the wholesale prices that any of them lacks."""
    priced, missing = [], []
    for terms in compared:
        try:
            priced.append(year.lines(terms, use))
        except MissingWholesale as error:
            missing += error.prices
    if missing:
        raise MissingWholesale.of(missing)
    return priced
