"""Time and memory, inside the process that is measured."""

import resource
import time
from collections.abc import Callable
from typing import Any

from django.db import connection


def seconds(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    work()
    return clock() - started


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def analyse() -> None:
    """Gives the query planner the statistics that a database in use would have."""
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
