"""Each series runs from 1 to its counter."""

from django.db import transaction
from django.db.models import Count, Max, Min

from billing.models import Invoice, Series


@transaction.atomic
def faults() -> list[str]:
    counters = {series.code: series.last for series in Series.objects.select_for_update().order_by("code")}
    used = Invoice.objects.values_list("series").annotate(Count("pk"), Min("sequence"), Max("sequence"))
    found = {series: (count, first, last) for series, count, first, last in used}
    return [
        f"Σειρά {code}: μετρητής {counters.get(code)}, αλλά {count} παραστατικά, από {first} έως {last}."
        for code in sorted({*counters, *found})
        for count, first, last in [found.get(code, (0, 1, 0))]
        if (count, first, last) != (counters.get(code), 1, count)
    ]
