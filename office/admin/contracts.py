from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.forms import PaginationInlineFormSet

from billing import checks, ledger
from billing.cycle.load import load_account
from billing.imports.contracts import ContractImporter
from billing.insight.compare import compare
from billing.models import ChangeRequest, Payment
from billing.policies.settling import waits_for_the_operator
from billing.services import adjustments, changes, deposits, leaving, pauses, payments, runs, voiding
from contracts.addresses import FORWARDING
from contracts.models import Contract, Option, SocialTariff, Subscription
from contracts.models.contracts import SOLAR_OPENING, options_on
from office.admin import contract_forms as step_forms
from office.admin.flows import FlowSteps
from office.admin.jobs import after_correction
from office.base import Inline, badge, figure, link, send_soon, status_filter
from office.dashboard import without_reading
from office.dated import DatedAdmin
from office.fields import Form
from office.search import matching_contracts
from office.steps import log, show, step, url_of
from revma import greek
from revma.errors import Refused
from revma.period import DAY
from revma.tables.read import Row

VIEW, CHANGE = "contracts.view_contract", "contracts.change_contract"
today = timezone.localdate


def running(contract: Contract) -> bool:
    return not contract.end


def report(request: HttpRequest, tally: runs.Tally, otherwise: str) -> str:
    """What billing one contract at once came to."""
    for held in tally.held:
        messages.warning(request, gettext("Κρατήθηκε: %s") % held)
    if not tally.count:
        return otherwise
    send_soon()
    return gettext("Νέα παραστατικά: %(count)s, συνολικά %(sum)s.") % {
        "count": tally.count,
        "sum": greek.euros(tally.amount),
    }


NET_METERING = ["net_metering", "net_metering_start", *SOLAR_OPENING]


class SubscriptionInline(Inline):
    model = Subscription
    fields = readonly_fields = ["start", "tariff", "term_start", "signed", "automatic"]
    can_delete = False
    max_num = 0


class SocialFormSet(PaginationInlineFormSet):
    def clean(self) -> None:
        kept = (
            form.instance
            for form in self.forms
            if form.is_valid() and form.cleaned_data and form not in self.deleted_forms
        )
        if any(one.overlap(other) for one, other in pairwise(sorted(each.span for each in kept))):
            raise forms.ValidationError(_("Οι περίοδοι επικαλύπτονται."))


class SocialInline(Inline):
    model, formset = SocialTariff, SocialFormSet


class OptionFormSet(PaginationInlineFormSet):
    def kept(self) -> list[Option]:
        return [
            form.instance
            for form in self.forms
            if form.is_valid() and form.cleaned_data and form not in self.deleted_forms
        ]

    def clean(self) -> None:
        ordered = sorted(self.kept(), key=lambda each: (each.name, each.start))
        if any(one.name == other.name and one.span.overlap(other.span) for one, other in pairwise(ordered)):
            raise forms.ValidationError(_("Οι περίοδοι επικαλύπτονται."))


def _demanded_options(contract: Contract, options: list[Option]) -> Iterator[str]:
    account = load_account(contract, today())
    for day in sorted({max(today(), contract.start), *(each.end + DAY for each in options if each.end)}):
        with suppress(Refused):
            if day in contract.span and (lacking := account.terms_on(day).options_lacking(options_on(options, day))):
                message = gettext("Το τιμολόγιο δίνεται μόνο με: %(options)s, που λείπει στις %(day)s. Οι τιμές του "
                                  "θα ισχύουν ώσπου να το αλλάξετε.")  # fmt: skip
                yield message % {"options": lacking, "day": greek.day(day)}


class OptionInline(Inline):
    model, formset = Option, OptionFormSet


