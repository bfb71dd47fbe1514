"""The forms of a version's rules, made from what each kind says about its parameters."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from office.fields import Form, GreekDecimalField, like
from tariffs.models import rules as tables
from tariffs.pricing.kinds import KINDS
from tariffs.pricing.params import BadParam, Choice, Choices, Flag, Number, Param, Text, params_of
from tariffs.pricing.rule import SAME_LIMIT, Rule
from tariffs.pricing.terms import Package, Terms
from tariffs.store import packages

MOST_ROWS = 60


def field_for(type: Number | Choice | Choices | Flag | Text, label: str, *, required: bool = False) -> forms.Field:
    def check(value: Any) -> None:
        try:
            type.check(value)
        except BadParam as error:
            raise forms.ValidationError(_(error.args[0]) % error.args[1]) from None

    options: dict[str, Any] = {"label": capfirst(label), "required": required, "validators": [check]}
    if isinstance(type, Number):
        return (
            GreekDecimalField(decimal_places=type.places, **options) if type.places else forms.IntegerField(**options)
        )
    if isinstance(type, Choices):
        choices = [(key, _(name)) for key, name in type.of.labels.items()]
        return forms.MultipleChoiceField(choices=choices, widget=UnfoldAdminCheckboxSelectMultipleWidget, **options)
    if isinstance(type, Choice):
        return forms.ChoiceField(choices=[("", "—"), *((key, _(name)) for key, name in type.labels.items())], **options)
    return forms.BooleanField(**options) if isinstance(type, Flag) else forms.CharField(**options)


class RowForm(Form):
    kind: Any
    rule: Rule | None = None

    def prepare(self) -> None:
        # A row with nothing filled in is still a rule, or a fault.
        self.empty_permitted = False
        self.params: dict[str, Param] = params_of(self.kind)
        for name, param in self.params.items():
            field = self.fields[name] = field_for(param.type, _(param.label), required=param.required)
            field.initial = None if param.required else param.default
            if isinstance(field, forms.ChoiceField) and field.initial:
                field.choices = list(field.choices)[1:]  # type: ignore[arg-type]
        if self.kind is Package:
            self.fields["step"] = like(tables.Package, "step")

    def clean(self) -> None:
        if self.errors:
            return
        given = {
            name: value for name, value in self.cleaned_data.items() if name in self.params and value not in (None, "")
        }
        self.rule = rule = packages()[self.cleaned_data["step"].pk] if self.kind is Package else self.kind(**given)
        for name, message in rule.faults():
            self.add_error(name, _(message))

    def shown(self) -> list[forms.BoundField]:
        return [each for each in self if each.name != "DELETE" and not self._folded(each)]

    def folded(self) -> list[forms.BoundField]:
        return [each for each in self if self._folded(each)]

    def _folded(self, field: forms.BoundField) -> bool:
        return field.name in self.params and self.params[field.name].rare and not (field.value() or field.errors)


class Rows(forms.BaseFormSet):
    """Those of one kind."""

    kind: Any
    saved: tuple[Rule, ...] = ()

    @property
    def about(self) -> dict[str, str]:
        """A template would call the class."""
        return {name: _(getattr(self.kind, name)) for name in ("title", "help", "example")}

    def kept(self) -> list[Any]:
        return [form for form in self.forms if not self.is_bound or form not in self.deleted_forms]

    def rules(self) -> list[Rule]:
        return [form.rule for form in self.kept()] if self.is_bound else list(self.saved)

    def clean(self) -> None:
        """A draft may be incomplete, but a table cannot hold two rows with one limit."""
        if not any(self.errors) and self.rules() and SAME_LIMIT in self.kind.faults_in(self.rules(), Terms()):
            raise forms.ValidationError(_(SAME_LIMIT))


@cache
def _formset(key: str) -> Any:
    kind = KINDS[key]
    most = MOST_ROWS if kind.many else 1
    form, rows = (type(base.__name__, (base,), {"kind": kind}) for base in (RowForm, Rows))
    return forms.formset_factory(
        form, rows, extra=0, can_delete=True, max_num=most, validate_max=True, absolute_max=3 * MOST_ROWS
    )


class RuleForms:
    """A formset for each kind. A kind that was not posted stays as it is."""

    def __init__(self, saved: Terms, data: Mapping[str, Any] | None) -> None:
        self.formsets = []
        for key, kind in KINDS.items():
            initial = [{"step": row.step.pk} if isinstance(row, Package) else vars(row) for row in saved.of(kind)]
            formset = _formset(key)(
                data if data and f"{key}-TOTAL_FORMS" in data else None, prefix=key, initial=initial
            )
            formset.saved = saved.of(kind)
            self.formsets.append(formset)

    def __iter__(self) -> Iterator[Rows]:
        return iter(self.formsets)

    def is_valid(self) -> bool:
        return forms.all_valid([each for each in self.formsets if each.is_bound])

    def rules(self) -> list[Rule]:
        return [rule for each in self.formsets for rule in each.rules()]
