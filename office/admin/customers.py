from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import Any

from django.contrib import admin, messages
from django.db.models import OuterRef, Subquery, Sum
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import supply_checks
from billing.flows.merging import merge
from billing.models import Entry, Invoice, LedgerAccount, Note, Ticket
from billing.privacy import erasure
from billing.reports.base import Scope
from billing.reports.catalogue import statement_pdf
from contracts import details
from contracts.addresses import POSTAL
from contracts.identifiers import find_supply_number
from contracts.models import Customer, SupplyPoint
from office import customer_page, survey
from office.admin.customer_forms import EraseForm, MergeForm
from office.admin.jobs import start_job
from office.admin.tickets import TicketForm
from office.base import Admin, figure, link, status_filter
from office.checklist import without_municipal_charges
from office.dated import DatedAdmin, SinceForm
from office.fields import Form, like
from office.search import matching_customers
from office.steps import show, step, url_of
from revma import filters, greek
from revma.period import Period, add_months
from tariffs.catalogue import Catalogue

VIEW, EXPORT = "contracts.view_customer", "contracts.export_customer"


def known(customer: Customer) -> bool:
    return not customer.erased


def _erasable(model_admin: Any, request: HttpRequest, customer: Customer) -> str:
    erasure.check(customer, timezone.localdate())
    return gettext("Δεν υπάρχει σύμβαση σε ισχύ, υπόλοιπο ή άλλη εκκρεμότητα.")


class NoteForm(Form):
    text = like(Note, "text")


@admin.register(Customer)
class CustomerAdmin(Admin):
    list_display = ["who", "tax_id", "phone", "email", "balance"]
    list_display_links = None
    search_fields = ["name"]
    fields = ["name", "tax_id", "phone", "email", *POSTAL, "refund_iban"]
    balance = figure("owed", _("υπόλοιπο"))

    def get_queryset(self, request: HttpRequest) -> Any:
        entries = Entry.objects.filter(contract__customer=OuterRef("pk"), account=LedgerAccount.CUSTOMER)
        owed = entries.values("contract__customer").annotate(sum=Sum("amount")).values("sum")
        return super().get_queryset(request).annotate(owed=Subquery(owed))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset & matching_customers(search_term) if search_term.strip() else queryset), False

    def has_add_permission(self, request: HttpRequest) -> bool:
        """Customers come with their first contract."""
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.erased)

    @admin.display(description=_("πελάτης"))
    def who(self, customer: Customer) -> str:
        return link(customer, name="page")

    def home(self, record: Any) -> str:
        return url_of(record, "page") if record else super().home(record)

    def response_post_save_change(self, request: HttpRequest, obj: Customer) -> Any:
        return redirect(self.home(obj))

    @step(_("Σελίδα πελάτη"), VIEW, page=True, icon="person")
    def page(self, request: HttpRequest, customer: Customer) -> HttpResponse:
        buttons = [each for each in self.buttons(request, customer) if each["url"] != request.path]
        return show(request, "customer", customer.name, buttons=buttons, **customer_page.context(request, customer))

    @step(_("Σημείωση"), "billing.add_note", form=NoteForm, when=known, icon="sticky_note_2")
    def note(self, request: Any, customer: Customer, form: Form) -> None:
        Note.objects.create(customer=customer, author=request.user, **form.cleaned_data)

    @step(_("Παράπονο ή επανάκληση"), "billing.add_ticket", form=TicketForm, when=known, icon="call")
    def ticket(self, request: HttpRequest, customer: Customer, form: Form) -> str:
        given = form.cleaned_data
        ticket = Ticket(customer=customer, kind=given["kind"], subject=given["text"], owner=given["owner"])
        ticket.opened = timezone.localdate()
        ticket.due = given["due"] or ticket.usual_deadline()
        ticket.save()
        return gettext("Καταχωρίστηκε, με προθεσμία %s.") % greek.day(ticket.due)

    @step(
        _("Συγχώνευση διπλής εγγραφής"),
        "contracts.merge_customer",
        form=MergeForm,
        when=known,
        rare=True,
        intro=_("Οι συμβάσεις και το ιστορικό της περνούν σε αυτόν τον πελάτη. Όσα έχουν εκδοθεί δεν αλλάζουν."),
    )
    def merge(self, request: HttpRequest, customer: Customer, form: Any) -> None:
        merge(customer, form.duplicate)

    @step(
        _("Αντίγραφο των δεδομένων"),
        EXPORT,
        when=known,
        rare=True,
        intro=_("Ένα ZIP με όλα τα στοιχεία και τα έγγραφα του πελάτη. Δώστε το μόνο στον ίδιο."),
    )
    def export(self, request: HttpRequest, customer: Customer, form: Form) -> HttpResponse:
        return start_job(request, "customer_data", gettext("Δεδομένα: %s") % customer, EXPORT, customer=customer.pk)

    @step(
        _("Διαγραφή προσωπικών δεδομένων"),
        "contracts.erase_customer",
        form=EraseForm,
        when=known,
        rare=True,
        says=_erasable,
    )
    def erase(self, request: HttpRequest, customer: Customer, form: Form) -> None:
        erasure.erase(customer, timezone.localdate())

    @step(_("Καρτέλα 24 μηνών"), "billing.view_invoice", page=True, icon="picture_as_pdf")
    def statement(self, request: HttpRequest, customer: Customer) -> FileResponse:
        today = timezone.localdate()
        pdf = statement_pdf(Scope(Period(add_months(today, -24), today), customer))
        return FileResponse(BytesIO(pdf), filename=f"statement-{customer.tax_id}.pdf")


