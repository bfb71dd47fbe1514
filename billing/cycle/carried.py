"""What a balance that passes between two contracts means for their bills. `services.carrying` moves it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.cycle.account import Account
from billing.models import Movement
from revma import greek


def debt_stays(account: Account) -> bool:
    """A debt that is overdue, disputed or in instalments stays where its interest and its pauses are worked out."""
    in_plan = any(not plan.closed for plan in account.plans)
    return bool(account.debts().overdue() or in_plan or account.open_disputes or account.finances().written_off)


def leaving(account: Account, balance: Decimal) -> Iterator[str]:
    """For a final bill, or a note after it, that leaves this balance."""
    if not (target := account.contract.carries_to):
        return
    where = f"στη νέα σύμβαση της παροχής {target.supply.number}"
    if balance < 0:
        yield f"Το πιστωτικό υπόλοιπο, {greek.euros(-balance)}, μεταφέρεται {where}."
    elif balance and not debt_stays(account):
        yield f"Το υπόλοιπο μεταφέρεται {where}, με την ίδια προθεσμία. Εκεί περνά και η πληρωμή με αυτόν τον κωδικό."


def arrived(account: Account) -> Iterator[str]:
    """Explains the part of a previous balance that no bill or payment of this contract accounts for."""
    since = max((bill.issued for bill in account.live()), default=date.min)
    for each in (each for each in account.movements if each.other_id and each.date >= since):
        verb = "πιστώθηκαν" if each.kind in Movement.CREDITS else "χρεώθηκαν"
        yield f"Στις {greek.day(each.date)} {verb} στο υπόλοιπό σας {greek.euros(each.amount.amount)}. {each.reason}."
