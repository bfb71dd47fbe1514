"""A goodwill credit or a one-off charge, for the next bill."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _

from billing.cycle.account import Account
from billing.cycle.load import lock_account
from billing.models import Charge
from contracts.models import Contract
from revma import greek
from revma.errors import Refused
from revma.money import ZERO, cents, total
from revma.period import add_months

SMALL, LARGE = "billing.adjust_small", "billing.adjust_large"
CODES = (Charge.Code.ADJUSTMENT, Charge.Code.UNTAXED)


@transaction.atomic
def adjust(
    contract: Contract, amount: Decimal, reason: str, today: date, *, vat: bool = True, user: User | None = None
) -> Charge:
    """`amount` is before taxes, and negative for a credit. With no user, as from a program, there is no limit."""
    account = lock_account(contract, today)
    if account.contract.voided:
        raise Refused(_("Η σύμβαση έχει ήδη ακυρωθεί."))
    if not amount or amount != cents(amount):
        raise Refused(_("Το ποσό πρέπει να είναι θετικό, με το πολύ δύο δεκαδικά."))
    if not reason.strip():
        raise Refused(_("Χρειάζεται αιτιολογία: τυπώνεται στον λογαριασμό."))
    if user and not user.is_superuser and abs(amount) > (left := room(account, user, credit=amount < 0)):
        raise Refused(_("Ξεπερνά το όριο του ρόλου σας για αυτή τη σύμβαση: απομένουν %s.") % greek.euros(left))
    code = Charge.Code.ADJUSTMENT if vat else Charge.Code.UNTAXED
    return Charge.objects.create(contract=contract, code=code, date=today, amount=amount, formula=reason, user=user)


def room(account: Account, user: User, *, credit: bool) -> Decimal:
    """The limit is on the contract's net sum over twelve months, so that small amounts cannot add up past it."""
    supplier, since = account.supplier, add_months(account.today, -12)
    limits = {SMALL: supplier.small_adjustment_limit, LARGE: supplier.large_adjustment_limit}
    limit = max((amount for permission, amount in limits.items() if user.has_perm(permission)), default=ZERO)
    net = total(each.amount.amount for each in account.charges if each.code in CODES and each.date > since)
    return min(max(limit + (net if credit else -net), ZERO), limit)
