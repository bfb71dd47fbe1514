"""Reports of what happened in a period."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import groupby

import msgspec
from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext as _

from billing.ledger import bears_vat, by_section
from billing.models import AccountCode, Closing, Entry, Invoice, InvoiceLine, Kind, LedgerAccount
from billing.models.money import account_names
from billing.reports.base import Rows, Scope
from billing.reports.receivables import Beneficiary, balances, uncollected
from revma import greek
from revma.errors import Refused
from revma.money import ZERO, cents, total
from revma.period import DAY
from tariffs.models import Municipality, StatutoryCharge
from tariffs.pricing.statutory import SHIPPED
from tariffs.pricing.subsidy import Granted

CUSTOMER = LedgerAccount.CUSTOMER
OWN = (LedgerAccount.SUPPLY, LedgerAccount.EXIT_FEE, LedgerAccount.INTEREST, LedgerAccount.ADJUSTMENTS)
_BALANCE_SHEET = (
    "customer", "bank", "bank_fees", "suspense", "opening", "write_off", "deposit", "carried", "state_subsidy",
    "rounding",
)  # fmt: skip
# Kept for programs that import it. It has only the shipped charges: see `for_others`.
FOR_OTHERS = [code for code in dict.fromkeys([*LedgerAccount.values, *SHIPPED]) if code not in (*OWN, *_BALANCE_SHEET)]


def for_others() -> dict[str, str]:
    """Returns the names of the accounts of what is collected for others, by code."""
    return {code: name for code, name in account_names().items() if code not in (*OWN, *_BALANCE_SHEET)}


def _entries(scope: Scope) -> QuerySet[Entry]:
    return Entry.objects.filter(date__range=(scope.period.first, scope.period.last))


def sales(scope: Scope) -> Rows:
    invoices = Invoice.objects.filter(issued__range=(scope.period.first, scope.period.last)).order_by("pk")
    details = invoices.values_list("pk", "issued", "number", "kind", "printed__customer", "printed__taxed")
    last, charges = 0, StatutoryCharge.by_code()
    while batch := list(details.filter(pk__gt=last)[:500]):
        ids, last = [row[0] for row in batch], batch[-1][0]
        posted: dict[int, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        entries = Entry.objects.filter(invoice__in=ids).exclude(account=CUSTOMER)
        for invoice, account, amount in entries.values_list("invoice", "account", "amount"):
            posted[invoice][account] -= amount
        rates = dict(InvoiceLine.objects.filter(invoice__in=ids, code="vat").values_list("invoice", "unit_price"))
        for pk, issued, number, kind, customer, taxed in batch:
            sections, rate = by_section(posted[pk], charges), rates.get(pk)
            taxable = total(amount for account, amount in posted[pk].items() if bears_vat(account, charges))
            who = (issued, number, str(Kind(kind).label), customer["tax_id"], customer["name"])
            percents = [Decimal(percent) for percent, _net in taxed or ()] or ([rate * 100] if rate else [])
            several = "· ".join(f"{greek.percent(Decimal(p))}: {greek.amount(Decimal(net))}" for p, net in taxed or ())
            single = cents(percents[0]) if len(percents) == 1 else None
            yield *who, taxable, single, *sections.values(), total(sections.values()), several if percents[1:] else ""


def subsidies(scope: Scope) -> Rows:
    """The claim on the state: what the period's documents granted or took back, by month of consumption."""
    invoices = Invoice.objects.filter(issued__range=(scope.period.first, scope.period.last), printed__has_key="subsidy")
    columns = ("issued", "number", "printed__supply", "printed__customer", "printed__subsidy")
    for issued, number, supply, customer, subsidy in invoices.order_by("pk").values_list(*columns).iterator(500):
        for each in msgspec.convert(subsidy, list[Granted]):
            rate, category = Decimal(f"{each.rate.normalize():f}"), _("ΚΟΤ") if each.social else _("Γενική")
            who = (supply["number"], customer["tax_id"], customer["name"])
            yield f"{each.month:%Y-%m}", category, issued, number, *who, each.kwh, rate, each.amount


