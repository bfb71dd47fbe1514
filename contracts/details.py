"""A supply's dated details, as files and forms give them."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from contracts.models import Contract, EarlierDetails, SupplyPoint
from contracts.models.customers import SupplyDetails
from revma import dated
from revma.period import DAY, Period


def on(supply: SupplyPoint, day: date) -> SupplyDetails:
    """Returns the details of the day, also for a supply that is not saved yet."""
    return dated.on(supply, supply.earlier.all() if supply.pk else (), day)


def facts(given: Mapping[str, Any], use: str) -> dict[str, Any]:
    """Returns the facts that an import's keys come to, for a contract of that use. The municipality is left out.

    The category of the use itself is stored as none, so that it follows a later change of use.
    """
    values = {name: given[name] for name in EarlierDetails.FACTS if given.get(name) not in (None, "")}
    if category := given.get("category"):
        values["category_id"] = None if category == use else category
    return EarlierDetails.implied(values)


def use_on(contracts: Iterable[Contract], day: date) -> str:
    """Returns the use of the last tariff to have begun on a supply by the day, or else of its first."""
    held = sorted(
        (each.start, each.tariff.use)
        for contract in contracts
        for each in contract.subscriptions.all()
        if each.start <= contract.span.last
    )
    return next((use for start, use in reversed(held) if start <= day), held[0][1] if held else "")


def lacks_zone_price(details: SupplyDetails) -> bool:
    """Returns whether it has an area but no value, so that it pays the municipal fee and no ΤΑΠ or ΤΤΑ."""
    return bool(details.area_m2) and not (details.zone_price and details.age_factor)


def begin_earlier(supply: SupplyPoint, first: date, given: SupplyPoint) -> dict[str, Any]:
    """Takes in the details of a contract that comes before the one that began on `first`, as if it had come first.

    Returns the old values of those that differ.
    """
    beginning, blank = on(supply, date.min), SupplyPoint()
    named = supply.opening_facts.split() or EarlierDetails.FACTS
    kept = [name for name in EarlierDetails.FACTS if name in named or getattr(beginning, name) != getattr(blank, name)]
    old = dated.extend_back(supply, first, kept, **{name: getattr(given, name) for name in EarlierDetails.FACTS})
    supply.opening_facts = given.opening_facts
    supply.save(update_fields=["opening_facts"])
    return old


def follow_the_use(supply: SupplyPoint, days: Period, use: str, use_before: str) -> dict[str, Any]:
    """Stores the categories that a file gave for a new contract's days as they would be had the contract come first.

    That of its own use becomes none, lest it outlast the contract. One that was stored as none only because it was
    that of the use before gets its name back. Returns the old value.
    """
    earlier = list(supply.earlier.all()) if supply.pk else []
    old: dict[str, Any] = {}
    for day in (row.until + DAY for row in earlier if row.until + DAY in days):
        if "category_id" in dated.stated_on(supply, earlier, day):
            before, then = (dated.on(supply, earlier, each).category_id for each in (day - DAY, day))
            if then == use:
                old |= dated.change(supply, day, category_id=None)
            # None after another category is the way back from it, whatever the use.
            elif not (before or then) and use_before not in ("", use):
                old |= dated.change(supply, day, category_id=use_before)
    return old


def left_by(voided: Contract, day: date) -> list[str]:
    """Returns the facts that a voided contract gave its supply, and that hold on the day or after it."""
    supply = voided.supply
    earlier = list(supply.earlier.all())
    # A supply's first contract gives it its details from the beginning.
    opened = not supply.contracts.filter(pk__lt=voided.pk).exists()
    since = date.min if opened else voided.start
    before = SupplyPoint() if opened else dated.on(supply, earlier, since - DAY)
    then = dated.on(supply, earlier, since)
    changed = (name for name in EarlierDetails.FACTS if getattr(then, name) != getattr(before, name))
    return [name for name in changed if day <= dated.last_day(supply, earlier, since, name)]