@admin.register(Contract)
class ContractAdmin(FlowSteps, DatedAdmin):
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
            yield from _demanded_options(contract, options.kept())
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

    @step(_("Νέα σύμβαση"), "contracts.add_contract", form=step_forms.SignUpForm, on_list=True, icon="person_add")
    def sign_up(self, request: Any, form: Form) -> HttpResponse:
        given = {key: value for key, value in form.cleaned_data.items() if value not in (None, "")}
        given |= {"tariff": given["tariff"].code, "use": given["tariff"].use}
        given["options"] = " ".join(sorted(given["options"]))
        given |= {"municipality": given["municipality"].name} if "municipality" in given else {}
        importer, row = ContractImporter(today()), Row(1, [], given)
        importer.user = request.user
        importer.take([row])
        for key, message in row.faults:
            form.add_error(key if key in form.fields else None, message)
        if row.faults:
            raise Refused
        contract = Contract.objects.get(supply__number=given["supply_number"], start=given["start"], voided=None)
        if importer.notes:
            messages.warning(request, _("Ο πελάτης υπήρχε ήδη, και κράτησε τα στοιχεία που είχε."))
        if not contract.supply.area_m2:
            messages.warning(request, _("Η παροχή δεν έχει εμβαδόν: οι λογαριασμοί της δεν θα έχουν δημοτικά τέλη."))
        log(request, contract, gettext("Νέα σύμβαση"))
        messages.success(request, _("Η σύμβαση καταχωρίστηκε."))
        return redirect(self.home(contract))

    @step(
        _("Ένδειξη"),
        "contracts.add_reading",
        form=step_forms.ReadingForm,
        icon="speed",
        intro=_("Αλλαγή ή μηδενισμός μετρητή καταχωρίζεται από τις «Ενδείξεις»."),
    )
    def reading(self, request: HttpRequest, contract: Contract, form: Any) -> str:
        form.reading.save()
        account = load_account(contract, today())
        if form.reading.by_customer and waits_for_the_operator(account.term_on(form.reading.date).terms):
            return gettext("Η ένδειξη καταχωρίστηκε. Σε αυτό το τιμολόγιο εκκαθαρίζεται μόνο με «Εκκαθάριση τώρα».")
        if form.reading.date <= account.settled_until():
            return gettext("Η ένδειξη καταχωρίστηκε, αλλά η ημέρα της έχει ήδη εκκαθαριστεί.")
        return gettext("Η ένδειξη καταχωρίστηκε. Θα τη λάβει υπόψη η επόμενη έκδοση λογαριασμών.")

    @step(_("Πληρωμή"), "billing.add_payment", form=step_forms.PaymentForm, icon="payments")
    def payment(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        payments.record([Payment(contract=contract, **form.cleaned_data)], today())
        send_soon()
        return gettext("Καταχωρίστηκε πληρωμή %s.") % greek.euros(form.cleaned_data["amount"])

    @step(
        _("Εκκαθάριση τώρα"),
        CHANGE,
        "billing.add_run",
        form=step_forms.SettleForm,
        icon="receipt_long",
        intro=_("Δώστε νέα ένδειξη, ή αφήστε την κενή για να χρησιμοποιηθεί η τελευταία."),
        trial=True,
    )
    def settle(self, request: HttpRequest, contract: Contract, form: Any) -> str:
        if form.reading:
            form.reading.save()
        tally = runs.settle_on_request(contract, today())
        later = gettext("Η σημερινή ένδειξη θα εκκαθαριστεί αύριο.")
        return report(request, tally, gettext("Η αίτηση εκκαθάρισης καταχωρίστηκε.") if tally.held else later)

    @step(_("Ποιο τιμολόγιο συμφέρει;"), VIEW, page=True, when=running, icon="leaderboard")
    def best_tariff(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        account = load_account(contract, today())
        comparison = compare(account)
        try:
            fee = leaving.cost_of_leaving(account, max(today(), contract.start)).exit_fee
        except Refused:
            fee = None
        return show(
            request, "compare", _("Ποιο τιμολόγιο συμφέρει;"), contract=contract, comparison=comparison, leaving_fee=fee
        )

    @step(
        _("Αλλαγή τιμολογίου"),
        CHANGE,
        form=step_forms.TariffForm,
        when=running,
        icon="swap_horiz",
        intro=_("Νέο τιμολόγιο αρχίζει νέα διάρκεια. Άλλο πακέτο της ίδιας οικογένειας κρατά όση τρέχει."),
    )
    def change_tariff(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        changes.change_tariff(contract, form.cleaned_data["tariff"], form.cleaned_data["effective"], today())

    @step(_("Κόστος αποχώρησης"), VIEW, page=True, icon="calculate", rare=True)
    def leaving_cost(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        form, cost = step_forms.DayForm(request.GET or {"day": greek.day(contract.end or today())}), None
        if form.is_valid():
            try:
                cost = leaving.leaving_cost(contract, form.cleaned_data["day"], today())
            except Refused as error:
                form.add_error("day", str(error))
        return show(request, "leaving_cost", _("Κόστος αποχώρησης"), contract=contract, form=form, cost=cost)

    @step(
        _("Λήξη σύμβασης"),
        CHANGE,
        form=step_forms.EndForm,
        when=running,
        icon="logout",
        intro=_(
            "Ο τελικός λογαριασμός εκδίδεται όταν υπάρχει ένδειξη της τελευταίας ημέρας· μπορεί να δοθεί αργότερα."
        ),
        trial=True,
    )
    def end_contract(self, request: HttpRequest, contract: Contract, form: Any) -> str:
        if form.reading:
            form.reading.save()
        form.save_forwarding()
        leaving.end_contract(contract, form.cleaned_data["date"], form.cleaned_data["reason"])
        return report(request, runs.bill_now(contract, today()), gettext("Η λήξη καταχωρίστηκε."))

    @step(
        _("Ανάκληση λήξης"),
        CHANGE,
        when=lambda contract: contract.end and contract.end_reason != "debt" and not contract.voided,
        rare=True,
    )
    def take_back_end(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        leaving.take_back_end(contract)

    @step(_("Αίτηση αλλαγής"), "billing.add_changerequest", form=step_forms.RequestForm, when=running, rare=True)
    def new_request(self, request: HttpRequest, contract: Contract, form: Form) -> HttpResponse:
        return redirect(url_of(changes.submit(ChangeRequest(contract=contract, **form.cleaned_data))))

    @step(
        _("Διακανονισμός"),
        "billing.add_instalmentplan",
        form=step_forms.PlanForm,
        rare=True,
        intro=_("Όλο το σημερινό υπόλοιπο μοιράζεται σε ίσες μηνιαίες δόσεις."),
        trial=True,
    )
    def plan(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        pauses.agree_plan(contract, form.cleaned_data["count"], form.cleaned_data["first_due"], today())
        send_soon()

    @step(
        _("Αμφισβήτηση"),
        "billing.add_dispute",
        form=step_forms.DisputeForm,
        rare=True,
        intro=_("Όσο εκκρεμεί, δεν γίνεται αποκοπή ούτε καταγγελία."),
    )
    def dispute(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        pauses.open_dispute(contract, form.cleaned_data["text"], today())
        send_soon()

    @step(
        _("Έκδοση λογαριασμών τώρα"),
        "billing.add_run",
        rare=True,
        intro=_("Εκδίδει για αυτή τη σύμβαση ό,τι θα εξέδιδε σήμερα η ημερήσια έκδοση."),
        trial=True,
    )
    def bill(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        return report(request, runs.bill_now(contract, today()), gettext("Δεν υπάρχει κάτι προς έκδοση."))

    @step(
        _("Επιστροφή χρημάτων"),
        "billing.add_movement",
        form=step_forms.RefundForm,
        rare=True,
        intro=_("Καταχωρίστε την αφού γίνει το έμβασμα."),
        trial=True,
    )
    def refund(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        payments.refund(contract, form.cleaned_data["amount"], form.cleaned_data["reason"], today())

    @step(
        _("Έκτακτη πίστωση ή χρέωση"),
        adjustments.SMALL,
        adjustments.LARGE,
        form=step_forms.AdjustmentForm,
        rare=True,
        intro=_("Μπαίνει στον επόμενο λογαριασμό ή, μετά τον τελικό, σε σημείωμα."),
        trial=True,
    )
    def adjust(self, request: Any, contract: Contract, form: Any) -> None:
        given = form.cleaned_data
        adjustments.adjust(contract, form.signed, given["reason"], today(), vat=given["vat"], user=request.user)

    @step(
        _("Ακύρωση σύμβασης"),
        "billing.correct_invoice",
        form=step_forms.VoidForm,
        when=lambda contract: not contract.voided,
        rare=True,
        intro=_(
            "Για σύμβαση που καταχωρίστηκε σε λάθος πελάτη ή τιμολόγιο. Κάθε παραστατικό της ακυρώνεται. Αν δώσετε τον "
            "σωστό πελάτη ή το σωστό τιμολόγιο, καταχωρίζεται ξανά με τις ενδείξεις της και τιμολογείται από την αρχή."
        ),
    )
    def void(self, request: HttpRequest, contract: Contract, form: Any) -> HttpResponse:
        given = form.cleaned_data
        if form.customer and not form.customer.pk:
            form.customer.save()
        right = {"customer": form.customer, "tariff": given["tariff"], "move_payments": given["move_payments"]}
        successor = voiding.void_contract(contract, given["reason"], today(), **right)
        send_soon()
        messages.success(request, _("Η σύμβαση ακυρώθηκε."))
        if successor:
            messages.success(
                request, report(request, runs.bill_now(successor, today()), gettext("Η σύμβαση καταχωρίστηκε."))
            )
        return redirect(self.home(successor or contract))

    @step(_("Διαγραφή οφειλής"), "billing.add_movement", form=step_forms.MovementForm, rare=True, trial=True)
    def write_off(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        payments.write_off(contract, form.cleaned_data["amount"], form.cleaned_data["reason"], today())

    @step(
        _("Νέα εγγύηση λόγω απόκλισης"),
        "billing.add_charge",
        when=running,
        rare=True,
        intro=_("Η εγγύηση γίνεται όση οι τελευταίοι λογαριασμοί. Η διαφορά πάει στον επόμενο, με ειδοποίηση."),
        trial=True,
    )
    def reset_deposit(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        send_soon()
        return deposits.reset_after_deviation(contract, today()).formula

    @step(
        _("Αύξηση εγγύησης λόγω καθυστερήσεων"),
        "billing.add_charge",
        form=step_forms.DepositForm,
        when=running,
        rare=True,
        trial=True,
    )
    def raise_deposit(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        send_soon()
        return deposits.raise_after_lateness(contract, form.cleaned_data["amount"], today()).formula
