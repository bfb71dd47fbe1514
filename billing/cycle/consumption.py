"""How many kWh a bill is for, and the doubts that hold it."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.cycle.account import Account
from billing.cycle.schedule import Settlement
from billing.models import Hold
from contracts.meter import Point, registers_after
from contracts.models import Reading
from revma import greek
from revma.errors import Refused
from revma.money import exact
from revma.period import Period, add_months
from tariffs.pricing.case import NOTHING, Usage

DEMANDS = ("max_kw", "system_peak_kw", "network_peak_kw")


class Doubt(Refused):
    def __init__(self, reason: str, figures: str, message: str) -> None:
        super().__init__(message)
        self.reason, self.key = reason, f"{reason}:{figures}"


def expected_usage(account: Account, period: Period) -> tuple[Usage, str]:
    """The usage, and where it comes from."""
    settled = [past for past in account.settled_usage() if past.period.last < period.first]
    year_ago = Period(add_months(period.first, -12), add_months(period.last, -12))
    then = [(past, days) for past in settled if (days := past.period.shared_days(year_ago))]
    if sum(days for _past, days in then) == year_ago.days:
        shares = [past.usage.scaled(days, past.period.days) for past, days in then]
        usage = Usage(
            day=sum((share.day for share in shares), NOTHING),
            night=sum((share.night for share in shares), NOTHING),
            power_factor=shares[-1].power_factor,
            **{name: max(getattr(share, name) for share in shares) for name in DEMANDS},
        )
        return usage.scaled(period.days, year_ago.days), "τις ίδιες ημέρες πέρυσι"
    if settled:
        return settled[-1].usage.scaled(period.days, settled[-1].period.days), "την τελευταία εκκαθάριση"
    return Usage(account.contract.yearly_kwh).scaled(period.days, 365), "την ετήσια κατανάλωση που δηλώσατε"


def measured_usage(account: Account, settlement: Settlement) -> tuple[Usage, Point]:
    """The usage of the period, and where it leaves the meter."""
    period, until, _ = settlement
    start = account.metered_before(period.first)
    if until > account.meter.dates[-1]:
        raise Refused(f"Δεν υπάρχει ένδειξη στις {greek.day(until)} ή αργότερα.")
    if step := account.meter.backward_step(start.date, until):
        raise Doubt(Hold.Reason.BACKWARD, str(step[1].date), _backward_message(*step))
    end = account.meter.at(until)
    if end.day < start.day or end.night < start.night:
        message = (
            f"Ως τις {greek.day(start.date)} έχουν εκκαθαριστεί περισσότερες kWh από όσες δείχνει ο μετρητής στις "
            f"{greek.day(until)}. Επανεκδώστε τον προηγούμενο εκκαθαριστικό με τη διορθωμένη ένδειξη."
        )
        raise Doubt(Hold.Reason.BACKWARD, str(until), message)
    readings = account.meter.spanning(start.date, until)[1:]
    demands = {name: max(_given(readings, name), default=NOTHING) for name in DEMANDS}
    usage = Usage(end.day - start.day, end.night - start.night, **demands)
    if factors := _given(readings, "power_factor"):
        usage = replace(usage, power_factor=factors[-1])
    return usage.scaled(period.days, (until - start.date).days), end


def check(account: Account, settlement: Settlement, usage: Usage) -> None:
    """Raises the first doubt that nobody has released."""
    period = settlement.period
    released = {hold.key for hold in account.holds if hold.released}
    doubts = []
    expected, source = expected_usage(account, period)
    if exact(usage.kwh) > exact(expected.kwh * account.supplier.doubt_factor):
        message = (
            f"Μετρήθηκαν {greek.kwh(usage.kwh)}, πάνω από {account.supplier.doubt_factor} φορές τις αναμενόμενες "
            f"{greek.number(expected.kwh, 0)} kWh (με βάση {source.replace('δηλώσατε', 'δηλώθηκε')})."
        )
        doubts.append(Doubt(Hold.Reason.HIGH_USE, f"{period.last}:{usage.kwh:.3f}", message))
    if missing := _missing_demands(account, period, settlement.measured_until):
        message = f"Η ένδειξη δεν έχει {', '.join(missing)}. Με την έγκριση, η ισχύς αυτή δεν χρεώνεται."
        doubts.append(Doubt(Hold.Reason.NO_DEMAND, str(period.last), message))
    for doubt in doubts:
        if doubt.key not in released:
            raise doubt


def _missing_demands(account: Account, period: Period, until: date) -> list[str]:
    needed = ["system_peak_kw", "network_peak_kw"] if account.contract.supply.hourly_meter else []
    if any(terms.power for _, terms in account.term_on(period.first).parts(period)):
        needed.append("max_kw")
    readings = account.meter.spanning(account.metered_before(period.first).date, until)[1:]
    return [name for name in needed if not _given(readings, name)]


def _given(readings: list[Reading], name: str) -> list[Decimal]:
    return [value for reading in readings if (value := getattr(reading, name)) is not None]


def _backward_message(before: Reading, after: Reading) -> str:
    day, night = registers_after(before)
    name, old, new = ("ημέρας", day, after.day) if after.day < day else ("νύχτας", night, after.night or NOTHING)
    return (
        f"Η ένδειξη {name} της {greek.day(after.date)} ({greek.number(new)}) είναι μικρότερη από της "
        f"{greek.day(before.date)} ({greek.number(old)}). Διορθώστε την, ή σημειώστε μηδενισμό ή αλλαγή μετρητή."
    )
