"""An issued bill never changes: it is cancelled by a linked note, and billed again."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from billing.cycle import drafts, outdated
from billing.cycle.account import Account
from billing.cycle.drafts import Draft
from billing.cycle.issue import issue
from billing.cycle.load import lock_account
from billing.cycle.rebill import cancellation, replacements
from billing.models import Invoice, Waiver
from billing.policies import owing, write_offs
from billing.policies.history import Bill, SupplyFacts
from contracts.models import Contract
from revma import dated
from revma.errors import Refused
from revma.money import ZERO, total
from revma.period import DAY, Period


@dataclass(frozen=True)
class Difference:
    invoice_id: int
    number: str
    period: Period
    billed: Decimal
    correct: Decimal

    @property
    def amount(self) -> Decimal:
        return self.correct - self.billed


@dataclass(frozen=True)
class Effect:
    """All that rebilling would do to a contract's balance."""

    differences: list[Difference]
    balance: Decimal
    # The notes and their replacements, together.
    documents: Decimal
    # The change in the interest and lost discounts that the next bill carries, with their taxes.
    lateness: Decimal
    # What of a credit would reverse a write-off.
    written_back: Decimal
    overdue_after: Decimal

    @property
    def balance_after(self) -> Decimal:
        return self.balance + self.documents + self.lateness + self.written_back


def differences(account: Account, since: date = date.min) -> list[Difference]:
    """The bills that today's readings, rates and prices would make otherwise, in date order."""
    return [_difference(account, each) for each in outdated.corrections(account.scratch(), "", since)]


def _difference(account: Account, documents: list[Draft]) -> Difference:
    old = [
        bill
        for bill in account.settlements() + account.open_estimates()
        if bill.pk in {d.bill.cancels for d in documents}
    ]
    billed, correct = outdated.price_of(old), outdated.price_of(draft.bill for draft in documents)
    return Difference(old[0].pk or 0, old[0].number, Period(old[0].days.first, old[-1].days.last), billed, correct)


def effect(account: Account, since: date = date.min, invoice: Invoice | None = None) -> Effect:
    """Of rebilling all that is affected, or one invoice. Nothing is stored."""
    after = account.scratch()
    groups = (
        _with_followers(after, _rebillable(after, invoice), "")
        if invoice
        else list(outdated.corrections(after, "", since))
    )
    new = [draft.bill for group in groups for draft in group]
    return Effect(
        differences=[_difference(account, group) for group in groups],
        balance=account.debts().balance,
        documents=total(bill.total for bill in new),
        lateness=pending(after) - pending(account) if new else ZERO,
        written_back=total(bill.basis.written_back for bill in new),
        overdue_after=after.debts().overdue(),
    )


def pending(account: Account) -> Decimal:
    """The one-off items that the next document would carry today, with their taxes."""
    note = drafts.note(account.scratch(), at_once=True)
    return note.bill.total if note else ZERO


@transaction.atomic
def rebill_affected(contract: Contract, reason: str, today: date, since: date = date.min) -> list[Invoice]:
    groups = list(outdated.corrections(lock_account(contract, today), _required(reason), since))
    if not groups:
        raise Refused(_("Κανένας λογαριασμός της σύμβασης δεν επηρεάζεται."))
    return issue([draft for group in groups for draft in group])


@transaction.atomic
def rebill(invoice: Invoice, reason: str, today: date, *, current_supply: bool = False) -> list[Invoice]:
    """Cancels the bill and issues its days again. Later settlements follow if it moves where they start.

    With `current_supply`, the supply's latest details (kVA, area and so on) are dated back to the bill's first day.
    """
    account = lock_account(invoice.contract, today)
    bill = _rebillable(account, invoice)
    if current_supply:
        supply = account.contract.supply
        # The multiplier goes with the registers that were read, which may be those of an older meter.
        latest = {name: getattr(supply, name) for name in SupplyFacts.__slots__ if name != "multiplier"}
        for part in bill.days.split(row.until + DAY for row in account.earlier_details):
            dated.change(supply, part.first, **dated.differing(supply, part.first, latest))
        bill = _rebillable(account := lock_account(invoice.contract, today), invoice)
    return issue([draft for group in _with_followers(account, bill, _required(reason)) for draft in group])


