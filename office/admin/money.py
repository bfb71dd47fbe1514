from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.models import AccountCode, Charge, Entry, Movement, Supplier, Waiver
from billing.models.money import account_names
from billing.services import movements
from office.admin.payments import MatchForm, PaymentAdmin, ReferencedPaymentForm, stands
from office.admin.supplier import IssuerAdmin
from office.base import Admin, OfContract, Record, figure, link
from office.fields import Form, like
from office.filters import DayRangeFilter
from office.steps import step, url_of

__all__ = ["MatchForm", "PaymentAdmin", "ReferencedPaymentForm", "stands"]


class ReasonForm(Form):
    reason = like(Movement, "reason")


@admin.register(Movement)
class MovementAdmin(Record, OfContract):
    list_display = fields = ["kind", "date", "whose", "sum", "reason"]
    list_filter = ["kind"]
    sum = figure("amount", _("ποσό"))

    @step(
        _("Αναστροφή διαγραφής"),
        "billing.add_movement",
        form=ReasonForm,
        when=lambda movement: movement.kind == Movement.Kind.WRITE_OFF and not hasattr(movement, "reversal"),
        icon="undo",
        intro=_("Η οφειλή επανέρχεται με τις αρχικές προθεσμίες και τους τόκους της."),
        trial=True,
    )
    def reverse(self, request: HttpRequest, movement: Movement, form: Form) -> None:
        movements.reverse_write_off(movement, form.cleaned_data["reason"], timezone.localdate())


@admin.register(Charge)
class ChargeAdmin(Record, OfContract):
    list_display = fields = ["date", "code", "whose", "sum", "formula", "user"]
    list_filter = ["code"]
    list_select_related = ["contract__customer", "contract__supply", "user"]
    sum = figure("amount", _("ποσό"))


@admin.register(Waiver)
class WaiverAdmin(Record, OfContract):
    list_display = fields = ["date", "bill", "whose", "reason"]


class _AccountFilter(admin.SimpleListFilter):
    title, parameter_name = _("λογαριασμός"), "account__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(account_names().items())

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(account=self.value()) if self.value() else queryset


class _NamesAccounts(Admin):
    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """Reads the names once for the whole page."""
        page, names = super().get_changelist_instance(request), account_names()
        for row in page.result_list:
            row.named = names.get(row.account)
        return page

    @admin.display(description=_("λογαριασμός"))
    def account_name(self, row: Entry | AccountCode) -> str:
        return getattr(row, "named", None) or row.get_account_display()


@admin.register(Entry)
class EntryAdmin(_NamesAccounts, Record, OfContract):
    list_display = fields = ["date", "event", "account_name", "sum", "whose", "source", "municipality", "value_date"]
    list_filter = [_AccountFilter, "event", ("date", DayRangeFilter)]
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
class AccountCodeAdmin(_NamesAccounts, Fixed):
    list_display = fields = ["account_name", "code"]
    list_editable = ["code"]
    readonly_fields = ["account_name"]
    ordering = ["pk"]


@admin.register(Supplier)
class SupplierAdmin(Fixed, IssuerAdmin):
    _printed = ["name", "tax_id", "tax_office", "registry_number", "address", "phone", "email", "website"]
    _days = [field.name for field in Supplier._meta.fields if field.name.endswith("_days")]
    fieldsets = [
        (_("Στους λογαριασμούς"), {"fields": [*_printed, "complaints_contact", "iban", "payment_prefix", "message"]}),
        (_("Πάγιες εντολές"), {"fields": ["creditor_id"]}),
        (_("Γενικοί όροι, σε ημέρες"), {"fields": _days}),
        (
            _("Άλλες ρυθμίσεις"),
            {
                "fields": [
                    "doubt_factor",
                    "low_use_credit",
                    "deposit_deviation_percent",
                    "deposit_late_bills",
                    "exit_fee_on_change",
                    "small_adjustment_limit",
                    "large_adjustment_limit",
                    "operator_email",
                ]
            },
        ),
    ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        if self.has_view_permission(request):
            return redirect(url_of(Supplier.current()))
        return super().changelist_view(request, extra_context)
