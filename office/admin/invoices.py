from contextlib import suppress
from copy import copy
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Q
from django.http import FileResponse, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.contrib.filters.admin import AutocompleteSelectFilter

from billing import references
from billing.cycle.load import load_account
from billing.delivery import outbox
from billing.einvoice import archive, ubl
from billing.insight.explain import difference
from billing.insight.working import stored_working, write_working
from billing.models import Invoice, Notice
from billing.services import corrections
from office.admin.bulk import many
from office.admin.jobs import list_affected, start_job
from office.admin.money import ReasonForm
from office.base import OfContract, Record, download, figure, send_soon
from office.fields import Form, like
from office.filters import DayRangeFilter
from office.steps import step, url_of
from revma import greek
from revma.errors import Refused
from revma.period import Period

VIEW, CORRECT = "billing.view_invoice", "billing.correct_invoice"
MOST_IN_ZIP = 50_000


class ResendForm(Form):
    to = forms.EmailField(label=_("E-mail"), required=False, help_text=_("Κενό: ταχυδρομικά, με το αρχείο εκτύπωσης."))

    def prepare(self) -> None:
        if not getattr(self.subject, "to_operator", False):
            self.initial["to"] = self.subject.contract.customer.email


class CancelForm(Form):
    reason = like(Invoice, "reason", required=True, help_text=_("Τυπώνεται στο σημείωμα που λαμβάνει ο πελάτης."))


class RebillForm(CancelForm):
    current_supply = forms.BooleanField(
        label=_("Με τα σημερινά στοιχεία της παροχής (ισχύς, εμβαδόν κ.λπ.)"),
        required=False,
        help_text=_("Όχι ο πολλαπλασιαστής του μετρητή: αυτός διορθώνεται στη σελίδα της παροχής."),
    )
    money = "office/effect.html"

    def effect(self) -> corrections.Effect | None:
        with suppress(Refused):
            return corrections.effect(load_account(self.subject.contract, timezone.localdate()), invoice=self.subject)
        return None


class SinceForm(Form):
    since = forms.DateField(label=_("Λογαριασμοί για ημέρες από"))


class PeriodForm(Form):
    first = forms.DateField(label=_("Από"), initial=lambda: timezone.localdate().replace(day=1))
    last = forms.DateField(label=_("Έως"), initial=timezone.localdate)

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["last"] < self.cleaned_data["first"]:
            self.add_error("last", _("Η περίοδος τελειώνει πριν αρχίσει."))


def stands(invoice: Invoice) -> bool:
    return not invoice.cancels_id and not hasattr(invoice, "cancelled_by")


def _past_due(invoice: Invoice) -> bool:
    return not hasattr(invoice, "cancelled_by") and invoice.total.amount > 0 and invoice.due < timezone.localdate()


class DocumentAdmin(Record, OfContract):
    @admin.display(description="PDF")
    def file(self, document: Any) -> str:
        return format_html('<a class="rv-link" href="{}">PDF</a>', url_of(document, "pdf"))

    @step(_("Νέα αποστολή"), "billing.add_mail", form=ResendForm, icon="forward_to_inbox")
    def resend(self, request: HttpRequest, document: Any, form: Form) -> str:
        outbox.resend(document, form.cleaned_data["to"])
        send_soon()
        return gettext("Το έγγραφο μπήκε στα εξερχόμενα.")


