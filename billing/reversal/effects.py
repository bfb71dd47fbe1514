"""What a run does to a contract besides billing it, undone. The counterpart of `services.runs.bill`."""

from datetime import date

from django.db.models import Exists, F, OuterRef

from billing.cycle.account import Account
from billing.cycle.load import load_accounts
from billing.models import ArrearsCase, ChangeRequest, Hold, InstalmentPlan, Notice
from billing.reversal.documents import made_on_time, take_back
from billing.services import arrears
from contracts.models import Contract, Subscription

Stage, Status = ArrearsCase.Stage, ChangeRequest.Status
RUNS_LETTERS = (Notice.Kind.RENEWAL, Notice.Kind.PLAN_BROKEN, Notice.Kind.WITHDRAWAL)
CLOSING_LETTERS = (Notice.Kind.PLAN_BROKEN, Notice.Kind.WITHDRAWAL, Notice.Kind.RECONNECTION)


def undo(accounts: list[Account], billed: set[int], day: date, today: date) -> list[Notice]:
    """For locked accounts whose documents of the day are reversed; `billed` had some. Returns letters that had left."""
    ids = {account.contract.pk for account in accounts}
    letters, on_time = Notice.objects.filter(contract__in=ids, date=day), made_on_time("notice", day, today)
    early = letters.filter(kind__in=RUNS_LETTERS).exclude(pk__in=on_time)
    rightly_closed = set(letters.filter(kind__in=CLOSING_LETTERS, pk__in=on_time).values_list("contract", flat=True))
    if day <= today:
        # That day's own run leaves the same traces, so it takes an early document to show whose they are.
        ids = billed | set(early.values_list("contract", flat=True))
    received = take_back(early)
    # The operator has acted on a withdrawal, so that order is void whatever is stored here.
    withdrawn = {letter.contract_id for letter in received if letter.to_operator}
    _holds(ids, day)
    _plans(ids - rightly_closed, day)
    _opened_cases(ids, day)
    _closed_cases(ids - rightly_closed - withdrawn, day)
    ArrearsCase.objects.filter(contract__in=withdrawn, closed=day).update(closed=min(day, today))
    _calendar({account.contract.pk: account for account in accounts if account.contract.pk in ids}, day, today)
    # A case's stage and sum follow from the account, with any payment that came meanwhile.
    chased = Contract.objects.filter(
        pk__in=ArrearsCase.objects.filter(contract__in=ids, closed=None).values("contract")
    )
    arrears.review([account for account in load_accounts(chased, today) if not account.ahead_of_today])
    return received


def _holds(ids: set[int], day: date) -> None:
    holds = Hold.objects.filter(contract__in=ids, released=False)
    holds.filter(since=day).delete()
    again = Hold.objects.filter(contract=OuterRef("contract"), key=OuterRef("key"), pk__gt=OuterRef("pk"))
    holds.filter(~Exists(again), closed=day).update(closed=None)


def _plans(ids: set[int], day: date) -> None:
    newer = InstalmentPlan.objects.filter(contract=OuterRef("contract"), pk__gt=OuterRef("pk"))
    InstalmentPlan.objects.filter(~Exists(newer), contract__in=ids, closed=day).update(closed=None, broken=False)


def _opened_cases(ids: set[int], day: date) -> None:
    opened = ArrearsCase.objects.filter(contract__in=ids, opened=day)
    opened.filter(ordered=None).delete()
    # A person has since given the order, on the facts of a real day.
    opened.filter(ordered__lt=day).update(opened=F("ordered"))


def _closed_cases(ids: set[int], day: date) -> None:
    newer = ArrearsCase.objects.filter(contract=OuterRef("contract"), pk__gt=OuterRef("pk"))
    closed = ArrearsCase.objects.filter(~Exists(newer), contract__in=ids, closed=day, stage=Stage.CLOSED)
    closed.filter(ordered=None).update(closed=None, stage=Stage.ORDER_PROPOSED)
    closed.update(closed=None, stage=Stage.ORDERED)


def _calendar(accounts: dict[int, Account], day: date, today: date) -> None:
    """Tariff moves and vulnerable status whose day has not come. The run of that day brings them back."""

    def still_to_come(contract_id: int, start: date) -> bool:
        return max([today, *(bill.issued for bill in accounts[contract_id].bills[-1:])]) < start <= day

    moves = (each for account in accounts.values() for each in account.subscriptions if each.automatic)
    Subscription.objects.filter(
        pk__in=[each.pk for each in moves if still_to_come(each.contract_id, each.start)]
    ).delete()

    # The status itself is dated, so it does no harm before its day.
    granted = ChangeRequest.objects.filter(
        contract__in=list(accounts), kind=ChangeRequest.Kind.VULNERABLE, status=Status.DONE
    )
    early = [request.pk for request in granted if still_to_come(request.contract_id, request.effective)]
    ChangeRequest.objects.filter(pk__in=early).update(status=Status.ACCEPTED)
