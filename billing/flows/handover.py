"""A supply passes from one customer to another, on one reading that closes one contract and opens the next."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from billing.cycle.account import Account
from billing.flows.succession import Outcome, close, lock_running, open_afresh, open_next, same_deposit
from billing.services import leaving, mandates
from contracts.meter import registers_after, solar_after
from contracts.models import Contract, Customer, EndReason
from contracts.models.readings import has_night
from revma import dated
from revma.errors import Refused
from revma.period import DAY
from tariffs.models import Tariff


@transaction.atomic
def change_tenant(
    contract: Contract,
    last_day: date,
    new: Contract,
    tariff: Tariff,
    today: date,
    *,
    facts: Mapping[str, Any] | None = None,
) -> Outcome:
    """The leaver settles up as on any leaving. `new` is unsaved, with its customer, yearly use and deposit.

    `facts` are dated details that the supply has from the newcomer's first day.
    """
    old = lock_running(contract, today)
    _follow(old, last_day, new, facts)
    leaving.end_contract(contract, last_day)
    new.new_customer = not new.customer.contracts.filter(voided=None).exists()
    open_afresh(old, new, tariff)
    contract.readings.filter(date__gt=last_day).update(contract=new)
    return close(contract, new, today)


@transaction.atomic
def transfer(
    contract: Contract,
    last_day: date,
    successor: Customer | None,
    today: date,
    *,
    death: bool = False,
    takes_balance: bool = False,
    facts: Mapping[str, Any] | None = None,
) -> Outcome:
    """The successor goes on with the tariff and its term, so nobody pays an exit fee. Only a death needs none."""
    old = lock_running(contract, today)
    if not successor and (takes_balance or not death):
        raise Refused(_("Δώστε το ΑΦΜ εκείνου που συνεχίζει τη σύμβαση."))
    new = None
    if successor:
        same: dict[str, Any] = {name: getattr(old.contract, name) for name in ("yearly_kwh", "declared_kw")}
        same["deposit"] = same_deposit(old)
        new = Contract(customer=successor, new_customer=False, **same)
        _follow(old, last_day, new, facts)
    leaving.set_end(contract, last_day, EndReason.DEATH if death else EndReason.TRANSFER)
    if new:
        open_next(old, new)
        contract.readings.filter(date__gt=last_day).update(contract=new)
        Contract.objects.filter(pk=contract.pk).update(carries_to=new if takes_balance else None)
    if death:
        # Nobody reads that mailbox, and a refund belongs to the heirs.
        customer = old.contract.customer
        customer.email = customer.refund_iban = ""
        customer.save()
        for mandate in old.mandates:
            mandates.revoke(mandate, today)
    return close(contract, new, today)


def _follow(old: Account, last_day: date, new: Contract, facts: Mapping[str, Any] | None) -> None:
    if new.customer.pk == old.contract.customer_id:
        raise Refused(_("Το ΑΦΜ είναι του σημερινού πελάτη."))
    if not (reading := next((each for each in old.readings if each.date == last_day), None)):
        raise Refused(_("Χρειάζεται η ένδειξη της ημέρας της παράδοσης."))
    if not new.customer.pk:
        new.customer.save()
    new.supply, new.start = old.contract.supply, last_day + DAY
    dated.change(new.supply, new.start, **facts or {})
    if old.contract.nets_on(last_day):
        new.net_metering, (new.opening_injected, new.opening_produced) = True, solar_after(reading)
    new.opening_day, night = registers_after(reading)
    new.opening_night = night if has_night(old.contract, old.readings, new.start) else None  # type: ignore[assignment]
