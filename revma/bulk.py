"""For runs and imports, where Django would take longer to compile a statement than the database to run it."""

import sqlite3
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import compress, islice
from typing import Any, TypeVar

import msgspec
from django.db import DEFAULT_DB_ALIAS, connection, connections, models, transaction
from django.db.models.expressions import RawSQL

M = TypeVar("M", bound=models.Model)
# Both databases' drivers take these as they are.
_PLAIN = {type(None), bool, int, str, Decimal, date}
# Few statements, and each quick to compile.
_SQLITE_PARAMETERS = 8000


def among(ids: Iterable[int]) -> RawSQL:
    """For an `__in` lookup, which would prepare each id of a list on its own, for each query."""
    return RawSQL(", ".join(f"{pk:d}" for pk in ids) or "NULL", ())


def having_rows(tables: Sequence[type[models.Model]], column: str, ids: Iterable[int]) -> set[type[models.Model]]:
    """Those of the tables that have a row with one of the ids in the column, in one query."""
    quote, listed = connection.ops.quote_name, among(ids).sql
    # Not EXISTS, for which PostgreSQL may read a whole table in the hope of an early match.
    asked = (f"(SELECT count(*) FROM {quote(each._meta.db_table)} WHERE {column} IN ({listed}))" for each in tables)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(asked)}")
        return set(compress(tables, cursor.fetchone()))


def insert(records: Iterable[M]) -> list[M]:
    """Like `bulk_create`, for new records of one model with an automatic id. They get their ids."""
    if not (records := list(records)):
        return []
    model, database = type(records[0]), connections[DEFAULT_DB_ALIAS]
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    columns = [_stored(field, records, database) for field in fields]
    with transaction.atomic(savepoint=False):
        ids = _next_ids(model._meta.db_table, len(records))
        insert_rows(model, ["id", *(str(field.column) for field in fields)], zip(ids, *columns, strict=True))
    for pk, record in zip(ids, records, strict=True):
        record.id, record._state.adding, record._state.db = pk, False, DEFAULT_DB_ALIAS  # type: ignore[attr-defined]
    return records


def _stored(field: "models.Field[Any, Any]", records: list[M], database: Any) -> list[Any]:
    values = (field.pre_save(record, True) for record in records)
    if isinstance(field, models.JSONField):
        return [None if value is None else msgspec.json.encode(value).decode() for value in values]
    return [value if type(value) in _PLAIN else field.get_db_prep_save(value, database) for value in values]


def _next_ids(table: str, count: int) -> Sequence[int]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # The sequence is looked up once, not for each row.
            sequence = "(SELECT pg_get_serial_sequence(%s, 'id')::regclass)"
            cursor.execute(f"SELECT nextval({sequence}) FROM generate_series(1, %s)", [table, count])
            return [pk for (pk,) in cursor.fetchall()]
        # SQLite has one writer at a time, which is this transaction.
        cursor.execute("SELECT COALESCE(MAX(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        (last,) = cursor.fetchone()
        return range(last + 1, last + count + 1)


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Any number of rows, at a fifth of `bulk_create`'s cost. Values go in as they are."""
    quote = connection.ops.quote_name
    table, names = quote(model._meta.db_table), ", ".join(map(quote, columns))
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {table} ({names}) FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        # Many rows to a statement, because SQLite starts a journal for each one that a trigger could abort.
        rest, places = iter(list(rows)), f"({', '.join(['%s'] * len(columns))})"
        most = min(_SQLITE_PARAMETERS, connection.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER))
        while batch := list(islice(rest, most // len(columns))):
            values = [value for row in batch for value in row]
            cursor.execute(f"INSERT INTO {table} ({names}) VALUES {', '.join([places] * len(batch))}", values)
