"""Article 11: changes that the customer asks for, and those that the supplier announces."""

import textwrap
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import override

from billing.cycle.account import Account
from billing.cycle.load import in_chunks, load_accounts, lock_account
from billing.models import ChangeRequest, Charge, Notice, Supplier, TermsChange
from billing.services import eligibility, leaving
from billing.services.notices import RIGHT_TO_LEAVE, notice, send
from billing.services.signup import save_subscriptions
from contracts.models import Contract, EndReason, Subscription
from contracts.models.contracts import options_on
from contracts.timeline import subscribe, terms_at_start
from revma import dated, greek
from revma.errors import Refused
from revma.money import ZERO
from revma.period import DAY
from tariffs.models import Tariff
from tariffs.pricing.terms import Terms

Kind, Status = ChangeRequest.Kind, ChangeRequest.Status


@transaction.atomic
def change_tariff(contract: Contract, tariff: Tariff, effective: date, today: date, *, new_use: bool = False) -> None:
    """A new tariff starts a new term, except within a family, which keeps the one running."""
    account = lock_account(contract, today)
    if effective > account.contract.span.last:
        raise Refused(_("Η σύμβαση λήγει νωρίτερα."))
    if effective <= (billed_until := account.billed_until()):
        raise Refused(_("Το τιμολόγιο μπορεί να αλλάξει από τις %s, την πρώτη ημέρα χωρίς λογαριασμό.")
                      % greek.day(billed_until + DAY))  # fmt: skip
    term = account.term_on(effective - DAY)
    current, renews = term.tariff_on(effective - DAY), bool(term.agreed_end and effective > term.agreed_end)
    replaced = contract.subscriptions.filter(start__gte=effective)
    _check_use(current, tariff, new_use)
    contract.charges.filter(code=Charge.Code.EXIT_FEE, date__gte=effective).delete()
    if tariff.pk == current.pk and not renews:
        if effective == contract.start or not replaced.delete()[0]:
            raise Refused(_("Η σύμβαση έχει ήδη αυτό το τιμολόγιο."))
        return
    subscription = subscribe(account.contract, tariff, effective, account.catalogue)
    terms = terms_at_start(subscription, account.catalogue)
    if lacking := terms.options_lacking(options_on(account.options, effective)):
        raise Refused(_("Το τιμολόγιο δίνεται μόνο με: %s.") % lacking)
    eligibility.check(account, terms)
    subscription.term_start = term_start_after_change(account, subscription)
    if fee := fee_for_changing(account, terms, effective):
        formula = f"αλλαγή από το {current} στις {greek.day(effective)}"
        Charge.objects.create(contract=contract, code=Charge.Code.EXIT_FEE, date=effective, amount=fee, formula=formula)
    replaced.delete()
    save_subscriptions([subscription])


def term_start_after_change(account: Account, new: Subscription) -> date:
    term = account.term_on(new.start - DAY)
    running = not term.agreed_end or new.start <= term.agreed_end
    kept = running and _same_family(account, term.terms, terms_at_start(new, account.catalogue))
    return term.start if kept else new.start


def _check_use(current: Tariff, new: Tariff, new_use: bool) -> None:
    if (new.use != current.use) != new_use:
        raise Refused(_("Τιμολόγιο άλλης χρήσης δίνεται με αίτηση αλλαγής χρήσης, και μόνο τότε."))


def _same_family(account: Account, old: Terms, new: Terms) -> bool:
    """Packages that are settled the same way are a family without saying so."""
    if old.package and new.package:
        return type(old.package.ladder) is type(new.package.ladder)
    one, other = (account.catalogue.versions[terms.version_id].tariff.family for terms in (old, new))
    return bool(one) and one == other


def fee_for_changing(account: Account, new: Terms, effective: date) -> Decimal:
    """Nothing, unless the supplier's settings extend exit fees to a change of tariff."""
    if not account.supplier.exit_fee_on_change or effective <= account.contract.start:
        return ZERO
    if _same_family(account, account.term_on(effective - DAY).terms, new):
        return ZERO
    return leaving.cost_of_leaving(account, effective - DAY).exit_fee


@transaction.atomic
def submit(request: ChangeRequest) -> ChangeRequest:
    supplier = Supplier.current()
    days = {Kind.MOVE: supplier.move_notice_days, Kind.OTHER: supplier.other_notice_days}.get(
        Kind(request.kind), supplier.tariff_notice_days
    )
    if request.effective < (earliest := request.received + timedelta(days)):
        message = _("Η αίτηση υποβάλλεται %(days)s ημέρες νωρίτερα: μπορεί να ισχύσει από τις %(day)s.")
        raise Refused(message % {"days": days, "day": greek.day(earliest)})
    if (request.kind in (Kind.TARIFF, Kind.USE)) != bool(request.tariff):
        raise Refused(_("Νέο τιμολόγιο δηλώνεται στις αλλαγές τιμολογίου και χρήσης, και μόνο σε αυτές."))
    if request.tariff:
        _check_use(request.contract.subscriptions.latest("start").tariff, request.tariff, request.kind == Kind.USE)
    if request.effective > request.contract.span.last:
        raise Refused(_("Η σύμβαση λήγει νωρίτερα."))
    request.save()
    return request


