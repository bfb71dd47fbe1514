from datetime import date
from typing import Any

from billing.cycle.account import Account
from billing.cycle.printed import parties
from billing.delivery.outbox import post
from billing.models import Notice, Supplier

RIGHT_TO_LEAVE = "Έχετε δικαίωμα να καταγγείλετε τη σύμβαση και να αλλάξετε προμηθευτή χωρίς επιβάρυνση."


def notice(account: Account, kind: str, *paragraphs: str, about: date | None = None, **details: Any) -> Notice:
    """An unsaved letter. `details` are fields of `Notice`, and `table`, a list of rows with a heading first."""
    printed = parties(account) | {"paragraphs": paragraphs, "table": details.pop("table", [])}
    if details.get("to_operator"):
        printed["postal"] = None
    return Notice(contract=account.contract, kind=kind, date=account.today, about=about, printed=printed, **details)


def send(notices: list[Notice]) -> list[Notice]:
    if notices:
        post(Notice.objects.bulk_create(notices), Supplier.current())
    return notices
