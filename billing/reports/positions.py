"""Reports of where things stand at the end of a day."""

from collections.abc import Collection
from decimal import Decimal

from billing.models import LedgerAccount
from billing.reports import accruals
from billing.reports.base import Rows, Scope
from billing.reports.journals import OWN, for_others
from billing.reports.receivables import balances, by_age, open_items
from contracts.models import Contract
from revma.bulk import among
from revma.money import ZERO, total
from revma.period import Period


def _who(contract_ids: Collection[int]) -> dict[int, list[str]]:
    # The range tells PostgreSQL that they lie together, or it would read every contract for each batch.
    rows = Contract.objects.filter(pk__in=among(contract_ids), pk__range=(min(contract_ids), max(contract_ids)))
    return {pk: who for pk, *who in rows.values_list("pk", "supply__number", "customer__tax_id", "customer__name")}


def aged_debt(scope: Scope) -> Rows:
    day, kinds = scope.period.last, (OWN, for_others())
    for owed in balances(day):
        items, who = open_items(owed, day), _who(owed)
        for contract, balance in owed.items():
            shares = [(key[0], amount) for item in items[contract] for key, amount in item.shares.items()]
            own, others = (total(amount for name, amount in shares if name in kind) for kind in kinds)
            rest = max(balance, ZERO) - own - others
            yield *who[contract], *by_age(items[contract], day), min(balance, ZERO), balance, own, others, rest


def deposits(scope: Scope) -> Rows:
    for held in balances(scope.period.last, LedgerAccount.DEPOSIT):
        who = _who(held)
        yield from ((*who[contract], -amount) for contract, amount in held.items())


def unbilled(scope: Scope) -> Rows:
    """Days supplied and not billed by the report's day."""
    for row in accruals.on(scope.period.last):
        days = (row.first_day, row.last_day, Period(row.first_day, row.last_day).days)
        yield row.supply_number, row.tax_id, row.name, *days, Decimal(row.kwh), row.supply, row.note
