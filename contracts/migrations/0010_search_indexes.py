"""Trigram indexes for the search, on PostgreSQL. They are no part of the models, since SQLite has none."""

import logging
from typing import Any

from django.db import DatabaseError, migrations, transaction

COLUMNS = (
    ("contracts_customer", "search_key"),
    ("contracts_customer", "sound_key"),
    ("contracts_supplypoint", "sound_key"),
)


def create(apps: Any, schema_editor: Any) -> None:
    connection = schema_editor.connection
    if connection.vendor != "postgresql":
        return
    try:
        with transaction.atomic(connection.alias):
            schema_editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
            for table, column in COLUMNS:
                schema_editor.execute(
                    f"CREATE INDEX {table}_{column}_trigrams ON {table} USING gin ({column} gin_trgm_ops) "
                    "WITH (gin_pending_list_limit = 128)"
                )
    except DatabaseError as error:
        logging.getLogger(__name__).warning("Without pg_trgm, a search for a rare name reads every customer: %s", error)


def drop(apps: Any, schema_editor: Any) -> None:
    for table, column in COLUMNS:
        schema_editor.execute(f"DROP INDEX IF EXISTS {table}_{column}_trigrams")


class Migration(migrations.Migration):
    dependencies = [("contracts", "0009_smart_meters")]
    operations = [migrations.RunPython(create, drop)]
