"""Editing a record whose facts are dated: see `revma.dated`."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget, UnfoldAdminDateWidget

from office.asking import AskingAdmin
from office.base import Inline
from office.fields import plausible_date
from revma import dated, greek


class SinceForm(forms.ModelForm):
    valid_from = forms.DateField(
        label=_("Η αλλαγή ισχύει από"),
        required=False,
        validators=[plausible_date],
        widget=UnfoldAdminDateWidget,
        help_text=_("Κενό: από σήμερα, ή από την αρχή αν δεν έχει εκδοθεί λογαριασμός. Για λάθος, δώστε την έναρξη."),
    )
    restated = forms.MultipleChoiceField(
        label=_("Από τότε ισχύουν και όσα δεν άλλαξα"),
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
        help_text=_("Για τιμή που φαίνεται ήδη παραπάνω, αλλά άρχισε ή επιβεβαιώθηκε εκείνη την ημέρα."),
    )


class DatedAdmin(AskingAdmin):
    """Its fields include `valid_from`, right after the dated ones."""

    form = SinceForm

    def is_billed(self, record: Any) -> bool:
        raise NotImplementedError

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        choices = [(name, capfirst(_label(self.model, name))) for name in _facts(self.model)]

        class WithFacts(super().get_form(request, obj, change, **options)):  # type: ignore[misc]
            def __init__(self, *args: Any, **options: Any) -> None:
                super().__init__(*args, **options)
                self.fields["restated"].choices = choices

        return WithFacts

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        editing = obj and self.has_change_permission(request, obj)
        dating: dict[Any, list[Any]] = {"valid_from": ["valid_from", "restated"] if editing else []}
        return [
            (title, options | {"fields": [each for name in options["fields"] for each in dating.get(name, [name])]})
            for title, options in super().get_fieldsets(request, obj)
        ]

    def get_inlines(self, request: HttpRequest, obj: Any) -> list[Any]:
        earlier = [_history(obj.earlier.model)] if obj and obj.earlier.exists() else []
        return [*super().get_inlines(request, obj), *earlier]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        since = form.cleaned_data.get("valid_from") or (
            timezone.localdate() if change and self.is_billed(obj) else None
        )
        if change and (values := self._meant(request, obj, form)):
            self.record_facts(request, obj, since, values)
        super().save_model(request, obj, form, change)

    def record_facts(self, request: HttpRequest, record: Any, day: date | None, values: dict[str, Any]) -> Any:
        """Records the values from the day, and returns the old ones. Says so if a later change cuts one short."""
        old, earlier = dated.change(record, day, **values), list(record.earlier.all())
        for name in values:
            if (last := dated.last_day(record, earlier, day or date.min, name)) < date.max:
                message = _("%(fact)s: η τιμή ισχύει έως τις %(day)s, γιατί υπάρχει καταχώριση από την επομένη.")
                messages.warning(
                    request, message % {"fact": capfirst(_label(self.model, name)), "day": greek.day(last)}
                )
        return old

    def _meant(self, request: Any, record: Any, form: Any) -> dict[str, Any]:
        """Returns the facts that were edited or ticked, or those that a date with nothing else must be about."""
        shown = {name: getattr(record, name) for name in _facts(self.model)}
        ticked, day = form.cleaned_data.get("restated", ()), form.cleaned_data.get("valid_from")
        if form.changed_data != ["valid_from"] or any(each.has_changed() for each in request.formsets):
            return {n: value for n, value in shown.items() if n.removesuffix("_id") in form.changed_data or n in ticked}
        # The page shows the latest values, so one that is to begin earlier, or to be confirmed, needs no typing.
        if len(values := dated.differing(record, day, shown)) > 1:
            message = _("Δεν άλλαξε τίποτα: στις %(day)s διέφεραν τα: %(facts)s. Σημειώστε ποια ισχύουν από τότε.")
            messages.warning(request, message % {"day": greek.day(day), "facts": _labels(self.model, values)})
            return {}
        message = _("Καταχωρίστηκε ότι από τις %(day)s ισχύουν, όπως φαίνονται, τα: %(facts)s.")
        messages.info(request, message % {"day": greek.day(day), "facts": _labels(self.model, values or shown)})
        return values or shown


def _facts(model: Any) -> tuple[str, ...]:
    return model.earlier.field.model.FACTS


def _label(model: Any, name: str) -> str:
    return str(model._meta.get_field(name).verbose_name)


def _labels(model: Any, names: Iterable[str]) -> str:
    return "· ".join(_label(model, name) for name in names)


def _history(earlier: Any) -> type[Inline]:
    class History(Inline):
        model, max_num, can_delete = earlier, 0, False
        fields = readonly_fields = ["until", *(name.removesuffix("_id") for name in earlier.FACTS), "recorded"]

        @admin.display(description=_("καταχωρίστηκαν από την επομένη"))
        def recorded(self, row: dated.Earlier) -> str:
            return _labels(earlier, row.stated.split()) or "—"

        def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
            return True

    return History
