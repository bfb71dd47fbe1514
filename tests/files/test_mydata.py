"""Submission, against a stand-in for AADE on the loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from urllib.parse import parse_qs, urlsplit

import pytest
from django.core.management import call_command
from lxml import etree
from pypdf import PdfReader

from billing.delivery.email import send_due
from billing.delivery.printing import write_print_file
from billing.documents.store import open_pdf
from billing.models import Invoice, Supplier, Transmission
from billing.mydata import submit
from billing.mydata.documents import NAMESPACE
from revma.errors import Refused
from tests.desk import bill, bill_months, pdf_pages, read, sign

pytestmark = pytest.mark.django_db


class Aade(BaseHTTPRequestHandler):
    """Each POST takes the next of `server.script`: a status, an answer's bytes, or "hang"; after that it accepts."""

    def do_POST(self):
        server = self.server
        assert (self.path, self.headers["aade-user-id"], self.headers["ocp-apim-subscription-key"]) == (
            "/SendInvoices",
            "user",
            "key",
        )
        invoices = list(etree.fromstring(self.rfile.read(int(self.headers["Content-Length"]))))
        server.posts += 1
        step = server.script.pop(0) if server.script else None
        if isinstance(step, int | bytes):
            return self.answer(b"", step) if isinstance(step, int) else self.answer(step)
        answers = ""
        for index, invoice in enumerate(invoices, 1):
            mark = etree.Element(f"{{{NAMESPACE}}}mark")
            mark.text = str(400000000000001 + len(server.recorded))
            invoice.insert(0, mark)
            server.recorded.append(invoice)
            verdict = f"<invoiceMark>{mark.text}</invoiceMark><statusCode>Success</statusCode>"
            answers += f"<response><index>{index}</index>{verdict}</response>"
        if step == "hang":
            return server.closing.wait(30)
        return self.answer(f"<ResponseDoc>{answers}</ResponseDoc>".encode())

    def do_GET(self):
        """One invoice to a page."""
        query = parse_qs(urlsplit(self.path).query)
        assert query["dateFrom"] == ["01/02/2025"]
        at = int(query.get("nextRowKey", [0])[0])
        keys = f"<nextPartitionKey>p</nextPartitionKey><nextRowKey>{at + 1}</nextRowKey>"
        page = b"".join(map(etree.tostring, self.server.recorded[at : at + 1])).decode()
        body = f"<continuationToken>{keys}</continuationToken><invoicesDoc>{page}</invoicesDoc>" if page else ""
        self.answer(f'<RequestedDoc xmlns="{NAMESPACE}">{body}</RequestedDoc>'.encode())

    def answer(self, body, status=200):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def aade(settings, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Aade)
    server.script, server.recorded, server.posts, server.closing = [], [], 0, threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.MYDATA, settings.MYDATA_URL = True, f"http://127.0.0.1:{server.server_port}"
    settings.MYDATA_USER_ID, settings.MYDATA_KEY = "user", "key"
    Supplier.objects.update(tax_id="990000002")
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


def two_bills():
    sign(email="a@example.com"), sign("business-1")
    return bill("2025-02-01")


def statuses():
    return list(Transmission.objects.order_by("pk").values_list("status", flat=True))


def test_it_is_off_by_default():
    two_bills()
    assert (submit.submit_due(), statuses()) == (0, [])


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


@pytest.mark.parametrize("answer", [429, 503, 401, b"<html>maintenance</html>"])
def test_a_busy_or_broken_server_is_tried_again_later(aade, answer):
    aade.script = [answer]
    two_bills()
    assert (submit.submit_due(), submit.submit_due(), aade.posts) == (0, 0, 1)
    call_command("send", "--now")
    assert (statuses(), len(aade.recorded)) == (["accepted"] * 2, 2)


def test_after_a_time_out_it_looks_up_and_does_not_send_again(aade, settings):
    aade.script, settings.MYDATA_TIMEOUT = ["hang"], 0.5
    two_bills()
    assert submit.submit_due() == 0
    settings.MYDATA_TIMEOUT = 30
    call_command("send", "--now")
    assert (statuses(), aade.posts) == (["accepted"] * 2, 1)
    assert [each.marks for each in Transmission.objects.order_by("pk")] == [["400000000000001"], ["400000000000002"]]


def test_paper_waits_for_the_mark_too(aade):
    two_bills()
    with pytest.raises(Refused):
        write_print_file(BytesIO())
    submit.submit_due()
    assert len(write_print_file(BytesIO())) == 1


@pytest.mark.parametrize("backlog", [False, True])
def test_a_negative_settlement_goes_as_a_credit_that_names_its_estimates(aade, backlog):
    contract = sign("business-1")
    bill_months("2025-02-01", 2)
    if not backlog:
        submit.submit_due()
    read(contract, "2025-03-10", 10)
    bill("2025-03-11")
    submit.submit_due()
    kinds = [
        (each.findtext(".//{*}invoiceType"), len(each.findall(".//{*}correlatedInvoices"))) for each in aade.recorded
    ]
    assert kinds[2:] == [("1.1", 0), ("5.1", 2)], "its ten more days of ΕΡΤ are a charge"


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
