"""The kWh of an estimate: last year's on the same days, else the latest 60 days', else what was declared."""

from dataclasses import replace
from decimal import Decimal

from billing.policies.history import Used
from revma.period import Period, add_months
from tariffs.pricing.case import NOTHING, Usage

DEMANDS = ("max_kw", "system_peak_kw", "network_peak_kw")
RECENT_DAYS = 60


def expected(period: Period, known: list[Used], declared: Usage, cut_off: list[Period]) -> tuple[Usage, str]:
    """The usage if every day is supplied, and where it comes from. `known` is in date order; `declared` is a year's."""
    year_ago = Period(add_months(period.first, -12), add_months(period.last, -12))
    then = [(past, days) for past in known if (days := past.period.shared_days(year_ago))]
    if sum(days for _past, days in then) == year_ago.days and not days_off(year_ago, cut_off):
        usage = _sum([past.usage.scaled(days, _supplied(past.period, cut_off)) for past, days in then])
        return _or_declared(usage, declared).scaled(period.days, year_ago.days), "τις ίδιες ημέρες πέρυσι"
    days = 0
    for count, past in enumerate(reversed(known), 1):
        if (days := days + _supplied(past.period, cut_off)) >= RECENT_DAYS:
            usage = _or_declared(_sum([each.usage for each in known[-count:]]), declared)
            return usage.scaled(period.days, days), f"τις τελευταίες {days} ημέρες που μετρήθηκαν"
    return declared.scaled(period.days, 365), "την ετήσια κατανάλωση που δηλώσατε"


def while_supplied(usage: Usage, period: Period, cut_off: list[Period]) -> Usage:
    """Days while the supply is cut off have no kWh."""
    days = _supplied(period, cut_off)
    return usage.scaled(days, period.days) if days else Usage(NOTHING)


def on_one_register(usage: Usage, days: int, of_days: int) -> Usage:
    """On days without a night register, all kWh are the day register's."""
    night = usage.night * (of_days - days) / of_days
    return replace(usage, day=usage.kwh - night, night=night)


def days_off(period: Period, cut_off: list[Period]) -> int:
    return sum(period.shared_days(each) for each in cut_off)


def _supplied(period: Period, cut_off: list[Period]) -> int:
    return period.days - days_off(period, cut_off)


def _sum(usages: list[Usage]) -> Usage:
    return Usage(
        day=sum((each.day for each in usages), Decimal(0)),
        night=sum((each.night for each in usages), Decimal(0)),
        injected=sum((each.injected for each in usages), Decimal(0)),
        produced=sum((each.produced for each in usages), Decimal(0)),
        power_factor=usages[-1].power_factor,
        **{name: max(getattr(each, name) for each in usages) for name in DEMANDS},
    )


def _or_declared(usage: Usage, declared: Usage) -> Usage:
    """Demand is not read on every tariff."""
    return usage if usage.max_kw or not declared.max_kw else replace(usage, max_kw=declared.max_kw)
