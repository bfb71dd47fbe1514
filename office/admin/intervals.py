"""Interval data comes in files, and is only looked at here."""

from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import FileResponse, HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.services import curves
from contracts.identifiers import find_supply_number
from intervals import clock
from intervals.models import MISSING, PackedDay, PriceDay, UsageDay, ZoneHours, as_decimal
from intervals.working import customer_prices
from office.admin.sets import SetAdmin, SetForm
from office.base import Record, badge
from office.fields import Form, like
from office.filters import DayRangeFilter
from office.steps import Step, step, url_of
from revma import filters, greek
from revma.period import DAY
from revma.tables.write import write
from tariffs.catalogue import Catalogue


def _known(day: PackedDay) -> list[Decimal]:
    return [as_decimal(value) for value in day.values if value != MISSING]


class DayAdmin(Record):
    list_filter = [("date", DayRangeFilter)]
    summary = "interval_day"

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return []

    @admin.display(description=_("κατάσταση"))
    def state(self, day: PackedDay) -> str:
        if day.replaced:
            return badge(f"{gettext('Αντικαταστάθηκε')} {filters.day(day.replaced)}")
        return badge(_("Πλήρης"), "good") if day.complete else badge(_("Έχει κενά"), "warn")

    def summary_context(self, request: HttpRequest, record: PackedDay) -> dict[str, Any]:
        quarters = clock.quarters_of(record.date)
        starts = quarters[:: len(quarters) // len(record.values)]
        pairs = zip(starts, record.values, strict=True)
        return {
            "state": self.state(record),
            "values": [
                (clock.spelt(start)[11:], None if each == MISSING else as_decimal(each)) for start, each in pairs
            ],
        }


@admin.register(UsageDay)
class UsageDayAdmin(DayAdmin):
    list_display = ["date", "supply", "kwh", "state"]
    list_select_related = ["supply"]
    search_fields = ["supply__number"]
    search_help_text = _("Αριθμός παροχής")
    about = _("Εισάγονται και διορθώνονται με αρχείο. Ό,τι διορθώνεται μένει δίπλα στη νέα τιμή.")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return queryset.filter(supply__number=find_supply_number(search_term)) if search_term else queryset, False

    @admin.display(description=_("Κατανάλωση, kWh"))
    def kwh(self, day: UsageDay) -> str:
        return filters.number(sum(_known(day), Decimal(0)))


class PriceDayForm(Form):
    day = forms.DateField(label=_("Ημέρα"), initial=lambda: timezone.localdate() + DAY)


@admin.register(PriceDay)
class PriceDayAdmin(DayAdmin):
    list_display = ["date", "span", "state"]
    ordering = ["-date", "-pk"]
    about = UsageDayAdmin.about

    @admin.display(description="€/MWh")
    def span(self, day: PriceDay) -> str:
        return f"{filters.amount(min(_known(day)))} … {filters.amount(max(_known(day)))}"

    @step(
        _("Τιμές πελατών μιας ημέρας"),
        "intervals.view_priceday",
        form=PriceDayForm,
        on_list=True,
        icon="download",
        intro=_("Η τιμή κάθε δυναμικού τιμολογίου ανά ώρα ή τέταρτο, χωρίς ΦΠΑ."),
    )
    def customer_prices(self, request: HttpRequest, form: Form) -> FileResponse:
        day: date = form.cleaned_data["day"]
        headings = [_("Κωδικός"), _("Τιμολόγιο"), _("Έναρξη"), _("Λεπτά"), _("Τιμή αγοράς, €/MWh"), "€/kWh"]
        write(file := BytesIO(), "xlsx", [str(each) for each in headings], customer_prices(Catalogue(), day))
        return FileResponse(BytesIO(file.getvalue()), as_attachment=True, filename=f"prices-{day}.xlsx")


class _ZoneHoursForm(SetForm):
    """A date's hours. A new date opens with the latest."""

    model, when, main = ZoneHours, "valid_from", "from_hour"
    hint = _("Οι γραμμές ισχύουν μαζί και καλύπτουν και τους 12 μήνες. Για να φύγει μία, σβήστε την ώρα που αρχίζει.")
    footer = "office/zone_hours.html"
    valid_from = like(ZoneHours, "valid_from")

    def prepare(self) -> None:
        shown = self.subject or ZoneHours.objects.first()
        rows = list(shown.fellows()) if shown else []
        if self.subject:
            self.stored, self.initial["valid_from"] = rows, self.subject.valid_from
        self.lay_out(("first_month", "last_month", "from_hour", "to_hour"), rows, 2 if rows else 4)

    def build(self, stored: Any, values: dict[str, Any]) -> ZoneHours:
        if None in values.values():
            raise ValidationError(_("Κάθε γραμμή χρειάζεται και τους δύο μήνες και τις δύο ώρες."))
        row = ZoneHours(pk=stored and stored.pk, valid_from=self.cleaned_data["valid_from"], **values)
        try:
            row.clean_fields()
        except ValidationError:
            raise ValidationError(_("Οι μήνες είναι από 1 έως 12, και οι ώρες από 0 έως 24.")) from None
        return row

    def check(self, rows: list[ZoneHours]) -> list[str]:
        months = enumerate(greek.MONTHS, 1)
        if bare := [name for month, name in months if not any(row.hours_in(month) for row in rows)]:
            raise ValidationError(
                _("Μήνες χωρίς ώρες: %s. Μια ημερομηνία χρειάζεται τις ώρες όλου του έτους.") % ", ".join(bare)
            )
        return []


@admin.register(ZoneHours)
class ZoneHoursAdmin(SetAdmin):
    set_form = _ZoneHoursForm
    list_display = ["valid_from", "first_month", "last_month", "from_hour", "to_hour"]
    ordering = None
    about = _("Οι γραμμές μιας ημερομηνίας ισχύουν μαζί. Μια νέα ημερομηνία ανοίγει με τις πιο πρόσφατες.")

    def line_of(self, record: ZoneHours) -> str:
        months = "–".join(greek.MONTHS[month - 1] for month in (record.first_month, record.last_month))
        return f"{months}, {record.from_hour:02}:00–{record.to_hour:02}:00"

    def changed_since(self, request: HttpRequest, day: date) -> None:
        curves.split_again(day)
        super().changed_since(request, day)

    def home(self, record: Any) -> str:
        return url_of(ZoneHours, "changelist")

    def changeform_view(self, request: HttpRequest, object_id: str | None = None, *args: Any, **options: Any) -> Any:
        """Gives whoever may edit the whole set's form, since one row alone is never a year's hours."""
        record = self.get_object(request, object_id) if object_id else None
        if not (record and self.has_change_permission(request) if object_id else self.has_add_permission(request)):
            return super().changeform_view(request, object_id, *args, **options)
        whole = Step(
            _("Ώρες μειωμένης ζώνης"),
            (),
            lambda admin, request, *given: self.save_set(request, given[-1]),
            form=_ZoneHoursForm,
        )
        return self._act(request, whole, record)
