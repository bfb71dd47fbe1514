"""What every flow that puts one contract in another's place shares."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db.models import Max
from django.utils.translation import gettext as _

from billing import checks, ledger
from billing.cycle.account import Account
from billing.cycle.extras import first_deposit
from billing.cycle.load import load_account, lock_account
from billing.models import InvoiceLine
from billing.services import deposits, eligibility, leaving, mandates, runs
from billing.services.changes import term_start_after_change
from billing.services.leaving import LeavingCost
from billing.services.signup import check_supply_is_free, open_contracts, save_subscriptions
from contracts.models import Contract, Option, Subscription
from contracts.models.contracts import options_on
from contracts.timeline import subscribe, timeline
from revma import greek
from revma.errors import Refused
from revma.money import total
from revma.period import DAY
from tariffs.models import Tariff


@dataclass
class Outcome:
    old: Contract
    new: Contract | None
    # Exact once the final bill is issued, and otherwise at the expected use. `unknown` says why there is none.
    cost: LeavingCost | None = None
    unknown: str = ""
    billed: bool = False
    # Whether the old contract comes to a credit that passes to the new one. A debt stays where it is.
    carried: bool = False
    tariff: Tariff | None = None
    term_end: date | None = None
    term_kept: bool = False
    deposit: Decimal | None = None

    @property
    def to_start_with(self) -> Decimal | None:
        """What the new contract's first bill asks for, besides its own period."""
        return self.cost.total + self.deposit if self.carried and self.cost and self.deposit is not None else None


def lock_running(contract: Contract, today: date) -> Account:
    account = lock_account(contract, today)
    if account.contract.end:
        raise Refused(_("Η σύμβαση έχει ήδη τελευταία ημέρα την %s.") % greek.day(account.contract.end))
    return account


def same_deposit(account: Account) -> Decimal | None:
    """The final bill gives the deposit back and the new contract's first bill takes it again."""
    charged = account.live() or account.contract.billed_until
    return deposits.agreed_deposit(account) if charged else account.contract.deposit


def open_next(old: Account, new: Contract, tariff: Tariff | None = None) -> None:
    """With no tariff, or the one that the old contract would have had, its term and its signed prices go on.

    Another tariff of its family keeps the term. `old` is as it was before it ended.
    """
    terms = timeline(old.contract, old.subscriptions, old.catalogue, new.start)
    held = [each for term in terms for each in term.subscriptions]
    current = next((each for each in reversed(held) if each.start <= new.start), held[0])
    if tariff and tariff != current.tariff:
        _check(new, tariff)
        new.save()
        chosen = subscribe(new, tariff, new.start, old.catalogue)
        chosen.term_start = min(term_start_after_change(old, chosen), new.start)
        save_subscriptions([chosen])
        _keep_options(old, new, tariff)
        eligibility.check_new(load_account(new, old.today))
        return
    _check(new)
    new.save()
    _keep_options(old, new)
    agreed = (each for each in held if each.start > max(new.start, current.start) and not each.automatic)
    save_subscriptions([_again(current, new, new.start), *(_again(each, new, each.start) for each in agreed)])
    # A transfer changes neither the supply nor its tariff, so there is nothing new to refuse.
    if new.supply_id != old.contract.supply_id:
        eligibility.check_new(load_account(new, old.today))


def open_afresh(old: Account, new: Contract, tariff: Tariff) -> None:
    _check(new, tariff)
    open_contracts([(new, tariff)], old.catalogue)
    _keep_options(old, new, tariff)
    eligibility.check_new(load_account(new, old.today))


def _keep_options(old: Account, new: Contract, chosen: Tariff | None = None) -> None:
    """They are the customer's own choices, so another customer starts with none."""
    theirs = old.options if new.customer_id == old.contract.customer_id else []
    kept = [
        Option(contract=new, name=each.name, start=max(each.start, new.start), end=each.end)
        for each in theirs
        if each.span.last >= new.start
    ]
    Option.objects.bulk_create(kept)
    mandates.pass_on(old, new)
    if chosen:
        terms = old.catalogue.terms(old.catalogue.version_for(chosen.code, new.start))
        if lacking := terms.options_lacking(options_on(kept, new.start)):
            raise Refused(_("Το τιμολόγιο δίνεται μόνο με: %s.") % lacking)


def _check(new: Contract, chosen: Tariff | None = None) -> None:
    try:
        check_supply_is_free(new, new.supply.contracts.filter(voided=None))
        if chosen:
            checks.on_sale(chosen)
    except ValidationError as error:
        raise Refused(error.messages[0]) from None


def _again(held: Subscription, contract: Contract, start: date) -> Subscription:
    term_start = min(held.term_start, start)
    return Subscription(
        contract=contract, tariff=held.tariff, signed_id=held.signed_id, start=start, term_start=term_start
    )


def close(old: Contract, new: Contract | None, today: date) -> Outcome:
    """Bills the ended contract as far as it can be, and says what it all comes to."""
    before, last = ledger.balance(old.pk), old.invoices.aggregate(last=Max("position", default=0))["last"]
    runs.bill_now(old, today)
    account = load_account(old, today)
    old = account.contract
    outcome = Outcome(old, new, billed=bool(account.final_bill()))
    try:
        outcome.cost = _as_billed(old, before, last) if outcome.billed else _as_expected(account)
    except Refused as error:
        outcome.unknown = str(error)
    outcome.carried = bool(old.carries_to_id and outcome.cost and outcome.cost.total <= 0)
    if new:
        following = load_account(new, today)
        term = following.terms[0]
        outcome.tariff, outcome.term_end = term.tariff_on(new.start), term.agreed_end
        outcome.term_kept = term.start < new.start
        with suppress(Refused):
            outcome.deposit = first_deposit(following)[0]
    return outcome


def _as_billed(contract: Contract, before: Decimal, last_position: int) -> LeavingCost:
    lines = list(InvoiceLine.objects.filter(invoice__contract=contract, invoice__position__gt=last_position))
    fee, deposit = (total(line.amount for line in lines if line.code == code) for code in ("exit_fee", "deposit"))
    formula = next((line.formula for line in lines if line.code == "exit_fee"), "")
    return LeavingCost(before, total(line.amount for line in lines) - fee - deposit, fee, formula, deposit)


def _as_expected(account: Account) -> LeavingCost:
    last_day = account.contract.span.last
    # Today's reading counts from tomorrow.
    if any(reading.date == last_day == account.today for reading in account.readings):
        account = load_account(account.contract, last_day + DAY)
    return leaving.cost_of_leaving(account, last_day)
