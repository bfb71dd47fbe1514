"""Work goes on by itself after its process dies, and pages go on without Redis."""

import os
import signal

import httpx
import pytest

from tests.servers import kill, wait_until
from tests.slow.books import START_RUN

pytestmark = pytest.mark.slow
# A job that notes each start, and then keeps a transaction open, as an import does, until it is let go.
SLOW_JOBS = """import time
from celery.signals import task_prerun
from revma.settings import *

def slow(work):
    from django.db import transaction
    with transaction.atomic():
        with (REVMA_HOME / "starts").open("a") as starts:
            starts.write("x")
        while not (REVMA_HOME / "go").exists():
            time.sleep(0.05)
    return {}

@task_prerun.connect
def add_kind(**_):
    from billing import jobs
    jobs.KINDS["slow"] = slow
"""
NEW_JOB = """from django.contrib.auth.models import User; from billing.models import Job
Job.objects.create(kind="slow", user=User.objects.create(username="clerk"))"""
DELIVER = "from billing import tasks; tasks.run_job.delay(1)"
PAGES = """from django.contrib.auth.models import User; from django.test import Client
client = Client(HTTP_HOST="localhost"); client.force_login(User.objects.create_superuser("chief"))
assert client.get("/admin/").status_code == 200
from billing.models import Job; from office.steps import url_of
page = client.post(url_of(Job, "report"), {"name": "sales", "first": "2025-01-01", "last": "2025-04-01"}, follow=True)
assert (page.status_code, Job.objects.get().status) == (200, "waiting")"""


def eager(office):
    """Looks for lost work every second, and knows the slow job."""
    (office.home / "slow_jobs.py").write_text(SLOW_JOBS)
    office.environment |= {"REVMA_RESUME_SECONDS": "1", "DJANGO_SETTINGS_MODULE": "slow_jobs"}
    office.environment["PYTHONPATH"] += f"{os.pathsep}{office.home}"
    return office


def starts(office):
    return len((office.home / "starts").read_text()) if (office.home / "starts").exists() else 0


def finish_job(office):
    (office.home / "go").touch()
    wait_until(lambda: office.query("SELECT status FROM billing_job") == [("done",)])


def health(site):
    answer = httpx.get(f"{site}/health/", trust_env=False, timeout=30)
    return answer.status_code, [name for name, good in answer.json().items() if not good]


@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])
def test_a_long_job_runs_once_at_a_time_and_outlives_its_worker_and_redis(books, postgres):
    office = eager(books(1, postgres=postgres, redis=True))
    office.run("shell", "-c", NEW_JOB)
    first = office.worker()
    office.beat()
    wait_until(lambda: starts(office))
    second = office.worker()
    office.run("shell", "-c", DELIVER)
    wait_until(lambda: any("run_job" in line and "succeeded" in line for line in second.log.read_text().splitlines()))
    assert starts(office) == 1
    kill(first)
    office.broker.restart_empty()
    wait_until(lambda: starts(office) == 2)
    finish_job(office)
    assert starts(office) == 2


def test_without_redis_the_next_web_process_takes_over_jobs_and_runs(books):
    office = eager(books(12, postgres=False))
    run = office.start("manage.py", "shell", "-c", START_RUN)
    wait_until(office.issued)
    kill(run)
    assert office.query("SELECT count(finished) FROM billing_run") == [(0,)]
    office.serve()
    wait_until(lambda: office.query("SELECT count(finished) FROM billing_run") == [(1,)])
    office.assert_complete()
    office.run("shell", "-c", NEW_JOB)
    wait_until(lambda: starts(office))
    kill(office.processes[-1])
    office.serve(), office.serve()
    wait_until(lambda: starts(office) == 2)
    finish_job(office)
    assert starts(office) == 2


def test_a_run_finishes_though_its_worker_dies_and_redis_is_emptied(books):
    office = eager(books(12, redis=True))
    office.run("shell", "-c", START_RUN)
    worker = office.worker()
    wait_until(lambda: list(office.home.glob("documents/**/*.pdf")))
    kill(worker)
    office.broker.restart_empty()
    assert office.query("SELECT count(finished) FROM billing_run") == [(0,)]
    office.beat(), office.worker()
    wait_until(lambda: office.query("SELECT count(finished) FROM billing_run") == [(1,)])
    office.assert_complete()


def test_health_names_the_queues_with_no_worker_and_knows_a_busy_one(books):
    office = eager(books(1, redis=True))
    site = office.serve()
    assert health(site) == (503, ["queue_billing", "queue_pdf", "queue_mail"])
    office.run("shell", "-c", f"{NEW_JOB}\n{DELIVER}")
    busy = office.worker("--queues=billing,mail", "--pool=solo")
    wait_until(lambda: starts(office))
    office.broker.restart_empty()
    wait_until(lambda: health(site) == (503, ["queue_pdf"]))
    office.worker("--queues=pdf")
    wait_until(lambda: health(site) == (200, []))
    kill(busy)
    wait_until(lambda: health(site) == (503, ["queue_billing", "queue_mail"]))


def test_nothing_waits_for_ever_on_a_redis_that_hangs(books):
    office = eager(books(1, redis=True))
    site = office.serve()
    office.broker.process.send_signal(signal.SIGSTOP)
    assert health(site) == (503, ["redis"])
    for arguments in (("shell", "-c", PAGES), ("bill", "--date", "2025-04-01")):
        process = office.start("manage.py", *arguments)
        assert process.wait(60) == 0, process.log.read_text()
    office.assert_complete()
    office.broker.process.send_signal(signal.SIGCONT)
    office.beat(), office.worker()
    wait_until(lambda: office.query("SELECT status FROM billing_job") == [("done",)])
