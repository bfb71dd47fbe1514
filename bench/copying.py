"""Large books from small ones, by copying whole contracts in SQL. Billing a million for real would take an hour."""

from django.db import connection, transaction

from bench.meters import analyse
from billing import models
from contracts.models import Contract, Customer, Reading, Subscription, SupplyPoint

# The small books have this many bills, so a bill's number is its copy's in four digits, and then its own.
BILLS = 10_000
_COPIED = (
    Customer, SupplyPoint, Contract, Subscription, Reading, models.Invoice, models.InvoiceLine, models.Payment,
    models.Entry, models.Notice, models.Mail, models.Visit,
)  # fmt: skip
_SEQUENCE = f"sequence + n * {BILLS}"
_DIFFERENT = {
    "contracts_customer.tax_id": "(100000000 + n * 100000 + id)::text",
    "contracts_supplypoint.number": "(100000000 + n * 100000 + id)::text",
    "billing_payment.transaction_id": "transaction_id || '/' || n",
    "billing_invoice.sequence": _SEQUENCE,
    "billing_invoice.number": f"'B-' || lpad(({_SEQUENCE})::text, 8, '0')",
    "billing_invoice.basis": "replace(basis::text, 'B-0000', 'B-' || lpad(n::text, 4, '0'))::jsonb",
}


def multiply(times: str) -> int:
    """The result passes `verify`. It needs a superuser, to skip the triggers. Returns the number of bills."""
    assert models.Series.objects.get(code="B").last == models.Invoice.objects.count() == BILLS
    steps = {model: getattr(model.objects.order_by("pk").last(), "pk", 0) for model in _COPIED}
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        for model in _COPIED:
            table, values = model._meta.db_table, {}
            for field in model._meta.concrete_fields:
                step = steps.get(field.related_model or (model if field.primary_key else None), 0)
                same = f'"{field.column}"' + (f" + n * {step}" if step else "")
                values[f'"{field.column}"'] = _DIFFERENT.get(f"{table}.{field.column}", same)
            cursor.execute(
                f"""INSERT INTO {table} ({", ".join(values)}) SELECT {", ".join(values.values())}
                FROM generate_series(1, {int(times) - 1}) n, LATERAL (SELECT * FROM {table} WHERE n > 0 OFFSET 0) t"""
            )
        models.Series.objects.filter(code="B").update(last=BILLS * int(times))
    analyse()
    return BILLS * int(times)
