"""Ending a contract. The run issues the final bill once there is a reading for the last day."""

from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.cycle.account import Account
from billing.cycle.consumption import expected_usage
from billing.cycle.drafts import Draft
from billing.cycle.exit_fee import may_leave_free
from billing.cycle.load import load_account
from billing.cycle.plan import plan
from billing.models import Invoice, Kind
from billing.policies.debts import Credit
from billing.policies.estimates import DEMANDS
from billing.services import carrying
from contracts.meter import registers_after, solar_after
from contracts.models import Contract, EndReason, Reading
from contracts.models.contracts import MONTHS_APART
from intervals.curve import Curve
from intervals.market import Market
from revma import greek
from revma.errors import Refused
from revma.money import total
from revma.period import DAY, Period, add_months
from tariffs.pricing.lines import amount_of


@transaction.atomic
def end_contract(contract: Contract, last_day: date, reason: str = EndReason.CUSTOMER) -> None:
    locked = Contract.objects.select_for_update(no_key=True).get(pk=contract.pk)
    if locked.end:
        raise Refused(_("Η σύμβαση έχει ήδη τελευταία ημέρα την %s.") % greek.day(locked.end))
    if reason == EndReason.DEBT:
        raise Refused(_("Η καταγγελία για οφειλές γίνεται από την υπόθεση της οφειλής."))
    elsewhere = locked.customer.contracts.filter(end=None, start__gte=add_months(last_day, -MONTHS_APART))
    if reason == EndReason.MOVED and not elsewhere.exclude(pk=locked.pk).exists():
        raise Refused(_("Καταχωρίστε πρώτα τη σύμβαση της νέας διεύθυνσης."))
    told = may_leave_free(load_account(locked, last_day), last_day)
    if reason == EndReason.CHANGED_TERMS and not told:
        raise Refused(_("Ο πελάτης δεν έχει πρόσφατη ειδοποίηση για αλλαγή όρων."))
    # The right to leave at no cost does not depend on asking for it.
    set_end(contract, last_day, EndReason.CHANGED_TERMS if told and reason == EndReason.CUSTOMER else reason)


def set_end(contract: Contract, last_day: date, reason: str) -> None:
    """For a contract that the caller has locked.

    With a reading for that day, the end may lie in days that are settled: the next run then replaces their bills.
    """
    if last_day < max(contract.start, contract.opening_date):
        raise Refused(_("Η σύμβαση δεν μπορεί να λήξει πριν από την έναρξη ή τη μεταφορά της."))
    reading = contract.readings.filter(date=last_day).first()
    if not reading and (bill := settled_beyond(contract, last_day)):
        raise Refused(_("Ο εκκαθαριστικός %s φτάνει πέρα από αυτή την ημέρα. Δώστε την ένδειξή της.") % bill)
    # Only the operator's word can show that later readings are of the next customer's use.
    if (not reading or reading.by_customer) and (later := contract.readings.filter(date__gt=last_day).first()):
        raise Refused(_("Υπάρχει ένδειξη μετά από αυτή την ημέρα (%s).") % later)
    contract.end, contract.end_reason = last_day, reason
    contract.save(update_fields=["end", "end_reason"])


def settled_beyond(contract: Contract, day: date) -> Invoice | None:
    return contract.invoices.filter(kind__in=(Kind.SETTLEMENT, Kind.FINAL), cancelled_by=None, last_day__gt=day).last()


def end_on_last_reading(accounts: list[Account]) -> None:
    """For locked accounts. After a termination for debt, supply ends on the day that the operator reads the meter."""
    for account in accounts:
        contract = account.contract
        if contract.end and contract.end_reason == EndReason.DEBT and not account.final_bill():
            read = (each.date for each in account.readings if each.date >= contract.end and not each.by_customer)
            day = min(read, default=contract.end)
            if (
                day > contract.end
                and not contract.supply.contracts.filter(start__gt=contract.end, start__lte=day, voided=None).exists()
            ):
                set_end(contract, day, EndReason.DEBT)


