"""Interval data comes in files, and is only looked at here."""

from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin
from django.http import FileResponse, HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.identifiers import find_supply_number
from intervals import clock
from intervals.models import MISSING, PackedDay, PriceDay, UsageDay, ZoneHours, as_decimal
from intervals.working import customer_prices
from office.base import Admin, Record, badge
from office.fields import Form
from office.filters import DayRangeFilter
from office.steps import step
from revma import filters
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


@admin.register(ZoneHours)
class ZoneHoursAdmin(Admin):
    list_display = ["valid_from", "first_month", "last_month", "from_hour", "to_hour"]
    ordering = None
    about = _("Οι γραμμές μιας ημερομηνίας ισχύουν μαζί. Για αλλαγή, δώστε όλες τις νέες με τη νέα ημερομηνία.")
