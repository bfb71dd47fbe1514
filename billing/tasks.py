"""Celery tasks. Each may be delivered twice, and then does nothing the second time."""

from django.db import InterfaceError, OperationalError
from django.utils import timezone

from billing.models import Chunk, Run
from billing.services import runs
from revma.celery import app

RETRY = {"autoretry_for": (OperationalError, InterfaceError), "retry_backoff": True, "max_retries": 5}


@app.task(**RETRY)
def daily_run() -> None:
    dispatch(runs.create_run(timezone.localdate()))


def dispatch(run: Run) -> None:
    for chunk_id in run.chunks.filter(done=False).order_by("pk").values_list("pk", flat=True):
        bill_chunk.delay(chunk_id)


@app.task(**RETRY)
def bill_chunk(chunk_id: int) -> None:
    chunk = runs.bill_chunk(chunk_id)
    if chunk.run.pdfs:
        render_chunk.delay(chunk_id)
    else:
        runs.complete_chunk(chunk)


@app.task(**RETRY)
def render_chunk(chunk_id: int) -> None:
    runs.complete_chunk(Chunk.objects.select_related("run").get(pk=chunk_id))
