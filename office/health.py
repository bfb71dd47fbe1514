"""For monitors. The answers name no customer and need no login."""

from datetime import timedelta

from django.conf import settings
from django.db import Error
from django.db.models import F
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from redis import RedisError

from billing.models import Run, Series
from contracts.models import Contract
from revma import queues

HOURS_TO_FINISH = 4


def daily_run_is_late() -> bool:
    expected = (timezone.localtime() - timedelta(hours=settings.RUN_HOUR + HOURS_TO_FINISH)).date()
    # A run that was dated ahead says nothing about today's.
    in_time = Run.objects.filter(dry=False, date__gte=expected, started__date__gte=F("date"))
    done = in_time.filter(finished__isnull=False).exists()
    return not done and Contract.objects.filter(start__lt=expected).exists()


@never_cache
def services(request: HttpRequest) -> JsonResponse:
    checks = {}
    try:
        checks["database"] = Series.objects.exists()
    except Error:
        checks["database"] = False
    if settings.REDIS_URL:
        try:
            checks |= {"redis": True} | {f"queue_{name}": served for name, served in queues.served().items()}
        except RedisError:
            checks["redis"] = False
    return _answer(checks)


@never_cache
def daily_run(request: HttpRequest) -> JsonResponse:
    return _answer({"daily_run": not daily_run_is_late()})


def _answer(checks: dict[str, bool]) -> JsonResponse:
    return JsonResponse(checks, status=200 if all(checks.values()) else 503)
