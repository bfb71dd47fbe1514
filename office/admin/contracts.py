from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from billing import checks, ledger
from billing.cycle.load import load_account
from billing.services import deposits, eligibility
from contracts.addresses import FORWARDING
from contracts.models import Contract, Option, Subscription
from contracts.models.contracts import SOLAR_OPENING
from office.admin.contract_inlines import (
    OptionInline,
    SocialInline,
    SubscriptionInline,
    demanded_options,
    mandate_option,
)
from office.admin.contract_inlines import SocialFormSet as SocialFormSet
from office.admin.contract_money import FinanceSteps
from office.admin.contract_steps import CHANGE as CHANGE
from office.admin.contract_steps import VIEW as VIEW
from office.admin.contract_steps import AgentSteps, today
from office.admin.contract_steps import report as report
from office.admin.contract_steps import running as running
from office.admin.flows import FlowSteps
from office.admin.jobs import after_correction
from office.admin.mandates import MandateSteps
from office.base import badge, figure, link, status_filter
from office.dated import DatedAdmin, SinceForm
from office.search import matching_contracts
from office.steps import url_of
from office.survey import without_reading
from revma import greek
from tariffs.pricing.rates import CannotPrice

NET_METERING = ["net_metering", "net_metering_start", *SOLAR_OPENING]


class _ContractForm(SinceForm):
    def clean(self) -> None:
        super().clean()
        given, contract = self.cleaned_data, self.instance
        if given.get("net_metering") and {"net_metering", "net_metering_start"} & set(self.changed_data):
            since = given.get("net_metering_start") or contract.start
            # A tariff that cannot be read holds the bills, with its own reason.
            with suppress(CannotPrice):
                if reason := eligibility.against_net_metering(load_account(contract, today()), since):
                    self.add_error("net_metering", reason)


@admin.register(Contract)
class ContractAdmin(FinanceSteps, AgentSteps, MandateSteps, FlowSteps, DatedAdmin):
    form = _ContractForm
    list_display = ["who", "supply", "tariff", "start", "end", "balance"]
    list_display_links = None
    list_select_related = ["customer", "supply"]
    search_fields = ["supply__number"]
    list_filter = [
        status_filter(
            _("κατάσταση"),
            running=(_("Σε ισχύ"), lambda rows: rows.exclude(end__lt=today())),
            ended=(_("Έληξαν"), lambda rows: rows.filter(end__lt=today())),
            unread=(_("Περιμένουν ένδειξη"), lambda rows: without_reading(rows, today())),
            refund=(_("Οφείλεται επιστροφή"), deposits.refunds_due),
        ),
        "vulnerable",
    ]
    inlines = [SubscriptionInline, SocialInline, OptionInline]
    fields = [
        *("customer", "supply", "start", "end", "end_reason", "yearly_kwh", "declared_kw"),
        *("vulnerable", "life_support", "valid_from"),
        *(
            "new_customer",
            "opening_day",
            "opening_night",
            "deposit",
            "billed_until",
            "opening_balance",
            "opening_savings",
        ),
        *FORWARDING,
        *NET_METERING,
    ]
    balance = figure("owed", _("υπόλοιπο"))

    def get_queryset(self, request: HttpRequest) -> Any:
        begun = Subscription.objects.filter(contract=OuterRef("pk"), start__lte=today()).order_by("-start")
        rows = super().get_queryset(request).select_related("customer", "supply")
        return rows.annotate(owed=ledger.balance_of(), tariff_name=Subquery(begun.values("tariff__name")[:1]))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset.filter(pk__in=matching_contracts(search_term)) if search_term.strip() else queryset), False

    def get_list_display(self, request: HttpRequest) -> Any:
        return [*self.list_display, *(["refund_by", "refund_to"] if request.GET.get("show") == "refund" else [])]

    def get_formsets_with_inlines(self, request: HttpRequest, obj: Any = None) -> Any:
        """A program that posts this form may know nothing of options."""
        for formset, inline in super().get_formsets_with_inlines(request, obj):
            if request.method != "POST" or inline.model is not Option or "options-TOTAL_FORMS" in request.POST:
                yield formset, inline

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """What a bill or the ledger has used changes only through a step."""
        free = ["yearly_kwh", "declared_kw", "vulnerable", "life_support", "valid_from", "opening_savings", *FORWARDING]
        free += NET_METERING
        if obj and not obj.invoices.exists():
            free += ["new_customer", "opening_night"] if not obj.readings.exists() else ["new_customer"]
            free += [] if obj.billed_until else ["deposit"]
        return [name for name in self.fields if name not in (*free, "opening_day")]

    def is_billed(self, record: Contract) -> bool:
        return record.invoices.exists()

    def doubts(self, form: Any, formsets: list[Any]) -> Iterator[str]:
        contract = form.instance
        for options in (each for each in formsets if each.model is Option and each.has_changed()):
            yield from demanded_options(contract, options.kept())
            yield from mandate_option(contract, options.kept())
        if set(checks.OPENING) & set(form.changed_data):
            yield from checks.opening_doubts(contract, contract.supply.contracts.filter(voided=None))
            if first := contract.readings.order_by("date").first():
                yield from checks.reading_doubts(contract, first, [])

    def add_view(self, request: HttpRequest, *args: Any, **options: Any) -> Any:
        return redirect(url_of(Contract, "sign_up"))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """A contract entered by mistake goes with its subscriptions. Readings, bills and payments protect it."""
        listed, counts, _permissions, protected = super().get_deleted_objects(objs, request)
        return listed, counts, set(), protected

    def home(self, record: Any) -> str:
        return url_of(record.customer, "page") if record else super().home(record)

    def response_post_save_change(self, request: HttpRequest, obj: Contract) -> Any:
        return after_correction(request, obj, obj.opening_date)

    @admin.display(description=_("πελάτης"))
    def who(self, contract: Contract) -> str:
        return link(contract.customer, name="page")

    @admin.display(description=_("τιμολόγιο"))
    def tariff(self, contract: Any) -> str:
        return contract.tariff_name or "—"

    @admin.display(description=_("επιστροφή έως"))
    def refund_by(self, contract: Any) -> str:
        deadline = deposits.refund_deadline(contract.final_issued)
        return badge(greek.day(deadline), "bad" if deadline < today() else "warn")

    @admin.display(description="IBAN")
    def refund_to(self, contract: Contract) -> str:
        return contract.customer.spaced_iban or badge(_("Δεν έχει δηλωθεί"), "warn")
