"""Form fields that read numbers as Greeks type them, and forms that look like the rest of the admin."""

from datetime import date
from decimal import Decimal
from typing import Any
from zlib import crc32

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.core.validators import DecimalValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from unfold import widgets

from billing.checks import plausible_date
from revma import greek
from revma.tables import values
from tariffs.pricing.options import OPTION_NAMES

UNIT_PRICE_PLACES = 5


def not_in_the_future(day: date) -> None:
    if day > timezone.localdate():
        raise forms.ValidationError(_("Η ημερομηνία είναι στο μέλλον."))


class GreekDecimalField(forms.DecimalField):
    """A comma is the decimal mark. `1.234` is refused as ambiguous, except in a unit price: that is never large."""

    def __init__(self, **options: Any) -> None:
        options["widget"] = widgets.UnfoldAdminTextInputWidget({"inputmode": "decimal", "autocomplete": "off"})
        super().__init__(**options)

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and value.strip():
            mark = "," if "," in value else "." if (self.decimal_places or 0) >= UNIT_PRICE_PLACES else None
            try:
                return values.number(value.strip(), mark)
            except values.BadValue as error:
                raise forms.ValidationError(str(error)) from None
        return super().to_python(value if not isinstance(value, str) else None)

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, Decimal):
            return greek.number(value, 6, 2 if self.decimal_places == 2 else 0).replace(".", "").replace("−", "-")
        return value


def euros(label: Any, **options: Any) -> GreekDecimalField:
    return GreekDecimalField(label=label, max_digits=11, decimal_places=2, **{"min_value": Decimal("0.01")} | options)


def options_field() -> forms.MultipleChoiceField:
    choices = [(name, gettext_lazy(label)) for name, label in OPTION_NAMES.items()]
    widget = widgets.UnfoldAdminCheckboxSelectMultipleWidget
    return forms.MultipleChoiceField(label=gettext_lazy("Επιλογές"), choices=choices, required=False, widget=widget)


def like(model: type[models.Model], name: str, **options: Any) -> Any:
    """The form field of a model's field, with its validators. Related rows are searched for, never listed."""
    field: Any = model._meta.get_field(name)
    if isinstance(field, models.DecimalField):
        limits = [each for each in field.validators if not isinstance(each, DecimalValidator)]
        options |= {"form_class": GreekDecimalField, "validators": limits}
    elif field.is_relation:
        options["widget"] = AutocompleteSelect(field, admin.site)
    return field.formfield(**options)


_WIDGETS = (
    (forms.CheckboxInput, widgets.UnfoldBooleanWidget),
    (forms.DateInput, widgets.UnfoldAdminDateWidget),
    (forms.Textarea, widgets.UnfoldAdminTextareaWidget),
    (forms.FileInput, widgets.UnfoldAdminFileFieldWidget),
    (forms.TextInput | forms.NumberInput | forms.EmailInput, widgets.UnfoldAdminTextInputWidget),
)


class Asking:
    """A form that asks about what is unusual but possible, and takes it once the user ticks that they mean it."""

    data: Any
    doubts: tuple[str, ...] = ()

    @property
    def doubt_marks(self) -> list[str]:
        return [str(crc32(doubt.encode())) for doubt in self.doubts]

    @property
    def unanswered(self) -> bool:
        """A tick answers only the doubts that stood beside it, so a second slip is asked about too."""
        asked = self.data.getlist("asked") if "asked" in self.data else self.doubt_marks
        return bool(self.doubts) and not (self.data.get("sure") and set(self.doubt_marks) <= set(asked))


class Form(Asking, forms.Form):
    """`subject` is the record that the form is about; `prepare` may fit the fields to it."""

    def __init__(self, *args: Any, subject: Any = None, user: Any = None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.subject, self.user = subject, user
        self.prepare()
        for field in self.fields.values():
            if isinstance(field, forms.DateField):
                field.validators = [*field.validators, plausible_date]
            if type(field.widget) is forms.Select:
                field.widget = widgets.UnfoldAdminSelectWidget(choices=field.widget.choices)
            elif not type(field.widget).__module__.startswith("unfold"):
                styled = next((new for old, new in _WIDGETS if isinstance(field.widget, old)), None)
                if styled:
                    field.widget = styled(attrs=field.widget.attrs | ({"rows": 4} if styled is _WIDGETS[2][1] else {}))

    def prepare(self) -> None:
        pass

    def doubt(self, message: Any) -> None:
        """For what is unusual but possible: it is refused until the user ticks that they mean it."""
        self.doubts = (*self.doubts, str(message))
        if self.unanswered:
            self.add_error(None, str(message))

    def firm_errors(self) -> list[Any]:
        """The errors of the whole form that no tick can answer."""
        return [error for error in self.non_field_errors() if error not in self.doubts]

    # Heading and field names of each part, for a form long enough to have parts.
    parts: tuple[tuple[Any, tuple[str, ...]], ...] = ()

    def grouped(self) -> list[tuple[Any, list[forms.BoundField]]]:
        parts = self.parts or (("", tuple(self.fields)),)
        return [(title, [self[name] for name in names if name in self.fields]) for title, names in parts]
