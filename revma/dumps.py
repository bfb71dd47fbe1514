"""A whole database to one file and back, on each engine."""

import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.db import connection, transaction
from psycopg.conninfo import make_conninfo
from psycopg.pq import Conninfo

from revma.errors import Refused

OUR_TABLE = "billing_invoice"
OUR_FUNCTIONS = """SELECT oid::regprocedure::text FROM pg_proc
WHERE starts_with(proname, 'revma_') AND pg_function_is_visible(oid)"""


class SQLite:
    name, file = "SQLite", "revma.sqlite3"

    def dump(self, path: Path) -> None:
        connection.ensure_connection()
        with connection.wrap_database_errors, closing(sqlite3.connect(path)) as copy:
            connection.connection.backup(copy)

    def check(self, path: Path) -> None:
        journal = Path(f"{path}-wal")
        if journal.exists() and journal.stat().st_size:
            raise Refused(f"Το {path} δεν είναι αντίγραφο ασφαλείας, αλλά βάση σε χρήση.")
        try:
            with self._reading(path) as copy:
                copy.execute(f"SELECT 1 FROM {OUR_TABLE} LIMIT 1")
                (verdict,) = copy.execute("PRAGMA quick_check").fetchone()
        except sqlite3.Error as error:
            verdict = str(error)
        if verdict != "ok":
            raise Refused(f"Το {path} είναι κατεστραμμένο ή δεν είναι αντίγραφο του Revma: {verdict}")

    def load(self, path: Path) -> None:
        connection.ensure_connection()
        os.chmod(connection.settings_dict["NAME"], 0o600)
        with connection.wrap_database_errors, self._reading(path) as copy:
            copy.backup(connection.connection)

    @contextmanager
    def _reading(self, path: Path) -> Iterator[sqlite3.Connection]:
        """Writes nothing beside the file, which may be on a read-only disk."""
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as copy:
            yield copy


class PostgreSQL:
    name, file = "PostgreSQL", "database.dump"

    def dump(self, path: Path) -> None:
        self._run("pg_dump", "--format=custom", "--no-owner", f"--file={path}", self._address())

    def check(self, path: Path) -> None:
        if f" {OUR_TABLE} " not in self._run("pg_restore", "--list", str(path.resolve())):
            raise Refused(f"Το {path} δεν είναι αντίγραφο του Revma.")

    def load(self, path: Path) -> None:
        """What `setup` made is dropped first: it may be of another release than the dump."""
        with transaction.atomic(), connection.cursor() as cursor:
            for table in connection.introspection.table_names():
                cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)} CASCADE")
            cursor.execute(OUR_FUNCTIONS)
            for (function,) in cursor.fetchall():
                cursor.execute(f"DROP FUNCTION {function}")
        options = ("--no-owner", "--no-privileges", "--no-comments", "--single-transaction")
        self._run("pg_restore", *options, self._address(), str(path.resolve()))

    def _address(self) -> str:
        """Without the passwords, which anyone on the machine could read from a command line."""
        given = connection.get_connection_params()
        public = {option.keyword.decode() for option in Conninfo.get_defaults() if option.dispchar != b"*"}
        return "--dbname=" + make_conninfo(**{key: value for key, value in given.items() if key in public})

    def _run(self, program: str, *arguments: str) -> str:
        if not shutil.which(program):
            raise Refused(f"Δεν βρέθηκε το {program}. Εγκαταστήστε το postgresql-client, στην έκδοση του διακομιστή.")
        password = connection.get_connection_params().get("password")
        environment = os.environ | ({"PGPASSWORD": str(password)} if password else {})
        done = subprocess.run(
            [program, "--no-password", *arguments], env=environment, capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            raise Refused(f"Το {program} απέτυχε: {done.stderr.strip() or done.returncode}")
        return done.stdout


ENGINES: dict[str, SQLite | PostgreSQL] = {"sqlite": SQLite(), "postgresql": PostgreSQL()}
