"""What every model's admin shares."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.views.main import ERROR_FLAG
from django.core.paginator import Paginator
from django.db import models
from django.http import FileResponse, HttpRequest
from django.utils.html import format_html
from django.utils.translation import gettext as _
from unfold import admin as unfold

from billing import tasks
from billing.documents.store import open_pdf
from contracts.models import Contract
from office.fields import GreekDecimalField, not_in_the_future, plausible_date
from office.search import matching_contracts
from office.steps import Step, StepsMixin, url_of
from revma import background, filters
from revma.errors import Refused


class NearPaginator(Paginator):
    """Counts only a little way past the page that is shown: counting a million rows takes longer than showing them."""

    template_name = "office/pagination.html"
    page_number = 1

    @cached_property
    def limit(self) -> int:
        return (self.page_number + 20) * int(self.per_page)

    @cached_property
    def count(self) -> int:
        return self.object_list.order_by().values("pk")[: self.limit].count()  # type: ignore[attr-defined]


class GreekNumbers:
    def formfield_for_dbfield(self, db_field: models.Field, request: HttpRequest, **options: Any) -> Any:
        if isinstance(db_field, models.DecimalField):
            options["form_class"] = GreekDecimalField
        elif type(db_field) is models.DateField:
            options["validators"] = [plausible_date, *([not_in_the_future] if db_field.name == "date" else [])]
        return super().formfield_for_dbfield(db_field, request, **options)


class Inline(GreekNumbers, unfold.TabularInline):
    extra = 0
    hide_title = True


class Admin(GreekNumbers, StepsMixin, unfold.ModelAdmin):
    list_per_page = 50
    show_full_result_count = False
    ordering: Any = ["-pk"]
    list_filter_submit = True
    actions: Any = None
    list_before_template = "office/list_top.html"
    change_form_outer_before_template = "office/record_top.html"
    # A template under office/ for what goes above a record's fields, filled by `summary_context`.
    summary = ""
    # A line under the list's title.
    about: Any = ""

    def summary_context(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        return {}

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        """Only those of `office.admin.bulk`, and only for whoever has their permission."""
        actions = super().get_actions(request).items()
        return {
            name: each
            for name, each in actions
            if hasattr(each[0], "permission") and request.user.has_perm(each[0].permission)
        }

    def response_action(self, request: HttpRequest, queryset: Any, *args: Any, **options: Any) -> Any:
        # The confirmation names its rows in one field, since a form may have only so many.
        if "confirmed" in request.POST:
            queryset = queryset.filter(pk__in=re.findall("[0-9]{1,15}", request.POST["confirmed"]))
        return super().response_action(request, queryset, *args, **options)

    def get_paginator(self, request: HttpRequest, queryset: Any, per_page: int, *args: Any, **options: Any) -> Any:
        paginator, page = NearPaginator(queryset, per_page), request.GET.get("p", "")
        paginator.page_number = int(page) if page.isdecimal() and len(page) < 7 else 1
        return paginator

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        # Or the theme's header would give the paginator's count as exact.
        changelist.full_result_count = changelist.result_count
        return changelist

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        if ERROR_FLAG in request.GET:
            messages.error(request, _("Το φίλτρο δεν αναγνωρίστηκε, και η λίστα δείχνει όλες τις εγγραφές."))
        buttons = self.buttons(request)
        return super().changelist_view(request, {"buttons": buttons, "about": self.about} | (extra_context or {}))

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **options: Any) -> Any:
        if record := context.get("original"):
            context |= {
                "buttons": self.buttons(request, record),
                "summary": self.summary and f"office/{self.summary}.html",
            }
            # The theme's own button follows «Διαγραφή» with a name in the wrong case.
            if self.has_delete_permission(request, record):
                deleting = Step(_("Διαγραφή"), (), self.delete_view, icon="delete")
                context["buttons"].append({"step": deleting, "url": url_of(record, "delete")})
            context |= {"show_delete": False} | self.summary_context(request, record)
        return super().render_change_form(request, context, *args, **options)

    def construct_change_message(self, request: HttpRequest, form: Any, formsets: Any, add: bool = False) -> Any:
        """Django's own log names the fields that changed; this one also says from what to what."""
        parts = _changes(form)
        for formset in formsets or ():
            for each in formset.forms:
                title = each.instance._meta.verbose_name
                if each in formset.deleted_forms:
                    old = ", ".join(str(value) for key, value in each.initial.items() if key in each.fields)
                    parts.append(f"{title}: {_('διαγραφή')} ({old})")
                else:
                    parts += [f"{title}, {change}" for change in _changes(each)]
        return "; ".join(parts) or _("Καμία αλλαγή.")


def _changes(form: Any) -> list[str]:
    def shown(value: Any) -> str:
        if isinstance(value, list | models.QuerySet):
            return ", ".join(map(str, value)) or "—"
        return filters.number(value, 6) if isinstance(value, Decimal) else "—" if value in (None, "") else str(value)

    names = (name for name in form.changed_data if "password" not in name)
    return [f"{form[n].label}: {shown(form.initial.get(n))} → {shown(form.cleaned_data.get(n))}" for n in names]


class Record(Admin):
    """For rows that change only through steps."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class OfContract(Admin):
    """For rows that belong to a contract: found by anything that finds their customer."""

    list_select_related: Any = ["contract__customer", "contract__supply"]
    search_fields: Any = ["contract"]
    # A field that also finds a row by its exact value.
    own_key = ""

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        if not search_term.strip():
            return queryset, False
        found = models.Q(contract__in=matching_contracts(search_term))
        return queryset.filter(
            found | models.Q(**{self.own_key: search_term.strip()}) if self.own_key else found
        ), False

    @admin.display(description=Contract._meta.verbose_name)
    def whose(self, record: Any) -> str:
        return link(record.contract.customer, record.contract, "page") if record.contract_id else "—"


def link(record: Any, text: object = None, name: str = "change") -> str:
    return format_html('<a class="rv-link" href="{}">{}</a>', url_of(record, name), text or record)


def figure(path: str, label: Any, spell: Callable[[Any], str] = filters.euros) -> Callable[..., str]:
    """A list column with a number, spelt the Greek way and set to the right."""

    @admin.display(description=label)
    def column(self: Any, record: Any) -> str:
        value = attrgetter(path)(record)
        return format_html('<span class="rv-figure">{}</span>', "—" if value is None else spell(value))

    return column


def badge(text: object, tone: str = "") -> str:
    """`tone` is good, warn, bad, or a tariff's colour."""
    return format_html('<span class="rv-badge {}">{}</span>', tone, text)


def download(document: Any) -> FileResponse:
    try:
        return FileResponse(open_pdf(document), filename=f"{document.number}.pdf", content_type="application/pdf")
    except OSError as error:
        raise Refused(_("Το PDF δεν μπορεί να αποθηκευτεί ή να διαβαστεί: %s") % error) from error


def send_soon() -> None:
    """For a step that issued a document."""
    background.start(tasks.send_due)


class StatusFilter(admin.SimpleListFilter):
    """A filter made from `options`: value → (label, a function that narrows the rows)."""

    parameter_name = "show"
    options: dict[str, tuple[Any, Callable[[Any], Any]]] = {}

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [(value, label) for value, (label, _narrow) in self.options.items()]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if (value := self.value()) and value not in self.options:
            raise IncorrectLookupParameters
        return self.options[value][1](queryset) if value else queryset


def status_filter(title: Any, **options: tuple[Any, Callable[[Any], Any]]) -> type[StatusFilter]:
    return type("Filter", (StatusFilter,), {"title": title, "options": options})
