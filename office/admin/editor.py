"""The editor of a draft version: its rules, and the price that they give while they are being typed."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from office.asking import AskingAdmin
from office.fields import Form, GreekDecimalField, options_field
from office.rule_forms import RuleForms
from office.steps import step, url_of
from revma import greek
from revma.errors import Refused
from revma.period import DAY, add_months
from tariffs import price_list, versions
from tariffs.catalogue import Catalogue
from tariffs.doubts import legal_doubts, rule_doubts
from tariffs.models import TariffVersion, WholesalePrice
from tariffs.pricing.lines import Section
from tariffs.pricing.terms import Terms
from tariffs.quotes import quote_in_words
from tariffs.store import headers_of, save_rules, terms_of


class VersionForm(forms.ModelForm):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        version = self.instance
        self.saved = terms_of([version])[version.pk] if version.pk else Terms()
        self.described = versions.described(version) if version.pk else {}
        self.rules = RuleForms(self.saved, self.data if self.is_bound else None)

    def clean(self) -> None:
        super().clean()
        if not self.rules.is_valid():
            raise forms.ValidationError(_("Ένας κανόνας έχει κενό ή λάθος πεδίο."))

    def terms(self) -> Terms:
        """As typed, once the form is valid."""
        return headers_of([self.instance])[self.instance.pk].with_rules(self.rules.rules())


class TrialForm(Form):
    """The customer whom the live price is for."""

    prefix = "try"
    month = forms.TypedChoiceField(label=_("Μήνας"), coerce=date.fromisoformat)
    kwh_day = GreekDecimalField(label=_("Ημέρα, kWh"), min_value=0, max_value=10**8, initial=300)
    kwh_night = GreekDecimalField(label=_("Νύχτα, kWh"), min_value=0, max_value=10**8, required=False)
    late = forms.BooleanField(label=_("Πληρώνει εκπρόθεσμα"), required=False)
    new_customer = forms.BooleanField(label=_("Νέος πελάτης, τον πρώτο μήνα"), required=False)
    options = options_field()

    def prepare(self) -> None:
        this_month = timezone.localdate().replace(day=1)
        months = [add_months(this_month, -back) for back in range(-1, 13)]
        self.fields["month"].choices = [(month.isoformat(), greek.month(month)) for month in months]  # type: ignore[attr-defined]
        known = WholesalePrice.objects.filter(month__in=months[1:]).first()
        self.initial["month"] = (known.month if known else this_month).isoformat()
        self.use_required_attribute = False


class Editor(AskingAdmin):
    form = VersionForm
    fieldsets = [(_("Διάρκεια και εκκαθάριση"), {"fields": ["tariff", "valid_from", *versions.HEADER]})]
    change_form_before_template = "office/rules.html"

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **options: Any) -> Any:
        if (version := context.get("original")) and self.has_change_permission(request, version):
            context |= {"rules": context["adminform"].form.rules, "trial_form": TrialForm()}
            context["live_url"] = url_of(version, "live")
        return super().render_change_form(request, context, *args, **options)

    def doubts(self, form: Any, formsets: list[Any]) -> Iterator[str]:
        previous = versions.previous_of(form.instance)
        terms, tariff = form.terms(), form.instance.tariff
        yield from rule_doubts(terms, terms_of([previous])[previous.pk] if previous else None, form.saved)
        yield from legal_doubts(tariff, terms, form.saved)

    def save_model(self, request: HttpRequest, obj: TariffVersion, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        save_rules(obj, form.rules.rules())

    def construct_change_message(self, request: HttpRequest, form: Any, formsets: Any, add: bool = False) -> Any:
        changes = versions.differences(form.described, versions.described(form.instance))
        listed = "; ".join(f"{each.what}: {each.before} → {each.after}" for each in changes)
        return listed or super().construct_change_message(request, form, formsets, add)

    @step(_("Τιμή"), "tariffs.change_tariffversion", page=True, button=False)
    def live(self, request: HttpRequest, version: TariffVersion) -> HttpResponse:
        """Prices what the editor posts, and saves nothing."""
        form: Any = forms.modelform_factory(TariffVersion, VersionForm, versions.HEADER)(request.POST, instance=version)
        trial = TrialForm(request.POST)
        try:
            if not form.is_valid() or not trial.is_valid():
                raise Refused(gettext("Συμπληρώστε τα πεδία για να δείτε την τιμή."))
            context = _priced(version, form.terms(), trial.cleaned_data)
        except Refused as error:
            context = {"refusal": str(error)}
        return render(request, "office/live_price.html", context)


def _priced(version: TariffVersion, terms: Terms, given: dict[str, Any]) -> dict[str, Any]:
    if faults := terms.faults():
        raise Refused(" ".join(map(gettext, faults)))
    catalogue, month = Catalogue().trying(version, terms), given["month"]
    rows, note = ([], "") if terms.package else price_list.prices(terms, version.tariff.use, month, catalogue.rates)
    request = {"tariff": version.tariff.code, "kva": 8, "first_day": month, "last_day": add_months(month, 1) - DAY}
    request |= {
        "contract_start": add_months(month, 0 if given["new_customer"] else -12),
        "paid_on_time": not given["late"],
    }
    if any(each.afterwards and month not in terms.announced.get(name, {}) for name, each in terms.figures().items()):
        # The month's settlement would wait, so its estimate is shown.
        request["kind"] = "estimate"
    catalogue.assume_last_wholesale_price(month)
    priced = quote_in_words(given | request, catalogue)
    return {
        "rows": rows,
        "note": note,
        "priced": priced,
        "lines": [each for each in priced.lines if each.section == Section.SUPPLY],
    }
