"""The first page of large books shows figures that a task has worked out."""

import pytest
from django.core.cache import cache

from billing.models import Invoice
from office import survey
from revma import greek
from tests.desk import bill_one, pay, sign, text_of

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _no_survey():
    cache.clear()
    yield
    cache.clear()


@pytest.mark.long
def test_large_books_show_the_last_survey_and_renew_it(as_role, today, monkeypatch, django_capture_on_commit_callbacks):
    def page():
        with django_capture_on_commit_callbacks(execute=True):
            return text_of(finance.get("/admin/"))

    today("2025-02-01")
    sign()
    finance, estimate = as_role("finance"), bill_one("2025-02-01")
    owed, settled = f"Ανεξόφλητα{greek.euros(estimate.total.amount)}", "Ανεξόφλητα0,00 €"
    assert owed in page()
    assert "υπολογίστηκαν" not in page()

    monkeypatch.setitem(survey.SMALL, Invoice, 0)
    assert "υπολογίζονται" in page()
    pay(estimate, "2025-02-01")
    assert (owed in page(), "υπολογίστηκαν στις 12:00" in page(), "προς εκτύπωση1" in page()) == (True, True, True)

    monkeypatch.setattr(survey, "FRESH_FOR", survey.FRESH_FOR * 0)
    assert owed in page()
    assert settled in page()