@admin.register(Invoice)
class InvoiceAdmin(DocumentAdmin):
    list_display = ["number", "kind", "whose", "issued", "days", "sum", "file"]
    list_filter = ["kind", ("issued", DayRangeFilter), ("tariff", AutocompleteSelectFilter)]
    sortable_by = ["number", "issued"]
    actions = [
        many(
            "rebill",
            _("Ακύρωση και επανέκδοση"),
            CORRECT,
            Q(cancels=None, cancelled_by=None, last_day__isnull=False),
            CancelForm,
            _("Μεταβολή των υπολοίπων"),
        )
    ]
    summary = "invoice"
    sum = figure("total", _("σύνολο"))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("basis", "printed")

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return []

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        if number := references.find_invoice_number(search_term):
            return queryset.filter(number=number), False
        return super().get_search_results(request, queryset, search_term)

    def buttons(self, request: HttpRequest, record: Any = None) -> list[dict[str, Any]]:
        """The ZIP is of the list as it is filtered."""
        query = f"?{request.GET.urlencode()}" if not record else ""
        return [each | {"url": each["url"] + query} for each in super().buttons(request, record)]

    @admin.display(description=_("περίοδος"))
    def days(self, invoice: Invoice) -> str:
        return str(invoice.period or "—")

    def summary_context(self, request: HttpRequest, record: Invoice) -> dict[str, Any]:
        lines, change = record.plain_lines(), None
        with suppress(Refused):
            change = difference(load_account(record.contract, max(timezone.localdate(), record.issued)), record)
        return {"invoice": record, "lines": lines, "difference": change, "mails": record.mails.order_by("pk")}

    @step("PDF", VIEW, page=True, icon="picture_as_pdf")
    def pdf(self, request: HttpRequest, invoice: Invoice) -> Any:
        return download(invoice)

    @step(_("Ανάλυση ανά διάστημα"), VIEW, page=True, when=stored_working, icon="table_chart")
    def working(self, request: HttpRequest, invoice: Invoice) -> FileResponse:
        write_working(file := BytesIO(), "xlsx", invoice)
        return FileResponse(BytesIO(file.getvalue()), as_attachment=True, filename=f"{invoice.number}.xlsx")

    @step(_("Ηλεκτρονικό τιμολόγιο"), VIEW, page=True, when=ubl.is_business, icon="code")
    def einvoice(self, request: HttpRequest, invoice: Invoice) -> FileResponse:
        return FileResponse(BytesIO(ubl.as_ubl(invoice)), as_attachment=True, filename=f"{invoice.number}.xml")

    @step(
        _("Ηλεκτρονικά τιμολόγια"),
        VIEW,
        form=PeriodForm,
        on_list=True,
        icon="code",
        intro=_("Ένα XML για κάθε παραστατικό επαγγελματικής παροχής που εκδόθηκε σε αυτές τις ημέρες."),
    )
    def einvoices(self, request: HttpRequest, form: Form) -> HttpResponse:
        first, last = form.cleaned_data["first"], form.cleaned_data["last"]
        archive.business_documents(period := Period(first, last))
        title = f"{gettext('Ηλεκτρονικά τιμολόγια')}, {period}"
        return start_job(request, "einvoices", title, VIEW, first=str(first), last=str(last))

    @step(
        _("Ακύρωση και επανέκδοση"),
        CORRECT,
        form=RebillForm,
        when=lambda i: stands(i) and i.period,
        icon="published_with_changes",
        intro=_("Εκδίδεται σημείωμα που τον ακυρώνει, και νέος λογαριασμός με τις σημερινές ενδείξεις και τιμές."),
    )
    def rebill(self, request: HttpRequest, invoice: Invoice, form: Form) -> HttpResponse:
        issued = corrections.rebill(invoice, today=timezone.localdate(), **form.cleaned_data)
        send_soon()
        self.message_user(request, gettext("Εκδόθηκαν: %s.") % ", ".join(each.number for each in issued), "success")
        return redirect(url_of(issued[1]))

    @step(
        _("Μόνο ακύρωση"),
        CORRECT,
        form=CancelForm,
        when=stands,
        icon="cancel",
        intro=_(
            "Οι ημέρες του μένουν χωρίς λογαριασμό ως την επόμενη έκδοση, ώστε να αλλάξετε ένδειξη, τιμολόγιο ή λήξη."
        ),
        trial=True,
    )
    def cancel(self, request: HttpRequest, invoice: Invoice, form: Form) -> str:
        send_soon()
        return gettext("Εκδόθηκαν: %s.") % corrections.cancel(
            invoice, form.cleaned_data["reason"], timezone.localdate()
        )

    @step(
        _("Απαλλαγή από την καθυστέρηση"),
        "billing.add_waiver",
        form=ReasonForm,
        when=_past_due,
        icon="volunteer_activism",
        intro=_("Μετρά ως εμπρόθεσμος. Οι τόκοι και η έκπτωση που κόστισε επιστρέφονται με τον επόμενο λογαριασμό."),
        trial=True,
    )
    def waive(self, request: HttpRequest, invoice: Invoice, form: Form) -> None:
        corrections.waive_lateness(invoice, form.cleaned_data["reason"], timezone.localdate())

    @step(
        _("Λήψη σε ZIP"),
        VIEW,
        on_list=True,
        icon="folder_zip",
        says=lambda self, request: gettext("Λογαριασμοί: %s.") % greek.number(len(self._listed(request))),
        intro=_(
            "Τα PDF όλων των λογαριασμών της λίστας, όπως την έχετε φιλτράρει. Το αρχείο ετοιμάζεται στο παρασκήνιο."
        ),
    )
    def zip(self, request: HttpRequest, form: Form) -> HttpResponse:
        return start_job(request, "zip", gettext("Λήψη σε ZIP"), VIEW, invoices=self._listed(request))

    def _listed(self, request: HttpRequest) -> list[int]:
        listed = copy(request)
        listed.GET = QueryDict(request.GET.urlencode(), mutable=True)
        listed.GET.pop("p", None)
        try:
            ids = list(self.get_changelist_instance(listed).queryset.values_list("pk", flat=True)[: MOST_IN_ZIP + 1])
        except IncorrectLookupParameters:
            ids = []
        if not 0 < len(ids) <= MOST_IN_ZIP:
            raise Refused(gettext("Φιλτράρετε τη λίστα ώστε να έχει από 1 έως %s λογαριασμούς.") % MOST_IN_ZIP)
        return sorted(ids)

    @step(
        _("Τι αλλάζει με τις σημερινές τιμές;"),
        CORRECT,
        form=SinceForm,
        on_list=True,
        icon="difference",
        intro=_("Βρίσκει τους λογαριασμούς που αλλάζουν από ένδειξη ή τιμή που διορθώθηκε ή καταχωρίστηκε αργά."),
    )
    def affected(self, request: HttpRequest, form: Form) -> HttpResponse:
        return list_affected(request, form.cleaned_data["since"])


@admin.register(Notice)
class NoticeAdmin(DocumentAdmin):
    list_display = ["kind", "whose", "date", "to_operator", "file"]
    list_filter = ["kind", "to_operator"]
    fields = ["whose", "kind", "date", "to_operator"]
    summary = "notice"

    @step("PDF", "billing.view_notice", page=True, icon="picture_as_pdf")
    def pdf(self, request: HttpRequest, notice: Notice) -> Any:
        return download(notice)
