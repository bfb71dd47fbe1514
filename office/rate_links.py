"""The way to the form for a new rate, from wherever one is found to be needed."""

from datetime import date
from urllib.parse import urlencode

from office.steps import url_of
from revma import greek
from tariffs.models import Rate

# What the rates of one set share, besides their date.
WHOSE = ("charge", "unit", "use", "category", "municipality")


def new_rate_url(like_this: Rate, day: date | None = None) -> str:
    """Returns the address of the form that opens with the rates in force for the same supplies."""
    given = {name: like_this.serializable_value(name) for name in WHOSE} | {"valid_from": day and greek.day(day)}
    return f"{url_of(Rate, 'enter')}?{urlencode({name: value for name, value in given.items() if value})}"
