from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models import Mail, Transmission
from billing.mydata import submit
from office.admin.jobs import start_job
from office.base import Record, badge, link, send_soon
from office.fields import Form
from office.steps import step

TONES = {"sent": "good", "printed": "good", "accepted": "good", "failed": "bad", "refused": "bad", "queued": "warn"}


class OutgoingAdmin(Record):
    list_filter = ["status"]
    sortable_by: Any = []

    @admin.display(description=_("κατάσταση"))
    def state(self, item: Any) -> str:
        return badge(item.get_status_display(), TONES.get(item.status, ""))

    @admin.display(description=_("έγγραφο"))
    def what(self, item: Any) -> str:
        document = getattr(item, "document", item.invoice)
        return link(document, document.number)


@admin.register(Mail)
class MailAdmin(OutgoingAdmin):
    list_display = ["state", "what", "to", "created", "sent", "attempts", "error"]
    list_select_related = ["invoice", "notice"]
    fields = [*list_display, "next_attempt"]
    about = _("Ένα έγγραφο ξαναστέλνεται από τη δική του σελίδα.")

    @step(
        _("Αρχείο εκτύπωσης"),
        "billing.print_mail",
        on_list=True,
        icon="print",
        intro=_(
            "Ένα PDF, κατά Τ.Κ., με έως 2.000 έγγραφα που περιμένουν ταχυδρόμηση. Κάθε έγγραφο μπαίνει σε ένα αρχείο."
        ),
    )
    def print(self, request: HttpRequest, form: Form) -> HttpResponse:
        return start_job(request, "print", gettext("Αρχείο εκτύπωσης"), "billing.print_mail")


@admin.register(Transmission)
class TransmissionAdmin(OutgoingAdmin):
    list_display = ["state", "what", "mark", "sent", "attempts", "error"]
    list_select_related = ["invoice"]
    fields = [*list_display, "next_attempt"]

    @admin.display(description=_("ΜΑΡΚ"))
    def mark(self, transmission: Transmission) -> str:
        return ", ".join(transmission.marks) or "—"

    @step(_("Νέα διαβίβαση"), "billing.retry_transmission", when=lambda each: each.status == "refused", icon="refresh")
    def retry(self, request: HttpRequest, transmission: Transmission, form: Form) -> None:
        submit.retry(transmission)
        send_soon()
