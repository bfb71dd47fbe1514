import gc
from collections import Counter
from datetime import datetime
from pathlib import Path
from unittest import mock

import pytest
from django.contrib.auth.models import Group, User
from django.test import Client
from hypothesis import HealthCheck, Phase
from hypothesis import settings as hypothesis_settings

from billing.models import Supplier
from billing.setup import set_up

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    # Shrinking a failure that bills a year at each try takes minutes.
    phases=[Phase.explicit, Phase.generate],
)
hypothesis_settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.desk")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks as `long` the cases that a `sampled` test leaves out of `make test`."""
    cases = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            if cases[item.function] % sampled.kwargs["every"]:
                item.add_marker("long")
            cases[item.function] += 1


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        set_up()
        # Nothing is sent without an issuer. `new_installation` takes it away again.
        Supplier.objects.update(name="Δοκιμαστική Ενέργεια Α.Ε.", tax_id="990000002")
    # What is loaded by now stays to the end, and each full sweep would go through it all.
    gc.collect()
    gc.freeze()


@pytest.fixture
def new_installation(db):
    Supplier.objects.all().delete()
    return Supplier.current()


@pytest.fixture(autouse=True)
def own_folders(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "documents"


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs ../shared, whose third-party files are not part of the project")
    return folder


@pytest.fixture
def as_role(db):
    """A logged-in client for a role, or for "admin"."""

    def client_of(role):
        user, _ = User.objects.get_or_create(
            username=role, defaults={"is_staff": True, "is_superuser": role == "admin"}
        )
        user.groups.set(Group.objects.filter(name=role))
        client = Client()
        client.force_login(user)
        return client

    return client_of


@pytest.fixture
def today():
    """Sets the office's date."""
    with mock.patch("django.utils.timezone.now") as now:

        def set_to(day):
            now.return_value = datetime.fromisoformat(f"{day}T10:00+00:00")

        set_to("2025-03-01")
        yield set_to


@pytest.fixture
def submit(django_capture_on_commit_callbacks):
    """Posts a form, lets the tasks that it starts run, and follows to the page after."""

    def post(client, url, **data):
        with django_capture_on_commit_callbacks(execute=True):
            response = client.post(url, data)
        return client.get(response.url, follow=True) if response.status_code == 302 else response

    return post
