"""Article 9: changing the deposit after the first bill, and giving credit back after the last."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing import ledger
from billing.cycle.account import Account, Billed
from billing.cycle.extras import charged_so_far
from billing.cycle.load import lock_account
from billing.models import Charge, Entry, Invoice, Kind, LedgerAccount, Notice
from billing.services.notices import notice, send
from contracts.models import Contract
from revma import greek
from revma.errors import Refused
from revma.money import CENT, ZERO, cents, total
from revma.period import add_months

MONEY_EVENTS = ("payment", "match", "bounce", "void", "refund", "money_in", "money_out")


def agreed_deposit(account: Account) -> Decimal:
    """What has been charged, with any change that waits for the next bill."""
    changes = total(charge.amount.amount for charge in account.charges if charge.code == Charge.Code.DEPOSIT)
    return account.contract.opening_deposit + charged_so_far(account.live()).get("deposit", ZERO) + changes


@transaction.atomic
def reset_after_deviation(contract: Contract, today: date) -> Charge:
    account = lock_account(contract, today)
    billed = _billed(account, account.supplier.deposit_reset_days)
    declared, limit = account.contract.yearly_kwh * billed.days / 365, account.supplier.deposit_deviation_percent
    if abs(billed.kwh - declared) * 100 < declared * limit:
        message = _("Η κατανάλωση (%(used)s) δεν αποκλίνει %(limit)s%% από τη δηλωμένη (%(declared)s).")
        raise Refused(message % {"used": greek.kwh(billed.kwh), "limit": limit, "declared": greek.kwh(declared)})
    why = (
        f"όσο οι λογαριασμοί των τελευταίων {billed.days} ημερών χωρίς τις χρεώσεις υπέρ τρίτων, "
        "επειδή η κατανάλωση διαφέρει πολύ από την εκτίμηση"
    )
    return _change(account, cents(billed.amount), why)


@transaction.atomic
def raise_after_lateness(contract: Contract, amount: Decimal | None, today: date) -> Charge:
    """To `amount`, or to the most that is allowed."""
    account = lock_account(contract, today)
    billed = _billed(account, account.supplier.deposit_raise_days)
    late = sum(deadline >= add_months(today, -12) for deadline in account.finances().late.values())
    if late < account.supplier.deposit_late_bills:
        message = _("Χρειάζονται %(needed)s εκπρόθεσμοι λογαριασμοί σε ένα έτος· ο πελάτης έχει %(late)s.")
        raise Refused(message % {"needed": account.supplier.deposit_late_bills, "late": late})
    held, most = agreed_deposit(account), cents(billed.amount)
    amount = most if amount is None else amount
    if not held < amount <= most:
        message = _("Η εγγύηση είναι %(held)s και μπορεί να αυξηθεί έως %(most)s.")
        raise Refused(message % {"held": greek.euros(held), "most": greek.euros(most)})
    return _change(
        account, amount, f"λόγω επαναλαμβανόμενων καθυστερήσεων, με όριο τους λογαριασμούς {billed.days} ημερών"
    )


def _billed(account: Account, days: int) -> Billed:
    if account.contract.end:
        raise Refused(_("Η σύμβαση λήγει: η εγγύηση συμψηφίζεται στον τελικό λογαριασμό."))
    billed = account.last_billed(days, third_parties=False)
    if billed.days < days:
        raise Refused(_("Δεν έχουν τιμολογηθεί ακόμη %s ημέρες.") % days)
    return billed


def _change(account: Account, target: Decimal, why: str) -> Charge:
    held = agreed_deposit(account)
    if target == held:
        raise Refused(_("Η εγγύηση είναι ήδη %s.") % greek.euros(held))
    text = f"Η εγγύησή σας αλλάζει από {greek.euros(held)} σε {greek.euros(target)}, {why}."
    fate = f"Η διαφορά {'χρεώνεται' if target > held else 'πιστώνεται'} στον επόμενο λογαριασμό."
    send([notice(account, Notice.Kind.DEPOSIT, text, fate, on_bill=text)])
    return Charge.objects.create(
        contract=account.contract,
        code=Charge.Code.DEPOSIT,
        date=account.today,
        amount=target - held,
        formula=f"νέα εγγύηση {greek.euros(target)} − προηγούμενη {greek.euros(held)}",
    )


def refunds_due(contracts: QuerySet[Contract] | None = None) -> QuerySet[Contract]:
    """Ended contracts in credit, with `owed` (negative) and `final_issued`, the oldest first."""
    final = Invoice.objects.filter(contract=OuterRef("pk"), kind=Kind.FINAL, cancelled_by=None)
    ended = (
        (Contract.objects if contracts is None else contracts)
        .exclude(end=None)
        .annotate(owed=ledger.balance_of(), final_issued=Coalesce(Subquery(final.values("issued")), "voided"))
    )
    # A credit is refunded only out of money received. Half a cent, because SQLite sums in floating point.
    money = Entry.objects.filter(contract=OuterRef("pk")).filter(
        Q(event__in=MONEY_EVENTS, account=LedgerAccount.CUSTOMER)
        | Q(event=Entry.Event.OPENING, amount__lt=0, account__in=(LedgerAccount.CUSTOMER, LedgerAccount.DEPOSIT))
    )
    ended = ended.alias(paid_in=Subquery(money.values("contract").annotate(sum=Sum("amount")).values("sum")))
    return ended.filter(final_issued__isnull=False, owed__lt=-CENT / 2, paid_in__lt=-CENT / 2).order_by("final_issued")


def refund_deadline(final_issued: date) -> date:
    return add_months(final_issued, 1)
