"""Which charges, and which of their days, each discount has come off. The next discount needs what is left."""

from dataclasses import dataclass
from decimal import Decimal

from revma.money import ZERO, exact, total
from revma.period import DAY, Period
from tariffs.pricing.charges import Charge, Selection, Unit


@dataclass
class _Piece:
    """Some days of a charge, which each reduction covers either whole or not at all."""

    charge: Charge
    days: Period
    reduced: Decimal = ZERO

    def share(self, value: Decimal) -> Decimal:
        return value * self.days.days / self.charge.days.days

    def weight_in(self, reduction: Charge, by_amount: bool) -> Decimal:
        """Returns the piece's part of what the reduction was worked out on."""
        if by_amount:
            return self.share(self.charge.amount)
        if reduction.capped or (reduction.unit == Unit.EUROS and not reduction.of_base):
            return self.share(self.charge.amount) + self.reduced
        if reduction.of_base:
            return self.share(self.charge.at(self.charge.base_price))
        if reduction.unit.monthly:
            return Decimal(self.days.days)
        return self.share(self.charge.quantity) if self.charge.unit == reduction.unit else ZERO


def reduced_by(charges: list[Charge], selection: Selection, days: Period, *, by_amount: bool = False) -> Decimal:
    """Returns how much the reductions among `charges` have taken off the selection on those days, as a negative sum.

    With `by_amount`, each comes off its charges in proportion to their euros, as in the old arithmetic.
    """
    reductions = [(each, each.reduces) for each in charges if each.reduces]
    if not any(set(of.subjects) & set(selection.subjects) for _reduction, of in reductions):
        return ZERO
    spans = [days, *(reduction.days for reduction, _of in reductions)]
    starts = {day for span in spans for day in (span.first, span.last + DAY)}
    pieces = [_Piece(charge, part) for charge in charges if charge.subject for part in charge.days.split(starts)]

    def within(of: Selection, period: Period) -> list[_Piece]:
        return [piece for piece in pieces if of.holds(piece.charge) and piece.days.first in period]

    for reduction, of in reductions:
        weighed = [(piece, piece.weight_in(reduction, by_amount)) for piece in within(of, reduction.days)]
        if whole := total(weight for _piece, weight in weighed):
            for piece, weight in weighed:
                piece.reduced += reduction.amount * weight / whole
    return exact(total(piece.reduced for piece in within(selection, days)))
