"""What the desk's forms and the imports both check.

A check raises `ValidationError` for what cannot be right. A doubt is a message about what is unusual but possible:
the desk asks for a tick, and an import warns or leaves the matter to a clerk.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from contracts.meter import Meter
from contracts.models import Contract, Reading
from contracts.models.customers import usual_phases
from revma import greek
from revma.money import ZERO, cents
from revma.period import DAY
from tariffs.models import Tariff

LARGE_ADVANCE = 2000
LARGEST_PAYMENT = Decimal(10_000_000)
HOURS_A_YEAR = 8760
EARLIEST_YEAR = 2000


def plausible_year(day: date) -> bool:
    return EARLIEST_YEAR <= day.year <= timezone.localdate().year + 3


def plausible_date(day: date) -> None:
    """Catches a mistyped year."""
    if not plausible_year(day):
        raise ValidationError(_("Ελέγξτε το έτος."))


def payment_amount(amount: Decimal) -> None:
    if amount > LARGEST_PAYMENT:
        raise ValidationError(_("Το ποσό ξεπερνά το όριο μιας πληρωμής, %s.") % greek.euros(LARGEST_PAYMENT))
    if amount <= 0 or amount != cents(amount):
        raise ValidationError(_("Το ποσό πρέπει να είναι θετικό, με το πολύ δύο δεκαδικά."))


def far_above_debt(amount: Decimal, owed: Decimal) -> bool:
    return amount > max(owed, ZERO) * 2 + LARGE_ADVANCE


def on_sale(tariff: Tariff) -> None:
    if not tariff.on_sale:
        raise ValidationError(_("Το τιμολόγιο δεν διατίθεται πια."))


def lacks_municipality(given: Mapping[str, Any]) -> bool:
    return bool(given.get("area_m2") and not given.get("municipality"))


def contract_doubts(given: Mapping[str, Any], tariff: Tariff) -> Iterator[str]:
    """`given` has the keys of a contracts import."""
    if tariff.night_meter and given.get("opening_night") is None:
        yield _("Το τιμολόγιο είναι για νυχτερινό μετρητή, αλλά δεν δόθηκε ένδειξη νύχτας.")
    if given["yearly_kwh"] > given["kva"] * HOURS_A_YEAR:
        yield _("Η ετήσια κατανάλωση είναι μεγαλύτερη από όση αντέχει η ισχύς της παροχής.")
    if given.get("phases") and given["phases"] < usual_phases(given["kva"]):
        yield _("Παροχή τέτοιας ισχύος είναι κανονικά τριφασική.")


def reading_doubts(contract: Contract, reading: Reading, others: list[Reading]) -> Iterator[str]:
    if Meter(contract, [*others, reading]).backward_step(reading.date - DAY, reading.date + DAY):
        yield _("Με αυτή την ένδειξη ο μετρητής γυρίζει προς τα πίσω, και ο λογαριασμός θα κρατηθεί.")
