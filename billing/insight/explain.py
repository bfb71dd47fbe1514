"""Why is my bill so high?"""

from dataclasses import dataclass, replace
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from billing.cycle.account import Account
from billing.models import Invoice
from billing.policies.history import Bill
from billing.policies.items import kind_of
from revma.money import ZERO, cents, total
from revma.period import DAY
from tariffs.models import StatutoryCharge
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line
from tariffs.pricing.price import price
from tariffs.pricing.statutory import SHIPPED

# The rule behind each line code.
RULES = {
    "standing": _("Το πάγιο του τιμολογίου είναι για 30 ημέρες και ανάγεται στις ημέρες του λογαριασμού."),
    "power": _("Χρεώνεται η μέγιστη ζήτηση της περιόδου, σε kW."),
    "energy_day": _("Οι kWh ημέρας επί την τιμή του τιμολογίου."),
    "energy_night": _("Οι kWh νύχτας επί την τιμή του τιμολογίου."),
    "energy_dynamic": _("Οι kWh κάθε ώρας ή τετάρτου επί την τιμή της αγοράς εκείνη τη στιγμή, αθροισμένες."),
    "energy_blocks": _("Κάθε δέσμη kWh που αρχίζει χρεώνεται ολόκληρη, και καλύπτει όλες τις kWh της."),
    "flat_estimate": _("Ο έναντι είναι σταθερό ποσό. Ο εκκαθαριστικός τιμολογεί τις πραγματικές kWh και το αφαιρεί."),
    "option_fee": _("Χρεώνεται για όσες ημέρες ο πελάτης έχει την επιλογή. Καμία έκπτωση δεν την αγγίζει."),
    "discount": _("Έκπτωση του τιμολογίου, για τις ημέρες που ίσχυαν οι όροι της."),
    "credit": _("Ποσό που το τιμολόγιο πιστώνει σε ορισμένες ημέρες ή μήνες της διάρκειάς του."),
    "standing_refund": _("Το τιμολόγιο επιστρέφει το πάγιο μία ορισμένη ημέρα της διάρκειάς του."),
    "state_subsidy": _("Το κράτος πληρώνει αυτό το μέρος της προμήθειας, για τις kWh του μήνα έως ένα όριο."),
    "rounding": _("Το ποσό πληρωμής γίνεται ακέραιο, και η διαφορά περνά στον επόμενο λογαριασμό."),
    "excess": _("Οι kWh πέρα από όσες καλύπτει η σταθερή χρέωση σε όλο τον κύκλο."),
    "shortfall": _("Οι kWh του πακέτου αναφοράς που δεν καταναλώθηκαν πιστώνονται."),
    "free_days": _("Ο νέος οικιακός πελάτης δεν πληρώνει πάγιο τις πρώτες ημέρες."),
    "saving_discount": _("Όσο μικρότερη η κατανάλωση ανά 30 ημέρες, τόσο μεγαλύτερη η έκπτωση, σε όλες τις kWh."),
    "punctuality_discount": _("Δίνεται σε κάθε λογαριασμό, και ανακτάται αν αυτός δεν εξοφληθεί εμπρόθεσμα."),
    "on_time_discount": _("Δίνεται στον εκκαθαριστικό, αν όλοι οι λογαριασμοί του κύκλου εξοφλήθηκαν εμπρόθεσμα."),
    "late_payment": _("Με έναν εκπρόθεσμο λογαριασμό, όλος ο κύκλος χρεώνεται με τις αρχικές τιμές."),
    "recovered_discount": _("Η έκπτωση ενός εκπρόθεσμου λογαριασμού ανακτάται μία φορά, στον επόμενο."),
    "cycle_correction": _("Μια πληρωμή καταχωρίστηκε αργά ή επιστράφηκε, και άλλαξε τη συνέπεια παλιού κύκλου."),
    "wholesale_clause": _("Χρεώνεται ή πιστώνεται όσο η τιμή χονδρικής βγαίνει από τα όρια της ρήτρας."),
    "package_fee": _("Σταθερή χρέωση για κάθε μήνα σύμβασης, μαζί με τις ρυθμιζόμενες χρεώσεις."),
    "package_adjustment": _("Η ετήσια κατανάλωση αντιστοιχεί σε άλλο πακέτο από αυτό που επιλέχθηκε."),
    "regulated_difference": _("Οι ρυθμιζόμενες χρεώσεις των kWh πάνω ή κάτω από το πακέτο αναφοράς."),
    "regulated_included": _("Το πακέτο περιέχει τις ρυθμιζόμενες χρεώσεις: αφαιρούνται εδώ και αναλύονται χωριστά."),
    "regulated_estimate": _("Το μέρος του πακέτου που αντιστοιχεί σε ρυθμιζόμενες χρεώσεις, ως την εκκαθάριση."),
    "social_discount": _("Έκπτωση του κοινωνικού τιμολογίου, στις kWh έως το όριο του νοικοκυριού."),
    **{code: _(charge.explanation) for code, charge in SHIPPED.items()},
    "exit_fee": _("Για αποχώρηση πριν από τη λήξη της διάρκειας του τιμολογίου."),
    "interest": _("Απλός νόμιμος τόκος, από την επομένη της προθεσμίας ως την πληρωμή."),
    "deposit": _("Κρατείται ως εγγύηση και συμψηφίζεται στον τελικό λογαριασμό."),
    "reconnection": _("Τα έξοδα αποκοπής και επανασύνδεσης βαρύνουν τον πελάτη."),
    "adjustment": _("Έκτακτο ποσό που καταχώρισε υπάλληλος, με ΦΠΑ."),
    "adjustments": _("Έκτακτο ποσό που καταχώρισε υπάλληλος, χωρίς ΦΠΑ."),
    "estimate_deducted": _("Ό,τι χρεώθηκε έναντι αφαιρείται, είτε πληρώθηκε είτε όχι."),
}


