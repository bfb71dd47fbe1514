"""The statutory charges, and the categories of supply that key their rates."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import mark_safe
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import checks, levies
from office.admin.rate_sets import whom_in_words
from office.admin.sets import warn_if_billed
from office.admin.tariffs import SmallTable
from office.asking import AskingAdmin
from office.base import badge
from office.fields import Form, like
from office.rate_links import new_rate_url
from office.steps import Step, log, step, url_of
from revma import greek
from revma.errors import Refused
from revma.period import DAY
from tariffs.models import Category, Municipality, Rate, StatutoryCharge
from tariffs.models.charges import OPEN_BASES, OPEN_SECTIONS
from tariffs.pricing.lines import TAXABLE
from tariffs.pricing.rates import MUNICIPAL_COLUMNS, USES, rate_keys
from tariffs.pricing.statutory import SHIPPED, UNITS

_MAIN = ("label", "code", "section", "beneficiary", "first_day", "last_day", "source")
_TAXES = ("vat", "special_duty")
_RARE = ("explanation", "account", "social_waiver", "municipal", "on_own_production", "estimate_may_omit")
_CODE_HELP = _("Για τα αρχεία και το καθολικό, με λατινικά πεζά, όπως <code>green_levy</code>.")
_OPEN = {"section": OPEN_SECTIONS, "base": OPEN_BASES}


def _open_choices(name: str) -> list[tuple[str, Any]]:
    field: Any = StatutoryCharge._meta.get_field(name)
    return [("", "—"), *(choice for choice in field.choices if choice[0] in _OPEN[name])]


def _current(rates: Iterable[Rate], today: date) -> list[Rate]:
    """Returns the rates that are in force, and those still to come."""
    rates, begun = list(rates), {}
    for rate in sorted((each for each in rates if each.valid_from <= today), key=lambda each: each.valid_from):
        begun[rate.key] = rate.valid_from
    current = (rate for rate in rates if rate.valid_from >= begun.get(rate.key, date.min))
    return sorted(
        current,
        key=lambda r: (r.category, r.use, r.key.municipality or "", r.unit, r.valid_from, r.register, r.above_kwh),
    )


def _vat_doubts(charge: StatutoryCharge) -> Iterator[str]:
    if charge.vat and charge.section not in TAXABLE:
        yield gettext("Οι χρεώσεις υπέρ τρίτων συνήθως δεν έχουν ΦΠΑ, ενώ αυτή θα έχει.")
    elif not charge.vat and charge.section in TAXABLE:
        yield gettext("Οι χρεώσεις αυτής της ενότητας συνήθως έχουν ΦΠΑ, ενώ αυτή δεν θα έχει.")


class _NewChargeForm(Form):
    trial_template = "office/charge_trial.html"
    parts = (
        (_("Η χρέωση"), _MAIN),
        (_("Η πρώτη τιμή"), ("base", "rate", *_TAXES, "confirmed")),
        (_("Προαιρετικά"), _RARE),
    )

    def prepare(self) -> None:
        self.fields |= {name: like(StatutoryCharge, name) for name in (*_MAIN, "base", *_TAXES, *_RARE)}
        for name in _OPEN:
            self.fields[name] = forms.ChoiceField(label=self.fields[name].label, choices=_open_choices(name))
        self.fields["code"].help_text = mark_safe(_CODE_HELP)
        self.fields["first_day"].required = True
        self.fields["last_day"].help_text = _("Κενό: ώσπου να καταργηθεί.")
        in_euros = _("Σε €, χωρίς φόρους, για όλες τις παροχές. Στην αξία του ακινήτου: συντελεστής, όπως 0,0005.")
        self.fields["rate"] = like(Rate, "rate", help_text=in_euros)
        self.fields["confirmed"] = like(Rate, "confirmed", help_text=_("Είδατε την τιμή στην ίδια την πηγή."))

    def clean_code(self) -> str:
        StatutoryCharge._meta.get_field("code").run_validators(code := self.cleaned_data["code"])
        levies.check_code(code)
        return code

    def clean(self) -> None:
        if not self.errors:
            charge, rate = self._records()
            charge.clean()
            for doubt in (*checks.rate_doubts(rate, charge.label), *_vat_doubts(charge)):
                self.doubt(doubt)

    def _records(self) -> tuple[StatutoryCharge, Rate]:
        given = dict(self.cleaned_data)
        own = {name: given.pop(name) for name in ("rate", "confirmed")}
        own |= {"unit": UNITS[given["base"]][0], "valid_from": given["first_day"], "evidence": given["source"]}
        return StatutoryCharge(**given), Rate(charge=given["code"], **own)

    def save(self) -> tuple[StatutoryCharge, Rate]:
        charge, rate = self._records()
        levies.add(charge)
        rate.save()
        return charge, rate


class _EndForm(Form):
    last_day = like(StatutoryCharge, "last_day", required=True)

    def prepare(self) -> None:
        self.initial["last_day"] = self.subject.last_day

    def clean_last_day(self) -> date:
        if (day := self.cleaned_data["last_day"]) < (self.subject.first_day or date.min):
            raise ValidationError(_("Είναι πριν από την πρώτη ημέρα."))
        return day


class _ChargeForm(forms.ModelForm):
    def clean_code(self) -> str:
        if "code" in self.changed_data:
            levies.check_code(self.cleaned_data["code"])
        return self.cleaned_data["code"]


class _Coded(SmallTable):
    """For records that others name by their code."""

    @admin.display(description=_("κωδικός"))
    def fixed_code(self, record: Any) -> str:
        return format_html("<code>{}</code>", record.code)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["fixed_code"]

    def _explain_no_delete(self, request: HttpRequest, record: Any, why: str) -> HttpResponse:
        if not self.has_change_permission(request, record):
            raise PermissionDenied
        messages.error(request, why)
        return redirect(self.home(record))


@admin.register(StatutoryCharge)
class StatutoryChargeAdmin(AskingAdmin, _Coded):
    form = _ChargeForm
    list_display = ["name", "section", "days", "rates_now", "state"]
    search_fields = ["label", "code", "beneficiary"]
    sortable_by: Any = []
    summary = "charge"
    about = _("Ό,τι βάζει ο νόμος στον λογαριασμό: ρυθμιζόμενες χρεώσεις, φόροι και χρεώσεις υπέρ τρίτων.")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist, rates = super().get_changelist_instance(request), defaultdict(list)
        for rate in _current(Rate.objects.select_related("municipality"), timezone.localdate()):
            rates[rate.charge].append(rate)
        for charge in changelist.result_list:
            charge.current = rates[charge.code]
        return changelist

    @admin.display(description=_("χρέωση"))
    def name(self, charge: StatutoryCharge) -> str:
        return gettext(charge.label)

    @admin.display(description=_("ισχύει"))
    def days(self, charge: StatutoryCharge) -> str:
        edges = ((gettext("από %s"), charge.first_day), (gettext("έως %s"), charge.last_day))
        return " ".join(words % greek.day(day) for words, day in edges if day) or "—"

    @admin.display(description=_("τιμή"))
    def rates_now(self, charge: Any) -> str:
        """Gives the lowest and the highest in each unit, today or on the first day of one that is still to come."""
        if charge.code in MUNICIPAL_COLUMNS:
            return gettext("ανά δήμο")
        day, units = max(timezone.localdate(), charge.first_day or date.min), defaultdict(set)
        for rate in (rate for rate in _current(charge.current, day) if rate.valid_from <= day):
            units[rate.get_unit_display()].add(rate.rate)
        spans = ((sorted({min(prices), max(prices)}), unit) for unit, prices in units.items())
        lines = ((" – ".join(greek.number(end, 6) for end in ends), unit) for ends, unit in spans)
        words = format_html_join("", '<span class="rv-part">{} {}</span>', lines)
        return words or badge(_("Χωρίς τιμή"), "bad")

    @admin.display(description=_("κατάσταση"))
    def state(self, charge: StatutoryCharge) -> str:
        if (today := timezone.localdate()) > (charge.last_day or date.max):
            return badge(_("Έληξε"))
        return badge(_("Σε ισχύ"), "good") if today >= (charge.first_day or date.min) else badge(_("Προσεχώς"), "warn")

    def summary_context(self, request: HttpRequest, record: StatutoryCharge) -> dict[str, Any]:
        rates = _current(Rate.objects.filter(charge=record.code).select_related("municipality"), timezone.localdate())
        categories = dict(Category.objects.values_list("code", "name"))
        return {
            "rates": [(whom_in_words(rate, categories), rate, new_rate_url(rate)) for rate in rates],
            "by_municipality": record.code in MUNICIPAL_COLUMNS,
        }

    def _is_fixed(self, request: HttpRequest, charge: StatutoryCharge) -> bool:
        # It may take a pass over every bill's lines, and a page asks many times.
        known = vars(request).setdefault("fixed_charges", {})
        if charge.pk not in known:
            known[charge.pk] = levies.is_fixed(charge)
        return known[charge.pk]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["fixed_code", *(StatutoryCharge.FIXED_ONCE_BILLED if obj and self._is_fixed(request, obj) else ())]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        fixed = obj and self._is_fixed(request, obj)
        code = "fixed_code" if fixed or not self.has_change_permission(request, obj) else "code"
        why = _("Σε αυτά στηρίζονται λογαριασμοί, και δεν αλλάζουν. Αν άλλαξε ο νόμος, λήξτε τη χρέωση και κάντε νέα.")
        rare = [name for name in _RARE if name != "municipal"]
        return [
            (None, {"fields": ["label", "beneficiary", ("first_day", "last_day"), "source"]}),
            (
                _("Πώς χρεώνεται"),
                {"fields": [code, "section", "base", _TAXES, "municipal"], "description": why if fixed else ""},
            ),
            (_("Προαιρετικά"), {"fields": rare}),
        ]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        options |= {"help_text": _CODE_HELP} if db_field.name == "code" else {}
        options |= {"choices": _open_choices(db_field.name)} if db_field.name in _OPEN else {}
        return super().formfield_for_dbfield(db_field, request, **options)

    def _unfit_rates(self, charge: StatutoryCharge, form: Any) -> QuerySet[Rate]:
        """Returns the rates that no bill would find after the form's change of base or of beneficiary."""
        rates = Rate.objects.filter(charge=form.initial.get("code", charge.code))
        if "base" in form.changed_data:
            return rates
        return rates.exclude(municipality=None) if "municipal" in form.changed_data else rates.none()

    def doubts(self, form: Any, formsets: list[Any]) -> Iterator[str]:
        charge, changed = form.instance, set(form.changed_data)
        if changed & {"vat", "section"}:
            yield from _vat_doubts(charge)
        if count := self._unfit_rates(charge, form).count():
            yield gettext("Τιμές που δεν ταιριάζουν πια στη χρέωση και θα διαγραφούν: %s. Δώστε μετά τις νέες.") % count
        first = Rate.objects.filter(charge=form.initial.get("code", charge.code)).order_by("valid_from").first()
        if "first_day" in changed and first and charge.first_day and charge.first_day < first.valid_from:
            message = gettext("Η πρώτη τιμή ισχύει από τις %s. Οι λογαριασμοί των ημερών πριν θα περιμένουν τιμή.")
            yield message % greek.day(first.valid_from)
        if charge.code in SHIPPED and changed & {"first_day", "last_day"}:
            yield gettext("Αλλάζουν οι ημέρες της χρέωσης «%s» για όλες τις παροχές.") % charge

    def save_model(self, request: HttpRequest, obj: StatutoryCharge, form: Any, change: bool) -> None:
        self._unfit_rates(obj, form).delete()
        super().save_model(request, obj, form, change)
        if "code" in form.changed_data:
            levies.rename(form.initial["code"], obj.code)
        firsts = [day or date.min for day in (obj.first_day, form.initial["first_day"])]
        lasts = [day + DAY for day in (obj.last_day, form.initial["last_day"]) if day]
        if {"first_day", "social_waiver", "on_own_production"} & set(form.changed_data):
            warn_if_billed(request, max(min(firsts), date(checks.EARLIEST_YEAR, 1, 1)))
        elif "last_day" in form.changed_data:
            warn_if_billed(request, min(lasts))

    def has_add_permission(self, request: HttpRequest) -> bool:
        # Or the list would have a second button, for a charge without a rate.
        return False

    def add_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        return redirect(url_of(StatutoryCharge, "new"))

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and self._is_fixed(request, obj))

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        if (charge := self.get_object(request, object_id)) and self._is_fixed(request, charge):
            why = gettext("Σε αυτή τη χρέωση στηρίζονται λογαριασμοί, και δεν διαγράφεται. Δώστε της τελευταία ημέρα.")
            return self._explain_no_delete(request, charge, why)
        return super().delete_view(request, object_id, extra_context)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        rates = [str(rate) for rate in Rate.objects.filter(charge=objs[0].code)]
        return [str(objs[0]), rates], {self.opts.verbose_name: 1, Rate._meta.verbose_name_plural: len(rates)}, set(), []

    def delete_model(self, request: HttpRequest, obj: StatutoryCharge) -> None:
        levies.remove(obj)

    def _rehearse(self, request: HttpRequest, step: Step, record: Any, form: Any) -> dict[str, Any]:
        """A charge belongs to no contract, so its money is shown on made-up bills."""
        form.is_valid()
        with transaction.atomic():
            charge, rate = form.save()
            bills = levies.typical_bills(charge.code, rate.valid_from)
            transaction.set_rollback(True)
        billed = rate.valid_from if levies.billed_since(rate.valid_from) else None
        seen = repr((form.cleaned_data, [bill.total for bill in bills], billed))
        return {"trial": bills, "billed": billed, "shown": hashlib.sha256(seen.encode()).hexdigest()[:16]}

    @step(
        _("Νέα χρέωση"),
        "tariffs.add_statutorycharge",
        form=_NewChargeForm,
        on_list=True,
        trial=True,
        icon="add",
        intro=_("Μπαίνει σε κάθε λογαριασμό για τις ημέρες από την πρώτη της. Άλλη τιμή για μια χρήση, κατηγορία ή "
                "δήμο δίνετε μετά, από τη σελίδα της."),
    )  # fmt: skip
    def new(self, request: HttpRequest, form: Any) -> HttpResponse:
        charge, rate = form.save()
        given = self.construct_change_message(request, form, None)
        self.log_addition(request, charge, given)
        log(request, rate, given)
        warn_if_billed(request, rate.valid_from)
        messages.success(request, gettext("Καταχωρίστηκε: %s.") % charge)
        return redirect(url_of(charge))

    @step(_("Νέα τιμή"), "tariffs.add_rate", page=True, icon="add")
    def new_rate(self, request: HttpRequest, charge: StatutoryCharge) -> HttpResponse:
        if not (key := next(rate_keys(charge.code, StatutoryCharge.by_code()), None)):
            return redirect(url_of(Municipality, "changelist"))
        rates = Rate.objects.filter(charge=charge.code, category="", municipality=None)
        rate = rates.filter(use__in=("", key.use)).order_by("use", "-unit").first()
        return redirect(
            new_rate_url(rate or Rate(charge=charge.code, unit=key.unit), None if rate else charge.first_day)
        )

    @step(
        _("Λήξη χρέωσης"),
        "tariffs.change_statutorycharge",
        form=_EndForm,
        when=lambda charge: not charge.undated,
        icon="event_busy",
        intro=_("Χρεώνεται έως και αυτή την ημέρα, και στους λογαριασμούς που θα εκδοθούν αργότερα."),
    )
    def end(self, request: HttpRequest, charge: StatutoryCharge, form: Form) -> None:
        days = [day for day in (charge.last_day, form.cleaned_data["last_day"]) if day]
        charge.last_day = days[-1]
        try:
            charge.clean()
        except ValidationError as error:
            raise Refused(" ".join(error.messages)) from None
        charge.save()
        warn_if_billed(request, min(days) + DAY)


@admin.register(Category)
class CategoryAdmin(_Coded):
    list_display = ["name", "fixed_code"]
    search_fields = ["name", "code"]
    summary = "category"
    about = _("Παροχές με δικές τους ρυθμιζόμενες τιμές και επιδοτήσεις. Δεν παίρνουν ποτέ τις τιμές μιας χρήσης.")

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["name", "fixed_code" if obj else "code"]

    def summary_context(self, request: HttpRequest, record: Category) -> dict[str, Any]:
        query = urlencode({"use__exact" if record.code in USES else "category__exact": record.code})
        return {"rates": f"{url_of(Rate, 'changelist')}?{query}"}

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        why = gettext("Μια κατηγορία δεν διαγράφεται, γιατί την αναφέρουν τιμές, παροχές και λογαριασμοί.")
        return self._explain_no_delete(request, self.get_object(request, object_id), why)
