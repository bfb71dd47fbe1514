"""The bills and letters of a run that came before its date."""

from dataclasses import replace
from datetime import date
from functools import partial

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Min, Q, QuerySet

from billing.cycle.account import Account
from billing.cycle.drafts import Draft
from billing.cycle.issue import issue
from billing.cycle.rebill import cancellation
from billing.models import Mail, Notice

# Printed on the note, so always in Greek.
REASON = "Εκδόθηκε κατά λάθος, με μελλοντική ημερομηνία"
GONE_OUT = Q(status__in=(Mail.Status.SENT, Mail.Status.PRINTED))


def made_on_time(kind: str, day: date, today: date) -> QuerySet[Mail, dict[str, int]]:
    """The ids of the invoices or notices of the day that were really made on it.

    A document does not record when it was made, but its first place in the outbox does.
    """
    dated = {"invoice__issued" if kind == "invoice" else "notice__date": day}
    mails = Mail.objects.filter(**dated) if day <= today else Mail.objects.none()
    return mails.values(kind).annotate(first=Min("created")).filter(first__date__gte=day).values(kind)


def cancel_last(accounts: list[Account], counts: dict[int, int]) -> None:
    """Reverses so many of each contract's last documents, the latest first. The accounts are of the run's date."""
    # A round at a time, because a note may have to be linked to one of the round before.
    for step in range(max(counts.values(), default=0)):
        drafts = [_note(account) for account in accounts if counts.get(account.contract.pk, 0) > step]
        issue(drafts)
        theirs = Mail.objects.filter(invoice__in=[draft.bill.cancels for draft in drafts])
        received = set(theirs.filter(GONE_OUT).values_list("invoice", flat=True))
        theirs.exclude(GONE_OUT).delete()
        needless = [draft.bill.pk for draft in drafts if draft.bill.cancels not in received]
        Mail.objects.filter(invoice__in=needless).delete()


def _note(account: Account) -> Draft:
    draft = cancellation(account, account.bills[-1], REASON)
    draft.bill.basis = replace(draft.bill.basis, reversal=True)
    account.reversed += account.bills[-2:]
    account.keep_first(len(account.bills) - 2)
    return draft


def take_back(notices: QuerySet[Notice]) -> list[Notice]:
    """Deletes the letters that have not left, and returns the rest. Those stay on record, with no further effect."""
    letters = list(notices.select_related("contract__supply").order_by("pk"))
    Mail.objects.filter(notice__in=letters).exclude(GONE_OUT).delete()
    received = set(Mail.objects.filter(notice__in=letters).values_list("notice", flat=True))
    Notice.objects.filter(pk__in=received).update(about=None, on_bill="")
    unsent = [letter for letter in letters if letter.pk not in received]
    for letter in unsent:
        transaction.on_commit(partial(default_storage.delete, letter.pdf_name), robust=True)
    Notice.objects.filter(pk__in=[letter.pk for letter in unsent]).delete()
    return [letter for letter in letters if letter.pk in received]
