import logging
from contextlib import suppress
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.delivery import refusals
from billing.delivery.outbox import claim, ready, why_nothing_goes
from billing.documents import pages
from billing.documents.store import open_pdf
from billing.documents.templates import fill
from billing.issuer import with_issuer
from billing.models import Invoice, Mail, Supplier
from revma.errors import Refused

logger = logging.getLogger(__name__)
MOST_ATTEMPTS = 20
NOT_SENDING = [f"django.core.mail.backends.{name}.EmailBackend" for name in ("filebased", "console", "dummy")]


def only_to_files() -> bool:
    """No mail server is set, so no message reaches anyone."""
    return settings.EMAIL_BACKEND in NOT_SENDING


def why_no_mail_goes() -> str:
    """A warning for staff, or nothing while mail reaches people."""
    return " ".join(filter(None, (why_nothing_goes(), server_trouble())))


def server_trouble() -> str:
    if only_to_files():
        return _(
            "Δεν έχει οριστεί διακομιστής e-mail (EMAIL_URL): "
            "τα μηνύματα γράφονται μόνο σε αρχεία και δεν φτάνουν σε κανέναν."
        )
    stopped = Mail.objects.filter(status=Mail.Status.QUEUED, outage=True).order_by("-next_attempt").first()
    if not stopped:
        return ""
    return _("Η αποστολή e-mail έχει διακοπεί, και τα μηνύματα περιμένουν. Αιτία: %s") % stopped.error


def send_due(mails: QuerySet[Mail] | None = None) -> int:
    """Returns how many went. An outage ends the round; what is left waits for the next."""
    queue = ready(Mail.objects.all() if mails is None else mails)
    connection, sent = get_connection(), 0
    try:
        # Retries go last, and in turn: a message whose refusal only looks like an outage must not stop the others.
        for part, order in ((queue.filter(error=""), "pk"), (queue.exclude(error=""), "next_attempt")):
            # One at a time: a crash between sending and recording can then repeat one message at most.
            while claimed := claim(part, 1, order):
                mail = claimed[0]
                _attempt(mail, connection)
                mail.save()
                if mail.outage:
                    return sent
                if not mail.error:
                    if not sent:
                        Mail.objects.filter(status=Mail.Status.QUEUED, outage=True).update(outage=False)
                    sent += 1
    finally:
        with suppress(OSError):
            connection.close()
    return sent


def _attempt(mail: Mail, connection: BaseEmailBackend) -> None:
    try:
        message = _message(mail)
        connection.open()
        connection.send_messages([message])
    except (OSError, ValueError, Refused) as error:
        logger.warning("Mail %s was not sent: %s", mail.pk, error)
        mail.outage = refusals.is_outage(error)
        if mail.outage:
            # It shows as tried, but an outage of any length brings it no nearer to failing.
            mail.attempts = max(mail.attempts - 1, 1)
        elif refusals.is_final(error) or mail.attempts >= MOST_ATTEMPTS:
            mail.status = Mail.Status.FAILED
        mail.try_later(refusals.described(error))
    else:
        mail.error, mail.outage = "", False
        mail.status, mail.sent = (Mail.Status.IN_FILE, None) if only_to_files() else (Mail.Status.SENT, timezone.now())


def _message(mail: Mail) -> EmailMessage:
    document = with_issuer(mail.document)
    with translation.override("el"):
        context = pages.bill_context(document) if isinstance(document, Invoice) else pages.notice_context(document)
    body = fill("documents/email.txt", context)
    supplier = context["supplier"]
    address = _sender(supplier["email"])
    message = EmailMessage(
        subject=f"{context['title']} {document.number}, παροχή {context['supply']['number']}",
        body=body,
        from_email=formataddr((" ".join(supplier["name"].split()), address)),
        to=[mail.to],
        # The same on every attempt, so that a mailbox can drop a repeat.
        headers={"Message-ID": f"<{document.number}.{mail.pk}@{address.rpartition('@')[2]}>"},
    )
    with open_pdf(mail.document) as pdf:
        message.attach(f"{document.number}.pdf", pdf.read(), "application/pdf")
    return message


def _sender(suppliers_address: str) -> str:
    address = settings.DEFAULT_FROM_EMAIL or suppliers_address or "revma@localhost"
    if not address.isascii() or parseaddr(address)[1] != address:
        raise Refused(_("Η διεύθυνση αποστολέα %s δεν είναι έγκυρη.") % address)
    return address


def send_trial(to: str, supplier: Supplier) -> None:
    """A message with no document, to see whether the server takes it."""
    if only_to_files():
        raise Refused(server_trouble())
    text = _("Δοκιμαστικό μήνυμα από το Revma")
    try:
        EmailMessage(text, text, _sender(supplier.email), [to]).send()
    except (OSError, ValueError) as error:
        raise Refused(_("Το μήνυμα δεν στάλθηκε. Αιτία: %s") % refusals.described(error)) from error
