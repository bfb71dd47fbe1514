"""An amount due in whole euros. The difference is a one-off item, which the next document takes back."""

from dataclasses import replace
from decimal import Decimal

from billing.cycle import printed
from billing.cycle.account import Account
from billing.policies.history import Bill
from billing.policies.items import ROUNDING
from revma import greek
from revma.money import ZERO, cents, whole
from tariffs.pricing.lines import Line


def round_amount_due(account: Account, bill: Bill, total: Decimal) -> list[Line]:
    """For a bill that is being drafted and comes to `total` so far. Notes the difference on it."""
    balance = printed.balance(account, replace(bill, total=total), account.debts().balance)
    due = balance["previous_balance"] + total - balance["deferred"]
    if total <= 0 or due <= 0 or not (difference := cents(whole(due) - due)):
        return []
    key, extras = ROUNDING.key(), bill.basis.extras
    bill.basis = replace(bill.basis, extras=extras | {key: extras.get(key, ZERO) + difference})
    formula = f"{greek.euros(due + difference)} − {greek.euros(due)}, συμψηφίζεται στον επόμενο"
    return [Line(ROUNDING.section, ROUNDING.code, "Στρογγυλοποίηση ποσού πληρωμής", formula, difference)]
