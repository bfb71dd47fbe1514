"""Which contracts a run has to look at. The others would get nothing from it.

`cycle.attention` says when time alone brings work, and the triggers of `billing.wakes` say when anything else does.
"""

from collections.abc import Collection
from contextlib import suppress
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from billing import wakes
from billing.cycle import attention
from billing.cycle.account import Account
from billing.cycle.load import lock_contracts
from billing.cycle.plan import Plan
from billing.models import Visit, Wake
from contracts.models import Contract
from revma.bulk import among, insert_rows
from revma.errors import Refused


def quiet_on(day: date) -> Q:
    """A condition on contracts. It holds only once `spread` has been called for the day."""
    matters = Q(curve_day=None) | Q(curve_day__lte=OuterRef("month_ended"))
    woken = Exists(Wake.objects.filter(matters, contract_id=OuterRef("contract")))
    visit = Visit.objects.filter(contract=OuterRef("pk"), day__lte=day, next_day__gt=day)
    # A look-up for each contract. Both tables change faster than their statistics, so a join may be planned badly.
    return Q(Coalesce(Subquery(visit.values_list(~woken)), False))


def due(day: date) -> QuerySet[Contract]:
    return Contract.objects.filter(~quiet_on(day), start__lt=day)


@transaction.atomic
def spread(day: date) -> None:
    """Wakes the contracts that a general change bears on, and those that share money with one that is due."""
    general = dict(Wake.objects.filter(contract_id=None).order_by("pk").select_for_update().values_list("pk", "source"))
    if general:
        # With no bill due, prices bear only on the notes that follow a final bill.
        only_prices = set(general.values()) <= set(wakes.PRICES)
        contracts = Contract.objects.exclude(end=None) if only_prices else Contract.objects.all()
        _wake(list(contracts.values_list("pk", flat=True)), "general")
        Wake.objects.filter(pk__in=among(general)).delete()
    if links := list(Contract.objects.exclude(carries_to=None).values_list("pk", "carries_to")):
        _wake_linked(links, day)


def _wake_linked(links: list[tuple[int, int]], day: date) -> None:
    linked = {pk for link in links for pk in link}
    awake = set(Contract.objects.filter(~quiet_on(day), pk__in=among(linked)).values_list("pk", flat=True))
    while beside := {pk for link in links if awake.intersection(link) for pk in link} - awake:
        _wake(beside, "link")
        awake |= beside


def _wake(ids: Collection[int], source: str) -> None:
    insert_rows(Wake, ("contract_id", "source"), ((pk, source) for pk in ids))


def begin(contracts: QuerySet[Contract]) -> list[int]:
    """Locks them and clears their wakes. Call it before reading them, so that a later change leaves a new one."""
    ids = lock_contracts(contracts)
    Wake.objects.filter(contract_id__in=among(ids)).delete()
    Visit.objects.filter(contract__in=among(ids)).delete()
    return ids


def finish(plans: list[Plan], closed: list[Account], linked: Collection[int]) -> None:
    """`closed` are those that can get nothing more. A contract that is left without a visit is in the next run."""
    rows = [(each.contract.pk, each.today, date.max, date.min) for each in closed]
    for account in (plan.account for plan in plans if not _may_need_more(plan, linked)):
        # Whatever is wrong with its tariff or its dates holds its bill, when one is due.
        with suppress(Refused, ValueError, OverflowError):
            days = (account.today, attention.next_day(account), attention.month_ended(account))
            rows.append((account.contract.pk, *days))
    insert_rows(Visit, ("contract_id", "day", "next_day", "month_ended"), rows)
    # Only whoever holds a contract's lock issues its documents, so these are the run's own.
    Wake.objects.filter(contract_id__in=among(row[0] for row in rows), source=wakes.INVOICES).delete()


def _may_need_more(plan: Plan, linked_ids: Collection[int]) -> bool:
    account, linked = plan.account, plan.account.contract.pk in linked_ids
    # An early run passes no money between contracts.
    if plan.holds or (linked and account.today > timezone.localdate()):
        return True
    # A new document may pay off a plan, cover a write-off or call for a note, which the next run finds out.
    knock_on = linked or account.plans or account.movements or account.contract.end
    return bool(knock_on and plan.drafts)
