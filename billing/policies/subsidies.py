"""What the state owes for one document."""

from collections.abc import Iterable
from dataclasses import replace

from billing.policies.history import Bill
from tariffs.pricing.subsidy import Granted


def net_subsidy(own: Iterable[Granted], estimates: list[Bill]) -> list[Granted]:
    """By month and rate, less what the estimates that it deducts have already claimed."""
    net: dict[object, Granted] = {}
    for each in (*own, *(opposite(each) for bill in estimates for each in bill.basis.subsidy)):
        if before := net.get(key := (each.month, each.social, each.rate)):
            each = replace(each, kwh=each.kwh + before.kwh, amount=each.amount + before.amount)
        net[key] = each
    return [each for each in net.values() if each.kwh or each.amount]


def opposite(granted: Granted) -> Granted:
    return replace(granted, kwh=0 - granted.kwh, amount=0 - granted.amount)
