from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from tariffs.pricing.params import (
    COUNT,
    EUROS,
    PERCENT,
    Usual,
    param,
)
from tariffs.pricing.rule import SAME_LIMIT, Rule
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True)
class ExitFee(Rule):
    key, title, many, prices = "exit_fees", _("Ρήτρα πρόωρης αποχώρησης"), True, False
    help = _("Κάθε γραμμή ισχύει από τον μήνα μετά την προηγούμενη. Η τελευταία φτάνει ως το τέλος της διάρκειας.")
    example = _("180 € έως τον 3ο μήνα και 135 € έως τον 6ο: όποιος φύγει τον 4ο πληρώνει 135 €.")

    up_to_month: int = param(_("έως και τον μήνα"), COUNT)
    amount: Decimal | None = param(_("ποσό, €"), EUROS, None, usual=Usual("2", "1000", may_be_zero=True, steady=False))
    percent_of_savings: Decimal | None = param(
        _("ή ποσοστό του οφέλους, %"), PERCENT, None, usual=Usual("1.01", "100", may_be_zero=True, steady=False)
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        if (self.amount is None) == (self.percent_of_savings is None):
            yield "amount", _("Συμπληρώστε είτε ποσό είτε ποσοστό.")

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if len({row.up_to_month for row in rows}) < len(rows):
            yield SAME_LIMIT
        if max(row.up_to_month for row in rows) != terms.term_months:
            yield _(
                "Η ρήτρα αποχώρησης χρειάζεται διάρκεια, και γραμμές που φτάνουν ακριβώς ως τον τελευταίο της μήνα."
            )
        if any(row.percent_of_savings is not None for row in rows) and not terms.list_tariff:
            yield _("Η ρήτρα ως ποσοστό του οφέλους χρειάζεται βασικό τιμολόγιο.")
