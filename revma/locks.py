"""Locks that end with their holder, however it dies, and last for as long as it lives. None needs Redis or a write."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from django.conf import settings
from django.db import Error, connection

# PostgreSQL would otherwise keep the session of a machine that lost power, and its locks, for two hours.
NOTICE_DEAD_CLIENT = "SET tcp_keepalives_idle = 60; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 6"


def attempt(name: str) -> AbstractContextManager[bool]:
    """Says whether the lock was free, and if so holds it for the block. It never waits."""
    return _in_postgres(name) if connection.vendor == "postgresql" else _on_file(name)


def is_free(name: str) -> bool:
    with attempt(name) as free:
        return free


@contextmanager
def _in_postgres(name: str) -> Iterator[bool]:
    """On the connection that does the work, so that the work cannot outlive the lock."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
    with connection.cursor() as cursor:
        cursor.execute(NOTICE_DEAD_CLIENT)
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
        (taken,) = cursor.fetchone()
    try:
        yield taken
    finally:
        if taken:
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def _on_file(name: str) -> Iterator[bool]:
    path = settings.REVMA_HOME / "locks" / name
    path.parent.mkdir(exist_ok=True)
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the file after it was opened here.
            taken = os.path.samestat(os.fstat(file.fileno()), path.stat())
        except (BlockingIOError, FileNotFoundError):
            taken = False
        try:
            yield taken
        finally:
            if taken:
                path.unlink(missing_ok=True)
