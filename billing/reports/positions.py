"""Reports of where things stand at the end of a day."""

from collections.abc import Iterable
from decimal import Decimal

from billing.cycle.account import Account
from billing.cycle.consumption import expected_usage
from billing.cycle.load import in_chunks, load_accounts
from billing.models import LedgerAccount
from billing.reports.base import Rows, Scope
from billing.reports.journals import FOR_OTHERS, OWN
from billing.reports.receivables import balances, by_age, open_items
from contracts.models import Contract
from revma.money import ZERO, total
from revma.period import DAY, Period
from tariffs.catalogue import Catalogue
from tariffs.pricing.price import supply_charge
from tariffs.pricing.rates import CannotPrice


def _who(contract_ids: Iterable[int]) -> dict[int, list[str]]:
    rows = Contract.objects.filter(pk__in=list(contract_ids))
    return {pk: who for pk, *who in rows.values_list("pk", "supply__number", "customer__tax_id", "customer__name")}


def aged_debt(scope: Scope) -> Rows:
    day = scope.period.last
    for owed in balances(day):
        items, who = open_items(owed, day), _who(owed)
        for contract, balance in owed.items():
            shares = [(key[0], amount) for item in items[contract] for key, amount in item.shares.items()]
            own, others = (total(amount for name, amount in shares if name in kind) for kind in (OWN, FOR_OTHERS))
            rest = max(balance, ZERO) - own - others
            yield *who[contract], *by_age(items[contract], day), min(balance, ZERO), balance, own, others, rest


def deposits(scope: Scope) -> Rows:
    for held in balances(scope.period.last, LedgerAccount.DEPOSIT):
        who = _who(held)
        yield from ((*who[contract], -amount) for contract, amount in held.items())


def unbilled(scope: Scope) -> Rows:
    """Days supplied and not billed by the report's day, at the expected use and the price of an estimate."""
    day, catalogue = scope.period.last, Catalogue()
    for contracts in in_chunks(Contract.objects.filter(start__lte=day).exclude(voided__lte=day)):
        for account in load_accounts(contracts, day + DAY, catalogue=catalogue):
            contract = account.contract
            account.bills = [bill for bill in account.bills if bill.issued <= day]
            if period := Period(contract.start, min(day, contract.span.last)).since(account.billed_until() + DAY):
                kwh = round(expected_usage(account, period)[0].kwh, 0)
                who = (contract.supply.number, contract.customer.tax_id, contract.customer.name)
                yield *who, period.first, period.last, period.days, kwh, *_value(account, period)


def _value(account: Account, period: Period) -> tuple[Decimal | None, str]:
    try:
        parts = period.split(term.span.first for term in account.terms)
        cases = (account.case(part, expected_usage(account, part)[0], estimate=True) for part in parts)
        return total(supply_charge(case, account.catalogue.rates) for case in cases), ""
    except CannotPrice as error:
        return None, str(error)
