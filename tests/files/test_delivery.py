import email
import email.policy
import io
import smtplib

import pytest
from aiosmtpd.controller import Controller
from django.core.management import call_command

from billing.delivery import outbox, refusals
from billing.delivery.email import MOST_ATTEMPTS, send_due
from billing.delivery.printing import write_print_file
from billing.models import Invoice, Mail
from billing.services import pauses
from revma.errors import Refused
from tests.desk import bill, on, pdf_pages, sign, text_of
from tests.servers import free_port

pytestmark = pytest.mark.django_db
RETRY = "/admin/billing/mail/retry-all/"


class Mailbox:
    """`refusals` holds an answer for MAIL, RCPT or DATA, or for one recipient."""

    def __init__(self):
        self.messages, self.refusals = [], {"gone@example.com": "550 no such user"}

    async def handle_MAIL(self, server, session, envelope, address, options):
        if "MAIL" in self.refusals:
            return self.refusals["MAIL"]
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if refusal := self.refusals.get("RCPT") or self.refusals.get(address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if "DATA" in self.refusals:
            return self.refusals["DATA"]
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def smtp(settings):
    """A real server, not yet started, and the settings that point at it."""
    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port())
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = server.hostname, server.port
    yield server
    server.stop(no_assert=True)


@pytest.mark.long
def test_a_bill_and_a_notice_are_mailed_once_with_their_pdfs(smtp):
    smtp.start()
    contract = sign("volton-smart-600", name="Ευφροσύνη Ψαΐτη", email="a@example.com")
    for _again in range(2):
        call_command("bill", "--date", "2025-02-01")
    pauses.agree_plan(contract, 2, on("2025-02-10"), on("2025-02-02"))
    call_command("send")
    bill_mail, notice_mail = smtp.handler.messages
    assert "Έναντι λογαριασμός B-00000001" in bill_mail["Subject"]
    assert "122,34" in bill_mail.get_body().get_content()
    assert "Ευφροσύνη Ψαΐτη" in pdf_pages(io.BytesIO(next(bill_mail.iter_attachments()).get_content()))[0]
    assert "61,17 €" in pdf_pages(io.BytesIO(next(notice_mail.iter_attachments()).get_content()))[0]


@pytest.mark.long
def test_an_outage_stops_no_bill_and_the_mail_goes_later(smtp):
    sign(email="a@example.com"), sign(email="gone@example.com"), sign(email="c@example.com")
    call_command("bill", "--date", "2025-02-01")
    assert Invoice.objects.count() == Mail.objects.filter(status="queued").count() == 3
    assert "refused" in Mail.objects.get(attempts=1).error
    smtp.start()
    assert send_due() == 1, "the one that failed waits for its next attempt"
    call_command("send", "--now")
    assert list(Mail.objects.order_by("pk").values_list("status", flat=True)) == ["sent", "failed", "sent"]
    assert len(smtp.handler.messages) == 2


@pytest.fixture
def blank_pdfs(monkeypatch):
    monkeypatch.setattr("billing.delivery.email.open_pdf", lambda document: io.BytesIO(b"%PDF"))


def queue_mail(*names):
    for name in names:
        sign(email=f"{name}@example.com")
    bill("2025-02-01")


def statuses():
    return list(Mail.objects.order_by("pk").values_list("status", flat=True))


@pytest.mark.long
@pytest.mark.parametrize(
    ("stage", "answer"),
    [("MAIL", "550 not from here"), ("RCPT", "554 5.7.1 Relay access denied"), ("DATA", "550 5.4.5 Daily quota")],
)
def test_a_refusal_of_the_sender_is_an_outage(smtp, blank_pdfs, clock, as_role, stage, answer):
    smtp.start()
    smtp.handler.refusals[stage] = answer
    queue_mail("a", "b")
    assert (send_due(), Mail.objects.filter(attempts=0).count()) == (0, 1), "the round ends"
    for _round in range(2 * MOST_ATTEMPTS + 1):
        clock.wait(minutes=5)
        send_due()
    assert list(Mail.objects.values_list("status", "attempts")) == [("queued", 1)] * 2
    assert answer in text_of(as_role("finance").get("/admin/"))
    smtp.handler.refusals.clear()
    clock.wait(minutes=5)
    assert send_due() == 2
    assert "διακοπεί" not in text_of(as_role("finance").get("/admin/"))


