"""Finding the runs and chunks that were cut off. Their tasks are safe to repeat, so a wrong guess costs only time."""

from contextlib import AbstractContextManager
from datetime import timedelta

from django.conf import settings
from django.core.cache import cache
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from billing.models import Chunk, Run
from revma import locks, queues

# After that, the next daily run has done the same work.
RESUMED_FOR = timedelta(days=1)


def taking_run(run_id: int) -> AbstractContextManager[bool]:
    cache.set(f"run:{run_id}", True, RESUMED_FOR.total_seconds())
    return locks.attempt(f"run-{run_id}")


def taking_chunk(chunk_id: int, queue: str) -> AbstractContextManager[bool]:
    return locks.attempt(f"chunk-{chunk_id}-{queue}")


def lost_runs() -> list[int]:
    """With no Redis, a run is one task. A run of `bill` is none, and stays stopped if its user stopped it."""
    return [run.pk for run in _unfinished_runs() if cache.get(f"run:{run.pk}") and locks.is_free(f"run-{run.pk}")]


def lost_chunks(queue: str) -> list[int]:
    """Those whose next task belongs in this queue, and is neither waiting there nor in a worker's hands."""
    if not queues.is_empty(queue):
        return []
    needs_pdfs = Q(tally__isnull=False, run__pdfs=True)
    chunks = Chunk.objects.filter(needs_pdfs if queue == "pdf" else ~needs_pdfs, run__in=_unfinished_runs(), done=False)
    return [pk for pk in chunks.order_by("pk").values_list("pk", flat=True) if locks.is_free(f"chunk-{pk}-{queue}")]


def _unfinished_runs() -> QuerySet[Run]:
    """One that stopped with an error, or that bills a future date, waits for a person."""
    now = timezone.now()
    started = (now - RESUMED_FOR, now - timedelta(seconds=settings.RESUME_SECONDS))
    runs = Run.objects.filter(finished=None, error="", started__range=started)
    return runs.filter(Q(dry=True) | Q(date__lte=F("started__date")))
