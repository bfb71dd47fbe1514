"""Celery tasks. Each may be delivered twice, and then does nothing the second time."""

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from billing import jobs, resume
from billing.delivery import email
from billing.models import Chunk, Recheck, Run
from billing.mydata import submit
from billing.reversal.run import reverse
from billing.services import rechecks, runs
from revma import background, locks
from revma.celery import app

RETRY = {"autoretry_for": (OperationalError, InterfaceError, OSError), "retry_backoff": True, "max_retries": 5}


@app.task(**RETRY)
def daily_run() -> None:
    start_run(runs.create_run(timezone.localdate()).pk)
    jobs.forget_old()
    recheck.delay()


@app.task(**RETRY)
def start_run(run_id: int) -> None:
    with resume.taking_run(run_id) as alone:
        if alone:
            for chunk in list(Run.objects.get(pk=run_id).chunks.filter(done=False).order_by("pk")):
                bill_chunk.delay(chunk.pk)


@app.task(**RETRY)
def bill_chunk(chunk_id: int) -> None:
    with resume.taking_chunk(chunk_id, "billing") as alone, runs.recording_failure(chunk_id):
        if not alone:
            return
        chunk = runs.bill_chunk(chunk_id)
    if chunk.run.pdfs:
        render_chunk.delay(chunk_id)
    else:
        runs.complete_chunk(chunk)


@app.task(**RETRY)
def render_chunk(chunk_id: int) -> None:
    with resume.taking_chunk(chunk_id, "pdf") as alone, runs.recording_failure(chunk_id):
        if not alone:
            return
        runs.complete_chunk(Chunk.objects.select_related("run").get(pk=chunk_id))
    mail_chunk.delay(chunk_id)


@app.task(**RETRY)
def mail_chunk(chunk_id: int) -> None:
    runs.mail_chunk(Chunk.objects.select_related("run").get(pk=chunk_id))


@app.task(**RETRY)
def send_due() -> None:
    """Whatever waits for myDATA or for e-mail: retries, and documents issued outside a run."""
    submit.submit_due()
    email.send_due()


@app.task(**RETRY)
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@app.task(**RETRY)
def reverse_run(run_id: int) -> None:
    try:
        reverse(Run.objects.get(pk=run_id), timezone.localdate())
    except Exception as error:
        # So that the run's page says why it stopped.
        Run.objects.filter(pk=run_id).update(error=str(error) or repr(error))
        raise


@app.task(**RETRY)
def recheck() -> None:
    with locks.attempt("recheck") as alone:
        if alone:
            rechecks.work_off(timezone.localdate())


@app.task
def resume_lost_work() -> None:
    """Starts again whatever a dead worker or an emptied Redis left unfinished."""
    if settings.REDIS_URL:
        lost = [(bill_chunk, resume.lost_chunks("billing")), (render_chunk, resume.lost_chunks("pdf"))]
    else:
        lost = [(start_run, resume.lost_runs())]
    for task, ids in [(run_job, jobs.abandoned()), *lost]:
        for pk in ids:
            background.start(task, pk)
    if Recheck.objects.exists():
        background.start(recheck)
