import email
import email.policy
import io

import pytest
from aiosmtpd.controller import Controller
from django.core.management import call_command

from billing.delivery.email import send_due
from billing.delivery.printing import write_print_file
from billing.models import Invoice, Mail
from billing.services import pauses
from revma.errors import Refused
from tests.desk import bill, on, pdf_pages, sign
from tests.servers import free_port

pytestmark = pytest.mark.django_db


class Mailbox:
    def __init__(self):
        self.messages = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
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


def test_by_default_mail_goes_to_files(settings, tmp_path):
    from revma import settings as shipped

    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = shipped.EMAIL_BACKEND, tmp_path / "mail"
    sign(email="a@example.com")
    call_command("bill", "--date", "2025-02-01")
    assert "To: a@example.com" in next((tmp_path / "mail").iterdir()).read_text()


def test_a_dry_run_sends_nothing(mailoutbox):
    sign(email="a@example.com")
    call_command("bill", "--date", "2025-02-01", "--dry-run")
    assert (mailoutbox, Mail.objects.count()) == ([], 0)


def test_customers_without_email_go_in_one_file_by_postcode(tmp_path):
    sign(postcode="54624"), sign(postcode="10431", email="a@example.com"), sign(postcode="11526")
    bill("2025-02-01")
    call_command("print_file", "--output", tmp_path / "print.pdf")
    pages = pdf_pages(tmp_path / "print.pdf")
    assert (len(pages), "11526" in pages[0], "54624" in pages[2]) == (4, True, True)
    assert Mail.objects.filter(status="printed").count() == 2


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
