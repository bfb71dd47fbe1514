from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.contrib.filters.admin import RangeDateFilter

from billing.models import AccountCode, Entry, Movement, Payment, Supplier
from billing.services import payments
from office.admin.contract_forms import PaymentForm
from office.base import Admin, OfContract, Record, badge, figure, link, send_soon, status_filter
from office.fields import Form, like
from office.steps import log, step, url_of
from revma import greek


class ReferencedPaymentForm(PaymentForm):
    reference = like(Payment, "reference", required=True)
    field_order = ["reference"]


class MatchForm(Form):
    contract = like(Payment, "contract", required=True, help_text=_("Όνομα, ΑΦΜ, τηλέφωνο ή αριθμός παροχής."))


def stands(payment: Payment) -> bool:
    return not payment.bounced


@admin.register(Payment)
class PaymentAdmin(Record, OfContract):
    list_display = ["transaction_id", "date", "sum", "whose", "reference", "state"]
    list_filter = [
        status_filter(
            _("κατάσταση"),
            unmatched=(_("Χωρίς πελάτη"), lambda rows: rows.filter(contract=None, bounced=None)),
            bounced=(_("Επιστράφηκαν"), lambda rows: rows.exclude(bounced=None)),
        ),
        ("date", RangeDateFilter),
    ]
    fields = ["transaction_id", "date", "sum", "reference", "whose", "bounced"]
    own_key = "transaction_id"
    sum = figure("amount", _("ποσό"))

    @admin.display(description=_("κατάσταση"))
    def state(self, payment: Payment) -> str:
        if payment.bounced:
            return badge(_("Επιστράφηκε"), "bad")
        return "" if payment.contract_id else badge(_("Χωρίς πελάτη"), "warn")

    @step(_("Νέα πληρωμή"), "billing.add_payment", form=ReferencedPaymentForm, on_list=True, icon="add")
    def record(self, request: HttpRequest, form: Form) -> HttpResponse:
        payments.record([payment := Payment(**form.cleaned_data)], timezone.localdate())
        log(request, payment, gettext("Νέα πληρωμή"))
        send_soon()
        if payment.contract_id:
            messages.success(request, gettext("Καταχωρίστηκε πληρωμή %s.") % greek.euros(payment.amount.amount))
        else:
            messages.warning(
                request, _("Η πληρωμή καταχωρίστηκε, αλλά η αιτιολογία δεν δείχνει πελάτη: περιμένει αντιστοίχιση.")
            )
        return redirect(url_of(payment))

    @step(
        _("Αντιστοίχιση σε σύμβαση"),
        "billing.match_payment",
        form=MatchForm,
        when=stands,
        icon="link",
        intro=_("Η πληρωμή μετρά από την ημερομηνία αξίας της."),
    )
    def match(self, request: HttpRequest, payment: Payment, form: Form) -> None:
        payments.match(payment, form.cleaned_data["contract"], timezone.localdate())
        send_soon()

    @step(
        _("Επιστράφηκε από την τράπεζα"),
        "billing.bounce_payment",
        when=stands,
        icon="undo",
        intro=_("Η πληρωμή παύει να μετρά, σαν να μην έγινε. Έτσι ακυρώνεται και μια λάθος καταχώριση."),
    )
    def bounce(self, request: HttpRequest, payment: Payment, form: Form) -> None:
        payments.bounce(payment, timezone.localdate())


@admin.register(Movement)
class MovementAdmin(Record, OfContract):
    list_display = fields = ["kind", "date", "whose", "sum", "reason"]
    list_filter = ["kind"]
    sum = figure("amount", _("ποσό"))


@admin.register(Entry)
class EntryAdmin(Record, OfContract):
    list_display = fields = ["date", "event", "account", "sum", "whose", "source", "municipality"]
    list_filter = ["account", "event", ("date", RangeDateFilter)]
    list_select_related = ["contract__customer", "contract__supply", "invoice", "payment", "municipality"]
    sortable_by = ["date"]
    about = _("Οι χρεώσεις είναι θετικές και οι πιστώσεις αρνητικές.")
    sum = figure("amount", _("ποσό"))

    @admin.display(description=_("παραστατικό"))
    def source(self, entry: Entry) -> str:
        return link(document) if (document := entry.invoice or entry.payment) else "—"


class Fixed(Admin):
    """Rows that `setup` makes, and staff only edit."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(AccountCode)
class AccountCodeAdmin(Fixed):
    list_display = ["account", "code"]
    list_editable = ["code"]
    readonly_fields = ["account"]
    ordering = ["pk"]


@admin.register(Supplier)
class SupplierAdmin(Fixed):
    _printed = ["name", "tax_id", "tax_office", "registry_number", "address", "phone", "email", "website"]
    _days = [field.name for field in Supplier._meta.fields if field.name.endswith("_days")]
    fieldsets = [
        (_("Στους λογαριασμούς"), {"fields": [*_printed, "complaints_contact", "iban", "payment_prefix", "message"]}),
        (_("Γενικοί όροι, σε ημέρες"), {"fields": _days}),
        (
            _("Άλλες ρυθμίσεις"),
            {
                "fields": [
                    "doubt_factor",
                    "deposit_deviation_percent",
                    "deposit_late_bills",
                    "exit_fee_on_change",
                    "operator_email",
                ]
            },
        ),
    ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        if self.has_view_permission(request):
            return redirect(url_of(Supplier.current()))
        return super().changelist_view(request, extra_context)
