"""Billing runs. A chunk is one transaction, so a run can be repeated or interrupted at any point."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec
from django.contrib.auth.models import User
from django.db import Error, transaction
from django.db.models import Count, Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing import months
from billing.cycle.issue import issue
from billing.cycle.load import id_ranges, load_accounts, lock_account
from billing.cycle.plan import Plan, plan
from billing.delivery.email import send_due
from billing.documents.store import render_missing
from billing.models import Chunk, Hold, Invoice, Mail, Run, Transmission
from billing.mydata.submit import submit_due
from billing.services import arrears, carrying, changes, curves, leaving, movements, pauses, renewals, visits
from contracts.models import Contract, Reading
from revma import greek
from revma.bulk import among
from revma.errors import Refused
from revma.money import total

logger = logging.getLogger(__name__)


@dataclass
class Tally:
    """What a run issued, by tariff name, and what it held."""

    counts: dict[str, int] = field(default_factory=dict)
    amounts: dict[str, Decimal] = field(default_factory=dict)
    held: list[str] = field(default_factory=list)
    # Contracts left alone, because they have a document dated after the run.
    ahead: int = 0
    # Kept only for a dry run, which stores no bills: each as (contract, supply number, kind, period, total).
    bills: list[tuple[int, str, str, str, Decimal]] = field(default_factory=list)

    def add(self, tariff: str, count: int, amount: Decimal) -> None:
        self.counts[tariff] = self.counts.get(tariff, 0) + count
        self.amounts[tariff] = self.amounts.get(tariff, Decimal(0)) + amount

    @property
    def count(self) -> int:
        return sum(self.counts.values())

    @property
    def amount(self) -> Decimal:
        return total(self.amounts.values())

    def rows(self) -> list[tuple[str, int, Decimal]]:
        return [(name, self.counts[name], self.amounts[name]) for name in sorted(self.counts)]


class Progress(NamedTuple):
    """In chunks. One that is billed is done once it has its PDFs."""

    total: int
    billed: int
    done: int


def progress_of(run: Run) -> Progress:
    return Progress(*run.chunks.aggregate(a=Count("pk"), b=Count("tally"), c=Count("pk", filter=Q(done=True))).values())


def tally_of(run: Run) -> Tally:
    whole = Tally()
    for stored in run.chunks.exclude(tally=None).order_by("pk").values_list("tally", flat=True).iterator():
        part = msgspec.convert(stored, Tally)
        whole.held += part.held
        whole.ahead += part.ahead
        for row in part.rows():
            whole.add(*row)
    return whole


@transaction.atomic
def create_run(day: date, *, dry: bool = False, pdfs: bool = True, everyone: bool = False) -> Run:
    """With `everyone`, it also looks at the contracts that have nothing due."""
    months.require_open(day)
    run = Run.objects.create(date=day, dry=dry, pdfs=pdfs and not dry, everyone=everyone)
    visits.spread(day)
    contracts = to_visit(run)
    if run.pdfs:
        # So that it makes the PDFs that an earlier run of the day left, and sends the letters that wait.
        letters = Mail.objects.filter(status=Mail.Status.QUEUED, notice__isnull=False)
        contracts |= Contract.objects.filter(pk__in=letters.values("notice__contract"))
        contracts |= Contract.objects.filter(Exists(Invoice.objects.filter(contract=OuterRef("pk"), issued=day)))
    ranges = id_ranges(contracts)
    Chunk.objects.bulk_create(Chunk(run=run, first_contract=first, last_contract=last) for first, last in ranges)
    finish_if_done(run)
    return run


def to_visit(run: Run) -> QuerySet[Contract]:
    return Contract.objects.filter(start__lt=run.date) if run.everyone else visits.due(run.date)


def backdating_warning(day: date) -> str:
    """Empty, unless a document is dated after the day. Those of a run that was reversed do not count."""
    real = Run.objects.filter(dry=False, date__gt=day)
    undone = real.exclude(date__in=real.filter(reversed=None).values("date")).values("date")
    later = Invoice.objects.filter(issued__gt=day).exclude(issued__in=undone).order_by("-issued")
    if not (latest := later.values_list("issued", flat=True).first()):
        return ""
    message = _(
        "Η ημερομηνία %(day)s είναι πριν από το τελευταίο παραστατικό, της %(latest)s. Η αρίθμηση δεν θα ακολουθεί "
        "τις ημερομηνίες, και οι συμβάσεις με μεταγενέστερο παραστατικό θα παραλειφθούν."
    )
    return message % {"day": greek.day(day), "latest": greek.day(latest)}


def contracts_of(chunk: Chunk) -> QuerySet[Contract]:
    return Contract.objects.filter(pk__range=(chunk.first_contract, chunk.last_contract), start__lt=chunk.run.date)


@contextmanager
def recording_failure(chunk_id: int) -> Iterator[None]:
    """So that the run's page says why it stopped."""
    try:
        yield
    except Exception as error:
        with suppress(Error):
            Run.objects.filter(chunks=chunk_id).update(error=str(error) or repr(error))
        raise


