from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing import checks
from contracts.models import Reading
from office.admin.jobs import after_correction
from office.asking import AskingAdmin
from office.base import OfContract, figure
from office.filters import DayRangeFilter
from revma import filters


@admin.register(Reading)
class ReadingAdmin(AskingAdmin, OfContract):
    list_display = ["date", "whose", "day_register", "night_register", "demand"]
    list_filter = [("date", DayRangeFilter)]
    autocomplete_fields = ["contract"]
    day_register = figure("day", _("ένδειξη ημέρας"), filters.number)
    night_register = figure("night", _("ένδειξη νύχτας"), filters.number)
    demand = figure("max_kw", "kW", filters.number)
    fieldsets = [
        (None, {"fields": ["contract", "date", "day", "night", "by_customer"]}),
        (_("Μετρητής"), {"fields": ["rollover", "new_meter_day", "new_meter_night", "night_removed"]}),
        (_("Ενεργειακός συμψηφισμός"), {"fields": ["injected", "produced"]}),
        (_("Ισχύς"), {"fields": ["max_kw", "system_peak_kw", "network_peak_kw", "power_factor"]}),
    ]

    def is_settled(self, reading: Reading) -> bool:
        settlements = reading.contract.invoices.filter(kind__in=("settlement", "final"), cancelled_by=None)
        return settlements.filter(last_day__gte=reading.date).exists()

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """A settled reading keeps its day; to move it, cancel its settlement."""
        return ["contract", *(["date"] if self.is_settled(obj) else [])] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and self.is_settled(obj))

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        class WithUniqueDay(super().get_form(request, obj, change, **options)):
            def _get_validation_exclusions(self) -> set[str]:
                # The contract is read-only here, which would leave the one-reading-a-day rule unchecked.
                return super()._get_validation_exclusions() - ({"contract"} if obj else set())

        return WithUniqueDay

    def doubts(self, form: Any, formsets: list[Any]) -> Iterable[str]:
        reading = form.instance
        if not set(form.changed_data) - {"by_customer"}:
            return ()
        return checks.reading_doubts(reading.contract, reading, list(reading.contract.readings.exclude(pk=reading.pk)))

    def save_model(self, request: HttpRequest, obj: Reading, form: Any, change: bool) -> None:
        if {"date", "day", "night"} & set(form.changed_data):
            # Typed over, it is no longer the curve's, and adding the curve up again must leave it alone.
            obj.from_intervals, obj.day_rest, obj.night_rest = False, None, None
        super().save_model(request, obj, form, change)

    def response_post_save_change(self, request: HttpRequest, obj: Reading) -> Any:
        return after_correction(request, obj.contract, obj.date)

    response_post_save_add = response_post_save_change
