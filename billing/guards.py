"""Triggers with which the database itself protects the books.

They are installed after every `migrate` and not by a migration, because SQLite alters a table by rebuilding it,
which silently drops its triggers.
"""

from typing import Any

from django.db import connections, transaction

FROZEN_TABLES = ("billing_invoice", "billing_invoiceline", "billing_entry", "billing_billdesign", "billing_closing")
FROZEN = "issued bills, their lines and ledger entries never change"
CLOSED = "nothing can be dated in a closed month"
# The key of PostgreSQL's advisory lock that postings share and a closing takes alone.
MONTHS_LOCK = 7_202_603
_DATED = {"billing_invoice": "issued", "billing_entry": "date"}
_OPEN_FROM = "(SELECT open_from FROM billing_closing ORDER BY id DESC LIMIT 1)"
OVERLAP = "contracts cannot overlap on a supply"
_OVERLAPS = """EXISTS (SELECT 1 FROM contracts_contract other WHERE other.supply_id = NEW.supply_id
    AND other.voided IS NULL AND NEW.voided IS NULL
    AND other.id <> COALESCE(NEW.id, 0) AND other.start <= COALESCE(NEW."end", '9999-12-31')
    AND NEW.start <= COALESCE(other."end", '9999-12-31'))"""
_TRIGGERS = [
    *((table, event, "frozen") for table in FROZEN_TABLES for event in ("update", "delete")),
    *(("contracts_contract", event, "overlap") for event in ("insert", "update")),
    *((table, "insert", "closed") for table in _DATED),
]
_POSTGRES_FUNCTIONS = (
    f"""CREATE OR REPLACE FUNCTION revma_frozen() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{FROZEN}'; END $$""",
    f"""CREATE OR REPLACE FUNCTION revma_overlap() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    PERFORM 1 FROM contracts_supplypoint WHERE id = NEW.supply_id FOR NO KEY UPDATE;
    IF {_OVERLAPS} THEN RAISE integrity_constraint_violation USING MESSAGE = '{OVERLAP}'; END IF;
    RETURN NEW; END $$""",
    *(
        f"""CREATE OR REPLACE FUNCTION revma_{table}_closed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        PERFORM pg_advisory_xact_lock_shared({MONTHS_LOCK});
        IF EXISTS (SELECT 1 FROM added WHERE {column} < {_OPEN_FROM})
        THEN RAISE integrity_constraint_violation USING MESSAGE = '{CLOSED}'; END IF;
        RETURN NULL; END $$"""
        for table, column in _DATED.items()
    ),
)


def install(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    postgres = connection.vendor == "postgresql"
    if not set(FROZEN_TABLES) <= set(connection.introspection.table_names()):
        return
    with transaction.atomic(using), connection.cursor() as cursor:
        for function in _POSTGRES_FUNCTIONS if postgres else ():
            cursor.execute(function)
        for trigger in _TRIGGERS:
            cursor.execute(_in_postgres(*trigger) if postgres else _in_sqlite(*trigger))


def _in_postgres(table: str, event: str, guard: str) -> str:
    if guard == "closed":
        # Once for a statement, since a run inserts thousands of rows with each.
        when, function = (
            f"AFTER {event} ON {table} REFERENCING NEW TABLE AS added FOR EACH STATEMENT",
            f"revma_{table}_closed",
        )
    else:
        when, function = f"BEFORE {event} ON {table} FOR EACH ROW", f"revma_{guard}"
    return f"CREATE OR REPLACE TRIGGER {table}_{event} {when} EXECUTE FUNCTION {function}()"


def _in_sqlite(table: str, event: str, guard: str) -> str:
    if guard == "closed":
        condition, message = f"NEW.{_DATED[table]} < {_OPEN_FROM}", CLOSED
    else:
        condition, message = (_OVERLAPS, OVERLAP) if guard == "overlap" else ("1", FROZEN)
    body = f"WHEN {condition} BEGIN SELECT RAISE(ABORT, '{message}'); END"
    return f"CREATE TRIGGER IF NOT EXISTS {table}_{event} BEFORE {event} ON {table} FOR EACH ROW {body}"


def drop(using: str = "default") -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for table, event, _ in _TRIGGERS:
            on_table = f" ON {table}" if connection.vendor == "postgresql" else ""
            cursor.execute(f"DROP TRIGGER IF EXISTS {table}_{event}{on_table}")


def drop_for_migration(using: str, plan: list[Any] | None = None, **_: Any) -> None:
    if plan:
        drop(using)
