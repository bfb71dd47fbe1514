from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminSelectWidget

from billing import checks
from billing.insight.wholesale import missing_months
from billing.models import Invoice
from office.admin.bulk import many
from office.admin.rate_sets import NewRatesForm, SameRatesForm, charge_choices, whom_in_words
from office.admin.sets import SetAdmin, category_choices, lock_shared_fields
from office.admin.sets import warn_if_billed as warn_if_billed
from office.admin.tariffs import SmallTable
from office.asking import AskingAdmin, edited_rows
from office.base import Inline, badge, figure
from office.dated import DatedAdmin
from office.fields import Form, like
from office.rate_links import WHOSE, new_rate_url
from office.steps import log, step, url_of
from revma import greek
from tariffs import sets
from tariffs.models import Municipality, MunicipalRate, Rate, StatutoryCharge, Use, WeightedPrice, WholesalePrice
from tariffs.models.rates import EVIDENCE_JOINT
from tariffs.pricing.rates import USES, RateKey

# The fields that say which set a rate is in, and where in it.
_PLACE = (*WHOSE, "valid_from", "register", "above_kwh")


class EvidenceForm(Form):
    evidence = like(Rate, "evidence", help_text=_("Προστίθεται στην τεκμηρίωση που υπάρχει."))


class _RateForm(forms.ModelForm):
    """For one rate alone. It refuses to leave a set of tiers in part, and leads to the form that takes them all."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if "evidence" in self.initial:
            self.initial["evidence"] = _in_words(self.initial["evidence"])

    def _post_clean(self) -> None:
        super()._post_clean()
        if not self.errors and (rows := _set_after(self)):
            own = [row for row in rows if row.register == self.instance.register]
            if fault := sets.first_tier_fault(own) or next(sets.dropped_tiers(own), ""):
                link = new_rate_url(self.instance, self.instance.valid_from)
                words = gettext("Δώστε όλα τα κλιμάκια μαζί.")
                self.add_error(None, format_html('{} <a class="rv-link" href="{}">{}</a>', fault, link, words))


def _set_after(form: Any) -> list[Rate]:
    """Returns the set that a rate's form would leave it in, if that is a new one for it."""
    rate = form.instance
    return [rate, *rate.fellows().exclude(pk=rate.pk)] if not rate.pk or set(_PLACE) & set(form.changed_data) else []


def _in_words(evidence: str) -> str:
    """The shipped rates' evidence is English, and has its Greek in the catalogue."""
    return EVIDENCE_JOINT.join(gettext(part) if part else "" for part in evidence.split(EVIDENCE_JOINT))


class _ChargeFilter(admin.SimpleListFilter):
    title, parameter_name = _("χρέωση"), "charge__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return charge_choices()

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(**{self.parameter_name.removesuffix("__exact"): self.value()} if self.value() else {})


class _CategoryFilter(_ChargeFilter):
    title, parameter_name = _("κατηγορία"), "category__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(code, name) for code, name in category_choices() if code and code not in USES]


