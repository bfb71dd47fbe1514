from collections.abc import Callable
from io import BytesIO
from typing import IO

from django.utils import timezone
from django.utils.translation import gettext as _
from pypdf import PdfWriter

from billing.delivery.outbox import ready, why_nothing_goes
from billing.documents.store import open_pdf
from billing.models import Mail
from revma.errors import Refused

# The merged file is built in memory.
MOST_DOCUMENTS = 2000


def write_print_file(file: IO[bytes], on_progress: Callable[[int, int], object] = max) -> list[int]:
    """Merges the next documents that wait for paper, by postcode. Pass the result to `mark_printed` once it is safe."""
    waiting = ready(Mail.objects.filter(status=Mail.Status.TO_PRINT))
    mails = list(waiting.order_by("postcode", "pk")[:MOST_DOCUMENTS])
    if not mails:
        raise Refused(why_nothing_goes() or _("Κανένα έγγραφο δεν περιμένει εκτύπωση."))
    merged = PdfWriter()
    for done, mail in enumerate(mails, 1):
        with open_pdf(mail.document) as pdf:
            merged.append(BytesIO(pdf.read()), import_outline=False)
        # Printed on both sides, each document starts a new sheet.
        if len(merged.pages) % 2:
            merged.add_blank_page()
        on_progress(done, len(mails))
    merged.write(file)
    return [mail.pk for mail in mails]


def mark_printed(mail_ids: list[int]) -> None:
    Mail.objects.filter(pk__in=mail_ids).update(status=Mail.Status.PRINTED, sent=timezone.now())
