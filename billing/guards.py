"""Triggers with which the database itself protects the books.

They are installed after every `migrate` and not by a migration, because SQLite alters a table by rebuilding it,
which silently drops its triggers.
"""

from typing import Any

from django.db import connections, transaction

FROZEN_TABLES = ("billing_invoice", "billing_invoiceline", "billing_entry", "billing_billdesign")
FROZEN = "issued bills, their lines and ledger entries never change"
OVERLAP = "contracts cannot overlap on a supply"
_OVERLAPS = """EXISTS (SELECT 1 FROM contracts_contract other WHERE other.supply_id = NEW.supply_id
    AND other.voided IS NULL AND NEW.voided IS NULL
    AND other.id <> COALESCE(NEW.id, 0) AND other.start <= COALESCE(NEW."end", '9999-12-31')
    AND NEW.start <= COALESCE(other."end", '9999-12-31'))"""
_TRIGGERS = [
    *((table, event, "frozen") for table in FROZEN_TABLES for event in ("update", "delete")),
    *(("contracts_contract", event, "overlap") for event in ("insert", "update")),
]
_POSTGRES_FUNCTIONS = (
    f"""CREATE OR REPLACE FUNCTION revma_frozen() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{FROZEN}'; END $$""",
    f"""CREATE OR REPLACE FUNCTION revma_overlap() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    PERFORM 1 FROM contracts_supplypoint WHERE id = NEW.supply_id FOR NO KEY UPDATE;
    IF {_OVERLAPS} THEN RAISE integrity_constraint_violation USING MESSAGE = '{OVERLAP}'; END IF;
    RETURN NEW; END $$""",
)


def install(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    postgres = connection.vendor == "postgresql"
    if not set(FROZEN_TABLES) <= set(connection.introspection.table_names()):
        return
    with transaction.atomic(using), connection.cursor() as cursor:
        for function in _POSTGRES_FUNCTIONS if postgres else ():
            cursor.execute(function)
        for table, event, guard in _TRIGGERS:
            trigger = f"{table}_{event} BEFORE {event} ON {table} FOR EACH ROW"
            if postgres:
                cursor.execute(f"CREATE OR REPLACE TRIGGER {trigger} EXECUTE FUNCTION revma_{guard}()")
            else:
                condition, message = (_OVERLAPS, OVERLAP) if guard == "overlap" else ("1", FROZEN)
                body = f"WHEN {condition} BEGIN SELECT RAISE(ABORT, '{message}'); END"
                cursor.execute(f"CREATE TRIGGER IF NOT EXISTS {trigger} {body}")


def drop(using: str = "default") -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for table, event, _ in _TRIGGERS:
            on_table = f" ON {table}" if connection.vendor == "postgresql" else ""
            cursor.execute(f"DROP TRIGGER IF EXISTS {table}_{event}{on_table}")


def drop_for_migration(using: str, plan: list[Any] | None = None, **_: Any) -> None:
    if plan:
        drop(using)
