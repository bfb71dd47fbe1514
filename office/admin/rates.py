from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import checks
from billing.insight.wholesale import missing_months
from billing.models import Invoice
from office.admin.bulk import many
from office.admin.tariffs import SmallTable
from office.asking import AskingAdmin, edited_rows
from office.base import Inline, badge, figure
from office.dated import DatedAdmin
from office.fields import Form, like
from office.steps import log, step, url_of
from revma import greek
from tariffs.models import Municipality, MunicipalRate, Rate, Use, WeightedPrice, WholesalePrice
from tariffs.pricing.rates import RateKey


def warn_if_billed(request: HttpRequest, since: date) -> None:
    if Invoice.objects.filter(issued__gt=since, last_day__gte=since).exists():
        text = gettext("Έχουν ήδη εκδοθεί λογαριασμοί για αυτές τις ημέρες. Το λογιστήριο μπορεί να τους επανεκδώσει.")
        url = f"{url_of(Invoice, 'affected')}?since={greek.day(since)}"
        allowed = request.user.has_perm("billing.correct_invoice")
        messages.warning(request, format_html('<a class="rv-link" href="{}">{}</a>', url, text) if allowed else text)


class EvidenceForm(Form):
    evidence = like(Rate, "evidence")

    def prepare(self) -> None:
        self.initial["evidence"] = self.subject and self.subject.evidence


@admin.register(Rate)
class RateAdmin(AskingAdmin, SmallTable):
    list_display = ["charge", "use", "register", "valid_from", "above", "price", "unit", "source", "state"]
    list_filter = ["confirmed", "charge", "use"]
    actions = [many("confirm", _("Επιβεβαίωση"), "tariffs.change_rate", Q(confirmed=False), EvidenceForm)]
    search_fields = ["charge", "evidence"]
    sortable_by: Any = []
    about = _("Μια τιμή ισχύει ώσπου να υπάρξει νεότερη για την ίδια χρέωση, χρήση και ζώνη.")
    price = figure("rate", _("τιμή"), greek.price)
    above = figure("above_kwh", _("πάνω από kWh"), lambda kwh: greek.number(kwh) if kwh else "")

    def get_object(self, request: HttpRequest, *args: Any, **options: Any) -> Any:
        if rate := super().get_object(request, *args, **options):
            rate.evidence = self.source(rate)
        return rate

    @admin.display(description=_("τεκμηρίωση"))
    def source(self, rate: Rate) -> str:
        """The shipped rates' evidence is English, and has its Greek in the catalogue."""
        return gettext(rate.evidence)

    @admin.display(description=_("κατάσταση"))
    def state(self, rate: Rate) -> str:
        return badge(_("Επιβεβαιωμένη"), "good") if rate.confirmed else badge(_("Χωρίς επιβεβαίωση"), "warn")

    def doubts(self, form: Any, formsets: list[Any]) -> Iterable[str]:
        return checks.rate_doubts(form.instance) if {"rate", *RateKey._fields} & set(form.changed_data) else ()

    def save_model(self, request: HttpRequest, obj: Rate, form: Any, change: bool) -> None:
        if set(form.changed_data) - {"evidence", "confirmed"}:
            # What was confirmed was the old figure.
            obj.confirmed = obj.confirmed and "confirmed" in form.changed_data
            warn_if_billed(request, min(obj.valid_from, form.initial.get("valid_from") or date.max))
        super().save_model(request, obj, form, change)

    def delete_model(self, request: HttpRequest, obj: Rate) -> None:
        super().delete_model(request, obj)
        warn_if_billed(request, obj.valid_from)

    @step(
        _("Επιβεβαίωση"),
        "tariffs.change_rate",
        form=EvidenceForm,
        when=lambda rate: not rate.confirmed,
        icon="verified",
        intro=_("Γράψτε πού είδατε την τιμή και την ημερομηνία της."),
    )
    def confirm(self, request: HttpRequest, rate: Rate, form: Form) -> None:
        Rate.objects.filter(pk=rate.pk).update(confirmed=True, **form.cleaned_data)


