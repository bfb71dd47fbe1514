"""The month-end reports and `verify`, on the day of the last bills."""

from datetime import date
from tempfile import TemporaryFile

from django.db.models import Max

from bench.meters import peak_megabytes, seconds
from billing import verify
from billing.models import Invoice
from billing.reports.base import Scope
from billing.reports.catalogue import REPORTS, write_report
from office import survey
from revma.period import Period


def timed(name: str) -> dict[str, float]:
    """`name` is a report's, or `survey`, `faults` or `remarks`. The last two are the halves of `verify`."""
    day = Invoice.objects.aggregate(day=Max("issued"))["day"]
    return {"seconds": seconds(lambda: _work(name, day)), "megabytes": peak_megabytes()}


def _work(name: str, day: date) -> None:
    if name == "survey":
        survey.take(day)
    elif name in REPORTS:
        with TemporaryFile() as file:
            write_report(file, "csv", REPORTS[name], REPORTS[name].rows(Scope(Period(day.replace(day=1), day))))
    else:
        found = next(verify.faults() if name == "faults" else verify.remarks(day), None)
        assert not found, found
