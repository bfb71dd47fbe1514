from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma.period import Period
from tariffs.pricing.ladders import ProportionalLadder, ReferenceLadder, Step
from tariffs.pricing.packages import package_lines
from tariffs.pricing.rates import CannotPrice
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class Package(Rule):
    """It has no parameters of its own: it points to a step of a ladder, which `tariffs.store` looks up."""

    key, title, gives, flat_estimates = "package", _("Ετήσιο πακέτο"), (Part.ENERGY,), True
    help = _(
        "Σταθερό μηνιαίο ποσό με τις ρυθμιζόμενες χρεώσεις, που εκκαθαρίζεται στην επέτειο με μια κλίμακα πακέτων."
    )
    example = _("54,99 € τον μήνα για 2.700 kWh τον χρόνο.")

    step: Step
    ladder: ProportionalLadder | ReferenceLadder

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if any(kind.prices and kind is not cls for kind in terms.rules):
            yield _("Το ετήσιο πακέτο δεν συνδυάζεται με άλλες χρεώσεις ή εκπτώσεις.")

    def included_kwh(self, days: int) -> Decimal:
        return self.step.yearly_kwh * days / 365

    def apply(self, sheet: Sheet, days: Period) -> None:
        """The regulated charges belong to the whole period, so its first package prices all of it."""
        case = sheet.case
        if not all(terms.package for _part, terms in case.parts):
            raise CannotPrice(f"Στο διάστημα {case.period} το τιμολόγιο έχει εκδόσεις με και χωρίς ετήσιο πακέτο.")
        if days.first == case.period.first:
            lines, notes = package_lines(case, sheet.rates)
            sheet.add(*lines)
            sheet.notes += notes