@pytest.mark.parametrize(
    ("code", "text", "outage"),
    [
        (554, "5.7.1 <a@example.com>: Relay access denied", True),
        (550, "5.4.5 Daily user sending limit exceeded", True),
        (530, "Must issue a STARTTLS command first", True),
        (535, "Bad credentials", True),
        (421, "Too many connections", True),
        (553, "5.1.8 Domain not found", True),
        (550, "5.1.0 <us@example.com>: Sender address rejected: User unknown", True),
        (550, "relay not permitted", True),
        (550, "Hourly message limit reached", True),
        (550, "5.1.1 User unknown in relay recipient table", False),
        (550, "<sender@relay.example> no such user", False),
        (552, "5.2.2 Mailbox over quota", False),
        (552, "Mailbox quota exceeded", False),
        (450, "4.7.1 Greylisted", False),
        (554, "5.6.0 Malformed message", False),
    ],
)
def test_whose_fault_an_answer_is(code, text, outage):
    to_recipient = smtplib.SMTPRecipientsRefused({"a@example.com": (code, text.encode())})
    assert refusals.is_outage(to_recipient) == refusals.is_outage(smtplib.SMTPDataError(code, text.encode())) == outage


def test_a_bad_address_of_the_sender_fails_no_message(settings, blank_pdfs):
    settings.DEFAULT_FROM_EMAIL = "λογαριασμοί@example.com"
    queue_mail("a", "b")
    assert (send_due(), statuses()) == (0, ["queued"] * 2)


def test_a_refusal_that_only_looks_like_an_outage_does_not_stop_the_others(smtp, blank_pdfs, clock):
    smtp.start()
    smtp.handler.refusals |= {"odd@example.com": "550 5.7.1 Blocked", "slow@example.com": "450 Later"}
    queue_mail("odd", "slow", "c")
    for _round in range(4):
        send_due()
        clock.wait(hours=1)
        if smtp.handler.messages:
            smtp.handler.refusals.pop("slow@example.com", None)
    assert statuses() == ["queued", "sent", "sent"]


@pytest.mark.parametrize("in_admin", [False, True])
def test_failed_mail_is_retried_in_bulk(smtp, blank_pdfs, as_role, submit, in_admin):
    smtp.start()
    smtp.handler.refusals["b@example.com"] = "552 5.2.2 Mailbox full"
    queue_mail("gone", "b", "c")
    send_due()
    assert statuses() == ["failed", "failed", "sent"]
    del smtp.handler.refusals["b@example.com"]
    if in_admin:
        assert "Όσα απέτυχαν: 2" in text_of(as_role("finance").get(RETRY))
        submit(as_role("finance"), RETRY, failed="on")
    else:
        call_command("send", "--retry-failed")
    assert (statuses(), len(smtp.handler.messages)) == (["failed", "sent", "sent"], 2)


def test_by_default_mail_goes_to_files_and_says_so(settings, tmp_path, blank_pdfs, as_role, submit, capsys, mailoutbox):
    from revma import settings as shipped

    server, client = settings.EMAIL_BACKEND, as_role("finance")
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = shipped.EMAIL_BACKEND, tmp_path / "mail"
    queue_mail("a", "b")
    call_command("send")
    assert "To: a@example.com" in next((tmp_path / "mail").iterdir()).read_text()
    assert list(Mail.objects.values_list("status", "sent")) == [("in_file", None)] * 2
    for text in capsys.readouterr().out, text_of(client.get("/admin/")), text_of(client.get("/admin/billing/mail/")):
        assert "γράφονται μόνο σε αρχεία" in text
    settings.EMAIL_BACKEND = server
    outbox.resend(Invoice.objects.latest("pk"), "other@example.com")
    assert "Όσα γράφτηκαν μόνο σε αρχείο: 1" in text_of(client.get(RETRY))
    submit(client, RETRY, in_files="on")
    assert [message.to for message in mailoutbox] == [["a@example.com"], ["other@example.com"]]


def test_a_dry_run_sends_nothing(mailoutbox):
    sign(email="a@example.com")
    call_command("bill", "--date", "2025-02-01", "--dry-run")
    assert (mailoutbox, Mail.objects.count()) == ([], 0)


@pytest.mark.long
def test_customers_without_email_go_in_one_file_by_postcode(tmp_path):
    sign(postcode="54624"), sign(postcode="10431", email="a@example.com"), sign(postcode="11526")
    bill("2025-02-01")
    call_command("print_file", "--output", tmp_path / "print.pdf")
    pages = pdf_pages(tmp_path / "print.pdf")
    assert (len(pages), "11526" in pages[0], "54624" in pages[2]) == (4, True, True)
    assert Mail.objects.filter(status="printed").count() == 2


@pytest.mark.long
def test_nothing_is_mailed_or_printed_before_its_date(clock, mailoutbox):
    clock.set("2025-01-31 23:59")
    contract, _by_post = sign(email="a@example.com"), sign()
    bill("2025-02-01")
    pauses.agree_plan(contract, 2, on("2025-02-10"), on("2025-02-02"))
    call_command("send", "--now")
    assert mailoutbox == []
    with pytest.raises(Refused):
        write_print_file(io.BytesIO())
    clock.set("2025-02-01 00:00")
    assert (send_due(), len(write_print_file(io.BytesIO()))) == (1, 1)
    clock.set("2025-02-02 00:00")
    assert send_due() == 1
