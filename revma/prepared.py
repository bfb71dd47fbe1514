"""Queries that are asked again and again, where Django takes longer to compile them than the database to answer."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import QuerySet

T = TypeVar("T")
Rows = Mapping[str, list[Any]]


class Prepared(Generic[T]):
    """Named `values_list` queries, compiled once, and a function that builds something from their rows."""

    def __init__(self, queries: Mapping[str, QuerySet[Any, Any]], build: Callable[[Rows], T]) -> None:
        self._compilers = {name: each.query.get_compiler(DEFAULT_DB_ALIAS) for name, each in queries.items()}
        self._statements = {name: compiler.as_sql() for name, compiler in self._compilers.items()}
        self._build = build
        self._last: tuple[Rows, T] | None = None

    def read(self) -> T:
        """Runs every query, and builds anew unless the rows are those of last time. Never change the result.

        The rows themselves are compared, so neither a rollback nor another process can leave the result stale.
        """
        with connection.cursor() as cursor:
            raw = {}
            for name, statement in self._statements.items():
                cursor.execute(*statement)
                raw[name] = cursor.fetchall()
        # Taken once, because another thread may put its own in its place.
        last = self._last
        if last is None or last[0] != raw:
            rows = {name: list(self._compilers[name].results_iter(iter([each]))) for name, each in raw.items()}
            last = self._last = raw, self._build(rows)
        return last[1]
