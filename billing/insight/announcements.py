"""The monthly announcements that bills need and nobody has entered."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import product
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from contracts.models import Subscription
from revma.period import DAY, Period
from tariffs.models import Announcement, TariffVersion
from tariffs.pricing.kwh_price import KwhPrice
from tariffs.pricing.terms import Terms
from tariffs.store import terms_of

# By tariff and signed version: the days that are billed here, each with the start of their term.
_Stays = dict[tuple[int, int | None], set[tuple[Period, date]]]


class Needed(NamedTuple):
    month: date
    tariff_id: int
    tariff: str
    name: str


def needed_announcements(today: date) -> list[Needed]:
    """For each month that has ended with a contract on the tariff, the figures that its settlement needs."""
    published = TariffVersion.objects.filter(published=True).select_related("tariff").order_by("-valid_from")
    # Only rules that are kept as JSON can name an announcement.
    terms = terms_of(published.exclude(more_rules={}))
    names = {pk: [name for name, its in each.figures().items() if not its.optional] for pk, each in terms.items()}
    if not (versions := [pk for pk in names if names[pk]]):
        return []
    tariffs = published.filter(pk__in=versions).values("tariff")
    stays, found = _stays(Subscription.objects.filter(tariff__in=tariffs), today.replace(day=1) - DAY), set()
    ends: dict[int, date] = {}
    for version in published.filter(tariff__in=tariffs):
        pk, last = version.tariff_id, ends.get(version.tariff_id, date.max)
        ends[pk] = version.valid_from - DAY
        # A floating tariff's version holds until the next one. A fixed one's stays with those who signed it.
        floating = ((days.overlap(Period(version.valid_from, last)), begun) for days, begun in stays[pk, None])
        for (days, begun), name in product((*floating, *stays[pk, version.pk]), names.get(version.pk, ())):
            if days and (priced := days.since(begun + DAY * _days_without(terms[version.pk], name))):
                months = priced.calendar_months()
                found |= {Needed(month.first.replace(day=1), pk, version.tariff.name, name) for month in months}
    return sorted(found)


def _days_without(terms: Terms, name: str) -> int:
    """Returns how many of a term's first days are on a fixed price, and so do not need the figure."""
    rows = (row for row in terms.rows() if any(each.name == name for each in row.figures()))
    return min((row.first_days or 0) if isinstance(row, KwhPrice) else 0 for row in rows)


def _stays(subscriptions: QuerySet[Subscription], until: date) -> _Stays:
    later = Subscription.objects.filter(contract=OuterRef("contract"), start__gt=OuterRef("start")).order_by("start")
    rows = subscriptions.filter(contract__voided=None).annotate(following=Subquery(later.values("start")[:1]))
    columns = ("tariff", "signed", "start", "term_start", "following", "contract__billed_until", "contract__end")
    stays = defaultdict(set)
    for tariff, signed, start, begun, following, billed_until, end in rows.order_by().values_list(*columns).distinct():
        first = max(start, billed_until + DAY) if billed_until else start
        if first <= (last := min(until, end or until, following - DAY if following else until)):
            stays[tariff, signed].add((Period(first, last), begun))
    return stays


def not_entered(needed: Iterable[Needed]) -> list[Needed]:
    needed = list(needed)
    entered = set(Announcement.objects.values_list("month", "tariff", "name")) if needed else set()
    return [each for each in needed if (each.month, each.tariff_id, each.name) not in entered]
