"""Prices a period that is described by hand, with nothing stored."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from revma import greek
from revma.errors import BadFields
from revma.period import Period
from tariffs.catalogue import Catalogue
from tariffs.pricing.case import NOTHING, Case, Site, Social, Usage
from tariffs.pricing.lines import Line, totals_by_name
from tariffs.pricing.options import OPTION_NAMES
from tariffs.pricing.price import Price, in_bill_order, price
from tariffs.pricing.rates import CannotPrice, Dated, MunicipalRates, with_codes
from tariffs.pricing.term_ends import exit_lines, saved_by_promotion

LARGEST = Decimal(10**9)
COLLECTIONS = ("prices", "weighted_prices", "options")


def _quantity(*, required: bool = False, least: Decimal = NOTHING, most: Decimal = LARGEST) -> forms.DecimalField:
    return forms.DecimalField(required=required, min_value=least, max_value=most)


def _day(*, required: bool = True) -> forms.DateField:
    return forms.DateField(required=required, input_formats=["%Y-%m-%d"])


def _choice(*values: object) -> forms.ChoiceField:
    return forms.ChoiceField(required=False, choices=[(value, str(value)) for value in values])


def _flag() -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        required=False, choices=[(True, ""), (False, "")], coerce=lambda text: text == "True", empty_value=None
    )


class QuoteRequest(forms.Form):
    tariff = forms.CharField()
    kind = _choice("estimate", "settlement", "final")
    first_day = _day()
    last_day = _day()
    contract_start = _day(required=False)
    kwh_day = _quantity(required=True)
    kwh_night = _quantity()
    injected = _quantity()
    produced = _quantity()
    carried = _quantity()
    measured_days = forms.IntegerField(required=False, min_value=1)
    kva = _quantity(required=True)
    phases = _choice(1, 3)
    max_kw = _quantity()
    paid_on_time = _flag()
    new_customer = _flag()
    prices = forms.Field(required=False)
    weighted_prices = forms.Field(required=False)
    options = forms.MultipleChoiceField(required=False, choices=list(OPTION_NAMES.items()))
    vat_by_section = _flag()
    other_regulated = _flag()
    area_m2 = _quantity()
    municipal_fee_rate = _quantity()
    municipal_tax_rate = _quantity()
    zone_price = _quantity()
    age_factor = _quantity(most=Decimal(1))
    property_levy_rate = _quantity(most=Decimal(1))
    development_levy_rate = _quantity(most=Decimal(1))
    category = forms.CharField(required=False)
    multiplier = _quantity(least=Decimal("0.001"), most=Decimal(10**6))
    vat_percent = _quantity(most=Decimal(100))
    ert_exempt = _flag()
    social_tariff = _choice("a", "b", "c")
    social_limit_kwh = _quantity()
    hourly_meter = _flag()
    system_peak_kw = _quantity()
    network_peak_kw = _quantity()
    power_factor = _quantity(least=Decimal("0.1"), most=Decimal(1))

    def clean_weighted_prices(self) -> dict[date, Decimal]:
        return self.clean_prices("weighted_prices")

    def clean_prices(self, key: str = "prices") -> dict[date, Decimal]:
        try:
            given = (self.cleaned_data[key] or {}).items()
            prices = {date.fromisoformat(f"{month}-01"): Decimal(str(value)) for month, value in given}
            if all(abs(value) < LARGEST for value in prices.values()):
                return prices
        except (AttributeError, ValueError, InvalidOperation):
            pass
        raise forms.ValidationError(_("Αναμένεται μία τιμή για κάθε μήνα, όπως “2025-03”: “105.86”."))

    def clean(self) -> None:
        first, last, start = map(self.cleaned_data.get, ("first_day", "last_day", "contract_start"))
        if first and last and last < first:
            self.add_error("last_day", _("Η περίοδος τελειώνει πριν από την αρχή της (first_day)."))
        elif first and last and (last.year > 2200 or (start or first).year < 1900):
            self.add_error("last_day", _("Οι ημερομηνίες πρέπει να είναι από το 1900 έως το 2200."))
        if first and start and start > first:
            self.add_error("contract_start", _("Η σύμβαση αρχίζει μετά την αρχή της περιόδου (first_day)."))
        if self.cleaned_data.get("social_tariff") and not self.cleaned_data.get("social_limit_kwh"):
            self.add_error("social_limit_kwh", _("Απαιτείται για το κοινωνικό τιμολόγιο."))


def quote(request: Mapping[str, Any], catalogue: Catalogue) -> Price:
    """`request` has the keys of `QuoteRequest`; others are ignored. A rate that is missing is named as in the files."""
    try:
        return quote_in_words(request, catalogue)
    except CannotPrice as error:
        raise CannotPrice(with_codes(str(error))) from error


def quote_in_words(request: Mapping[str, Any], catalogue: Catalogue) -> Price:
    form = QuoteRequest(
        {key: value if key in COLLECTIONS or value is None else str(value) for key, value in request.items()}
    )
    if form.is_valid() and form.cleaned_data["tariff"] not in catalogue.tariffs:
        form.add_error("tariff", _("Άγνωστο τιμολόγιο «%s».") % form.cleaned_data["tariff"])
    if typed := form.cleaned_data.get("category"):
        codes = {greek.fold(word): code for code, name in catalogue.rates.categories.items() for word in (name, code)}
        if not (code := codes.get(greek.fold(typed))):
            form.add_error("category", _("Άγνωστη κατηγορία «%s».") % typed)
        form.cleaned_data["category"] = code
    if form.errors:
        raise BadFields({key: " ".join(map(str, errors)) for key, errors in form.errors.items()})
    given = {key: value for key, value in form.cleaned_data.items() if value not in (None, "")}
    case, rates = _case(given, catalogue), catalogue.rates_with(given["prices"], given["weighted_prices"])
    priced = price(case, rates)
    priced = replace(priced, notes=[*priced.notes, *priced.remarks])
    if lacking := case.terms.options_lacking(given["options"]):
        priced = replace(priced, notes=[*priced.notes, f"Το τιμολόγιο δίνεται μόνο με: {lacking}."])
    priced = replace(priced, notes=[*priced.notes, *case.terms.demands().values()])
    if given.get("kind") != "final":
        return priced

    def savings() -> Decimal:
        return saved_by_promotion([(case, catalogue.parts(str(case.terms.list_tariff), case.period))], rates)

    fee = exit_lines(case.terms, case.term_start, case.period.last, savings)
    return replace(priced, lines=in_bill_order(priced.lines + fee))


def _case(given: dict[str, Any], catalogue: Catalogue) -> Case:
    def pick(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    tariff, period = catalogue.tariff(given["tariff"]), Period(given["first_day"], given["last_day"])
    start, on_time = given.get("contract_start", period.first), given.get("paid_on_time", True)
    demands = pick("max_kw", "system_peak_kw", "network_peak_kw", "power_factor", "injected", "produced", "carried")
    usage = Usage(given["kwh_day"], given.get("kwh_night", NOTHING), **demands)
    municipal = MunicipalRates(
        given.get("municipal_fee_rate", NOTHING),
        given.get("municipal_tax_rate", NOTHING),
        given.get("property_levy_rate"),
        given.get("development_levy_rate"),
    )
    site = Site(
        use=tariff.use,
        category=given.get("category", ""),
        phases=int(given.get("phases", 1)),
        municipal=Dated("", {date.min: municipal}),
        conventions=replace(catalogue.conventions, **pick("vat_by_section", "other_regulated")),
        **pick("kva", "hourly_meter", "ert_exempt", "vat_percent", "area_m2", "zone_price", "age_factor"),
    )
    category = given.get("social_tariff")
    return Case(
        period=period,
        usage=usage.scaled(period.days * given.get("multiplier", 1), given.get("measured_days", period.days)),
        site=site,
        parts=catalogue.parts(
            tariff.code, period, None if tariff.floating else catalogue.version_for(tariff.code, start)
        ),
        supplied_since=start,
        term_start=start,
        estimate=given.get("kind") == "estimate",
        cycle_on_time=on_time,
        bill_on_time=on_time,
        new_customer=given.get("new_customer", False),
        social=(Social(period, category, given["social_limit_kwh"]),) if category else (),
        options=tuple((name, period) for name in given["options"]),
    )


def as_json(lines: list[Line]) -> dict[str, Any]:
    keys = ("section", "code", "description", "formula", "amount")
    return {
        "lines": [{key: str(getattr(line, key)) for key in keys} for line in lines],
        "totals": {name: str(amount) for name, amount in totals_by_name(lines).items()},
    }
