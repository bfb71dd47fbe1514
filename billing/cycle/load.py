"""Reads accounts, many at once, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import msgspec
from django.conf import settings
from django.db.models import OuterRef, Q, QuerySet, Subquery, TextField
from django.db.models.functions import Cast
from django.utils.translation import gettext as _

from billing import models
from billing.cycle import checkpoint
from billing.cycle.account import Account
from billing.cycle.cancellations import Link, resolve
from billing.policies.debts import Credit
from billing.policies.history import Basis, Bill
from contracts.models import Contract, EarlierDetails, EarlierStatus, Option, Reading, SocialTariff, Subscription
from intervals.curve import Curve
from intervals.market import Market
from intervals.models import UsageDay
from revma import greek
from revma.bulk import among, having_rows
from revma.errors import Refused
from revma.period import Period
from tariffs.catalogue import Catalogue

_BASIS = msgspec.json.Decoder(Basis)
_BILL_COLUMNS = ("contract_id", "kind", "issued", "due", "first_day", "last_day", Cast("basis", TextField()))
# By the name of the account's list.
_RELATED: dict[str, QuerySet[Any]] = {
    "subscriptions": Subscription.objects.all(),
    "social": SocialTariff.objects.all(),
    "options": Option.objects.all(),
    "readings": Reading.objects.all(),
    "movements": models.Movement.objects.all(),
    "charges": models.Charge.objects.all(),
    "notices": models.Notice.objects.filter(to_operator=False).select_related("terms_change").defer("printed"),
    "holds": models.Hold.objects.filter(Q(closed=None) | Q(released=True)),
    "plans": models.InstalmentPlan.objects.all(),
    "corrections": models.Correction.objects.all(),
    "waivers": models.Waiver.objects.all(),
    "mandates": models.Mandate.objects.filter(revoked=None),
    "open_orders": models.SepaOrder.objects.filter(status=models.SepaOrder.Status.OPEN),
    "open_disputes": models.Dispute.objects.filter(closed=None),
    "accepted_requests": models.ChangeRequest.objects.filter(status=models.ChangeRequest.Status.ACCEPTED),
}


def load_accounts(
    contracts: QuerySet[Contract],
    today: date,
    *,
    lock: bool = False,
    catalogue: Catalogue | None = None,
    recent: bool = False,
) -> list[Account]:
    """With `lock`, whatever else would change these contracts waits for the end of the transaction.

    With `recent`, history starts at the last checkpoint that still holds, which is all that a run needs.
    """
    if lock:
        # Locked first and read after, so that nothing read is older than the lock.
        contracts = Contract.objects.filter(pk__in=among(lock_contracts(contracts)))
    contracts = contracts.order_by("pk")
    checkpoints = models.Invoice.objects.filter(contract=OuterRef("pk"), is_checkpoint=True, cancelled_by=None)
    curves = UsageDay.objects.filter(supply=OuterRef("supply"), replaced=None)
    rows = contracts.select_related("customer", "supply").annotate(
        resume_at=Subquery(checkpoints.order_by("-position").values("position")[:1]),
        curve_until=Subquery(curves.order_by("-date").values("date")[:1]),
    )
    catalogue, supplier = catalogue or Catalogue(), models.Supplier.current()
    accounts = {contract.pk: Account(contract, today, catalogue, supplier) for contract in rows}
    _attach_related(accounts, catalogue)
    market = Market()
    for contract in rows:
        if contract.curve_until and (span := contract.span.overlap(Period(date.min, contract.curve_until))):
            accounts[contract.pk].curve = Curve(contract.supply_id, contract.supply.number, span, market)

    starts = {contract.pk: contract.resume_at or 0 if recent and not contract.end else 0 for contract in rows}
    _attach_bills(accounts, starts)
    outdated = [pk for pk, start in starts.items() if start and not checkpoint.resume(accounts[pk])]
    _attach_bills(accounts, dict.fromkeys(outdated, 0))
    return list(accounts.values())


def lock_contracts(contracts: QuerySet[Contract]) -> list[int]:
    """Always by id, so that two transactions never wait for each other."""
    return list(contracts.order_by("pk").select_for_update(of=["self"], no_key=True).values_list("pk", flat=True))


def _attach_related(accounts: dict[int, Account], catalogue: Catalogue) -> None:
    theirs = Q(contract_id__in=among(accounts))
    # Most of these tables have nothing on one contract, and one query that says so costs less than asking each.
    having = having_rows([each.model for each in _RELATED.values()], "contract_id", accounts)
    for name, queryset in _RELATED.items():
        for row in queryset.filter(theirs).order_by("pk") if queryset.model in having else ():
            row.contract = accounts[row.contract_id].contract
            getattr(accounts[row.contract_id], name).append(row)
    _attach_cases(accounts, theirs)
    _attach_earlier_facts(accounts, theirs)
    tariffs = {tariff.pk: tariff for tariff in catalogue.tariffs.values()}
    for account in accounts.values():
        for subscription in account.subscriptions:
            subscription.tariff = tariffs[subscription.tariff_id]
    paid = models.Payment.objects.filter(theirs, bounced=None).values_list("contract_id", "date", "amount")
    for contract_id, day, amount in paid:
        accounts[contract_id].payments.append(Credit(day, amount))


def _attach_cases(accounts: dict[int, Account], theirs: Q) -> None:
    cases = models.ArrearsCase.objects.filter(theirs, Q(closed=None) | Q(disconnected__isnull=False))
    for case in cases.order_by("pk"):
        account = accounts[case.contract_id]
        case.contract = account.contract
        account.open_cases += [] if case.closed else [case]
        account.cut_off += filter(None, [case.days_off])


def _attach_earlier_facts(accounts: dict[int, Account], theirs: Q) -> None:
    details = defaultdict(list)
    for row in EarlierDetails.objects.filter(supply__in=among(each.contract.supply_id for each in accounts.values())):
        details[row.supply_id].append(row)
    for account in accounts.values():
        account.earlier_details = details[account.contract.supply_id]
    for status in EarlierStatus.objects.filter(theirs):
        accounts[status.contract_id].earlier_status.append(status)


def _attach_bills(accounts: dict[int, Account], starts: dict[int, int]) -> None:
    """Each contract's documents from a position on."""
    by_start = defaultdict(list)
    for contract_id, start in starts.items():
        by_start[start].append(contract_id)
        accounts[contract_id].keep_first(0)
    ranges = (Q(contract_id__in=among(ids), position__gte=start) for start, ids in by_start.items())
    wanted = Q(*ranges, _connector=Q.OR)
    invoices = models.Invoice.objects.filter(wanted).order_by("contract_id", "position")
    rows = invoices.values_list(*_BILL_COLUMNS, "total", "number", "pk", "cancels_id", "position") if starts else ()
    for contract_id, kind, issued, due, first, last, basis, *rest in rows:
        period = Period(first, last) if first and last else None
        accounts[contract_id].bills.append(Bill(kind, issued, due, period, _BASIS.decode(basis), *rest))
    for contract_id in starts:
        _set_aside_reversed(accounts[contract_id])


