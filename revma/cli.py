import os
import sys

import django
from django.core.management import execute_from_command_line
from django.db import Error

from revma import database
from revma.errors import Refused

# Django's own commands, which do not say which database they found empty.
NEED_SETUP = ("createsuperuser", "changepassword", "runserver")


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "revma.settings")
    command, *options = sys.argv[1:] or [""]
    if command in NEED_SETUP and not any(option.startswith(("-h", "--help", "--settings")) for option in options):
        django.setup()
        if fault := _database_fault():
            print(fault, file=sys.stderr)
            # The server may start, and works as soon as `setup` has run.
            if command != "runserver":
                sys.exit(1)
    execute_from_command_line()


def _database_fault() -> str | None:
    try:
        database.require_setup()
    except Refused as error:
        return str(error)
    except Error as error:
        return f"Σφάλμα βάσης δεδομένων {database.name()}: {error}"
    return None