class _SupplyForm(SinceForm):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        # A program that posts this form may know nothing of these, or send back the stored 1.000, which is ambiguous.
        self.initial["multiplier"] = Decimal(f"{Decimal(self.instance.multiplier).normalize():f}")
        for name in {"multiplier", "category", "ert_reason"} & set(self.fields):
            self.fields[name].disabled = self.is_bound and name not in self.data

    def clean(self) -> None:
        super().clean()
        exempt, reason = self.cleaned_data.get("ert_exempt"), self.cleaned_data.get("ert_reason")
        if exempt and reason == "" and {"ert_exempt", "ert_reason"} & set(self.changed_data):
            self.add_error("ert_reason", _("Δώστε τον λόγο της απαλλαγής."))
        elif reason and not exempt and {"ert_exempt", "ert_reason"} <= set(self.changed_data):
            self.add_error("ert_reason", _("Απαλλαγή που λήγει δεν παίρνει νέο λόγο."))


@admin.register(SupplyPoint)
class SupplyPointAdmin(DatedAdmin):
    form = _SupplyForm
    list_display = ["number", "address", "city", "power", "phases", "municipality"]
    list_select_related = ["municipality"]
    search_fields = ["number"]
    search_help_text = _("Αριθμός παροχής")
    list_filter = [
        status_filter(
            _("ελλείψεις"),
            uncharged=(_("Χωρίς εμβαδόν"), lambda rows: without_municipal_charges(rows, timezone.localdate())),
            no_zone_price=(_("Χωρίς τιμή ζώνης"), lambda rows: survey.without_zone_price(rows, timezone.localdate())),
            ert_unexplained=(
                _("Απαλλαγή από την ΕΡΤ χωρίς λόγο"),
                lambda rows: survey.ert_unexplained(rows, timezone.localdate()),
            ),
        )
    ]
    autocomplete_fields = ["municipality"]
    power = figure("kva", _("συμφωνημένη ισχύς, kVA"), filters.number)
    fieldsets = [
        (None, {"fields": ["number", "meter_number", "smart_meter", "address", "postcode", "city"]}),
        (
            _("Ό,τι επηρεάζει τους λογαριασμούς"),
            {
                "description": _("Τα πιο πρόσφατα στοιχεία. Οι ημέρες πριν από μια αλλαγή χρεώνονται με τα παλιά."),
                "fields": [
                    "kva",
                    "phases",
                    "hourly_meter",
                    "multiplier",
                    "category",
                    "ert_exempt",
                    "ert_reason",
                    "municipality",
                    "area_m2",
                    "zone_price",
                    "age_factor",
                    "valid_from",
                ],
            },
        ),
    ]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset.filter(number=find_supply_number(search_term)) if search_term else queryset), False

    def record_facts(self, request: HttpRequest, record: Any, day: date | None, values: dict[str, Any]) -> Any:
        since = day or date.min
        if values.get("category_id") == details.use_on(record.contracts.filter(voided=None), since):
            values["category_id"] = None
        if values.get("ert_exempt"):
            values["ert_reason"] = record.ert_reason
        old = super().record_facts(request, record, day, values)
        for doubt in supply_checks.of_change(record, since, old, Catalogue()):
            messages.warning(request, doubt)
        return old

    def is_billed(self, record: SupplyPoint) -> bool:
        return Invoice.objects.filter(contract__supply=record).exists()

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False
