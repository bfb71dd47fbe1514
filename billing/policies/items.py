"""The kinds of one-off item. A bill stores each item under a key: its kind's name, a colon and its subject."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from billing.policies.history import Taxes
from tariffs.pricing.lines import Section
from tariffs.pricing.statutory import ERT


@dataclass(frozen=True)
class ItemKind:
    name: str
    section: Section
    code: str
    charge_name: str
    credit_name: str
    # It follows from paying late.
    for_lateness: bool = False
    # Its subject is a bill's key.
    about_a_bill: bool = False

    def key(self, subject: object = "") -> str:
        return f"{self.name}:{subject}" if subject else self.name

    def owns(self, key: str) -> bool:
        return kind_of(key) is self

    @property
    def taxed(self) -> bool:
        return self.section == Section.SUPPLY


class Item(NamedTuple):
    """What a key should have cost in all, and the arithmetic. Without `taxes`, they are worked out with the bill's."""

    key: str
    amount: Decimal
    working: str = ""
    taxes: Taxes | None = None


_SUPPLY, _OTHER = Section.SUPPLY, Section.OTHER
_RETURNED = "Επιστροφή έκπτωσης συνέπειας"
RECOVERY = ItemKind(
    "recovery",
    _SUPPLY,
    "recovered_discount",
    "Ανάκτηση έκπτωσης συνέπειας",
    _RETURNED,
    for_lateness=True,
    about_a_bill=True,
)
RECOVERY_CAP = ItemKind(
    "cap",
    _SUPPLY,
    "recovered_discount",
    "Διόρθωση ανάκτησης έκπτωσης",
    "Επιστροφή έκπτωσης που ανακτήθηκε",
    for_lateness=True,
)
CYCLE = ItemKind(
    "cycle", _SUPPLY, "cycle_correction", "Απώλεια έκπτωσης συνέπειας", _RETURNED, for_lateness=True, about_a_bill=True
)
CYCLE_ERT = ItemKind(
    "cycle_ert",
    Section.THIRD_PARTY,
    ERT,
    "Τέλος ΕΡΤ",
    "Επιστροφή τέλους ΕΡΤ",
    for_lateness=True,
    about_a_bill=True,
)
INTEREST = ItemKind(
    "interest",
    _OTHER,
    "interest",
    "Τόκοι υπερημερίας",
    "Επιστροφή τόκων υπερημερίας",
    for_lateness=True,
    about_a_bill=True,
)
DEPOSIT = ItemKind("deposit", _OTHER, "deposit", "Εγγύηση", "Επιστροφή εγγύησης")
EXIT_SHARE = ItemKind("exit_share", _OTHER, "exit_fee", "Διόρθωση ρήτρας αποχώρησης", "Διόρθωση ρήτρας αποχώρησης")
CHANGE_FEE = ItemKind("exit_fee", _OTHER, "exit_fee", "Ρήτρα πρόωρης αλλαγής τιμολογίου", "Επιστροφή ρήτρας")
RECONNECTION = ItemKind("reconnection", _OTHER, "reconnection", "Έξοδα αποκοπής και επανασύνδεσης", "Επιστροφή εξόδων")
ADJUSTMENT = ItemKind("adjustment", _SUPPLY, "adjustment", "Έκτακτη χρέωση", "Έκτακτη πίστωση")
UNTAXED = ItemKind("untaxed", _OTHER, "adjustments", "Έκτακτη χρέωση", "Έκτακτη πίστωση")
ROUNDING = ItemKind("rounding", _OTHER, "rounding", "Στρογγυλοποίηση", "Στρογγυλοποίηση")
KINDS = {
    kind.name: kind
    for kind in (
        RECOVERY,
        RECOVERY_CAP,
        CYCLE,
        CYCLE_ERT,
        INTEREST,
        DEPOSIT,
        EXIT_SHARE,
        CHANGE_FEE,
        RECONNECTION,
        ADJUSTMENT,
        UNTAXED,
        ROUNDING,
    )
}


def kind_of(key: str) -> ItemKind:
    return KINDS[key.partition(":")[0]]


def subject_of(key: str) -> str:
    return key.partition(":")[2]
