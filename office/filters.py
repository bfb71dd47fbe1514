"""List filters that take dates as staff type them, and never ignore what they do not understand."""

import re
from typing import Any

from django.contrib import messages
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _
from unfold.contrib.filters.admin import RangeDateFilter

from revma.tables import values


class DayRangeFilter(RangeDateFilter):
    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        try:
            first, last = (self._day(f"{self.parameter_name}_{end}") for end in ("from", "to"))
            if first and last and last < first:
                raise values.BadValue(_("Η περίοδος τελειώνει πριν αρχίσει."))
        except values.BadValue as error:
            messages.error(request, _("Το φίλτρο ημερομηνίας δεν ισχύει, και η λίστα είναι κενή. %s") % error)
            return queryset.none()
        limits = {f"{self.field_path}__gte": first, f"{self.field_path}__lte": last}
        return queryset.filter(**{name: day for name, day in limits.items() if day})

    def _day(self, name: str) -> Any:
        text = str(self.used_parameters.get(name) or "").strip()
        if re.fullmatch("[0-9]{1,2}/[0-9]{1,2}", text):
            text += f"/{timezone.localdate().year}"
        return values.day(text) if text else None

    def choices(self, changelist: Any) -> Any:
        for choice in super().choices(changelist):
            for field in choice["form"].fields.values():
                field.widget.attrs["aria-label"] = f"{self.title}: {field.widget.attrs['placeholder']}"
                # The list itself says what is wrong with a date.
                field.clean = str
            yield choice
