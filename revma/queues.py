"""Which queues have a worker.

A worker keeps renewing a short-lived key for each of its queues. It does so from a thread, so a long task does not
silence it, and whoever asks needs one read and waits for no worker.
"""

import time
from contextlib import suppress
from functools import cache
from typing import Any

from django.conf import settings
from redis import Redis, RedisError

RENEW_SECONDS, EXPIRE_SECONDS = 2, 10


@cache
def _client(url: str) -> Redis:
    return Redis.from_url(url, **settings.REDIS_TIMEOUTS)


def _key(queue: str) -> str:
    return f"revma:served:{queue}"


def keep_announcing(consumer: Any) -> None:
    """For as long as the worker's process lives."""
    while True:
        # It has no task consumer while it connects.
        queues = list(getattr(consumer.task_consumer, "queues", ()))
        with suppress(RedisError):
            for queue in queues:
                _client(settings.REDIS_URL).set(_key(queue.name), 1, ex=EXPIRE_SECONDS)
        time.sleep(RENEW_SECONDS)


def served() -> dict[str, bool]:
    names = [queue.name for queue in settings.CELERY_TASK_QUEUES]
    keys: Any = _client(settings.REDIS_URL).mget(map(_key, names))
    return dict(zip(names, map(bool, keys), strict=True))


def is_empty(queue: str) -> bool:
    return not _client(settings.REDIS_URL).llen(queue)
