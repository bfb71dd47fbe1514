"""The wholesale prices that bills need and nobody has entered."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Min
from django.db.models.functions import Coalesce, Greatest

from contracts.models import Subscription
from revma.period import DAY, Period
from tariffs.models import SERIES, TariffVersion
from tariffs.pricing.market import wholesale_needed
from tariffs.pricing.rates import PLAIN
from tariffs.store import terms_of


def missing_months(
    today: date, since: date | None = None, series: str = PLAIN, needed: dict[str, date] | None = None
) -> list[date]:
    """From the first month that any contract needs, or from `since` if that is earlier, to the one just ended.

    Only the plain series is asked for when no contract needs it. `needed` saves working out `first_months`.
    """
    last = today.replace(day=1) - DAY
    needed = first_months(today) if needed is None else needed
    firsts = [*([needed[series]] if series in needed else []), *([since or last] if series == PLAIN else [])]
    stored = set(SERIES[series].objects.values_list("month", flat=True))
    months = Period(min(last, *firsts).replace(day=1), last).calendar_months() if firsts else ()
    return [month.first for month in months if month.first not in stored]


def first_months(today: date) -> dict[str, date]:
    """By series, the earliest month that a contract needs."""
    return dict(sorted(_needed(today.replace(day=1) - DAY), reverse=True))


def _needed(last: date) -> Iterator[tuple[str, date]]:
    billed_here = Greatest("start", Coalesce("contract__billed_until", "start"))
    subscriptions = Subscription.objects.filter(contract__voided=None).order_by().values_list("tariff")
    begun = {
        row[0]: row[1:] for row in subscriptions.annotate(billed=Min(billed_here), supplied=Min("contract__start"))
    }
    versions = list(TariffVersion.objects.filter(published=True, tariff__in=begun))
    terms = terms_of(versions)
    for version in versions:
        billed, supplied = begun[version.tariff_id]
        # A bill of the current month already needs the prices of those before it.
        if (first := max(billed, version.valid_from)) <= last + DAY * 31:
            yield from wholesale_needed([(Period(first, last + DAY * 31), terms[version.pk])], supplied)
