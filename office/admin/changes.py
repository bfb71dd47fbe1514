from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import supply_checks
from billing.models import ChangeRequest, TermsChange
from billing.services import changes
from office.admin.publishing import notice_text
from office.base import OfContract, Record, send_soon
from office.fields import Form, like
from office.steps import log, step
from tariffs.models import TariffVersion

DECIDE = "billing.decide_changerequest"


class AcceptForm(Form):
    stays_with_us = forms.BooleanField(
        label=_("Μένει πελάτης μας στη νέα διεύθυνση, οπότε χωρίς ρήτρα"), required=False
    )

    def prepare(self) -> None:
        if self.subject.kind != ChangeRequest.Kind.MOVE:
            self.fields.clear()

    def clean(self) -> None:
        if self.subject.kind == ChangeRequest.Kind.USE:
            for doubt in supply_checks.of_new_use(self.subject.contract.supply, self.subject.effective):
                self.doubt(doubt)


class RefuseForm(Form):
    reasons = like(ChangeRequest, "refusal", required=True, help_text=_("Γράφονται στην επιστολή προς τον πελάτη."))


class AnnouncementForm(Form):
    tariff = like(TermsChange, "tariff")
    effective = like(TermsChange, "effective")
    text = like(TermsChange, "text")
    prices_only = like(TermsChange, "prices_only")

    def prepare(self) -> None:
        """A published version's page links here, to have its changes written out."""
        pk = self.initial.get("version", "")
        if pk.isdecimal() and len(pk) < 10 and (version := TariffVersion.objects.filter(pk=pk).first()):
            self.initial["text"] = notice_text(version)


def is_open(request: ChangeRequest) -> bool:
    return request.status == ChangeRequest.Status.OPEN


@admin.register(ChangeRequest)
class ChangeRequestAdmin(Record, OfContract):
    list_display = ["kind", "whose", "received", "effective", "status"]
    list_filter = ["status", "kind"]
    fields = [*list_display, "tariff", "details", "refusal"]
    about = _("Νέα αίτηση καταχωρίζεται από τη σελίδα του πελάτη.")

    @step(_("Αποδοχή"), DECIDE, form=AcceptForm, when=is_open, icon="check")
    def accept(self, request: HttpRequest, change: ChangeRequest, form: Form) -> None:
        changes.accept(change, timezone.localdate(), **form.cleaned_data)
        send_soon()

    @step(_("Απόρριψη"), DECIDE, form=RefuseForm, when=is_open, icon="close")
    def refuse(self, request: HttpRequest, change: ChangeRequest, form: Form) -> None:
        changes.refuse(change, form.cleaned_data["reasons"], timezone.localdate())
        send_soon()


@admin.register(TermsChange)
class TermsChangeAdmin(Record):
    list_display = ["tariff", "announced", "effective", "prices_only"]
    list_select_related = ["tariff"]
    fields = [*list_display, "text"]

    @step(
        _("Νέα ανακοίνωση"),
        "billing.add_termschange",
        form=AnnouncementForm,
        on_list=True,
        icon="campaign",
        intro=_("Κάθε πελάτης του τιμολογίου λαμβάνει επιστολή, και μήνυμα στον επόμενο λογαριασμό του."),
    )
    def announce(self, request: HttpRequest, form: Form) -> str:
        count = changes.announce(change := TermsChange(announced=timezone.localdate(), **form.cleaned_data))
        log(request, change, gettext("Νέα ανακοίνωση"))
        send_soon()
        if change.prices_only and not change.tariff.floating:
            return gettext("Δεν στάλθηκε επιστολή: οι συμβάσεις σταθερής τιμής κρατούν τις τιμές που υπέγραψαν.")
        return gettext("Επιστολές: %s.") % count
