"""Editing a record whose facts are dated: see `revma.dated`."""

from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminDateWidget

from office.asking import AskingAdmin
from office.base import Inline
from office.fields import plausible_date
from revma import dated


class SinceForm(forms.ModelForm):
    valid_from = forms.DateField(
        label=_("Η αλλαγή ισχύει από"),
        required=False,
        validators=[plausible_date],
        widget=UnfoldAdminDateWidget,
        help_text=_("Κενό: από σήμερα, ή από την αρχή αν δεν έχει εκδοθεί λογαριασμός. Για λάθος, δώστε την έναρξη."),
    )


class DatedAdmin(AskingAdmin):
    """Its fields include `valid_from`, right after the dated ones."""

    form = SinceForm

    def is_billed(self, record: Any) -> bool:
        raise NotImplementedError

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        editing = obj and self.has_change_permission(request, obj)
        return [
            (title, options | {"fields": [name for name in options["fields"] if editing or name != "valid_from"]})
            for title, options in super().get_fieldsets(request, obj)
        ]

    def get_inlines(self, request: HttpRequest, obj: Any) -> list[Any]:
        earlier = [_history(obj.earlier.model)] if obj and obj.earlier.exists() else []
        return [*super().get_inlines(request, obj), *earlier]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        facts = self.model.earlier.field.model.FACTS
        since = form.cleaned_data.get("valid_from") or (
            timezone.localdate() if change and self.is_billed(obj) else None
        )
        values = {name: getattr(obj, name) for name in facts if name.removesuffix("_id") in form.changed_data}
        if change and values:
            dated.change(obj, since, **values)
        super().save_model(request, obj, form, change)


def _history(earlier: Any) -> type[Inline]:
    class History(Inline):
        model, max_num, can_delete = earlier, 0, False
        fields = readonly_fields = ["until", *(name.removesuffix("_id") for name in earlier.FACTS)]

        def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
            return True

    return History
