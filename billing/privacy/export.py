"""All that is held about one customer, as a ZIP: `data.json`, and a PDF of each document."""

import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import msgspec
from django.contrib.auth.models import User
from django.db.models import QuerySet

from billing.documents.store import open_pdf
from billing.privacy.records import imported, logged, records
from contracts.models import Customer
from intervals.models import MISSING, UsageDay, as_decimal


def write_export(customer: Customer, file: IO[bytes], on_progress: Callable[[int, int], object] = max) -> int:
    """Returns how many documents it holds."""
    found = records(customer)
    data: dict[str, Any] = {name: _rows(rows) for name, rows in found.items()}
    data["imports"] = _rows(imported(found))
    # Without the texts: the entry for a handover names the other customer too.
    data["staff_actions"] = list(logged(found).order_by("pk").values("action_time", "object_repr"))
    documents = [*found["invoices"].order_by("pk"), *found["notices"].order_by("pk")]
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.json", msgspec.json.format(msgspec.json.encode(data)))
        if curves := list(_curves(customer)):
            archive.writestr("curves.json", msgspec.json.encode(curves))
        for done, document in enumerate(documents, 1):
            with open_pdf(document) as pdf:
                archive.writestr(f"documents/{document.number}.pdf", pdf.read())
            on_progress(done, len(documents))
    return len(documents)


def _curves(customer: Customer) -> Iterator[dict[str, Any]]:
    for contract in customer.contracts.filter(voided=None).select_related("supply"):
        days = UsageDay.objects.filter(
            supply=contract.supply, date__range=(contract.start, contract.span.last), replaced=None
        )
        for day in days.order_by("date"):
            kwh = [None if value == MISSING else as_decimal(value) for value in day.values]
            yield {"supply_number": contract.supply.number, "date": day.date, "kwh": kwh}


def _rows(rows: QuerySet[Any]) -> list[dict[str, Any]]:
    """Every column but derived keys, a bill's internal basis, and which member of staff it was."""
    columns = (each for each in rows.model._meta.concrete_fields if each.related_model is not User)
    names = [each.name for each in columns if not each.name.endswith(("_key", "_currency")) and each.name != "basis"]
    tariff = ["tariff__name"] if "tariff" in names else []
    return list(rows.order_by("pk").values(*names, *tariff))
