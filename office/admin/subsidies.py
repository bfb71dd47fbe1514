"""A month's subsidy, with all its tiers."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminSelectWidget

from office.admin.sets import SetAdmin, SetForm, category_choices, lock_shared_fields, warn_if_billed
from office.fields import like
from office.steps import step
from revma import greek
from revma.period import add_months
from tariffs import sets, usual
from tariffs.models import Colour, Subsidy

_SHARED = ("month", "use", "category", "social")


class _NewMonthForm(SetForm):
    model, when, main = Subsidy, "month", "rate"
    hint = _("Κάθε κλιμάκιο αρχίζει εκεί που τελειώνει το προηγούμενο· κενό όριο σημαίνει όλες τις υπόλοιπες kWh. "
             "Για να φύγει ένα, σβήστε την επιδότησή του.")  # fmt: skip
    month, use = like(Subsidy, "month"), like(Subsidy, "use")
    category = forms.ChoiceField(
        label=_("Κατηγορία"), choices=category_choices, required=False, help_text=_("Με κατηγορία, η χρήση δεν μετρά.")
    )
    social = like(Subsidy, "social")
    _months_on = 1

    def prepare(self) -> None:
        rows = list(self.subject.fellows())
        self.stored = [] if self._months_on else rows
        self.initial.update({name: getattr(self.subject, name) for name in _SHARED})
        self.initial["month"] = add_months(self.subject.month, self._months_on)
        self.lay_out(("up_to_kwh", "rate", *Colour.values), rows, 2)

    def build(self, stored: Any, values: dict[str, Any]) -> Subsidy:
        return Subsidy(pk=stored and stored.pk, **{name: self.cleaned_data[name] for name in _SHARED}, **values)

    def check(self, rows: list[Subsidy]) -> Iterator[str]:
        kept = {(row.rate, row.up_to_kwh) for row in self.stored}
        for row in (row for row in rows if (row.rate, row.up_to_kwh) not in kept):
            yield from usual.subsidy_doubts(row, row.rate, row.up_to_kwh)
        yield from sets.dropped_subsidy_tiers(rows)


class _SameMonthForm(_NewMonthForm):
    _months_on = 0


class SubsidySets(SetAdmin):
    set_form = _NewMonthForm

    def line_of(self, record: Subsidy) -> str:
        limit = record.up_to_kwh
        kwh = gettext("έως %s kWh") % greek.number(limit) if limit else gettext("χωρίς όριο")
        colours = ", ".join(str(getattr(Subsidy._meta.get_field(name), "verbose_name", "")) for name in record.colours)
        return f"{kwh}: {greek.price(record.rate)} €/kWh ({colours})"

    def set_doubts(self, form: Any) -> Iterator[str]:
        """Asks about a row that is saved alone and leaves its month's tiers otherwise than is likely meant."""
        row = form.instance
        if not row.pk or {*_SHARED, *Colour.values} & set(form.changed_data):
            others = list(row.fellows().exclude(pk=row.pk))
            yield from sets.narrowed_subsidy_tiers(row, others) if not row.pk else ()
            yield from sets.dropped_subsidy_tiers([row, *others])

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if db_field.name == "category":
            options |= {"widget": UnfoldAdminSelectWidget(choices=category_choices())}
            options |= {"help_text": _("Με κατηγορία, η χρήση δεν μετρά.")}
        return super().formfield_for_dbfield(db_field, request, **options)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        form = super().get_form(request, obj, change, **options)
        lock_shared_fields(form, obj, _SHARED)
        return form

    def save_model(self, request: HttpRequest, obj: Subsidy, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if form.changed_data:
            warn_if_billed(request, min(obj.month, form.initial.get("month", obj.month) if change else obj.month))

    @step(_("Όλα τα κλιμάκια του μήνα"), "tariffs.change_subsidy", form=_SameMonthForm, icon="stairs")
    def edit_set(self, request: HttpRequest, record: Subsidy, form: Any) -> HttpResponse:
        return self.save_set(request, form)

    @step(_("Αντιγραφή σε νέο μήνα"), "tariffs.add_subsidy", form=_NewMonthForm, icon="content_copy")
    def new_month(self, request: HttpRequest, record: Subsidy, form: Any) -> HttpResponse:
        return self.save_set(request, form)
