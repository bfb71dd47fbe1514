"""Editing rows that hold only together, such as the tiers of one date."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext as _

from billing import levies
from billing.models import Invoice
from office.base import Admin
from office.fields import Form, like
from office.steps import log, url_of
from revma import greek
from tariffs.models import Category


def warn_if_billed(request: HttpRequest, since: date) -> None:
    if levies.billed_since(since):
        text = _("Έχουν ήδη εκδοθεί λογαριασμοί για αυτές τις ημέρες. Το λογιστήριο μπορεί να τους επανεκδώσει.")
        url = f"{url_of(Invoice, 'affected')}?since={greek.day(since)}"
        allowed = request.user.has_perm("billing.correct_invoice")
        messages.warning(request, format_html('<a class="rv-link" href="{}">{}</a>', url, text) if allowed else text)


def category_choices() -> list[tuple[str, str]]:
    return [("", "—"), *Category.objects.values_list("code", "name")]


class SetForm(Form):
    """What a set's rows share, and a table with a line for each. It saves all of them or none."""

    money = "office/set_rows.html"
    model: ClassVar[Any]
    # The model's field with the set's date.
    when: ClassVar[str]
    # The column that is emptied to remove a line.
    main: ClassVar[str]
    hint: Any
    # The stored rows that it replaces. Empty for a new set.
    stored: Sequence[Any] = ()

    def lay_out(self, columns: Sequence[str], rows: Sequence[Any], spare: int) -> None:
        """Adds a line for each of the rows, and some empty ones, after the fields that the form has so far."""
        self.parts = ((self.model._meta.verbose_name_plural.capitalize(), tuple(self.fields)),)
        self._lines = [{name: f"{name}_{at}" for name in columns} for at in range(len(rows) + spare)]
        self._shown = len(rows)
        for at, line in enumerate(self._lines):
            for name, key in line.items():
                self.fields[key] = field = self.field_of(name)
                if at < len(rows) or (rows and isinstance(field, forms.BooleanField)):
                    self.initial[key] = getattr(rows[min(at, len(rows) - 1)], name)

    def field_of(self, name: str) -> forms.Field:
        return like(self.model, name, required=False, initial=None)

    def table(self) -> list[list[forms.BoundField]]:
        return [[self[key] for key in line.values()] for line in self._lines]

    def build(self, stored: Any, values: dict[str, Any]) -> Any:
        """Returns the unsaved row of a line. `stored` is the one that the line showed, if it replaces one."""
        raise NotImplementedError

    def check(self, rows: list[Any]) -> Iterable[str]:
        """Returns the doubts about the rows, before they are stored. Raises for what cannot be right."""
        raise NotImplementedError

    def rows(self) -> list[Any]:
        rows = []
        for at, line in enumerate(self._lines):
            values = {name: self.cleaned_data[key] for name, key in line.items()}
            if values[self.main] is not None:
                rows.append(self.build(self.stored[at] if at < len(self.stored) else None, values))
            elif at >= self._shown and any(value and value is not True for value in values.values()):
                self.add_error(line[self.main], _("Η τιμή λείπει."))
        return rows

    def clean(self) -> None:
        if self.errors:
            return
        if not (rows := self.rows()) or self.errors:
            raise ValidationError([] if self.errors else _("Συμπληρώστε τουλάχιστον μία γραμμή."))
        if taken := rows[0].fellows().exclude(pk__in=[row.pk for row in self.stored]).first():
            message = _(
                'Υπάρχουν ήδη γραμμές με αυτή την ημερομηνία. <a class="rv-link" href="{}">Αλλάξτε εκείνες.</a>'
            )
            raise ValidationError({self.when: format_html(message, url_of(taken))})
        doubts = list(dict.fromkeys(self.check(rows)))
        # A model's own rules look at the stored rows, so the set is saved for them and taken back.
        with transaction.atomic():
            self.save()
            transaction.set_rollback(True)
        for doubt in doubts:
            self.doubt(doubt)

    def save(self) -> list[Any]:
        """Replaces the stored rows. One that stays keeps its id, and so its history."""
        rows = self.rows()
        self.model.objects.filter(pk__in=[row.pk for row in self.stored]).delete()
        for row in rows:
            try:
                row.clean()
            except ValidationError as error:
                raise ValidationError(error.messages) from None
            row.save()
        return rows


class SetAdmin(Admin):
    """Shows a row with the others of its set, and deletes them together. Its model has `fellows`."""

    summary = "set"
    set_form: ClassVar[type[SetForm]]

    def line_of(self, record: Any) -> str:
        """Says what a row has that the others of its set do not."""
        raise NotImplementedError

    def summary_context(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        return {"fellows": [(url_of(each), self.line_of(each), each == record) for each in record.fellows()]}

    def save_set(self, request: HttpRequest, form: Any) -> HttpResponse:
        before = "· ".join(map(self.line_of, form.stored)) or "—"
        rows = form.save()
        for row in rows:
            log(request, row, f"{before} → {'· '.join(map(self.line_of, rows))}")
        self.changed_since(request, min(getattr(row, form.when) for row in (*rows, *form.stored)))
        messages.success(request, _("Καταχωρίστηκε: %s.") % rows[0])
        return redirect(self.after_set(rows[0]))

    def changed_since(self, request: HttpRequest, day: date) -> None:
        """Follows up a set that was saved or deleted, and that bears on the days from this one."""
        warn_if_billed(request, day)

    def after_set(self, record: Any) -> str:
        return url_of(self.model, "changelist")

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        rows = [f"{each}: {self.line_of(each)}" for record in objs for each in record.fellows()]
        return rows, {self.opts.verbose_name_plural: len(rows)}, set(), []

    def delete_model(self, request: HttpRequest, obj: models.Model) -> None:
        record: Any = obj
        self.log_deletions(request, record.fellows().exclude(pk=obj.pk))
        record.fellows().delete()
        self.changed_since(request, getattr(obj, self.set_form.when))


def lock_shared_fields(form: Any, record: Any, names: Iterable[str]) -> None:
    """Stops one row's own form from moving it out of a set that has others."""
    if record and record.fellows().count() > 1:
        for field in (form.base_fields[name] for name in names if name in form.base_fields):
            field.disabled, field.help_text = True, ""