def third_parties(scope: Scope) -> Rows:
    period, accounts = scope.period, for_others()
    sums = _entries(scope).filter(account__in=accounts).values_list("account", "municipality").annotate(Sum("amount"))
    billed = {(account, municipality): ZERO - cents(amount) for account, municipality, amount in sums}
    before, after = (uncollected(balances(day), day) for day in (period.first - DAY, period.last))
    lost, names = _written_off(scope), dict(Municipality.objects.values_list("pk", "name"))
    keys = [key for key in {*billed, *before, *after, *lost} if key[0] in accounts]
    for key in sorted(keys, key=lambda key: (names.get(key[1] or 0, ""), list(accounts).index(key[0]))):
        charged = billed.get(key, ZERO)
        collected = before[key] + charged - lost[key] - after[key]
        who = (key[0], accounts[key[0]], names.get(key[1] or 0, ""))
        yield *who, before[key], charged, collected, lost[key], after[key]


def _written_off(scope: Scope) -> dict[Beneficiary, Decimal]:
    """What each write-off took from the charges that were open on its day. A write-back counts the other way."""
    lost: dict[Beneficiary, Decimal] = defaultdict(lambda: ZERO)
    write_offs = _entries(scope).filter(account=LedgerAccount.WRITE_OFF).values_list("contract", "date")
    for contract, day, amount in write_offs.annotate(Sum("amount")):
        theirs = Entry.objects.filter(contract=contract, account=CUSTOMER, date__lte=day)
        left, amount = cents(theirs.aggregate(sum=Sum("amount"))["sum"]), cents(amount)
        # What was written back may have been paid at once, and is then no longer in the balance.
        left = max(left, -amount)
        without, remaining = (uncollected(iter([{contract: owed}]), day) for owed in (left + amount, left))
        for key in {*without, *remaining}:
            lost[key] += without[key] - remaining[key]
    return lost


def journal(scope: Scope) -> Rows:
    """One balanced article for each day and kind of event."""
    charts, accounts = _charts(), account_names()
    keys = ("date", "event", "account", "municipality__name")
    sides = {
        "debit": Sum("amount", filter=Q(amount__gt=0), default=ZERO),
        "credit": Sum("amount", filter=Q(amount__lt=0), default=ZERO),
    }
    rows = _entries(scope).values_list(*keys).annotate(**sides).order_by(*keys)
    for article, ((day, event), lines) in enumerate(groupby(rows, lambda row: row[:2]), 1):
        codes = next(codes for until, codes in charts if day < until)
        for _day, _event, account, municipality, debit, credit in lines:
            names = (str(Entry.Event(event).label), codes.get(account, account), accounts[account])
            yield day, article, *names, municipality or "", cents(debit), ZERO - cents(credit)


def _charts() -> list[tuple[date, dict[str, str]]]:
    """The account codes for the days before each date. A closed month keeps those that it was closed with."""
    charts: list[tuple[date, dict[str, str]]] = []
    for closing in Closing.objects.order_by("pk"):
        if closing.act == Closing.Act.CLOSE:
            charts.append((closing.open_from, closing.account_codes))
        else:
            charts = [(min(until, closing.open_from), codes) for until, codes in charts]
    return [*charts, (date.max, dict(AccountCode.objects.values_list("account", "code")))]


def statement(scope: Scope) -> Rows:
    if not scope.customer:
        raise Refused(_("Η καρτέλα χρειάζεται το ΑΦΜ ενός πελάτη."))
    theirs = Entry.objects.filter(contract__customer=scope.customer, account=CUSTOMER)
    balance = cents(theirs.filter(date__lt=scope.period.first).aggregate(sum=Sum("amount", default=ZERO))["sum"])
    yield scope.period.first, "", _("Υπόλοιπο από μεταφορά"), "", None, None, balance
    listed = theirs.filter(date__range=(scope.period.first, scope.period.last)).order_by("date", "pk")
    for day, value_date, supply, event, kind, number, transaction, amount in listed.values_list(
        "date",
        "value_date",
        "contract__supply__number",
        "event",
        "invoice__kind",
        "invoice__number",
        "payment__transaction_id",
        "amount",
    ):
        balance += amount
        label = str(Kind(kind).label if kind else Entry.Event(event).label)
        if value_date:
            label = _("%(event)s της %(day)s") % {"event": label, "day": greek.day(value_date)}
        debit, credit = (amount, None) if amount > 0 else (None, -amount)
        yield day, supply, label, number or transaction or "", debit, credit, balance
