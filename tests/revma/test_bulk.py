import pytest
from django.utils import timezone

from billing.models import Job, Payment
from revma.bulk import among, insert
from tests.desk import D, on

pytestmark = pytest.mark.django_db


def payment(name, **more):
    return Payment(transaction_id=name, date=on("2025-02-01"), amount=D("12.30"), **more)


def test_inserted_records_read_back_as_saved_ones_do_and_take_no_used_id():
    details = {"doubt": Payment.Doubt.LARGE, "payer": "Ψαΐτη\t'\\N%s\n"}
    gone, saved = payment("gone"), payment("saved", **details)
    saved.save(), gone.save()
    used = gone.pk
    gone.delete()
    first, second = insert([payment("first", **details), payment("second")])
    (later := payment("later")).save()
    assert used < first.pk < second.pk < later.pk
    one, other = Payment.objects.filter(pk__in=among([saved.pk, first.pk])).order_by("pk").values()
    assert one | {"id": first.pk, "transaction_id": "first"} == other


def test_json_and_times_survive(admin_user):
    before = timezone.now()
    (job,) = insert([Job(kind="export", user=admin_user, arguments={"name": 'Ξένια "Ψ"\\', "ids": [1, None]})])
    stored = Job.objects.get(pk=job.pk)
    assert stored.arguments == job.arguments
    assert before <= stored.created == job.created <= timezone.now()


def test_nothing_is_among_no_ids():
    payment("one").save()
    assert insert([]) == []
    assert not Payment.objects.filter(pk__in=among([]))
