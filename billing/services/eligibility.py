"""Who may have a tariff. Each way onto one asks here."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from billing.cycle.account import Account
from contracts.models import SupplyPoint
from intervals.models import UsageDay
from revma.errors import Refused
from tariffs.pricing.terms import Terms


def unmet(terms: Terms, supply: SupplyPoint, *, net_metering: bool) -> Iterator[tuple[str, str]]:
    """Why such a contract cannot have these terms: each reason with the field that it is about."""
    demands = terms.demands()
    if "net_metering" in demands and net_metering:
        yield "net_metering", _(demands["net_metering"])
    if "smart_meter" in demands and not _has_smart_meter(supply):
        yield "smart_meter", _(demands["smart_meter"])


def _has_smart_meter(supply: SupplyPoint) -> bool:
    """A meter that has sent interval data is smart, whether or not anyone has ticked the box."""
    if supply.smart_meter or supply.hourly_meter:
        return True
    return bool(supply.pk) and UsageDay.objects.filter(supply=supply, replaced=None).exists()


def check(account: Account, terms: Terms) -> None:
    """Refuses terms that the account's contract may not have."""
    contract = account.contract
    if reasons := [why for _key, why in unmet(terms, contract.supply, net_metering=contract.net_metering)]:
        raise Refused(" ".join(reasons))


def check_new(account: Account) -> None:
    """Refuses a contract that was just opened, if it may not have its tariff or one agreed for later."""
    for term in account.terms:
        for subscription in term.subscriptions:
            check(account, term.terms_on(subscription.start))


def against_net_metering(account: Account, since: date) -> str:
    """Why the contract cannot have net metering from that day on. Empty if it can."""
    for term in account.terms:
        if days := term.span.since(since):
            # A floating tariff's rule may have come with a later version.
            for day in (days.first, min(max(days.first, account.today), days.last)):
                if reason := term.terms_on(day).demands().get("net_metering"):
                    return f"{term.tariff_on(day)}: {_(reason)}"
    return ""
