"""What the bills of contracts that continue one another say about it. `services.carrying` moves the money."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.cycle.account import Account
from revma import greek


def leaving(account: Account, balance: Decimal) -> Iterator[str]:
    """For a final bill, or a note after it, that leaves this balance."""
    if not (target := account.contract.carries_to):
        return
    supply = target.supply.number
    if balance < 0:
        yield f"Το πιστωτικό υπόλοιπο, {greek.euros(-balance)}, μεταφέρεται στη νέα σύμβαση της παροχής {supply}."
    elif balance:
        yield f"Μπορείτε να πληρώσετε και με τον κωδικό της νέας σύμβασης, της παροχής {supply}, στην ίδια προθεσμία."


def arrived(account: Account) -> Iterator[str]:
    """Explains the part of a previous balance that no bill or payment of this contract accounts for."""
    since = max((bill.issued for bill in account.live()), default=date.min)
    net: dict[date, Decimal] = defaultdict(Decimal)
    reasons = {}
    for each in (each for each in account.movements if each.other_id and each.date >= since):
        net[each.date] += each.credited
        reasons[each.date, each.credited > 0] = each.reason
    for day, amount in sorted(net.items()):
        if amount:
            verb, reason = "πιστώθηκαν" if amount > 0 else "χρεώθηκαν", reasons[day, amount > 0]
            yield f"Στις {greek.day(day)} {verb} στο υπόλοιπό σας {greek.euros(abs(amount))}. {reason}."


def left_behind(account: Account) -> Iterator[str]:
    for supply, amount in account.owed_earlier:
        yield (
            f"Στην προηγούμενη σύμβαση, της παροχής {supply}, μένουν απλήρωτα {greek.euros(amount)}, με τη δική τους "
            "προθεσμία. Δεν περιέχονται στο ποσό πληρωμής, αλλά μπορείτε να τα πληρώσετε και με αυτόν τον κωδικό."
        )
