"""A customer moves house and takes us along."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from billing.flows.succession import Outcome, close, lock_running, open_next, same_deposit
from billing.services import leaving
from contracts import addresses
from contracts.models import Contract, EndReason
from contracts.models.contracts import MONTHS_APART
from revma import dated
from revma.errors import Refused
from revma.period import add_months
from tariffs.models import Tariff


@transaction.atomic
def move_house(
    contract: Contract,
    last_day: date,
    new: Contract,
    today: date,
    tariff: Tariff | None = None,
    *,
    facts: Mapping[str, Any] | None = None,
) -> Outcome:
    """`new` is unsaved, with its supply, start, yearly use and opening readings. The rest comes from the old one.

    `facts` are dated details that the new supply has from that start.
    """
    old = lock_running(contract, today)
    if new.supply.pk == contract.supply_id:
        raise Refused(_("Η νέα παροχή είναι η ίδια με την παλιά."))
    if not add_months(last_day, -MONTHS_APART) <= new.start <= add_months(last_day, MONTHS_APART):
        raise Refused(_("Η νέα σύμβαση αρχίζει έως %s μήνες πριν ή μετά από τη λήξη της παλιάς.") % MONTHS_APART)
    if new.start < contract.start:
        raise Refused(_("Η νέα σύμβαση δεν μπορεί να αρχίζει πριν από την έναρξη της παλιάς."))
    if new.supply.pk:
        dated.change(new.supply, new.start, **facts or {})
    else:
        vars(new.supply).update(facts or {}, opening_facts=" ".join(sorted({"kva", *(facts or ())})))
        new.supply.save()
    new.customer, new.new_customer = old.contract.customer, False
    new.deposit = same_deposit(old)  # type: ignore[assignment]
    new.vulnerable, new.life_support = old.contract.vulnerable, old.contract.life_support
    open_next(old, new, tariff)
    # Those are the latest values, which may begin only after the move.
    for row in (each for each in old.earlier_status if each.until >= new.start):
        new.earlier.create(**{name: getattr(row, name) for name in ("until", "stated", *row.FACTS)})
    leaving.end_contract(contract, last_day, EndReason.MOVED)
    address = new.customer.postal or addresses.read(new.supply) or {}
    forwarding = dict(zip(addresses.FORWARDING, address.values(), strict=False))
    Contract.objects.filter(pk=contract.pk).update(carries_to=new, **forwarding)
    return close(contract, new, today)
