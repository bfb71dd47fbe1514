"""Nothing was posted into a month while it was closed."""

from collections.abc import Iterator
from itertools import zip_longest

from django.db.models import Max

from billing.models import Closing, Entry
from revma import greek


def faults() -> Iterator[str]:
    # Read first, so that what follows a reopening at this very moment is not judged by the closing before it.
    newest = Entry.objects.aggregate(last=Max("pk", default=0))["last"]
    acts = list(Closing.objects.order_by("pk"))
    for act, following in zip_longest(acts, acts[1:]):
        since = Entry.objects.filter(pk__gt=act.last_entry, pk__lte=following.last_entry if following else newest)
        for pk, day in since.filter(date__lt=act.open_from).values_list("pk", "date").iterator():
            yield f"Η εγγραφή {pk} της {greek.day(day)} έγινε σε μήνα που ήταν κλεισμένος."
