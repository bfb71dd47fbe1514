"""Opening contracts."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from billing import ledger, months
from billing.models import Entry, LedgerAccount
from contracts.models import Contract, Subscription
from contracts.timeline import subscribe
from revma import greek
from tariffs.catalogue import Catalogue
from tariffs.models import Tariff, TariffVersion


def check_supply_is_free(contract: Contract, others: Iterable[Contract]) -> None:
    for other in others:
        if other.span.overlap(contract.span):
            until = greek.day(other.end) if other.end else _("σήμερα, χωρίς λήξη")
            message = _("Η παροχή έχει άλλη σύμβαση από %(start)s έως %(end)s.")
            raise ValidationError({"start": message % {"start": greek.day(other.start), "end": until}})


@transaction.atomic
def open_contracts(
    new: list[tuple[Contract, Tariff]], catalogue: Catalogue, term_starts: Sequence[date | None] = ()
) -> None:
    """Stores checked contracts, whose customers and supplies are saved, with their tariffs and opening entries.

    `term_starts` has, for each, the day on which its current term began, if that is not its start.
    """
    Contract.objects.bulk_create(contract for contract, tariff in new)
    save_subscriptions(
        [
            subscribe(contract, tariff, contract.start, catalogue, day)
            for (contract, tariff), day in zip(new, term_starts or [None] * len(new), strict=True)
        ]
    )
    entries, earliest = [], months.hold_open()
    for contract, _tariff in new:
        for amount, debit, credit in (
            (contract.opening_balance, LedgerAccount.CUSTOMER, LedgerAccount.OPENING),
            (contract.opening_deposit, LedgerAccount.OPENING, LedgerAccount.DEPOSIT),
        ):
            day = contract.opening_date
            entries += ledger.transfer(
                Entry.Event.OPENING, day, amount, debit=debit, credit=credit, earliest=earliest, contract=contract
            )
    Entry.objects.bulk_create(entries)


def save_subscriptions(subscriptions: list[Subscription]) -> None:
    """A version that someone has signed can no longer be edited."""
    Subscription.objects.bulk_create(subscriptions)
    if signed := {subscription.signed_id for subscription in subscriptions if subscription.signed_id}:
        TariffVersion.objects.filter(pk__in=signed, locked=False).update(locked=True)