@transaction.atomic
def accept(request: ChangeRequest, today: date, *, stays_with_us: bool = False) -> None:
    """A move ends the contract on the day before; it has no exit fee if the customer takes us along."""
    account, request = _open(request, today)
    if request.tariff:
        change_tariff(account.contract, request.tariff, request.effective, today, new_use=request.kind == Kind.USE)
    elif request.kind == Kind.MOVE:
        reason = EndReason.MOVED if stays_with_us else EndReason.CUSTOMER
        leaving.end_contract(account.contract, request.effective - DAY, reason)
    request.status = Status.ACCEPTED if request.kind == Kind.VULNERABLE else Status.DONE
    request.save()
    account.accepted_requests += [request] if request.status == Status.ACCEPTED else []
    apply_accepted([account])
    text = f"{_subject(request)} έγινε δεκτή και ισχύει από τις {greek.day(request.effective)}."
    send([notice(account, Notice.Kind.ACCEPTANCE, text, about=request.effective)])


@transaction.atomic
def refuse(request: ChangeRequest, reasons: str, today: date) -> None:
    account, request = _open(request, today)
    if not reasons.strip():
        raise Refused(_("Η απόρριψη χρειάζεται τους λόγους της."))
    request.status, request.refusal = Status.REFUSED, reasons
    request.save()
    review = (
        "Μπορείτε να ζητήσετε επανεξέταση γράφοντάς μας, με όσα νέα στοιχεία έχετε"
        + (f" ({contact})" if (contact := account.supplier.complaints_contact) else "")
        + ", ή να απευθυνθείτε στον Συνήγορο του Καταναλωτή."
    )
    send([notice(account, Notice.Kind.REFUSAL, f"{_subject(request)} απορρίπτεται. Οι λόγοι:", reasons, review)])


def apply_accepted(accounts: list[Account]) -> None:
    """Gives vulnerable status to the locked accounts whose day has come."""
    for account in accounts:
        for request in (each for each in account.accepted_requests if each.effective <= account.today):
            dated.change(account.contract, request.effective, vulnerable=True)
            account.earlier_status = list(account.contract.earlier.all())
            request.status = Status.DONE
            request.save(update_fields=["status"])


def _open(request: ChangeRequest, today: date) -> tuple[Account, ChangeRequest]:
    account, request = lock_account(request.contract, today), ChangeRequest.objects.get(pk=request.pk)
    if request.status != Status.OPEN:
        raise Refused(_("Η αίτηση έχει ήδη απαντηθεί."))
    return account, request


def _subject(request: ChangeRequest) -> str:
    with override("el"):
        what = f"{request.get_kind_display()}{f': {request.tariff}' if request.tariff else ''}"
    return f"Η αίτησή σας της {greek.day(request.received)} ({what})"


@transaction.atomic
def announce(change: TermsChange) -> int:
    """Writes to everyone who is on the tariff when the change takes effect. Returns how many.

    New prices of a fixed tariff are for new contracts, so nobody is told of them.
    """
    days = Supplier.current().terms_notice_days
    if not change.prices_only and change.effective < (earliest := change.announced + timedelta(days)):
        message = _("Νέοι όροι ανακοινώνονται %(days)s ημέρες νωρίτερα: μπορούν να ισχύσουν από τις %(day)s.")
        raise Refused(message % {"days": days, "day": greek.day(earliest)})
    if TermsChange.objects.filter(tariff=change.tariff, effective=change.effective, text=change.text).exists():
        raise Refused(_("Αυτή η ανακοίνωση έχει ήδη σταλεί."))
    change.save()
    if change.prices_only and not change.tariff.floating:
        return 0
    day, count = max(change.announced, change.effective), 0
    opening = f"Από τις {greek.day(change.effective)} αλλάζουν οι όροι του τιμολογίου {change.tariff}."
    for contracts in in_chunks(may_be_on(change.tariff, day)):
        accounts = load_accounts(contracts, day)
        letters = [
            notice(
                replace(account, today=change.announced),
                Notice.Kind.TERMS,
                *(opening, change.text, RIGHT_TO_LEAVE),
                about=change.effective,
                terms_change=change,
                on_bill=f"{opening} {textwrap.shorten(change.text, 240, placeholder='…')} {RIGHT_TO_LEAVE}",
            )
            for account in accounts
            if account.term_on(day).tariff_on(day) == change.tariff
        ]
        count += len(send(letters))
    return count


def may_be_on(tariff: Tariff, day: date) -> QuerySet[Contract]:
    """Contracts not ended by the day that have, had or will move to the tariff."""
    subscriptions = Subscription.objects.filter(Q(tariff=tariff) | Q(signed__follow_on=tariff))
    return Contract.objects.exclude(end__lt=day).filter(voided=None, pk__in=subscriptions.values("contract_id"))