def rules() -> dict[str, object]:
    """Returns the rule behind each line code, with the statutory charges as their records explain them now."""
    return {
        **RULES,
        **{code: each.explanation and _(each.explanation) for code, each in StatutoryCharge.by_code().items()},
    }


@dataclass(frozen=True)
class Difference:
    """From the previous period's bill to this one. The parts add up to the change in the total."""

    previous: Bill
    bill: Bill
    days: Decimal
    consumption: Decimal
    prices: Decimal
    lost_discounts: Decimal
    one_off: Decimal
    estimates: Decimal

    @property
    def daily_before(self) -> Decimal:
        return self.previous.usage.kwh / self.previous.days.days

    @property
    def daily_now(self) -> Decimal:
        return self.bill.usage.kwh / self.bill.days.days


@dataclass(frozen=True)
class _Parts:
    on_time: Decimal
    lost_discounts: Decimal
    one_off: Decimal
    deducted: Decimal


def difference(account: Account, invoice: Invoice) -> Difference | None:
    bill = next((each for each in account.live() if each.pk == invoice.pk and each.period), None)
    earlier = [each for each in account.live() if bill and each.period and each.days.last + DAY == bill.days.first]
    if not bill or not earlier:
        return None
    # A settlement is compared with a settlement, and an estimate with an estimate, where there is one.
    previous = max(earlier, key=lambda each: (each.settles == bill.settles, each.pk))
    rates = account.catalogue.rates
    before, now = _parts(account, previous), _parts(account, bill)
    # This period, lived like the previous one.
    pace = previous.usage.scaled(bill.days.days, previous.days.days)
    alike = price(replace(_case(account, bill), usage=pace, estimate=not previous.settles), rates)
    consumption = price(_case(account, bill), rates).total - alike.total
    rest = now.on_time - before.on_time - consumption
    days = cents(before.on_time * (bill.days.days - previous.days.days) / previous.days.days)
    if _unit_prices(alike.lines) == _unit_prices(price(_case(account, previous), rates).lines):
        days = rest
    lost, one_off = now.lost_discounts - before.lost_discounts, now.one_off - before.one_off
    return Difference(previous, bill, days, consumption, rest - days, lost, one_off, before.deducted - now.deducted)


def _case(account: Account, bill: Bill) -> Case:
    return account.case(bill.days, bill.usage, like=bill, estimate=not bill.settles)


def _unit_prices(lines: list[Line]) -> set[tuple[str, object]]:
    return {(line.code, line.description if line.code == "package_fee" else line.unit_price) for line in lines}


def _parts(account: Account, bill: Bill) -> _Parts:
    basis, rates = bill.basis, account.catalogue.rates
    period_price, exit_fee = total(basis.charges.values()), basis.charges.get("exit_fee", ZERO)
    deducted = total(total(each.basis.charges.values()) for each in account.bills if each.number in basis.deducts)
    one_off = [key for key in basis.extras if not (kind_of(key).taxed and kind_of(key).for_lateness)]
    their_taxes = (taxes.duty + taxes.vat for key in one_off if (taxes := basis.extra_taxes.get(key)))
    items = total(basis.extras[key] for key in one_off) + total(their_taxes)
    recovered_with_taxes = bill.total + deducted - period_price - items
    lateness = ZERO
    if not basis.cycle_on_time:
        case = _case(account, bill)
        lateness = price(replace(case, cycle_on_time=False), rates).total - price(case, rates).total
    return _Parts(period_price - exit_fee - lateness, lateness + recovered_with_taxes, items + exit_fee, deducted)