@transaction.atomic
def take_back_end(contract: Contract) -> None:
    """The customer stays after all, or the date was wrong."""
    contract = Contract.objects.select_for_update(no_key=True).get(pk=contract.pk)
    if contract.voided:
        raise Refused(_("Η σύμβαση έχει ήδη ακυρωθεί."))
    if not contract.end:
        raise Refused(_("Η σύμβαση δεν έχει λήξη."))
    if contract.end_reason == EndReason.DEBT:
        raise Refused(_("Η καταγγελία έχει δηλωθεί στον ΔΕΔΔΗΕ. Ο πελάτης χρειάζεται νέα σύμβαση."))
    if final := Invoice.objects.filter(contract=contract, kind=Kind.FINAL, cancelled_by=None).first():
        raise Refused(_("Έχει εκδοθεί ο τελικός λογαριασμός %s. Ακυρώστε τον πρώτα.") % final)
    if contract.supply.contracts.filter(start__gt=contract.end, voided=None).exists():
        raise Refused(_("Η παροχή έχει ήδη επόμενη σύμβαση."))
    # The credit of a final bill that has been cancelled comes back first.
    carrying.carry(contract, timezone.localdate())
    contract.end, contract.end_reason, contract.carries_to = None, "", None
    contract.save(update_fields=["end", "end_reason", "carries_to"])


@dataclass(frozen=True)
class LeavingCost:
    balance: Decimal
    unbilled: Decimal
    exit_fee: Decimal
    exit_fee_formula: str
    deposit: Decimal
    # The names of the statutory charges that it leaves out, because their rates are not known yet.
    omitted: tuple[str, ...] = ()

    @property
    def total(self) -> Decimal:
        return self.balance + self.unbilled + self.exit_fee + self.deposit


def leaving_cost(contract: Contract, last_day: date, today: date) -> LeavingCost:
    return cost_of_leaving(load_account(contract, today), last_day)


def cost_of_leaving(account: Account, last_day: date) -> LeavingCost:
    """What leaving would cost, with use as expected and open bills paid on time."""
    balance = account.debts().balance
    account = replace(account.scratch(), contract=copy(account.contract), payments=[*account.payments])
    if account.final_bill():
        raise Refused(_("Έχει εκδοθεί ο τελικός λογαριασμός."))
    if last_day < (earliest := max(account.contract.start, account.meter.dates[-1], account.settled_until())):
        raise Refused(_("Διαλέξτε ημέρα από τις %s και μετά.") % greek.day(earliest))
    account.contract.end = last_day
    # Afresh, since the tariffs and readings that count depend on the end.
    account = account.scratch()
    told = may_leave_free(account, last_day)
    account.contract.end_reason = account.contract.end_reason or (
        EndReason.CHANGED_TERMS if told else EndReason.CUSTOMER
    )
    if balance > 0:
        account.payments.append(Credit(account.today, balance))
    drafts = _project(account, last_day)
    lines = [line for draft in drafts for line in draft.lines]
    omitted = account.catalogue.rates.labels(code for draft in drafts for code in draft.bill.basis.omitted)
    fee = [line for line in lines if line.code == "exit_fee"]
    deposit = amount_of(lines, "deposit")
    unbilled = total(line.amount for line in lines) - amount_of(fee) - deposit
    return LeavingCost(balance, unbilled, amount_of(fee), fee[0].formula if fee else "", deposit, omitted)


def _projected_curve(account: Account, last_day: date) -> Curve:
    """Even with no data, so that a dynamic tariff is priced at the expected use and not held."""
    contract = account.contract
    empty = Curve(contract.supply_id, contract.supply.number, Period(last_day, last_day), Market())
    return (account.curve or empty).projection()


def _project(account: Account, last_day: date) -> list[Draft]:
    """The bills that the day after `last_day` would bring, with a reading at the expected pace. Nothing is stored."""
    last = account.meter.readings[-1]
    account.readings = account.meter.readings[1:]
    if days := Period(last.date, last_day).since(last.date + DAY):
        usage, _source = expected_usage(account, days)
        # From here on it is in the registers' units.
        usage = usage.scaled(account.meter.multipliers.advance(Decimal(1), last.date, last_day), 1)
        day, night = registers_after(last)
        reading = Reading(
            date=last_day, day=day + usage.day, night=night + usage.night, power_factor=usage.power_factor
        )
        if account.contract.nets_on(last_day):
            injected, produced = solar_after(last if last.injected is not None else account.meter.readings[0])
            reading.injected, reading.produced = injected + usage.injected, produced + usage.produced
        for name in DEMANDS:
            setattr(reading, name, getattr(usage, name))
        account.readings.append(reading)
    ahead = replace(account, today=max(account.today, last_day + DAY), catalogue=copy(account.catalogue))
    ahead.curve = _projected_curve(account, last_day)
    ahead.catalogue.assume_last_wholesale_price(last_day)
    result = plan(ahead)
    if result.holds:
        raise Refused(result.holds[0].message)
    return result.drafts
