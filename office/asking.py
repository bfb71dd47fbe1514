"""An admin that asks before it saves what looks like a slip."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms

from office.base import Admin
from office.fields import Asking


class AskingAdmin(Admin):
    change_form_before_template = "office/record_doubts.html"

    def doubts(self, form: Any, formsets: list[Any]) -> Iterable[str]:
        """Called once the record and its inlines are valid, when each form's instance has the new values."""
        return ()

    def _create_formsets(self, request: Any, obj: Any, change: bool) -> Any:
        # Django makes them after the record's form and before it validates either, and shows them to no other hook.
        request.formsets, inlines = super()._create_formsets(request, obj, change)
        return request.formsets, inlines

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        doubts = self.doubts

        class WithDoubts(Asking, super().get_form(request, obj, change, **options)):  # type: ignore[misc]
            def is_valid(self) -> bool:
                valid = super().is_valid()
                if valid and forms.all_valid(request.formsets):
                    self.doubts = tuple(dict.fromkeys(doubts(self, request.formsets)))
                return valid and not self.unanswered

        return WithDoubts


def edited_rows(formsets: list[Any]) -> Iterator[Any]:
    """The forms of the inline rows that are new or changed, and stay."""
    for formset in formsets:
        yield from (form for form in formset.forms if form.has_changed() and form not in formset.deleted_forms)
