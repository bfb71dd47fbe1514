from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.delivery import email, outbox
from billing.models import Mail, Transmission
from billing.mydata import submit
from office.admin.jobs import start_job
from office.base import Record, badge, link, send_soon
from office.fields import Form
from office.steps import step
from revma.errors import Refused

TONES = {
    **dict.fromkeys(("sent", "printed", "accepted"), "good"),
    **dict.fromkeys(("queued", "in_file"), "warn"),
    **dict.fromkeys(("failed", "refused"), "bad"),
}


class RetryMailForm(Form):
    def prepare(self) -> None:
        label = gettext("Όσα απέτυχαν: %s") % outbox.failed().count()
        self.fields["failed"] = forms.BooleanField(label=label, required=False, initial=True)
        if not email.only_to_files() and (count := outbox.left_in_files().count()):
            label = gettext("Όσα γράφτηκαν μόνο σε αρχείο: %s") % count
            self.fields["in_files"] = forms.BooleanField(label=label, required=False)


class RetryTransmissionsForm(Form):
    def prepare(self) -> None:
        label = gettext("Όσα απορρίφθηκαν: %s") % submit.worth_retrying().count()
        self.fields["refused"] = forms.BooleanField(label=label, required=False, initial=True)


def _queue_ticked(form: Form, **choices: QuerySet[Any]) -> str:
    count = sum(outbox.queue_again(items) for name, items in choices.items() if form.cleaned_data.get(name))
    if not count:
        raise Refused(gettext("Δεν επιλέχθηκε τίποτα που να μπορεί να ξανασταλεί."))
    send_soon()
    return gettext("Ξαναμπήκαν στην ουρά: %s.") % count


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
    list_before_template = "office/outbox_top.html"

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return super().changelist_view(request, {"warning": email.why_no_mail_goes()} | (extra_context or {}))

    @step(
        _("Μαζική νέα αποστολή"),
        "billing.print_mail",
        form=RetryMailForm,
        on_list=True,
        icon="refresh",
        intro=_("Τα μηνύματα ξαναστέλνονται στην ίδια διεύθυνση. Για άλλη διεύθυνση, ανοίξτε το έγγραφο."),
    )
    def retry_all(self, request: HttpRequest, form: Form) -> str:
        return _queue_ticked(form, failed=outbox.failed(), in_files=outbox.left_in_files())

    @step(
        _("Αρχείο εκτύπωσης"),
        "billing.print_mail",
        on_list=True,
        icon="print",
        says=lambda self, request: (
            gettext("Έγγραφα προς εκτύπωση: %s.")
            % outbox.dated_by_today(Mail.objects.filter(status=Mail.Status.TO_PRINT)).count()
        ),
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

    @step(
        _("Μαζική νέα διαβίβαση"),
        "billing.retry_transmission",
        form=RetryTransmissionsForm,
        on_list=True,
        icon="refresh",
        intro=_("Διορθώστε πρώτα την αιτία. Εξαιρούνται όσα έχουν το σφάλμα 310, που δεν λύνεται με επανάληψη."),
    )
    def retry_all(self, request: HttpRequest, form: Form) -> str:
        return _queue_ticked(form, refused=submit.worth_retrying())