def _set_aside_reversed(account: Account) -> None:
    links = (Link(bill.pk, bill.cancels, bill.basis.reversal) for bill in account.bills if bill.pk and bill.cancels)
    gone, cancels = resolve(links)
    if gone:
        account.reversed = [bill for bill in account.bills if bill.pk in gone]
        account.bills = [bill for bill in account.bills if bill.pk not in gone]
        for bill in account.bills:
            bill.cancels = cancels.get(bill.pk or 0)


def load_account(contract: Contract, today: date) -> Account:
    return load_accounts(Contract.objects.filter(pk=contract.pk), today)[0]


def lock_account(contract: Contract, today: date) -> Account:
    """The account, read afresh and locked, for a change dated `today`."""
    account = load_accounts(Contract.objects.filter(pk=contract.pk), today, lock=True)[0]
    if account.ahead_of_today:
        message = _(
            "Η σύμβαση έχει παραστατικό με μεταγενέστερη ημερομηνία (%s). Αν εκείνη η τιμολόγηση έγινε κατά λάθος, "
            "αναιρείται με τον «Αντιλογισμό» στη σελίδα της ή με την εντολή reverse_run."
        )
        raise Refused(message % greek.day(account.bills[-1].issued))
    return account


def id_ranges(contracts: QuerySet[Contract]) -> Iterator[tuple[int, int]]:
    """The first and last id of each chunk of the contracts."""
    last = 0
    while ids := list(contracts.filter(pk__gt=last).order_by("pk").values_list("pk", flat=True)[: settings.CHUNK_SIZE]):
        yield ids[0], (last := ids[-1])


def in_chunks(contracts: QuerySet[Contract]) -> Iterator[QuerySet[Contract]]:
    return (contracts.filter(pk__range=ids) for ids in id_ranges(contracts))
