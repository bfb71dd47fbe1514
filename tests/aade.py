"""A stand-in for AADE on the loopback. Its rules come from the API's error table and share no code with Revma."""

import threading
from datetime import date, timedelta
from decimal import Decimal as D
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from django.utils import timezone
from lxml import etree

from billing.models import Supplier

NAMESPACE = "http://www.aade.gr/myDATA/invoice/v1.0"
CREDITS = ("5.1", "5.2", "11.4")
LAG = timedelta(minutes=9)


def field(invoice, tag):
    return invoice.findtext(f".//{{*}}{tag}")


def amounts(invoice, tag):
    return [D(each.text) for each in invoice.iterfind(f".//{{*}}{tag}")]


def named(invoice):
    return [each.text for each in invoice.iterfind(".//{*}correlatedInvoices")]


def number(invoice):
    return f"{field(invoice, 'series')}-{int(field(invoice, 'aa')):08}"


def net(*invoices):
    return sum(D(field(each, "totalNetValue")) for each in invoices)


def answer(index, status, code):
    errors = f"<errors><error><message>No</message><code>{code}</code></error></errors>"
    return f"<response>{f'<index>{index}</index>' if index else ''}{errors}<statusCode>{status}</statusCode></response>"


class Aade(ThreadingHTTPServer):
    """Each POST takes the next of `script`, and after those is judged by the rules.

    A step is a status, an answer's bytes, or a way to lose the answer to a request that was filed: "hang", "drop" or
    "504". `faults` gives a bill's number 206 or 310, or what it does to its whole request: 101, 400 or 500.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.script, self.faults, self.cut_off = [], {}, date(2021, 1, 1)
        # The table does not say whether a credit that names several originals must fit in each.
        self.credit_must_fit_each = False
        self.recorded, self.listed_from, self.errors, self.posts = [], [], [], 0
        self.closing = threading.Event()

    def broken_rules(self, invoice):
        kind, marks, taxes = field(invoice, "invoiceType"), named(invoice), amounts(invoice, "taxAmount")
        issued = date.fromisoformat(field(invoice, "issueDate"))
        originals = [each for each in self.recorded if field(each, "mark") in marks]
        groups = [[each] for each in originals] if self.credit_must_fit_each else [originals]
        parts = [*amounts(invoice, "netValue"), *amounts(invoice, "vatAmount"), *taxes]
        rules = {
            203: D(field(invoice, "totalGrossValue")) != sum(parts),
            204: kind == "5.1" and not marks,
            205: kind in ("5.2", "11.4") and marks,
            207: net(invoice) != sum(amounts(invoice, "netValue")),
            222: min(amounts(invoice, "netValue"), default=0) <= 0 or min(parts) < 0,
            237: sum(amounts(invoice, "underlyingValue")) > net(invoice),
            239: sum(taxes) > net(invoice),
            240: any(
                D(field(tax, "taxAmount")) > D(field(tax, "underlyingValue") or "inf")
                for tax in invoice.iter("{*}taxes")
            ),
            253: issued < self.cut_off,
            260: issued > timezone.localdate(),
            318: any(
                field(each, "counterpart/{*}vatNumber") != field(invoice, "counterpart/{*}vatNumber")
                for each in originals
            ),
            319: marks and any(net(invoice, *self.credits_of(group)) > net(*group) for group in groups),
            320: len(originals) != len(marks) or any(field(each, "invoiceType") != "1.1" for each in originals),
        }
        return [code for code, broken in rules.items() if broken]

    def credits_of(self, originals):
        marks = {field(each, "mark") for each in originals}
        return [each for each in self.recorded if marks & set(named(each))]

    def judge(self, index, invoice):
        """Like AADE, it files a repeat under a new MARK."""
        if code := self.faults.get(number(invoice)):
            return answer(index, "TechnicalError", code)
        if codes := self.broken_rules(invoice):
            self.errors += codes
            return answer(index, "ValidationError", codes[0])
        mark = etree.Element(f"{{{NAMESPACE}}}mark")
        mark.text = str(400000000000001 + len(self.recorded))
        invoice.insert(0, mark)
        self.recorded.append(invoice)
        self.listed_from.append(timezone.now() + LAG)
        verdict = f"<invoiceMark>{mark.text}</invoiceMark><statusCode>Success</statusCode>"
        return f"<response><index>{index}</index>{verdict}</response>"

    def assert_holds_once(self, invoices):
        """Each bill is filed as one charge and one credit at most, which make its total."""
        filed = {}
        for each in self.recorded:
            filed.setdefault(number(each), []).append(each)
        for invoice in invoices:
            documents = filed.pop(invoice.number, [])
            signs = [-1 if field(each, "invoiceType") in CREDITS else 1 for each in documents]
            gross = sum(sign * D(field(each, "totalGrossValue")) for sign, each in zip(signs, documents, strict=True))
            assert (gross, len(set(signs))) == (invoice.total.amount, len(signs)), invoice.number
            assert sorted(invoice.transmission.marks) == [field(each, "mark") for each in documents]
            assert invoice.transmission.status == "accepted"
        assert filed == {}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        credentials = self.headers["aade-user-id"], self.headers["ocp-apim-subscription-key"]
        assert (self.path, credentials) == ("/SendInvoices", ("user", "key"))
        invoices = list(etree.fromstring(self.rfile.read(int(self.headers["Content-Length"]))))
        server.posts += 1
        faults = {server.faults.get(number(each)) for each in invoices}
        step = server.script.pop(0) if server.script else min(faults & {400, 500}, default=None)
        if isinstance(step, int | bytes):
            return self.reply(b"", step) if isinstance(step, int) else self.reply(step)
        if 101 in faults:
            answers = answer(None, "XMLSyntaxError", 101)
        else:
            answers = "".join(server.judge(index, invoice) for index, invoice in enumerate(invoices, 1))
        if step in ("hang", "drop"):
            return server.closing.wait(30 if step == "hang" else 0)
        return self.reply(b"", 504) if step == "504" else self.reply(f"<ResponseDoc>{answers}</ResponseDoc>".encode())

    def do_GET(self):
        """One invoice to a page, and none until minutes after it was filed."""
        query = parse_qs(urlsplit(self.path).query)
        first, last = ("-".join(reversed(query[key][0].split("/"))) for key in ("dateFrom", "dateTo"))
        listed = [
            each
            for each, since in zip(self.server.recorded, self.server.listed_from, strict=True)
            if since <= timezone.now() and first <= field(each, "issueDate") <= last
        ]
        at = int(query.get("nextRowKey", [0])[0])
        keys = f"<nextPartitionKey>p</nextPartitionKey><nextRowKey>{at + 1}</nextRowKey>"
        page = b"".join(map(etree.tostring, listed[at : at + 1])).decode()
        body = f"<continuationToken>{keys}</continuationToken><invoicesDoc>{page}</invoicesDoc>" if page else ""
        self.reply(f'<RequestedDoc xmlns="{NAMESPACE}">{body}</RequestedDoc>'.encode())

    def reply(self, body, status=200):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def aade(settings, monkeypatch):
    server = Aade()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.MYDATA, settings.MYDATA_URL = True, f"http://127.0.0.1:{server.server_port}"
    settings.MYDATA_USER_ID, settings.MYDATA_KEY = "user", "key"
    Supplier.objects.update(tax_id="990000002")
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()