@admin.register(Rate)
class RateAdmin(AskingAdmin, SetAdmin, SmallTable):
    form, set_form = _RateForm, NewRatesForm
    list_display = ["what", "whom", "valid_from", "price", "unit", "source", "state"]
    list_filter = ["confirmed", _ChargeFilter, "use", _CategoryFilter]
    list_select_related = ["municipality"]
    autocomplete_fields = ["municipality"]
    actions = [many("confirm", _("Επιβεβαίωση"), "tariffs.change_rate", Q(confirmed=False), EvidenceForm)]
    search_fields = ["charge", "evidence"]
    sortable_by: Any = []
    about = _("Μια τιμή ισχύει ώσπου να υπάρξει νεότερη για την ίδια χρέωση, τις ίδιες παροχές και την ίδια ζώνη.")
    price = figure("rate", _("τιμή"), greek.price)
    above = figure("above_kwh", _("πάνω από kWh"), lambda kwh: greek.number(kwh) if kwh else "")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        charges, categories = dict(charge_choices()), dict(category_choices()[1:])
        for rate in changelist.result_list:
            rate.names = charges, categories
        return changelist

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        rest = [("valid_from", "rate"), "evidence", "confirmed"]
        if obj and not self.has_change_permission(request, obj):
            return ["what", "whom", "unit", "valid_from", "rate", "source", "confirmed"]
        return [("charge", "unit"), ("use", "category"), "municipality", ("register", "above_kwh"), *rest]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["what", "whom", "source"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if db_field.name in ("charge", "category"):
            choices = [("", "—"), *charge_choices()] if db_field.name == "charge" else category_choices()
            options["widget"] = UnfoldAdminSelectWidget(choices=choices)
        return super().formfield_for_dbfield(db_field, request, **options)

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        form = super().get_form(request, obj, change, **options)
        lock_shared_fields(form, obj, _PLACE)
        return form

    @admin.display(description=_("χρέωση"))
    def what(self, rate: Any) -> str:
        return rate.names[0].get(rate.charge, rate.charge) if hasattr(rate, "names") else rate.get_charge_display()

    @admin.display(description=_("για ποιους"))
    def whom(self, rate: Any) -> str:
        return whom_in_words(rate, rate.names[1] if hasattr(rate, "names") else dict(category_choices()[1:]))

    @admin.display(description=_("τεκμηρίωση"))
    def source(self, rate: Rate) -> str:
        return _in_words(rate.evidence)

    @admin.display(description=_("κατάσταση"))
    def state(self, rate: Rate) -> str:
        return badge(_("Επιβεβαιωμένη"), "good") if rate.confirmed else badge(_("Χωρίς επιβεβαίωση"), "warn")

    def line_of(self, record: Rate) -> str:
        above = record.above_kwh and gettext("πάνω από %s kWh") % greek.number(record.above_kwh)
        words = (record.get_register_display(), above, f"{greek.price(record.rate)} {record.get_unit_display()}")
        return ", ".join(str(word) for word in words if word)

    def after_set(self, record: Rate) -> str:
        charge = StatutoryCharge.objects.filter(code=record.charge).first()
        return url_of(charge) if charge else f"{url_of(Rate, 'changelist')}?charge__exact={record.charge}"

    def doubts(self, form: Any, formsets: list[Any]) -> Iterable[str]:
        """Asks one question, since all of it is about one rate."""
        figure = checks.rate_doubts(form.instance) if {"rate", *RateKey._fields} & set(form.changed_data) else ()
        return filter(None, [" ".join([*figure, *sets.lone_register(_set_after(form))])])

    def save_model(self, request: HttpRequest, obj: Rate, form: Any, change: bool) -> None:
        if set(form.changed_data) - {"evidence", "confirmed"}:
            # What was confirmed was the old figure.
            obj.confirmed = obj.confirmed and "confirmed" in form.changed_data
            warn_if_billed(request, min(obj.valid_from, form.initial["valid_from"]) if change else obj.valid_from)
        super().save_model(request, obj, form, change)

    @step(
        _("Επιβεβαίωση"),
        "tariffs.change_rate",
        form=EvidenceForm,
        when=lambda rate: not rate.confirmed,
        icon="verified",
        intro=_("Γράψτε πού είδατε την τιμή και την ημερομηνία της."),
        says=lambda admin, request, rate: gettext("Τεκμηρίωση ως τώρα: %s") % _in_words(rate.evidence),
    )
    def confirm(self, request: HttpRequest, rate: Rate, form: Form) -> None:
        rate.confirm(form.cleaned_data["evidence"])

    @step(_("Νέα τιμή"), "tariffs.add_rate", page=True, icon="add")
    def new_date(self, request: HttpRequest, rate: Rate) -> HttpResponse:
        return redirect(new_rate_url(rate))

    @step(_("Νέα τιμή"), "tariffs.add_rate", form=NewRatesForm, on_list=True, button=False)
    def enter(self, request: HttpRequest, form: Any) -> HttpResponse:
        return self.save_set(request, form)

    @step(
        _("Διόρθωση ζωνών και κλιμακίων"),
        "tariffs.change_rate",
        form=SameRatesForm,
        when=lambda rate: rate.unit == Rate.Unit.KWH,
        icon="stairs",
    )
    def edit_set(self, request: HttpRequest, rate: Rate, form: Any) -> HttpResponse:
        return self.save_set(request, form)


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

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        """Gives the rates short headings, so that all four fit on a laptop's screen."""
        short = {
            "fee_rate": _("Τέλη, €/m²"),
            "tax_rate": _("Φόρος, €/m²"),
            "levy_rate": _("ΤΑΠ"),
            "development_rate": _("ΤΤΑ"),
        }
        options |= {"label": short[db_field.name]} if db_field.name in short else {}
        return super().formfield_for_dbfield(db_field, request, **options)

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
        # No tick is asked for: a municipality often decides one rate before another.
        for row in edited_rows(formsets[:1]):
            for warning in checks.municipal_warnings(row.instance):
                messages.warning(request, warning)
        if change and (starts := [each.instance.valid_from for each in formsets[0].forms if each.has_changed()]):
            warn_if_billed(request, min(filter(None, starts), default=date.max))
