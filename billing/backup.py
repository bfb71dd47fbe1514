"""A backup is a folder: the database as one file, `documents/`, `templates/` and `secret_key`."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import User
from django.db import connection

from billing.models import Payment
from contracts.models import Customer
from revma import database, dumps
from revma.errors import Refused
from tariffs.models import MunicipalRate, WholesalePrice

DOCUMENTS, TEMPLATES, KEY = "documents", "templates", "secret_key"
# `setup` fills none of these, and nothing else is stored without one of them.
SIGNS_OF_USE = (User, Customer, Payment, WholesalePrice, MunicipalRate)


def back_up(folder: Path) -> None:
    """The folder gets its name only when it is whole. Revma may keep running."""
    documents = Path(settings.MEDIA_ROOT)
    if os.path.lexists(folder):
        raise Refused(f"Το {folder} υπάρχει ήδη. Δώστε το όνομα ενός νέου φακέλου.")
    if not folder.parent.is_dir():
        raise Refused(f"Ο φάκελος {folder.parent} δεν υπάρχει.")
    if folder.resolve().is_relative_to(documents.resolve()):
        raise Refused(f"Το αντίγραφο δεν μπορεί να μπει μέσα στο {documents}.")
    # A database that awaits an upgrade is worth saving, so only an empty one is refused.
    if dumps.OUR_TABLE not in connection.introspection.table_names():
        raise Refused(f"Η βάση δεδομένων {database.name()} είναι άδεια. Ελέγξτε τα REVMA_HOME και DATABASE_URL.")
    engine = dumps.ENGINES[connection.vendor]
    with TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}.", suffix=".part") as scratch:
        draft = Path(scratch, "draft")
        draft.mkdir(mode=0o700)
        # Files first: a PDF newer than the database would, after a restore, be served for another bill of its number.
        _copy(documents, draft / DOCUMENTS)
        _copy(settings.REVMA_HOME / TEMPLATES, draft / TEMPLATES)
        _copy(settings.REVMA_HOME / KEY, draft / KEY)
        # The dump too is named last, so that not even the draft of a killed backup can be restored.
        dump = Path(scratch, "dump")
        dump.touch(mode=0o600)
        engine.dump(dump)
        os.sync()
        dump.rename(draft / engine.file)
        draft.rename(folder)


def restore(folder: Path) -> None:
    """Into an installation that holds nothing but what `setup` and a first start leave."""
    engine, documents = dumps.ENGINES[connection.vendor], Path(settings.MEDIA_ROOT)
    dump = folder / engine.file
    if not dump.is_file():
        for other in dumps.ENGINES.values():
            if (folder / other.file).is_file():
                raise Refused(
                    f"Το {folder} είναι αντίγραφο βάσης {other.name}, ενώ η βάση {database.name()} είναι "
                    f"{engine.name}. Ελέγξτε το DATABASE_URL."
                )
        raise Refused(f"Το {folder} δεν είναι αντίγραφο ασφαλείας: δεν έχει το αρχείο {engine.file}.")
    _require_unused(documents)
    engine.check(dump)
    with TemporaryDirectory(dir=settings.REVMA_HOME, suffix=".part") as scratch:
        _copy(folder / KEY, key := Path(scratch, KEY))
        # The database last, and at one stroke: an installation that has it has everything.
        try:
            _copy(folder / DOCUMENTS, documents)
            _copy(folder / TEMPLATES, settings.REVMA_HOME / TEMPLATES)
            engine.load(dump)
        except BaseException:
            shutil.rmtree(documents, ignore_errors=True)
            raise
        if key.exists():
            key.replace(settings.REVMA_HOME / KEY)


def _require_unused(documents: Path) -> None:
    tables = set(connection.introspection.table_names())
    ours = {model._meta.db_table for model in apps.get_models(include_auto_created=True)} | {"django_migrations"}
    if tables - ours or any(model._meta.db_table in tables and model._base_manager.exists() for model in SIGNS_OF_USE):
        raise Refused(f"Η βάση δεδομένων {database.name()} δεν είναι άδεια. Η επαναφορά γίνεται μόνο σε άδεια βάση.")
    if any(path.is_file() for path in documents.rglob("*")):
        raise Refused(f"Ο φάκελος {documents} δεν είναι άδειος. Η επαναφορά γίνεται μόνο σε άδειο REVMA_HOME.")


def _copy(source: Path, target: Path) -> None:
    """For the owner's eyes alone. Drafts are left out, and so is a file that goes away meanwhile."""
    if source.is_dir():
        target.mkdir(mode=0o700, exist_ok=True)
        for each in source.iterdir():
            if each.suffix != ".part":
                _copy(each, target / each.name)
        return
    with suppress(FileNotFoundError):
        shutil.copyfile(source, target)
        target.chmod(0o600)
