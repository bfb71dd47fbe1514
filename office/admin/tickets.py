"""Complaints and callbacks."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models import Ticket
from office.base import Record, badge, link
from office.fields import Form, like
from office.search import matching_customers
from office.steps import step, url_of
from revma import greek
from revma.errors import Refused

HANDLE = "billing.handle_ticket"


def handlers() -> QuerySet[User]:
    may = Q(groups__permissions__codename="handle_ticket") | Q(user_permissions__codename="handle_ticket")
    return (
        User.objects.filter(may | Q(is_superuser=True), is_active=True, is_staff=True).distinct().order_by("username")
    )


def not_past(day: Any) -> None:
    if day < timezone.localdate():
        raise forms.ValidationError(_("Η ημερομηνία έχει περάσει."))


class TicketForm(Form):
    kind = like(Ticket, "kind")
    text = like(Ticket, "subject")
    owner = forms.ModelChoiceField(handlers(), label=_("Υπεύθυνος"), empty_label=None)
    due = like(
        Ticket,
        "due",
        required=False,
        validators=[not_past],
        help_text=_("Κενό: η επόμενη εργάσιμη για επανάκληση, 10 εργάσιμες για παράπονο."),
    )

    def prepare(self) -> None:
        self.initial["owner"] = self.user.pk


class AssignForm(Form):
    owner = forms.ModelChoiceField(handlers(), label=_("Υπεύθυνος"), empty_label=None)
    due = like(Ticket, "due")

    def prepare(self) -> None:
        self.initial.update(owner=self.subject.owner_id, due=self.subject.due)

    def clean_due(self) -> Any:
        """One that is overdue may change hands without being given more time."""
        if self.cleaned_data["due"] != self.subject.due:
            not_past(self.cleaned_data["due"])
        return self.cleaned_data["due"]


class OutcomeForm(Form):
    outcome = like(Ticket, "outcome", required=True, help_text=_("Τι απαντήθηκε στον πελάτη."))


class Show(admin.SimpleListFilter):
    title, parameter_name = _("κατάσταση"), "show"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("mine", _("Δικά μου")), ("overdue", _("Εκπρόθεσμα")), ("open", _("Ανοιχτά"))]

    def queryset(self, request: Any, queryset: Any) -> Any:
        shown = {"mine": Q(owner=request.user), "overdue": Q(due__lt=timezone.localdate()), "open": Q()}
        if (value := self.value()) not in shown:
            return queryset
        return queryset.filter(shown[value], closed=None).order_by("due", "pk")


def is_open(ticket: Ticket) -> bool:
    return not ticket.closed


def _change(ticket: Ticket, **values: Any) -> None:
    if not Ticket.objects.filter(pk=ticket.pk, closed=None).update(**values):
        raise Refused(gettext("Έχει ήδη κλείσει."))


@admin.register(Ticket)
class TicketAdmin(Record):
    list_display = ["kind", "who", "topic", "owner", "opened", "state"]
    list_select_related = ["customer", "owner"]
    list_filter = [Show, "kind"]
    search_fields = ["customer"]
    fields = ["kind", "who", "phone", "subject", "handler", "opened", "due", "state", "outcome"]
    about = _("Καταχωρίζονται από τη σελίδα του πελάτη.")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset.filter(customer__in=matching_customers(search_term)) if search_term else queryset), False

    def home(self, record: Any) -> str:
        return url_of(record.customer, "page") if record else super().home(record)

    @admin.display(description=_("πελάτης"))
    def who(self, ticket: Ticket) -> str:
        return link(ticket.customer, name="page")

    @admin.display(description=_("τηλέφωνο"))
    def phone(self, ticket: Ticket) -> str:
        return ticket.customer.phone or "—"

    @admin.display(description=_("υπεύθυνος"))
    def handler(self, ticket: Ticket) -> str:
        return ticket.owner.get_username()

    @admin.display(description=_("θέμα"))
    def topic(self, ticket: Ticket) -> str:
        return Truncator(ticket.subject).chars(50)

    @admin.display(description=_("κατάσταση"))
    def state(self, ticket: Ticket) -> str:
        if ticket.closed:
            return badge(gettext("Έκλεισε %s") % greek.day(ticket.closed), "good")
        if ticket.overdue:
            return badge(f"{gettext('Έληξε')} {greek.day(ticket.due)}", "bad")
        return badge(gettext("Έως %s") % greek.day(ticket.due), "warn")

    @step(_("Ολοκλήρωση υπόθεσης"), HANDLE, form=OutcomeForm, when=is_open, icon="check")
    def close(self, request: HttpRequest, ticket: Ticket, form: Form) -> None:
        _change(ticket, closed=timezone.localdate(), outcome=form.cleaned_data["outcome"])

    @step(_("Άλλος υπεύθυνος ή προθεσμία"), HANDLE, form=AssignForm, when=is_open, icon="swap_horiz")
    def assign(self, request: HttpRequest, ticket: Ticket, form: Form) -> None:
        _change(ticket, owner=form.cleaned_data["owner"], due=form.cleaned_data["due"])
