"""Finance closes and reopens a month, and the auditor sees both."""

import pytest

from billing import months
from billing.models import Closing, Payment, Run
from billing.services import payments
from office.steps import url_of
from tests.desk import bill, on, sign, text_of

pytestmark = pytest.mark.django_db


@pytest.mark.long
def test_closing_and_reopening(as_role, submit, today):
    today("2025-03-05")
    sign()
    bill("2025-02-01")
    payments.record([Payment(transaction_id="ΑΓΝΩΣΤΗ", date=on("2025-02-20"), amount=12)], on("2025-02-20"))
    finance, overview, close = as_role("finance"), url_of(Closing, "overview"), url_of(Closing, "close")
    assert "ΑΓΝΩΣΤΗ 20/02/2025, 12,00 €" in text_of(finance.get(overview))
    assert "ΑΓΝΩΣΤΗ" not in text_of(finance.get(overview, {"month": "2025-01"}))
    assert "δεν έχει τελειώσει" in text_of(submit(finance, close, month="03/2025"))
    assert "δεν είναι μήνας" in text_of(submit(finance, close, month="13/2025"))
    assert "Πληρωμές χωρίς πελάτη: 1" in text_of(submit(finance, close, month="02/2025"))
    assert not Closing.objects.exists()
    assert "έως και τις 28/02/2025" in text_of(submit(finance, close, month="02/2025", sure="on"))
    assert "κλεισμένο μήνα" in text_of(submit(finance, url_of(Run, "start"), date="28/02/2025"))

    submit(finance, url_of(Closing, "reopen"), month="02/2025", reason="")
    assert months.first_open_day() == on("2025-03-01")
    submit(finance, url_of(Closing, "reopen"), month="02/2025", reason="Έλειπε <b>αρχείο</b>")
    assert months.first_open_day() == on("2025-02-01")
    seen = text_of(as_role("auditor").get(overview))
    assert "05/03/2025 12:00Άνοιγμα ξανά 02/2025financeΈλειπε <b>αρχείο</b>" in seen
    assert "Κλείσιμο 02/2025finance" in seen


def test_a_run_dated_before_the_latest_document_asks_first(as_role, submit, today):
    sign()
    bill("2025-03-01")
    finance, start = as_role("finance"), url_of(Run, "start")
    assert "πριν από το τελευταίο παραστατικό" in text_of(submit(finance, start, date="20/02/2025"))
    assert not Run.objects.exists()
    submit(finance, start, date="20/02/2025", sure="on")
    assert Run.objects.get().finished
