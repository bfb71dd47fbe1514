"""A write-off is not a payment. A later credit first reverses it, and no refund exceeds the money received."""

from datetime import date
from decimal import Decimal

from billing.policies.debts import Credit, Debt
from revma.money import ZERO, total


def written_back(credit: Decimal, written_off: Decimal) -> Decimal:
    """`written_off` is what has not been reversed yet."""
    return max(min(credit, written_off), ZERO)


def covered(owed: list[tuple[date, Decimal]], given_up: list[tuple[date, Decimal]]) -> Decimal:
    """The most of the write-offs that was ever needless, going by value dates.

    `owed` are the changes in what the customer owes, write-offs aside. So a payment that is recorded after a newer
    bill reverses the write-off as it would have done at once, and does not leave it to cover that bill.
    """

    def by(day: date, changes: list[tuple[date, Decimal]]) -> Decimal:
        return total(amount for when, amount in changes if when <= day)

    return max(by(day, given_up) - max(by(day, owed), ZERO) for day, _amount in (*owed, *given_up))


def used_up(
    day: date, amount: Decimal, credits: list[Credit], paid: list[Credit], debts: list[Debt]
) -> tuple[list[Credit], Decimal]:
    """The credits without what a write-back took of them, and the rest of it, which payments must cover.

    It takes the credits of its own day, and any part of a write-off that a correction or a payment has made needless.
    Neither may then clear another bill, and so stop its interest or make it punctual.
    """
    kept = []
    for credit in credits:
        spare = credit.amount if credit.day == day else ZERO
        if credit.write_off and credit.day < day:
            cleared = total(each.amount for each in (*credits, *paid) if each.day <= credit.day)
            spare = max(cleared - total(debt.amount for debt in debts if debt.day <= credit.day), ZERO)
        taken = min(spare, credit.amount, amount)
        kept.append(credit._replace(amount=credit.amount - taken))
        amount -= taken
    return [credit for credit in kept if credit.amount], amount


def refundable(balance: Decimal, written_off: Decimal, received: Decimal) -> Decimal:
    """`received` is net of earlier refunds."""
    return max(min(-balance - written_off, received), ZERO)
