from datetime import timedelta
from unittest import mock

import pytest
from django.contrib.auth.models import User
from django.db import OperationalError
from django.utils import timezone

from billing import jobs
from billing.models import Job

pytestmark = pytest.mark.django_db


class Killed(BaseException):
    pass


@pytest.fixture
def work():
    with mock.patch.dict(jobs.KINDS, trial=mock.Mock(return_value={"count": 1})):
        yield jobs.KINDS["trial"]


def new_job(kind="trial"):
    return Job.objects.create(kind=kind, user=User.objects.get_or_create(username="clerk")[0]).pk


@pytest.mark.parametrize("fault", [Killed, OperationalError])
def test_a_job_that_was_cut_off_is_found_and_finished_once(work, fault):
    job, work.side_effect = new_job(), [fault, {"count": 1}]
    with pytest.raises(fault):
        jobs.run(job)
    assert jobs.abandoned() == [job]
    jobs.run(job), jobs.run(job)
    assert (Job.objects.get().status, work.call_count, jobs.abandoned()) == ("done", 2, [])


def test_a_job_whose_task_was_lost_is_found_after_a_minute():
    job = new_job()
    assert jobs.abandoned() == []
    Job.objects.update(created=timezone.now() - timedelta(seconds=61))
    assert jobs.abandoned() == [job]


def test_a_job_that_keeps_killing_its_worker_is_given_up(work):
    job, work.side_effect = new_job(), Killed
    for _attempt in range(5):
        with pytest.raises(Killed):
            jobs.run(job)
    jobs.run(job)
    assert (Job.objects.get().status, work.call_count) == ("failed", 5)
    assert "διακόπηκε 5 φορές" in Job.objects.get().error
