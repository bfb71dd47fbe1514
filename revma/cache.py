import logging
import time
from collections.abc import Callable
from typing import Any

from django.core.cache.backends.redis import RedisCache
from redis import RedisError

logger = logging.getLogger(__name__)
REST_SECONDS = 10


class OptionalRedisCache(RedisCache):
    """Reads as empty while Redis is down. After a failure it rests, so that one call waits and not each of them."""

    # On the class, because Django makes an instance for each thread.
    resting_until = 0.0

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        return self._or(default, super().get, key, default, version)

    def set(self, *arguments: Any, **options: Any) -> None:
        self._or(None, super().set, *arguments, **options)

    def _or(self, fallback: Any, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if time.monotonic() >= self.resting_until:
            try:
                return call(*arguments, **options)
            except RedisError as error:
                logger.warning("The cache does not answer: %s", error)
                OptionalRedisCache.resting_until = time.monotonic() + REST_SECONDS
        return fallback
