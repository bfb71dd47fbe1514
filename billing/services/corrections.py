"""An issued bill never changes: it is cancelled by a linked note, and billed again."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from billing.cycle.account import Account
from billing.cycle.consumption import measured_usage
from billing.cycle.exit_fee import exit_fee
from billing.cycle.extras import charged_so_far
from billing.cycle.history import Bill, SupplyFacts
from billing.cycle.issue import issue
from billing.cycle.load import lock_account
from billing.cycle.rebill import as_measured, cancellation, replacements
from billing.ledger import by_account
from billing.models import Invoice, Kind
from contracts.models import Contract
from revma.errors import Refused
from revma.money import ZERO, total
from revma.period import Period
from tariffs.pricing.lines import amount_of
from tariffs.pricing.price import price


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


def differences(account: Account, since: date = date.min) -> list[Difference]:
    """The bills that today's readings, rates and prices would make otherwise, in date order."""
    account = replace(account, bills=[replace(bill) for bill in account.bills])
    found = []
    for bill in account.settlements() + account.open_estimates():
        if bill.days.last < since:
            continue
        old = bill.basis
        if bill.settles:
            # The copy takes the new figures, because the next settlement counts from them.
            usage, metered = measured_usage(account, as_measured(account, bill))
            bill.basis = replace(old, usage=usage, metered=metered)
        case = account.case(
            bill.days, bill.usage, old.supply, estimate=not bill.settles, cycle_on_time=old.cycle_on_time
        )
        lines = price(case, account.catalogue.rates).lines
        charges = by_account(lines)
        if bill.kind == Kind.FINAL:
            # Less any correction of it that a note has already made.
            fee = amount_of(exit_fee(account)) - charged_so_far(account.live()).get("exit_share", ZERO)
            charges |= {"exit_fee": fee} if fee else {}
        if charges != old.charges or bill.basis.metered != old.metered:
            assert bill.pk
            found.append(
                Difference(bill.pk, bill.number, bill.days, total(old.charges.values()), total(charges.values()))
            )
    return found


@transaction.atomic
def rebill_affected(contract: Contract, reason: str, today: date, since: date = date.min) -> list[Invoice]:
    account = lock_account(contract, today)
    affected = {difference.invoice_id for difference in differences(account, since)}
    if not affected:
        raise Refused(_("Κανένας λογαριασμός της σύμβασης δεν επηρεάζεται."))
    return issue(replacements(account, [bill for bill in account.bills if bill.pk in affected], _required(reason)))


@transaction.atomic
def rebill(invoice: Invoice, reason: str, today: date, *, current_supply: bool = False) -> list[Invoice]:
    """Cancels the bill and issues its days again. Later settlements follow if it moves where they start.

    With `current_supply` it is priced on the supply's present details (kVA, area and so on), not those it had.
    """
    account = lock_account(invoice.contract, today)
    bill = _cancellable(account, invoice)
    if not bill.period:
        raise Refused(
            _("Παραστατικό χωρίς περίοδο μόνο ακυρώνεται· ό,τι οφείλεται εκδίδεται ξανά στην επόμενη έκδοση.")
        )
    chosen = [bill]
    if bill.settles:
        later = [each for each in account.settlements() if each.days.first > bill.days.last]
        for following in later:
            last = chosen[-1].basis.metered
            if last and account.meter.at(min(last.date, account.meter.dates[-1])) == last:
                break
            chosen.append(following)
    if current_supply:
        bill.basis = replace(bill.basis, supply=SupplyFacts.of(account.contract.supply))
    return issue(replacements(account, chosen, _required(reason)))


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
    return issue([cancellation(account, bill, _required(reason))])[0]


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
