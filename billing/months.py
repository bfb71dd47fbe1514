"""Where the books are open. Whatever writes a document or a posting asks here first."""

from datetime import date

from django.db import connection
from django.utils.translation import gettext as _

from billing.guards import MONTHS_LOCK
from billing.models import Closing
from revma import greek
from revma.errors import Refused
from revma.period import DAY


def first_open_day() -> date:
    """`date.min` if no month was ever closed."""
    return Closing.objects.order_by("-pk").values_list("open_from", flat=True).first() or date.min


def hold_open() -> date:
    """The first open day, which stays so until the transaction ends: a closing waits for it."""
    _lock("pg_advisory_xact_lock_shared", MONTHS_LOCK)
    return first_open_day()


def stop_postings() -> None:
    """Waits for the transactions that are posting, and makes new ones wait for the end of this one."""
    _lock("pg_advisory_xact_lock", MONTHS_LOCK)


def wait_for_other_closings() -> None:
    _lock("pg_advisory_xact_lock", MONTHS_LOCK + 1)


def require_open(day: date) -> None:
    """For the date of a document, which cannot move to another day as a posting does."""
    if day < (first := hold_open()):
        message = _(
            "Η ημερομηνία %(day)s ανήκει σε κλεισμένο μήνα: τα βιβλία έχουν κλείσει έως και τον %(month)s. "
            "Παραστατικά εκδίδονται με ημερομηνία από %(first)s."
        )
        raise Refused(message % {"day": greek.day(day), "month": f"{first - DAY:%m/%Y}", "first": greek.day(first)})


def _lock(function: str, key: int) -> None:
    # SQLite has one writer at a time anyway.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s)", [key])
