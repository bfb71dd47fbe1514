"""How many kWh a bill is for, and the doubts that hold it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.cycle.account import Account
from billing.models import Hold
from billing.policies import estimates, low_use, surplus
from billing.policies.estimates import DEMANDS
from billing.policies.history import Bill, Used
from billing.policies.settling import Settlement
from contracts.meter import REGISTERS, Meter, Point, registers_after, solar_after
from contracts.models import Reading
from contracts.models.readings import has_night
from revma import greek
from revma.errors import Refused
from revma.money import cents, exact
from revma.period import DAY, Period
from tariffs.pricing.case import NOTHING, Usage
from tariffs.pricing.lines import amount_of
from tariffs.pricing.price import price

DEMAND_NAMES = {
    "max_kw": "μέγιστη ζήτηση",
    "system_peak_kw": "ζήτηση στην αιχμή του συστήματος",
    "network_peak_kw": "ζήτηση στην αιχμή του δικτύου",
}


class Doubt(Refused):
    def __init__(self, reason: str, figures: str, message: str) -> None:
        super().__init__(message)
        self.reason, self.key = reason, f"{reason}:{figures}"


def expected_usage(account: Account, period: Period) -> tuple[Usage, str]:
    """The usage of an estimate, and where it comes from."""
    usage, source = usual_usage(account, period, _read_by_customer(account))
    if days := estimates.days_off(period, account.cut_off):
        source += f", χωρίς {days} ημέρες αποκοπής"
    if usage.night and any(each.night_removed for each in account.readings):
        each_day = (period.first + DAY * number for number in range(period.days))
        without = sum(not has_night(account.contract, account.readings, day) for day in each_day)
        usage = estimates.on_one_register(usage, without, period.days)
    return _with_surplus(
        account, period, estimates.while_supplied(usage, period, account.cut_off), estimated=True
    ), source


def usual_usage(account: Account, period: Period, unsettled: Iterable[Used] = ()) -> tuple[Usage, str]:
    """With supply on every day."""
    known = [*(past for past in account.settled_usage() if past.period.last < period.first), *unsettled]
    declared = Usage(account.contract.yearly_kwh, max_kw=account.contract.declared_kw or NOTHING)
    return estimates.expected(period, known, declared, account.cut_off)


def _read_by_customer(account: Account) -> list[Used]:
    """The days since the last settlement, if the customer has read the meter without settling them."""
    readings, settled = account.readings_so_far(), account.settled_until()
    if not any(each.by_customer and each.date > settled for each in readings):
        return []
    meter = Meter(account.contract, readings, account.earlier_details)
    start, end = meter.at(settled), meter.points[-1]
    return [] if end.below(start) else [Used(Period(settled + DAY, end.date), usage_between(start, end))]


def usage_between(start: Point, end: Point) -> Usage:
    return Usage(**{name: getattr(end, name) - getattr(start, name) for name in REGISTERS})


def _with_surplus(account: Account, period: Period, usage: Usage, *, estimated: bool = False) -> Usage:
    contract = account.contract
    if not contract.net_metering:
        return usage
    carried = account.surplus_before(period.first, estimated=estimated)
    return surplus.with_surplus(usage, period, carried, contract.net_metering_start or contract.start)


def by_intervals(account: Account, period: Period) -> bool:
    """Whether the period's kWh are the curve's, whatever the registers say."""
    dynamic = account.term_on(period.first).terms_on(period.first).by_intervals
    return dynamic and not (account.curve and account.curve.projected)


def _from_curve(account: Account, period: Period, start: Point) -> tuple[Usage, Point]:
    contract = account.contract
    if contract.nets_on(period.last):
        raise Refused("Ο ενεργειακός συμψηφισμός δεν συνδυάζεται με δυναμικό τιμολόγιο.")
    if not account.curve:
        raise Refused(f"Λείπουν μετρήσεις της παροχής {contract.supply.number}: από {greek.day(period.first)} 00:00.")
    usage = account.curve.usage(period, night=has_night(contract, account.readings, period.first))
    read = account.meter.spanning(period.first - DAY, period.last)[1:]
    usage = replace(usage, **_demands(read) | ({"max_kw": usage.max_kw} if _charges_power(account, period) else {}))
    return usage, replace(start, date=period.last, day=start.day + usage.day, night=start.night + usage.night)


def _demands(readings: list[Reading]) -> dict[str, Decimal]:
    demands = {name: max(_given(readings, name), default=NOTHING) for name in DEMANDS}
    factors = _given(readings, "power_factor")
    return demands | ({"power_factor": factors[-1]} if factors else {})


def _charges_power(account: Account, period: Period) -> bool:
    return any(terms.power for _, terms in account.term_on(period.first).parts(period))


def measured_usage(account: Account, settlement: Settlement) -> tuple[Usage, Point]:
    """The usage of the period, and where it leaves the meter."""
    period, until, _ = settlement
    start = account.metered_before(period.first)
    if by_intervals(account, period):
        return _from_curve(account, period, start)
    if until > account.meter.dates[-1]:
        raise Refused(f"Δεν υπάρχει ένδειξη στις {greek.day(until)} ή αργότερα.")
    if step := account.meter.backward_step(start.date, until):
        raise Doubt(Hold.Reason.BACKWARD, str(step[1].date), _backward_message(*step))
    end = _meter_at(account, until)
    if end.below(start):
        message = (
            f"Ως τις {greek.day(start.date)} έχουν εκκαθαριστεί περισσότερες kWh από όσες δείχνει ο μετρητής στις "
            f"{greek.day(until)}. Επανεκδώστε τον προηγούμενο εκκαθαριστικό με τη διορθωμένη ένδειξη."
        )
        raise Doubt(Hold.Reason.BACKWARD, str(until), message)
    usage = replace(usage_between(start, end), **_demands(account.meter.spanning(start.date, until)[1:]))
    return _with_surplus(account, period, usage.scaled(period.days, (until - start.date).days)), end


def _meter_at(account: Account, day: date) -> Point:
    """A dynamic tariff that starts between two readings bills the curve's kWh, so only the rest belong before it."""
    meter = account.meter
    if day in meter.dates or not by_intervals(account, after := Period(day + DAY, meter.spanning(day, day)[-1].date)):
        return meter.at(day)
    end, later = meter.at(after.last), _from_curve(account, after, Point(day))[0]
    return replace(end, date=day, day=end.day - later.day, night=end.night - later.night)