class MissingMonthsForm(Form):
    """A field for each month. `since` in the address reaches further back than bills need, for a simulation."""

    def prepare(self) -> None:
        try:
            since = date.fromisoformat(f"{self.initial.get('since')}-01")
        except ValueError:
            since = None
        months = missing_months(timezone.localdate(), since if since and checks.plausible_year(since) else None)
        self.months = {f"{month:%Y-%m}": month for month in months}
        for name, month in self.months.items():
            self.fields[name] = like(WholesalePrice, "eur_mwh", label=greek.month(month), required=False)
        self.parts = (("€/MWh", tuple(self.months)),)
        self.footer = "" if months else "office/no_month_missing.html"

    def clean(self) -> None:
        given = {self.months[name]: value for name, value in self.cleaned_data.items() if value is not None}
        if not given and not self.errors:
            raise ValidationError(_("Δεν δόθηκε τιμή για κανέναν μήνα που λείπει."))
        self.prices = [WholesalePrice(month=month, eur_mwh=value) for month, value in given.items()]
        known = dict(WholesalePrice.objects.values_list("month", "eur_mwh")) | given
        for doubt in (doubt for price in self.prices for doubt in checks.wholesale_doubts(price, known)):
            self.doubt(doubt)


@admin.register(WeightedPrice)
class MonthlyPriceAdmin(AskingAdmin, SmallTable):
    list_display = ["when", "price", "note"]
    fields = ["month", "eur_mwh", "made_up"]
    price = figure("eur_mwh", "€/MWh", greek.price)

    @admin.display(description=_("μήνας"), ordering="month")
    def when(self, price: WholesalePrice) -> str:
        return f"{price.month:%m/%Y}"

    @admin.display(description="")
    def note(self, price: WholesalePrice) -> str:
        return badge(_("Πλασματική"), "warn") if price.made_up else ""

    def doubts(self, form: Any, formsets: list[Any]) -> Iterable[str]:
        return checks.wholesale_doubts(form.instance) if "eur_mwh" in form.changed_data else ()

    def save_model(self, request: HttpRequest, obj: WholesalePrice, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if change:
            warn_if_billed(request, obj.month)

    def delete_model(self, request: HttpRequest, obj: WholesalePrice) -> None:
        super().delete_model(request, obj)
        warn_if_billed(request, obj.month)


@admin.register(WholesalePrice)
class WholesalePriceAdmin(MonthlyPriceAdmin):
    @step(
        _("Συμπλήρωση μηνών που λείπουν"),
        "tariffs.add_wholesaleprice",
        form=MissingMonthsForm,
        on_list=True,
        icon="edit_calendar",
        intro=_("Η μέση τιμή της αγοράς επόμενης ημέρας, σε €/MWh. Αφήστε κενό όποιον μήνα δεν ξέρετε ακόμη."),
    )
    def fill_in(self, request: HttpRequest, form: Any) -> str:
        for price in WholesalePrice.objects.bulk_create(form.prices):
            log(request, price, f"{gettext('Συμπλήρωση μηνών που λείπουν')}: {greek.price(price.eur_mwh)} €/MWh")
        message = gettext(
            "Μήνες που καταχωρίστηκαν: %s. Όσοι λογαριασμοί τους περίμεναν εκδίδονται στην επόμενη τιμολόγηση."
        )
        return message % len(form.prices)


class MunicipalRateInline(Inline):
    model = MunicipalRate

    def get_extra(self, request: HttpRequest, obj: Any = None, **options: Any) -> int:
        """A municipality is of no use without rates, so it opens with a row for each use."""
        return 0 if obj and obj.rates.exists() else len(Use)

    def formfield_for_choice_field(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        """With no use chosen beforehand, a row that is left empty is passed over."""
        return super().formfield_for_choice_field(db_field, request, choices=[("", "—"), *Use.choices], **options)


@admin.register(Municipality)
class MunicipalityAdmin(DatedAdmin, SmallTable):
    list_display = ["name", "reduced_vat"]
    search_fields = ["name"]
    about = _(
        "Δημοτικά τέλη χρεώνονται στις παροχές που έχουν δήμο και εμβαδόν. Πολλοί δήμοι μαζί εισάγονται από αρχείο."
    )
    fields = ["name", "reduced_vat", "valid_from"]
    inlines = [MunicipalRateInline]

    def is_billed(self, record: Municipality) -> bool:
        return Invoice.objects.filter(contract__supply__municipality=record).exists()

    def doubts(self, form: Any, formsets: list[Any]) -> Iterator[str]:
        for row in edited_rows(formsets):
            yield from checks.municipal_doubts(row.instance, row.changed_data)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if change and (starts := [each.instance.valid_from for each in formsets[0].forms if each.has_changed()]):
            warn_if_billed(request, min(filter(None, starts), default=date.max))
