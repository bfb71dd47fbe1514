from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import IO, Any

from django.core.management.base import BaseCommand, CommandError
from django.db import Error

from revma import database
from revma.errors import Refused
from revma.tables import values


class Command(BaseCommand):
    """A command whose foreseeable failures end in a message, not a traceback."""

    needs_setup = True
    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            if self.needs_setup:
                database.require_setup()
            return super().execute(*args, **options)
        except Refused as error:
            raise CommandError(str(error)) from error
        except BrokenPipeError:
            return None
        except OSError as error:
            raise CommandError(f"Σφάλμα αρχείου {error.filename or ''}: {error.strerror or error}") from error
        except Error as error:
            raise CommandError(f"Σφάλμα βάσης δεδομένων {database.name()}: {error}") from error


def day(text: str) -> date:
    try:
        return values.day(text)
    except values.BadValue as error:
        raise ArgumentTypeError(str(error)) from None


def month(text: str) -> date:
    try:
        return values.month(text)
    except values.BadValue as error:
        raise ArgumentTypeError(str(error)) from None


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is written whole."""
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
