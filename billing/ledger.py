"""Double-entry postings, and the balances that come from them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce

from billing import months
from billing.models import AccountCode, Entry, LedgerAccount, Payment
from billing.models.money import account_names
from billing.policies.history import Basis, MunicipalShare
from revma.money import ZERO, cents
from tariffs.models import StatutoryCharge
from tariffs.pricing.lines import TAXABLE, Line, Section
from tariffs.pricing.statutory import SHIPPED, Statutory

# The code of a line that deducts an estimate.
DEDUCTION = "estimate_deducted"
# Kept for programs that import it. It has only the shipped charges: see `by_beneficiary`.
MUNICIPAL = tuple(code for code, charge in SHIPPED.items() if charge.municipal)
# The statutory charges by code, which is also that of their account.
Charges = Mapping[str, Statutory]
# The day that an entry belongs to, whichever month it was posted in.
VALUE_DATE = Coalesce("value_date", "date")
SIDE_COLUMNS = ("event", "date", "value_date", "account", "amount")
# The accounts that a bill posts to, other than those of the statutory charges.
_SECTIONS = {
    **dict.fromkeys(("supply", "state_subsidy"), Section.SUPPLY),
    "regulated_estimate": Section.REGULATED,
    **dict.fromkeys(("deposit", "exit_fee", "interest", "reconnection", "adjustments", "rounding"), Section.OTHER),
}


def by_account(lines: Iterable[Line]) -> dict[str, Decimal]:
    amounts: dict[str, Decimal] = {}
    for line in lines:
        account = "supply" if line.section == Section.SUPPLY and line.code != "state_subsidy" else line.code
        amounts[account] = amounts.get(account, ZERO) + line.amount
    return amounts


def by_section(amounts: dict[str, Decimal], charges: Charges | None = None) -> dict[Section, Decimal]:
    """Adds up amounts by account. A caller with many gives the statutory `charges`, to save a query for each."""
    totals, charges = dict.fromkeys(Section, ZERO), charges or StatutoryCharge.by_code()
    for account, amount in amounts.items():
        totals[_SECTIONS.get(account) or charges[account].section] += amount
    return totals


def bears_vat(account: str, charges: Charges) -> bool:
    return charges[account].vat if account in charges else _SECTIONS[account] in TAXABLE


def owed_elsewhere(lines: Iterable[Line], municipality_id: int | None) -> tuple[MunicipalShare, ...]:
    """Returns what the lines owe to municipalities other than the given one."""
    shares: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for line in lines:
        if line.municipality_id and line.municipality_id != municipality_id:
            shares[line.code, line.municipality_id] += line.amount
    return tuple(sorted(MunicipalShare(*key, amount) for key, amount in shares.items()))


def by_beneficiary(
    amounts: dict[str, Decimal], basis: Basis, charges: Charges
) -> dict[tuple[str, int | None], Decimal]:
    """Returns a bill's amounts by account and, for municipal charges, by the municipality of their days."""
    latest = basis.supply.municipality_id
    found = {(name, latest if name in charges and charges[name].municipal else None): a for name, a in amounts.items()}
    for share in basis.elsewhere:
        found[share.account, latest] = found.get((share.account, latest), ZERO) - share.amount
        found[share.account, share.municipality_id] = share.amount
    return found


def open_accounts() -> None:
    """Gives each ledger account that has none a code in the supplier's chart, for finance to change."""
    known = set(AccountCode.objects.values_list("account", flat=True))
    AccountCode.objects.bulk_create(
        AccountCode(account=each, code=each) for each in account_names() if each not in known
    )


def transfer(
    event: str, day: date, amount: Decimal, *, debit: str, credit: str, earliest: date | None = None, **links: Any
) -> list[Entry]:
    """Two unsaved entries that balance. If the day is closed, they are dated the first open one and remember theirs.

    A caller with many transfers asks `months.hold_open()` once, and passes it as `earliest`.
    """
    rows = sides(event, day, amount, debit, credit, earliest or months.hold_open()) if amount else []
    return [Entry(**dict(zip(SIDE_COLUMNS, row, strict=True)), **links) for row in rows]


def sides(event: str, day: date, amount: Decimal, debit: str, credit: str, earliest: date) -> list[tuple[Any, ...]]:
    """A transfer as rows of `SIDE_COLUMNS`, for callers that post thousands."""
    when = (str(event), max(day, earliest), day if day < earliest else None)
    return [(*when, str(debit), amount), (*when, str(credit), -amount)]


def earliest_for(payment: Payment) -> date:
    """For what follows a payment. Even once its month is reopened, that is not posted before the payment was."""
    moved = payment.entries.exclude(value_date=None).values_list("date", flat=True)
    return max([months.hold_open(), *moved])


def balance(contract_id: int, account: str = LedgerAccount.CUSTOMER) -> Decimal:
    """Positive when the customer owes."""
    entries = Entry.objects.filter(contract_id=contract_id, account=account)
    return cents(entries.aggregate(sum=Sum("amount", default=ZERO))["sum"])


def balance_of(contract: str = "pk", account: str = LedgerAccount.CUSTOMER) -> Subquery:
    """The same as an annotation; `contract` is the path to the contract's id. Null without entries."""
    entries = Entry.objects.filter(contract=OuterRef(contract), account=account)
    return Subquery(entries.values("contract").annotate(sum=Sum("amount")).values("sum"))