def check(account: Account, settlement: Settlement, usage: Usage) -> None:
    """Raises the first doubt that nobody has released."""
    period = settlement.period
    released = {hold.key for hold in account.holds if hold.released}
    doubts = []
    expected, source = usual_usage(account, period)
    if exact(usage.kwh) > exact(expected.kwh * account.supplier.doubt_factor):
        message = (
            f"Μετρήθηκαν {greek.kwh(usage.kwh)}, πάνω από {account.supplier.doubt_factor} φορές τις αναμενόμενες "
            f"{greek.number(expected.kwh, 0)} kWh (με βάση {source.replace('δηλώσατε', 'δηλώθηκε')})."
        )
        doubts.append(Doubt(Hold.Reason.HIGH_USE, _figures(period, usage), message))
    if too_little := _far_too_little(account, period, usage):
        doubts.append(Doubt(Hold.Reason.LOW_USE, _figures(period, usage), too_little))
    if missing := _missing_demands(account, period, settlement.measured_until):
        named = ", ".join(DEMAND_NAMES[name] for name in missing)
        message = f"Η ένδειξη δεν έχει {named}. Με την έγκριση, η ισχύς αυτή δεν χρεώνεται."
        doubts.append(Doubt(Hold.Reason.NO_DEMAND, str(period.last), message))
    for doubt in doubts:
        if doubt.key not in released:
            raise doubt


