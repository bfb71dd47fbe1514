from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma import greek
from revma.money import total
from revma.period import Period
from tariffs.pricing.kwh_price import KwhPrice, kwh_to_price
from tariffs.pricing.params import (
    PERCENT,
    param,
)
from tariffs.pricing.rule import Part
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms


@dataclass(frozen=True, kw_only=True)
class Share(KwhPrice):
    key, title, many = "indexed", _("Τιμή με δείκτη ή με μηνιαία ανακοίνωση"), True
    gives = (Part.ENERGY, Part.KWH_PRICE, Part.ROOM_FOR_NIGHT)
    help = _(
        "Η τιμή βάσης συν ένα πολλαπλάσιο της χονδρικής. Με περισσότερες γραμμές, η καθεμία παίρνει ένα ποσοστό των "
        "kWh. Αν η τιμή του μήνα δεν έχει βγει, ο έναντι παίρνει την τελευταία γνωστή και ο εκκαθαριστικός περιμένει."
    )
    example = _("0,055 € συν 1,21 φορές τα 156,31 €/MWh του προηγούμενου μήνα: 0,24414 €/kWh.")

    percent: Decimal = param(_("ποσοστό των kWh, %"), PERCENT, Decimal(100), helps=None)

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        if total(row.percent for row in rows) != 100:
            yield _("Τα ποσοστά των kWh πρέπει να αθροίζουν 100%.")

    @classmethod
    def apply_all(cls, rows: Sequence[Self], sheet: Sheet, days: Period) -> None:
        kwh, name = kwh_to_price(sheet, days)
        for number, row in enumerate(rows, 1):
            share = f"{greek.percent(row.percent)} με {'κυμαινόμενη' if row.index or row.announced else 'σταθερή'} τιμή"
            row.charge(
                sheet,
                days,
                f"{name}, {share}" if rows[1:] else name,
                kwh * row.percent / 100,
                tier=number,
                part=share if rows[1:] else "",
            )
