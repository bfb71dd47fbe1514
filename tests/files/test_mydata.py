"""Submission, against a stand-in for AADE on the loopback."""

from io import BytesIO

import pytest
from django.core.management import call_command
from pypdf import PdfReader

from billing.delivery.email import send_due
from billing.delivery.printing import write_print_file
from billing.documents.store import open_pdf
from billing.models import Invoice, Transmission
from billing.mydata import submit
from revma.errors import Refused
from tests.aade import answer
from tests.desk import bill, on, pdf_pages, sign, text_of

pytestmark = pytest.mark.django_db


def two_bills():
    sign(email="a@example.com"), sign("business-1")
    return bill("2025-02-01")


def statuses():
    return list(Transmission.objects.order_by("pk").values_list("status", flat=True))


def test_it_is_off_by_default():
    two_bills()
    assert (submit.submit_due(), statuses()) == (0, [])


@pytest.mark.long
def test_the_mark_is_stored_and_printed_with_its_qr_code_before_the_mail_goes(aade, shared):
    aade.script = [(shared / "schemas/mydata/answers/send-invoices-multiple-responses.xml").read_bytes()]
    first, _second = two_bills()
    assert "ΜΑΡΚ" not in pdf_pages(open_pdf(first))[1]
    assert (send_due(), submit.submit_due(), send_due()) == (0, 2, 1)
    first = Invoice.objects.get(pk=first.pk)
    assert "ΜΑΡΚ 480301204040191" in pdf_pages(open_pdf(first))[1]
    assert len(PdfReader(open_pdf(first)).pages[1].images) == 2


def test_refusals_wait_for_finance(aade, shared):
    aade.script = [(shared / "schemas/mydata/answers/response-doc-with-errors.xml").read_bytes()]
    two_bills()
    call_command("send", "--now")
    call_command("send", "--now")
    assert (statuses(), aade.posts) == (["refused"] * 2, 1)
    assert "402: At least one payment method" in Transmission.objects.first().error
    submit.retry(Transmission.objects.order_by("pk").first())
    submit.submit_due()
    assert statuses() == ["accepted", "refused"]


def bills(count):
    for _each in range(count):
        sign()
    return bill("2025-02-01")


def all_filed_once(aade):
    aade.assert_holds_once(Invoice.objects.all())


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("status", [429, 503, 401])
def test_a_busy_server_is_tried_again_later(aade, status):
    aade.script = [status]
    two_bills()
    assert (submit.submit_due(), submit.submit_due(), aade.posts) == (0, 0, 1)
    call_command("send", "--now")
    all_filed_once(aade)


@pytest.mark.long
@pytest.mark.parametrize(
    ("step", "filed"),
    [
        *((step, True) for step in ("hang", "drop", "504")),
        *((step, False) for step in (502, 504, b"<html>maintenance</html>", b"<ResponseDoc><resp", b"<ResponseDoc/>")),
    ],
)
def test_without_an_answer_an_empty_look_up_is_trusted_only_after_ten_minutes(aade, settings, clock, step, filed):
    aade.script, settings.MYDATA_TIMEOUT = [step], 0.5 if step == "hang" else 30
    bills(2)
    assert submit.submit_due() == 0
    settings.MYDATA_TIMEOUT = 30
    for minutes in (0, 3, 5):
        clock.wait(minutes=minutes)
        call_command("send", "--now", "--retry-failed")
    assert (statuses(), aade.posts) == (["queued"] * 2, 1)
    clock.wait(minutes=2)
    assert (submit.submit_due(), aade.posts) == (2, 1 if filed else 2)
    all_filed_once(aade)


