"""Records as other systems read them. Contracts, readings and payments use the keys of their imports."""

import json
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import IO, Any

from django.core.files.storage import default_storage
from django.db.models import F, QuerySet
from django.utils import timezone

from billing import issuer, ledger
from billing.documents.store import has_pdf
from billing.imports import contracts as contract_import
from billing.imports import mandates, supplies
from billing.imports.readings import MEASURES
from billing.models import ImportedChange, Invoice, Mandate, Payment, Supplier
from billing.references import payment_code
from contracts.models import Reading
from revma.money import ZERO, cents
from revma.tables.write import write, write_json
from tariffs.pricing.lines import Section, totals_by_name
from tariffs.quotes import as_json

Record = Mapping[str, Any]
BATCH = 500
INVOICE_KEYS = (
    "number", "series", "sequence", "kind", "supply_number", "tax_id", "name", "tariff", "issued", "due", "first_day",
    "last_day", "kwh", "payment_code", "previous_balance", "deducts", "cancels", "mark", "pdf", "amount_due",
)  # fmt: skip


def _plain(value: Any) -> Any:
    """A quantity without the zeros that its column adds; money keeps its two decimals."""
    if isinstance(value, Decimal) and value.as_tuple().exponent != -2:
        return Decimal(f"{value.normalize():f}")
    return value


def _pdf_path(invoice: Invoice) -> str | None:
    if not has_pdf(invoice):
        return None
    try:
        return default_storage.path(invoice.pdf_name)
    except NotImplementedError:
        return invoice.pdf_name


def with_details() -> QuerySet[Invoice]:
    rows = Invoice.objects.select_related("tariff", "transmission")
    return rows.annotate(cancelled=F("cancels__number")).prefetch_related("lines")


def invoices(*, nested: bool = False) -> Iterator[Record]:
    for invoice in with_details().order_by("pk").iterator(BATCH):
        yield {**invoice_record(invoice, nested=nested), "pdf": _pdf_path(invoice)}


def invoice_record(invoice: Any, *, nested: bool) -> Record:
    """Of one from `with_details`, without the path of its PDF."""
    printed, lines = issuer.printed(invoice), invoice.plain_lines()
    before = Decimal(printed["previous_balance"])
    special = {
        "supply_number": printed["supply"]["number"],
        **printed["customer"],
        "tariff": invoice.tariff.code,
        "kwh": _plain(invoice.kwh),
        "payment_code": printed["payment_code"],
        "previous_balance": before,
        "amount_due": before + invoice.total.amount - Decimal(printed.get("deferred", 0)),
        "deducts": invoice.basis["deducts"] if nested else " ".join(invoice.basis["deducts"]),
        "cancels": invoice.cancelled,
        "mark": " ".join(receipt["mark"] for receipt in invoice.receipts) or None,
        "pdf": None,
    }
    record = {key: special[key] if key in special else getattr(invoice, key) for key in INVOICE_KEYS}
    return record | (as_json(lines) if nested else totals_by_name(lines))


def contracts(today: date) -> Iterator[Record]:
    prefix = Supplier.current().payment_prefix
    for contract in contract_import.with_details().annotate(owed=ledger.balance_of()).order_by("pk").iterator(BATCH):
        subscriptions, day = list(contract.subscriptions.all()), min(today, contract.span.last)
        current = next((each for each in reversed(subscriptions) if each.start <= day), subscriptions[0])
        yield {key: _plain(value) for key, value in contract_import.as_row(contract).items()} | {
            "current_tariff": current.tariff.code,
            "payment_code": payment_code(prefix, contract.pk),
            "balance": cents(contract.owed or ZERO),
        }


def readings(today: date) -> Iterator[Record]:
    rows = Reading.objects.filter(contract__voided=None).order_by("contract_id", "date")
    for row in rows.values(
        "date", *MEASURES, supply_number=F("contract__supply__number"), end=F("contract__end")
    ).iterator(BATCH):
        yield {key: _plain(value) for key, value in row.items()} | {"final": row["end"] == row["date"]}


def payments(today: date) -> Iterator[Record]:
    rows = Payment.objects.filter(void="").order_by("pk")
    yield from rows.values(
        "transaction_id",
        "date",
        "amount",
        "reference",
        "bounced",
        "payer",
        "doubt",
        supply_number=F("contract__supply__number"),
    ).iterator(BATCH)


def signed_mandates(today: date) -> Iterator[Record]:
    whose = {"supply_number": F("contract__supply__number"), "tax_id": F("contract__customer__tax_id")}
    rows = Mandate.objects.filter(contract__voided=None, contract__customer__erased=None).order_by("pk")
    yield from rows.values(*mandates.FIELDS, **whose).iterator(BATCH)


def imported(today: date) -> Iterator[Record]:
    source = {"imported": "created", "by": "by", "kind": "kind", "file": "file_name", "sha256": "sha256"}
    rows: Any = ImportedChange.objects.order_by("pk").values(
        "place",
        "model",
        "record_id",
        "name",
        "old",
        "new",
        **{key: F(f"source__{name}") for key, name in source.items()},
    )
    for row in rows.iterator(BATCH):
        values = {key: row[key] and json.dumps(row[key], ensure_ascii=False) for key in ("old", "new")}
        yield row | values | {"imported": timezone.localtime(row["imported"]).isoformat(timespec="seconds")}


RECORDS: dict[str, tuple[Callable[[date], Iterator[Record]], list[str]]] = {
    "invoices": (lambda today: invoices(), [*INVOICE_KEYS, *map(str, Section), "total"]),
    "contracts": (
        contracts,
        [*(c.key for c in contract_import.ContractImporter.columns), *contract_import.ContractImporter.ignored],
    ),
    "readings": (readings, ["supply_number", "date", *MEASURES, "final"]),
    "supplies": (
        lambda today: ({key: _plain(value) for key, value in row.items()} for row in supplies.changes()),
        list(supplies.EXPORTED),
    ),
    "payments": (
        payments,
        ["transaction_id", "date", "amount", "reference", "supply_number", "bounced", "payer", "doubt"],
    ),
    "mandates": (signed_mandates, ["supply_number", "tax_id", *mandates.FIELDS]),
    "imports": (
        imported,
        ["imported", "by", "kind", "file", "sha256", "place", "model", "record_id", "name", "old", "new"],
    ),
}


def export(kind: str, format: str, file: IO[bytes], today: date) -> None:
    if (kind, format) == ("invoices", "json"):
        write_json(file, invoices(nested=True))
    else:
        records, keys = RECORDS[kind]
        write(file, format, keys, ([record[key] for key in keys] for record in records(today)))
