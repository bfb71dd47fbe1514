import logging
import smtplib
from contextlib import suppress
from email.utils import formataddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import timezone, translation

from billing.delivery.outbox import claim, ready
from billing.documents import pages
from billing.documents.store import open_pdf
from billing.models import Invoice, Mail
from revma.errors import Refused

logger = logging.getLogger(__name__)
MOST_ATTEMPTS = 20


def send_due(mails: QuerySet[Mail] | None = None) -> int:
    """Returns how many went. An outage ends the round; what is left waits for the next."""
    queue = ready(Mail.objects.all() if mails is None else mails)
    connection, sent = get_connection(), 0
    try:
        # One at a time: a crash between sending and recording can then repeat one message at most.
        while claimed := claim(queue, 1):
            mail, outage = claimed[0], False
            try:
                message = _message(mail)
                connection.open()
                connection.send_messages([message])
                mail.status, mail.sent, mail.error = Mail.Status.SENT, timezone.now(), ""
                sent += 1
            except (OSError, ValueError, Refused) as error:
                logger.warning("Mail %s was not sent: %s", mail.pk, error)
                mail.try_later(str(error))
                if _is_final(error) or mail.attempts >= MOST_ATTEMPTS:
                    mail.status = Mail.Status.FAILED
                outage = not isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError | ValueError)
            mail.save()
            if outage:
                break
    finally:
        with suppress(OSError):
            connection.close()
    return sent


def _is_final(error: Exception) -> bool:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _text in error.recipients.values())
    return isinstance(error, ValueError) or (isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500)


def _message(mail: Mail) -> EmailMessage:
    document = mail.document
    with translation.override("el"):
        if isinstance(document, Invoice):
            context = pages.bill_context(document)
        else:
            context = document.printed | {"notice": document, "title": document.get_kind_display()}
        body = render_to_string("documents/email.txt", context)
    supplier = context["supplier"]
    address = settings.DEFAULT_FROM_EMAIL or supplier["email"] or "revma@localhost"
    message = EmailMessage(
        subject=f"{context['title']} {document.number}, παροχή {context['supply']['number']}",
        body=body,
        from_email=formataddr((" ".join(supplier["name"].split()), address)),
        to=[mail.to],
        # The same on every attempt, so that a mailbox can drop a repeat.
        headers={"Message-ID": f"<{document.number}.{mail.pk}@{address.rpartition('@')[2]}>"},
    )
    with open_pdf(document) as pdf:
        message.attach(f"{document.number}.pdf", pdf.read(), "application/pdf")
    return message