def test_a_crash_after_the_request_files_nothing_twice(aade, clock, monkeypatch):
    aade.script = [429]
    bills(2)
    submit.submit_due()
    with monkeypatch.context() as patch:
        patch.setattr("billing.mydata.answers.verdicts", lambda *args: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            call_command("send", "--now")
    call_command("send", "--now")
    Transmission.objects.update(status="refused")
    for each in Transmission.objects.all():
        submit.retry(each)
    assert submit.submit_due() == 0
    clock.wait(minutes=15)
    assert (submit.submit_due(), aade.posts) == (2, 2)
    all_filed_once(aade)


def test_an_unanswered_request_stored_without_its_time_waits_too(aade, clock):
    aade.script = ["drop"]
    bills(1)
    submit.submit_due()
    Transmission.objects.update(in_doubt_until=None)
    call_command("send", "--now")
    clock.wait(minutes=10)
    assert (submit.submit_due(), aade.posts) == (1, 1)


def test_an_error_in_place_of_a_look_up_is_not_an_empty_one(aade, clock, monkeypatch):
    aade.script = ["drop"]
    bills(1)
    submit.submit_due()
    clock.wait(minutes=11)
    monkeypatch.setattr(aade.RequestHandlerClass, "do_GET", lambda self: self.reply(b"<ResponseDoc/>"))
    assert (submit.submit_due(), aade.posts) == (0, 1)


def test_a_technical_error_concerns_its_document_alone(aade, clock, monkeypatch):
    monkeypatch.setattr(submit, "BATCH", 3)
    first, second, *_others = bills(4)
    aade.faults = {first.number: 206, second.number: 310}
    assert (submit.submit_due(), statuses()) == (2, ["queued", "refused", "accepted", "accepted"])
    aade.faults = {}
    call_command("send", "--now", "--retry-failed")
    assert (statuses(), len(aade.recorded)) == (["accepted", "refused", "accepted", "accepted"], 3)


@pytest.mark.long
def test_a_technical_error_that_lasts_goes_to_finance(aade):
    aade.faults = {bills(1)[0].number: 206}
    for _round in range(submit.MOST_ATTEMPTS + 1):
        call_command("send", "--now")
    assert (statuses(), aade.posts) == (["refused"], submit.MOST_ATTEMPTS)


@pytest.mark.parametrize("fault", [101, 400])
def test_a_request_refused_for_one_document_loses_no_other(aade, as_role, request, fault):
    aade.faults = {bills(5)[3].number: fault}
    assert (submit.submit_due(), statuses()) == (4, ["accepted"] * 3 + ["refused", "accepted"])
    assert str(fault) in Transmission.objects.get(status="refused").error
    aade.faults, url = {}, "/admin/billing/transmission/retry-all/"
    assert "Όσα απορρίφθηκαν: 1" in text_of(as_role("finance").get(url))
    request.getfixturevalue("submit")(as_role("finance"), url, refused="on")
    all_filed_once(aade)


@pytest.mark.long
def test_a_document_that_breaks_the_server_ends_up_alone(aade, clock):
    aade.faults = {bills(3)[0].number: 500}
    for _round in range(8):
        submit.submit_due()
        clock.wait(minutes=5)
    assert statuses() == ["queued", "accepted", "accepted"]


def test_a_date_before_the_cut_off_is_refused(aade):
    aade.cut_off = on("2025-02-02")
    bills(1)
    assert (submit.submit_due(), statuses(), aade.errors) == (0, ["refused"], [253])


def test_today_is_tried_again_if_it_is_still_the_future_for_aade(aade, clock):
    clock.set("2025-02-01 00:00")
    aade.script = [f"<ResponseDoc>{answer(1, 'ValidationError', 260)}</ResponseDoc>".encode()]
    bills(1)
    assert submit.submit_due() == 0
    clock.wait(minutes=5)
    assert submit.submit_due() == 1


def test_paper_waits_for_the_mark_too(aade):
    two_bills()
    with pytest.raises(Refused):
        write_print_file(BytesIO())
    submit.submit_due()
    assert len(write_print_file(BytesIO())) == 1


def test_a_bill_dated_ahead_is_submitted_on_its_day_and_waits_for_its_mark_from_then(aade, clock):
    clock.set("2025-01-20 10:00")
    two_bills()
    call_command("send", "--now")
    assert aade.posts == 0
    clock.set("2025-02-01 00:00")
    aade.script = [503]
    assert (submit.submit_due(), aade.posts, send_due()) == (0, 1, 0)
    clock.set("2025-02-02 00:00")
    assert send_due() == 1
