"""When a disconnection may be asked for."""

from datetime import date

from billing.policies.debts import Debts
from billing.policies.history import Bill

PROTECTED_MONTHS = (11, 12, 1, 2, 3, 7, 8)


def missed_second_deadline(live: list[Bill], debts: Debts) -> bool:
    """Whether arrears that a later bill showed are still unpaid after that bill's due date."""
    if not debts.overdue():
        return False
    # A replacement that keeps an old due date gave no time to pay: its original is the one that counts.
    deadlines = [(bill.issued, bill.due) for bill in live if not bill.basis.carried]
    deadlines += [(part.day, part.due) for bill in live if bill.basis.carried for part in bill.owed()]
    reminded = max((issued for issued, due in deadlines if issued <= due < debts.today), default=date.min)
    return bool(debts.overdue(due_before=reminded))
