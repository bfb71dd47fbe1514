"""A reversal covers every early run of one date. A chunk is one transaction, so it can be repeated or interrupted."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Count, F, Q, QuerySet, Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from billing import months
from billing.cycle.load import in_chunks, load_accounts
from billing.models import Chunk, Invoice, Run
from billing.reversal import documents, effects
from contracts.models import Contract
from revma import greek
from revma.errors import Refused
from revma.money import ZERO, cents, total

REMARKS_KEPT = 200


@dataclass
class Outcome:
    count: int = 0
    amount: Decimal = ZERO
    # Contracts left as they are, each with its cause.
    refused: list[str] = field(default_factory=list)
    # Letters that had already left, whose readers need telling.
    letters: list[str] = field(default_factory=list)


class Standing(NamedTuple):
    count: int  # type: ignore[assignment]
    amount: Decimal


def early_runs() -> QuerySet[Run]:
    return Run.objects.filter(dry=False, started__date__lt=F("date"))


def standing(run: Run) -> Standing:
    """The documents that are still to be reversed. Quick enough for a page."""
    if not run.early:
        return Standing(0, ZERO)
    notes, dated = Q(basis__reversal=True), Invoice.objects.filter(issued=run.date)
    early = dated.exclude(pk__in=documents.made_on_time("invoice", run.date, timezone.localdate()))
    sums = Invoice.objects.filter(Q(pk__in=early) | notes, issued=run.date).aggregate(
        all=Count("pk"), notes=Count("pk", filter=notes), amount=Sum("total", default=ZERO)
    )
    return Standing(sums["all"] - 2 * sums["notes"], cents(sums["amount"]))


def check(run: Run, today: date) -> None:
    if not run.early:
        raise Refused(_("Αντιλογίζεται μόνο τιμολόγηση που εξέδωσε παραστατικά με μελλοντική ημερομηνία."))
    months.require_open(run.date)
    if later := early_runs().filter(date__gt=max(run.date, today), reversed=None).order_by("date").last():
        raise Refused(_("Αντιλογίστε πρώτα τη μεταγενέστερη τιμολόγηση, της %s.") % later)


@transaction.atomic
def begin(run: Run, today: date) -> None:
    """Stops the run, if it is still going: a chunk that is being billed is waited for, and the rest never are."""
    check(run, today)
    runs = early_runs().filter(date=run.date)
    Chunk.objects.filter(run__in=runs, tally__isnull=True).update(tally={})
    Chunk.objects.filter(run__in=runs).update(done=True)
    runs.filter(reversed=None).update(reversed=timezone.now())
    runs.update(finished=None, error="")


def reverse(run: Run, today: date, *, dry: bool = False) -> Outcome:
    if dry:
        check(run, today)
    else:
        begin(run, today)
    outcome = Outcome()
    for contracts in in_chunks(Contract.objects.filter(start__lt=run.date)):
        with transaction.atomic():
            _reverse(contracts, run.date, today, outcome)
            transaction.set_rollback(dry)
    if not dry:
        remarks = [*outcome.refused, *outcome.letters][:REMARKS_KEPT]
        early_runs().filter(date=run.date).update(error="\n".join(remarks))
    return outcome


def _reverse(contracts: QuerySet[Contract], day: date, today: date, outcome: Outcome) -> None:
    months.require_open(day)
    accounts = load_accounts(contracts, day, lock=True)
    theirs = documents.made_on_time("invoice", day, today).filter(invoice__contract__in=contracts)
    on_time = {row["invoice"] for row in theirs}
    free = []
    counts: dict[int, int] = {}
    for account in accounts:
        since = [bill for bill in account.bills if bill.issued >= day]
        own = [bill for bill in since if bill.issued == day and bill.pk not in on_time]
        if own == since:
            free.append(account)
            counts |= {account.contract.pk: len(own)} if own else {}
            outcome.count += len(own)
            outcome.amount += total(bill.total for bill in own)
        elif own:
            later = next(bill for bill in since if bill not in own)
            message = _("Η παροχή %(supply)s μένει ως έχει: ακολούθησε το παραστατικό %(number)s της %(day)s.")
            details = {"supply": account.contract.supply.number, "number": later.number, "day": greek.day(later.issued)}
            outcome.refused.append(message % details)
    documents.cancel_last(free, counts)
    for letter in effects.undo(free, set(counts), day, today):
        message = _("Παροχή %(supply)s: η ειδοποίηση %(number)s (%(kind)s) είχε ήδη σταλεί.")
        details = {"supply": letter.contract.supply.number, "number": letter.number, "kind": letter.get_kind_display()}
        outcome.letters.append(message % details)