def _figures(period: Period, usage: Usage) -> str:
    return f"{period.last}:{usage.kwh:.3f}"


def _far_too_little(account: Account, period: Period, usage: Usage) -> str:
    """Says why the use is too far below what was billed for its days to be credited unseen, if it is."""
    # A settlement before a held one lowers the estimates of the held days, which must not lift the hold.
    key = f"{Hold.Reason.LOW_USE}:{_figures(period, usage)}"
    if held := next((hold for hold in account.holds if hold.key == key), None):
        return held.message
    supplier, bills = account.supplier, _billed_before_the_run(account)
    billed = low_use.billed_for(period, bills)
    if not low_use.far_below(usage, period, billed, supplier.doubt_factor):
        return ""
    worth = amount_of(price(account.case(period, usage), account.catalogue.rates).lines)
    credit = billed.amount - worth
    if not low_use.is_large(credit, period, supplier.low_use_credit):
        # Later days that are billed already will be credited too, by this settlement or by the next ones.
        reach = Period(period.first, max(period.last, min(account.billed_until(), account.contract.span.last)))
        credit = low_use.billed_for(reach, bills).amount - worth * reach.days / period.days
        if not low_use.is_large(credit, reach, supplier.low_use_credit):
            return ""
    which = "αυτές" if billed.days == period.days else f"{billed.days} από αυτές"
    message = (
        f"Μετρήθηκαν {greek.kwh(usage.kwh)} σε {period.days} ημέρες, ενώ για {which} έχουν χρεωθεί "
        f"{greek.number(billed.kwh, 0)} kWh. Θα πιστώνονταν περίπου {greek.euros(cents(credit))}. "
    )
    if by_intervals(account, period):
        return f"{message}Ελέγξτε την καμπύλη."
    multiplier = greek.number(account.facts_on(period.last).multiplier)
    return (
        f"{message}Ελέγξτε την ένδειξη, και μήπως ξεχάστηκε ο πολλαπλασιαστής του μετρητή: η παροχή έχει {multiplier}."
    )


def _billed_before_the_run(account: Account) -> list[Bill]:
    """Returns the settlements, and the estimates that no issued document has deducted.

    A draft for the first days of an estimate deducts all of it, and so credits its other days too.
    """
    deducted_now = {number for bill in account.live() if not bill.pk for number in bill.basis.deducts}
    just_deducted = [bill for bill in account.live() if bill.is_estimate and bill.number in deducted_now]
    return [*account.settlements(), *account.open_estimates(), *just_deducted]


def _missing_demands(account: Account, period: Period, until: date) -> list[str]:
    needed = ["system_peak_kw", "network_peak_kw"] if account.facts_on(period.last).hourly_meter else []
    if _charges_power(account, period) and not by_intervals(account, period):
        needed.append("max_kw")
    readings = account.meter.spanning(account.metered_before(period.first).date, until)[1:]
    return [name for name in needed if not _given(readings, name)]


def _given(readings: list[Reading], name: str) -> list[Decimal]:
    return [value for reading in readings if (value := getattr(reading, name)) is not None]


def _backward_message(before: Reading, after: Reading) -> str:
    day, night = registers_after(before)
    olds, news = (day, night, *solar_after(before)), (getattr(after, name) or NOTHING for name in REGISTERS)
    steps = list(zip(("ημέρας", "νύχτας", "έγχυσης", "παραγωγής"), olds, news, strict=True))
    name, old, new = min(steps, key=lambda step: step[2] >= step[1])
    return (
        f"Η ένδειξη {name} της {greek.day(after.date)} ({greek.number(new)}) είναι μικρότερη από της "
        f"{greek.day(before.date)} ({greek.number(old)}). Διορθώστε την, ή σημειώστε μηδενισμό ή αλλαγή μετρητή."
    )