@transaction.atomic
def bill_chunk(chunk_id: int) -> Chunk:
    chunk = Chunk.objects.select_for_update(of=["self"]).select_related("run").get(pk=chunk_id)
    if chunk.tally is None:
        with transaction.atomic():
            own = to_visit(chunk.run).filter(pk__range=(chunk.first_contract, chunk.last_contract))
            tally = bill(Contract.objects.filter(pk__in=among(own.values_list("pk", flat=True))), chunk.run.date)
            transaction.set_rollback(chunk.run.dry)
        tally.bills = tally.bills if chunk.run.dry else []
        chunk.tally = msgspec.to_builtins(tally)
        chunk.save()
        logger.info("Run %s, contracts %s: %s issued, %s held", chunk.run_id, chunk, tally.count, len(tally.held))
    return chunk


def complete_chunk(chunk: Chunk) -> None:
    if chunk.run.pdfs:
        # All of the day's, so that a second run makes the PDFs that an interrupted one left.
        invoices = Invoice.objects.filter(contract__in=contracts_of(chunk), issued=chunk.run.date)
        submit_due(Transmission.objects.filter(invoice__in=invoices))
        render_missing(invoices.select_related("transmission"))
    Chunk.objects.filter(pk=chunk.pk).update(done=True)
    finish_if_done(chunk.run)


def mail_chunk(chunk: Chunk) -> None:
    contracts = contracts_of(chunk)
    send_due(Mail.objects.filter(invoice__contract__in=contracts, invoice__issued=chunk.run.date))
    send_due(Mail.objects.filter(notice__contract__in=contracts))


def finish_if_done(run: Run) -> None:
    if not run.chunks.filter(done=False).exists():
        Run.objects.filter(pk=run.pk, finished=None, reversed=None).update(finished=timezone.now(), error="")


@transaction.atomic
def bill(contracts: QuerySet[Contract], today: date) -> Tally:
    """A day's work for these contracts: what falls due by the calendar, their bills, then their arrears."""
    months.require_open(today)
    chains = carrying.carry_all(contracts, today)
    loaded = load_accounts(Contract.objects.filter(pk__in=among(visits.begin(contracts))), today, recent=True)
    closed = [account for account in loaded if _closed(account.contract)]
    accounts = [account for account in loaded if not _closed(account.contract) and not account.ahead_of_today]
    carrying.remind(accounts, chains)
    leaving.end_on_last_reading(accounts)
    curves.take_readings(accounts)
    movements.write_back_credit(accounts)
    changes.apply_accepted(accounts)
    renewals.renew(accounts)
    pauses.review_plans(accounts)
    plans = [plan(account) for account in accounts]
    _store_holds(plans)
    arrears.review(accounts)
    drafts = [draft for each in plans for draft in each.drafts]
    issue(drafts)
    carrying.carry_due(accounts, chains, today)
    visits.finish(plans, closed, {account.contract.pk for chain in chains for account in chain})
    tally = Tally(ahead=len(loaded) - len(closed) - len(accounts))
    tally.held = [f"{hold.contract.supply.number}: {hold.message}" for each in plans for hold in each.holds]
    for draft in drafts:
        contract, new = draft.account.contract, draft.bill
        tally.add(draft.printed["tariff"]["name"], 1, new.total)
        tally.bills.append((contract.pk, contract.supply.number, new.kind, str(new.period or ""), new.total))
    return tally


def _closed(contract: Contract) -> bool:
    return bool(contract.voided or contract.customer.erased)


@transaction.atomic
def bill_now(contract: Contract, today: date) -> Tally:
    lock_account(contract, today)
    return bill(Contract.objects.filter(pk=contract.pk), today)


def _store_holds(plans: Iterable[Plan]) -> None:
    new: list[Hold] = []
    changed = []
    for each in plans:
        found = {hold.key: hold for hold in each.holds}
        for stored in (hold for hold in each.account.holds if not hold.closed):
            current = found.pop(stored.key, None)
            if not current:
                stored.closed = each.account.today
            elif (current.message, current.last_day) == (stored.message, stored.last_day):
                continue
            else:
                stored.message, stored.first_day, stored.last_day = current.message, current.first_day, current.last_day
            changed.append(stored)
        new += found.values()
    Hold.objects.bulk_update(changed, ["closed", "message", "first_day", "last_day"])
    Hold.objects.bulk_create(new)


@transaction.atomic
def release(hold: Hold, user: User | None, today: date) -> Tally:
    """A person vouches for the figures, and the bill is issued."""
    lock_account(hold.contract, today)
    hold = Hold.objects.get(pk=hold.pk)
    if hold.closed:
        raise Refused(_("Ο λογαριασμός δεν κρατείται πια."))
    if not hold.releasable:
        raise Refused(_("Αυτό χρειάζεται διόρθωση, όχι έγκριση: %s") % hold.message)
    hold.released, hold.released_by, hold.closed = True, user, today
    hold.save()
    return bill_now(hold.contract, today)


@transaction.atomic
def settle_on_request(contract: Contract, today: date) -> Tally:
    """Settles up to the latest reading, whatever the tariff's cycle. Today's reading is billed tomorrow."""
    account = lock_account(contract, today)
    since = max(account.settled_until(), account.metered_before(date.max).date)
    latest = (
        Reading.objects.filter(contract=contract, date__gt=since, date__lte=min(today, account.contract.span.last))
        .order_by("date")
        .last()
    )
    if not latest:
        raise Refused(_("Δεν υπάρχει ένδειξη μετά την τελευταία εκκαθάριση. Καταχωρίστε πρώτα μία."))
    latest.settle = True
    latest.save(update_fields=["settle"])
    return bill_now(contract, today)
