"""The statutory charges that will have no rate for a supply that is running, found by trying to price them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import BooleanField, Exists, ExpressionWrapper, Max, Min, OuterRef, Q, Value
from django.db.models.functions import Coalesce

from contracts.models import EarlierDetails, Reading, Subscription
from revma.period import DAY, Period
from tariffs.catalogue import Catalogue
from tariffs.pricing.case import Site, Usage
from tariffs.pricing.rates import CannotPrice
from tariffs.pricing.regulated import charge_lines
from tariffs.pricing.statutory import Base, Statutory

DAYS_AHEAD = 60


class SupplyKind(NamedTuple):
    """What decides which rates a supply needs."""

    use: str
    night: bool
    category: str | None
    hourly_meter: bool
    municipality_id: int | None
    has_area: bool
    has_zone_price: bool


class Lack(NamedTuple):
    day: date
    charge: Statutory
    kind: SupplyKind


# Each kind, with the first and the last day on which some supply is of it.
Kinds = tuple[tuple[SupplyKind, date, date], ...]


def supply_kinds(today: date) -> Kinds:
    """Returns the kinds of supply that run in the days ahead. The database groups them, so large books cost little."""
    ahead = Period(today, today + DAY * DAYS_AHEAD)
    spans: dict[SupplyKind, list[date]] = defaultdict(list)
    for facts, first, last in _spans(ahead):
        if first <= last and (days := ahead.overlap(Period(first, last))):
            spans[SupplyKind(*facts)] += [days.first, days.last]
    return tuple((kind, min(days), max(days)) for kind, days in spans.items())


def _holds(*conditions: Any, **condition: Any) -> Any:
    return ExpressionWrapper(Q(*conditions, **condition), BooleanField())


def _details(path: str = "") -> list[Any]:
    given = (_holds(**{f"{path}{name}__gt": 0}) for name in ("area_m2", "zone_price"))
    return [*(path + name for name in ("category", "hourly_meter", "municipality")), *given]


def _spans(ahead: Period) -> Iterator[tuple[Iterable[Any], date, date]]:
    replaced = Subscription.objects.filter(
        contract=OuterRef("contract"), start__gt=OuterRef("start"), start__lte=ahead.first
    )
    running = Subscription.objects.filter(~Exists(replaced), contract__voided=None, start__lte=ahead.last)
    running = running.exclude(contract__end__lt=ahead.first).order_by()
    fitted = Reading.objects.filter(contract=OuterRef("contract"), new_meter_night__isnull=False)
    night = _holds(Q(contract__opening_night__isnull=False) | Exists(fitted))
    facts = ("tariff__use", night, *_details("contract__supply__"))
    end = Coalesce("contract__end", Value(ahead.last))
    # A supply holds its latest details, so one with a change still to come has other ones today.
    until_later = EarlierDetails.objects.filter(until__gte=ahead.first)
    changing = Exists(until_later.filter(supply=OuterRef("contract__supply")))
    for *kind, first, last in running.filter(~changing).values_list(*facts).annotate(Min("start"), last=Max(end)):
        yield kind, first, last
    earlier = defaultdict(list)
    for supply, until, *details in until_later.order_by("until").values_list("supply", "until", *_details()):
        earlier[supply].append((until, details))
    rows = running.filter(changing).values_list("contract__supply", "start", end, *facts) if earlier else ()
    for supply, first, last, use, by_night, *latest in rows:
        for until, details in (*earlier[supply], (ahead.last, latest)):
            yield (use, by_night, *details), first, min(last, until)
            first = max(first, until + DAY)


def lacking_rates(kinds: Kinds, catalogue: Catalogue) -> list[Lack]:
    """Returns the first day on which each charge cannot be priced for each kind, earliest first."""
    found = []
    for charge in catalogue.rates.charges.values():
        if charge.base == Base.AMOUNT or (
            charge.code == "other_regulated" and not catalogue.conventions.other_regulated
        ):
            continue
        for kind, days in _as_seen_by(charge, kinds).items():
            if day := _first_unpriced(charge, kind, days, catalogue):
                # It is named for the night only if the day has its rate.
                by_day = kind._replace(night=False)
                whole = kind.night and _first_unpriced(charge, by_day, days, catalogue) == day
                found.append(Lack(day, charge, by_day if whole else kind))
    return sorted(dict.fromkeys(found), key=lambda lack: lack.day)


def _as_seen_by(charge: Statutory, kinds: Kinds) -> dict[SupplyKind, Period]:
    """Joins the kinds that differ only in what the charge never looks at, which saves most of the tries."""
    spans: dict[SupplyKind, list[date]] = defaultdict(list)
    for kind, first, last in kinds:
        # A supply with an area and no municipality lacks a detail of its own, and not a rate.
        if (kind.municipality_id or not charge.municipal) and (days := charge.days_in(Period(first, last))):
            seen = kind._replace(
                municipality_id=kind.municipality_id if charge.municipal else None,
                hourly_meter=kind.hourly_meter and charge.base == Base.NETWORK,
                night=kind.night and not charge.municipal,
            )
            spans[seen] += [days.first, days.last]
    return {kind: Period(min(days), max(days)) for kind, days in spans.items()}


def _first_unpriced(charge: Statutory, kind: SupplyKind, days: Period, catalogue: Catalogue) -> date | None:
    town = catalogue.municipalities.get(kind.municipality_id)
    usage = Usage(Decimal(1), Decimal(kind.night))
    site = Site(
        kind.use,
        Decimal(1),
        hourly_meter=kind.hourly_meter,
        area_m2=Decimal(kind.has_area),
        zone_price=Decimal(kind.has_zone_price),
        municipal=catalogue.municipal(town, kind.use) if town else None,
        category=kind.category or "",
        municipality=town.name if town else "",
        municipality_id=kind.municipality_id,
    )

    def fails_by(last: date) -> bool:
        try:
            charge_lines(charge, Period(days.first, last), usage, site, catalogue.rates)
        except CannotPrice:
            return True
        return False

    if not fails_by(days.last):
        return None
    each_day = days.each_day()
    return days.first if fails_by(days.first) else each_day[bisect_left(each_day, True, key=fails_by)]
