"""Which database this is, and whether it is ready."""

from pathlib import Path

from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from revma.errors import Refused


def name() -> str:
    """For messages, so that a wrong REVMA_HOME or DATABASE_URL shows at once. It never holds the password."""
    if connection.vendor == "sqlite":
        return str(Path(connection.settings_dict["NAME"]).resolve())
    given = connection.get_connection_params()
    server = ":".join(str(given[key]) for key in ("host", "port") if given.get(key))
    return f"{given.get('dbname', '')} (PostgreSQL, {server or 'localhost'})"


def require_setup() -> None:
    migrations = MigrationExecutor(connection)
    if not migrations.loader.applied_migrations:
        raise Refused(
            f"Η βάση δεδομένων {name()} είναι άδεια. Ελέγξτε τα REVMA_HOME και DATABASE_URL, "
            "ή τρέξτε πρώτα την εντολή setup."
        )
    if migrations.migration_plan(migrations.loader.graph.leaf_nodes()):
        raise Refused(f"Η βάση δεδομένων {name()} δεν είναι έτοιμη. Τρέξτε πρώτα την εντολή setup.")
