"""The tests in this package share one demo, built once in a transaction that is rolled back after them."""

import pytest
from django.db import transaction
from django.utils import timezone

from office.demo.build import build


@pytest.fixture(scope="package", autouse=True)
def demo(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        build(timezone.localdate())
        yield
        transaction.set_rollback(True)
