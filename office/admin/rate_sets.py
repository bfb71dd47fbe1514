"""The forms for a date's rates: every register and tier of one charge and unit, for the same supplies."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import checks
from office.admin.sets import SetForm, category_choices
from office.fields import like
from office.rate_links import WHOSE
from revma import greek
from tariffs import sets
from tariffs.models import Rate, StatutoryCharge
from tariffs.pricing.rates import CHARGE_NAMES, MUNICIPAL_COLUMNS, REGISTER_NAMES, USE_NAMES, whom_for


def charge_choices() -> list[tuple[str, str]]:
    """Returns the code and the name of everything that has its rates in `Rate`."""
    names = CHARGE_NAMES | dict(StatutoryCharge.objects.values_list("code", "label"))
    return [(code, gettext(name)) for code, name in names.items() if code not in MUNICIPAL_COLUMNS]


class _RatesForm(SetForm):
    model, when, main = Rate, "valid_from", "rate"
    hint = _("Οι γραμμές ισχύουν μαζί, και αντικαθιστούν όλες τις παλιές της ζώνης τους. Για να φύγει μία, σβήστε "
             "την τιμή της.")  # fmt: skip
    valid_from = like(Rate, "valid_from")
    evidence = like(Rate, "evidence")
    confirmed = like(Rate, "confirmed")

    def _lay_out(self, unit: str, rows: list[Rate]) -> None:
        if unit in ("kwh", ""):
            self.lay_out(("register", "above_kwh", "rate"), rows, 2 if rows else 6)
        else:
            self.hint = ""
            self.lay_out(("rate",), rows, 0 if rows else 1)

    def field_of(self, name: str) -> forms.Field:
        if name == "register":
            choices = [("", _("ημέρα και νύχτα")), *((code, _(word)) for code, word in REGISTER_NAMES.items())]
            return forms.ChoiceField(label=_("Ζώνη"), choices=choices, required=False)
        return super().field_of(name)

    def _whose(self) -> dict[str, Any]:
        raise NotImplementedError

    def build(self, stored: Any, values: dict[str, Any]) -> Rate:
        given = self.cleaned_data
        values |= {"above_kwh": values.get("above_kwh") or 0, "valid_from": given["valid_from"]}
        rate = Rate(pk=stored and stored.pk, evidence=stored.evidence if stored else "", **self._whose(), **values)
        if stored and all(getattr(stored, name) == value for name, value in values.items()):
            rate.confirmed = stored.confirmed or given["confirmed"]
            rate.add_evidence(given["evidence"] if rate.confirmed != stored.confirmed else "")
        else:
            # What was confirmed was the old figure.
            rate.confirmed = given["confirmed"]
            rate.add_evidence(given["evidence"])
        return rate

    def check(self, rows: list[Rate]) -> Iterator[str]:
        if max(Counter((row.register, row.above_kwh) for row in rows).values()) > 1:
            raise ValidationError(_("Δύο γραμμές έχουν την ίδια ζώνη και το ίδιο κλιμάκιο."))
        if fault := sets.first_tier_fault(rows):
            raise ValidationError(fault)
        kept = {(row.register, row.above_kwh, row.rate) for row in self.stored}
        for row in (row for row in rows if (row.register, row.above_kwh, row.rate) not in kept):
            yield from checks.rate_doubts(row)
        yield from sets.dropped_tiers(rows)
        yield from sets.lone_register(rows)


class NewRatesForm(_RatesForm):
    """The address may give any of `WHOSE`, and the date."""

    charge = forms.ChoiceField(label=_("Χρέωση"), choices=lambda: [("", "—"), *charge_choices()])
    unit = like(Rate, "unit")
    use = forms.ChoiceField(
        label=_("Χρήση"),
        choices=[("", _("όλες")), *((code, _(name)) for code, name in USE_NAMES.items())],
        required=False,
        help_text=_("«Όλες»: για όσους δεν έχουν δική τους τιμή."),
    )
    category = forms.ChoiceField(label=_("Κατηγορία"), choices=category_choices, required=False)
    municipality = like(Rate, "municipality")
    field_order = [*WHOSE]

    def prepare(self) -> None:
        given = {name: self._given(name) for name in (*WHOSE, "valid_from")}
        self.initial.update(given)
        charge = StatutoryCharge.by_code().get(given["charge"])
        if given["charge"] and not (charge and charge.municipal):
            del self.fields["municipality"]
        self.fields["charge"].disabled = bool(given["charge"])
        day, rows = given.pop("valid_from") or date.max, []
        family = Rate(**given).family().filter(valid_from__lte=day).order_by("register", "above_kwh")
        # The day's rates and the night's may have begun on different dates.
        for row in (every := list(family)):
            if row.valid_from == max(each.valid_from for each in every if each.register == row.register):
                rows.append(row)
        self._lay_out(given["unit"], [row for row in rows if row.register] if rows[1:] and _both(rows) else rows)

    def _given(self, name: str) -> Any:
        try:
            return self.fields[name].clean(self.initial.get(name))
        except ValidationError:
            return None if name in ("municipality", "valid_from") else ""

    def _whose(self) -> dict[str, Any]:
        given = {name: self.cleaned_data.get(name) for name in WHOSE}
        given["use"], given["category"] = whom_for(self.cleaned_data["use"], self.cleaned_data["category"])
        return given


def _both(rows: list[Rate]) -> bool:
    """Tells whether the day and the night each have their own rates, so that one for both no longer applies."""
    return {row.register for row in rows} >= set(REGISTER_NAMES)


class SameRatesForm(_RatesForm):
    evidence = like(Rate, "evidence", help_text=_("Προστίθεται στην τεκμηρίωση των γραμμών που αλλάζουν."))

    def prepare(self) -> None:
        self.stored = rows = list(self.subject.fellows())
        self.initial["valid_from"] = self.subject.valid_from
        self._lay_out(self.subject.unit, rows)

    def _whose(self) -> dict[str, Any]:
        return {name: getattr(self.subject, name) for name in WHOSE}


def whom_in_words(rate: Rate, categories: dict[str, str]) -> str:
    """Says which supplies and which of their kWh a rate is for."""
    words = (
        categories.get(rate.category, rate.category),
        rate.use and gettext(USE_NAMES[rate.use]),
        rate.municipality and gettext("δήμος %s") % rate.municipality,
        rate.get_register_display(),
        rate.above_kwh and gettext("πάνω από %s kWh") % greek.number(rate.above_kwh),
    )
    return ", ".join(str(word) for word in words if word) or gettext("όλες οι παροχές")