def _rebillable(account: Account, invoice: Invoice) -> Bill:
    bill = _cancellable(account, invoice)
    if not bill.period:
        raise Refused(
            _("Παραστατικό χωρίς περίοδο μόνο ακυρώνεται· ό,τι οφείλεται εκδίδεται ξανά στην επόμενη έκδοση.")
        )
    return bill


def _left_by(settlement: Bill) -> object:
    """What the next settlement starts from."""
    return settlement.basis.metered, settlement.usage.surplus


def _with_followers(account: Account, bill: Bill, reason: str) -> list[list[Draft]]:
    before = {each.days.last: _left_by(each) for each in account.settlements()}
    groups = [replacements(account, [bill], reason)]
    while (last := groups[-1][-1].bill).settles and _left_by(last) != before.get(last.days.last):
        if not (following := [each for each in account.settlements() if each.days.first > last.days.last]):
            break
        groups.append(replacements(account, following[:1], reason))
    return groups


@transaction.atomic
def waive_lateness(invoice: Invoice, reason: str, today: date) -> Waiver:
    """The next document gives back the interest and the discount that the bill's lateness has cost."""
    account = lock_account(invoice.contract, today)
    # Not only bills: the note that cancels a credit is a debt too, and can be late.
    bill = next((each for each in owing.standing(account.bills) if each.pk == invoice.pk), None)
    if not bill or bill.key not in account.finances().late:
        raise Refused(_("Ο λογαριασμός δεν μετρά ως εκπρόθεσμος."))
    return Waiver.objects.create(contract=account.contract, bill=bill.key, date=today, reason=_required(reason))


@transaction.atomic
def cancel(invoice: Invoice, reason: str, today: date) -> Invoice:
    """Cancels the contract's last bill and leaves its days unbilled, for the next run."""
    account = lock_account(invoice.contract, today)
    bill, final = _cancellable(account, invoice), account.final_bill()
    if bill.period:
        later = [each for each in account.settlements() + account.open_estimates() if each.days.first > bill.days.last]
        if later := later + ([final] if final and not final.period else []):
            numbers = ", ".join(each.number for each in reversed(later))
            raise Refused(_("Ακυρώστε πρώτα τους επόμενους λογαριασμούς (%s), ή κάντε επανέκδοση.") % numbers)
    written_back = write_offs.written_back(bill.total, account.finances().written_off) if bill.total > 0 else None
    return issue([cancellation(account, bill, _required(reason), written_back)])[0]


def _cancellable(account: Account, invoice: Invoice) -> Bill:
    if any(bill.pk == invoice.pk for bill in account.reversed):
        raise Refused(_("Το παραστατικό ανήκει σε τιμολόγηση που έχει αντιλογιστεί."))
    if invoice.cancels_id:
        raise Refused(_("Ένα ακυρωτικό σημείωμα δεν ακυρώνεται."))
    if note := next((bill for bill in account.bills if bill.cancels == invoice.pk), None):
        raise Refused(_("Ο λογαριασμός έχει ήδη ακυρωθεί με το %s.") % note.number)
    if settled := next((bill for bill in account.live() if invoice.number in bill.basis.deducts), None):
        raise Refused(_("Ο έναντι έχει αφαιρεθεί στον εκκαθαριστικό %s. Διορθώστε εκείνον.") % settled.number)
    return next(bill for bill in account.bills if bill.pk == invoice.pk)


def _required(reason: str) -> str:
    if not reason.strip():
        raise Refused(_("Η ακύρωση χρειάζεται αιτιολογία."))
    return reason
