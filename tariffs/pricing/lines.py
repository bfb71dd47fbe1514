from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum

from revma import greek
from revma.money import ZERO, cents, total
from revma.period import Period
from tariffs.pricing.wording import gettext_noop as _


class Section(StrEnum):
    SUPPLY = "supply"
    REGULATED = "regulated"
    EXCISE = "excise"
    SPECIAL_DUTY = "special_duty"
    THIRD_PARTY = "third_party"
    OTHER = "other"
    VAT = "vat"


SECTION_NAMES = {
    Section.SUPPLY: _("Χρεώσεις προμήθειας"),
    Section.REGULATED: _("Ρυθμιζόμενες χρεώσεις"),
    Section.EXCISE: _("Ειδικός Φόρος Κατανάλωσης"),
    Section.SPECIAL_DUTY: _("Ειδικό τέλος 5‰"),
    Section.THIRD_PARTY: _("Χρεώσεις υπέρ τρίτων"),
    Section.OTHER: _("Λοιπές χρεώσεις και πιστώσεις"),
    Section.VAT: _("ΦΠΑ"),
}
# The sections that bear VAT, unless the record of a statutory charge says otherwise.
TAXABLE = (Section.SUPPLY, Section.REGULATED, Section.EXCISE)


@dataclass(frozen=True, slots=True)
class Line:
    """One rounded amount with its arithmetic. The code names the rule that made it."""

    section: Section
    code: str
    description: str
    formula: str
    amount: Decimal
    quantity: Decimal | None = None
    unit_price: Decimal | None = None
    # These two are known while a bill is priced, and are not stored with its lines.
    # Whether it bears VAT, where that is not as its section does.
    vat: bool | None = field(default=None, compare=False)
    # The municipality that it is owed to.
    municipality_id: int | None = field(default=None, compare=False)

    @property
    def bears_vat(self) -> bool:
        return self.section in TAXABLE if self.vat is None else self.vat

    def during(self, part: Period, period: Period) -> "Line":
        """Name the line's days when they are not the whole period."""
        return self if part == period else replace(self, description=f"{self.description}, {part}")


def per_kwh(section: Section, code: str, description: str, kwh: Decimal, price: Decimal) -> Line:
    formula = f"{greek.kwh(kwh)} × {greek.price(price)} €/kWh"
    return Line(section, code, description, formula, cents(kwh * price), kwh, price)


def per_time(
    section: Section,
    code: str,
    description: str,
    price: Decimal,
    days: int,
    out_of: int,
    quantity: Decimal = Decimal(1),
    unit: str = "",
) -> Line:
    """A monthly (`out_of` 30) or yearly (365) price, optionally for each kVA, kW or m²."""
    rate = f"{greek.number(quantity)} {unit} × {greek.price(price)} €/{unit}" if unit else f"{greek.price(price)} €"
    amount = cents(quantity * price * days / out_of)
    return Line(section, code, description, f"{rate} × {days}/{out_of} ημέρες", amount, quantity, price)


def amount_of(lines: Iterable[Line], *codes: str) -> Decimal:
    """The sum of the lines, or of those with the given codes."""
    return total(line.amount for line in lines if not codes or line.code in codes)


def totals_by_name(lines: list[Line]) -> dict[str, Decimal]:
    """The sections and their `total`, as quotes and exports give them."""
    return {section.value: amount for section, amount in section_totals(lines).items()} | {"total": amount_of(lines)}


def section_totals(lines: Iterable[Line]) -> dict[Section, Decimal]:
    totals = dict.fromkeys(Section, ZERO)
    for line in lines:
        totals[line.section] += line.amount
    return totals
