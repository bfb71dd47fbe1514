"""The wholesale prices that bills need and nobody has entered."""

from datetime import date

from django.db.models import Min, Q
from django.db.models.functions import Coalesce, Greatest

from contracts.models import Subscription
from revma.period import DAY, Period, add_months
from tariffs.models import TariffVersion, WholesalePrice
from tariffs.pricing.market import INDEX_LAGS


def missing_months(today: date, since: date | None = None) -> list[date]:
    """From the first month that any contract needs, or from `since` if that is earlier, to the one just ended."""
    last = today.replace(day=1) - DAY
    first = min(last, since or last, *_first_days_needed()).replace(day=1)
    stored = set(WholesalePrice.objects.values_list("month", flat=True))
    return [month.first for month in Period(first, last).calendar_months() if month.first not in stored]


def _first_days_needed() -> list[date]:
    indexed = TariffVersion.objects.filter(Q(clause__isnull=False) | Q(market__isnull=False), published=True)
    billed_here = Greatest("start", Coalesce("contract__billed_until", "start"))
    subscriptions = Subscription.objects.filter(tariff__in=indexed.values("tariff"), contract__voided=None)
    firsts = subscriptions.order_by().values_list("tariff").annotate(a=Min(billed_here), b=Min("contract__start"))
    begun = {tariff: (billed, supplied) for tariff, billed, supplied in firsts}
    days = []
    for tariff, valid_from, market, after_months in indexed.filter(tariff__in=begun).values_list(
        "tariff", "valid_from", "market", "clause__after_months"
    ):
        first, supplied = max(begun[tariff][0], valid_from), begun[tariff][1]
        days.append(add_months(first, -max(INDEX_LAGS)) if market else max(first, add_months(supplied, after_months)))
    return days
