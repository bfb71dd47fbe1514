"""A municipality's reduced VAT, as the rows of its rates give it."""

from datetime import date
from typing import Any

from revma import dated
from tariffs.models import Municipality

_FACT = "reduced_vat"


def record(municipality: Municipality, day: date, reduced: bool | None, earliest: date | None) -> dict[str, Any]:
    """Records a row's value, if it has one, and returns the old one if that differs.

    The earliest row says how it has always been, whenever that row is imported, and any other what holds from its
    day. `earliest` is the first day of the rates that the municipality had before this row.
    """
    given = {} if reduced is None else {_FACT: reduced}
    if earliest and day < earliest and (given or municipality.opening_facts):
        always = dated.on(municipality, municipality.earlier.all(), date.min).reduced_vat
        kept = [_FACT] if municipality.opening_facts or always else []
        old = dated.extend_back(municipality, earliest, kept, reduced_vat=bool(reduced))
    elif not given:
        return {}
    elif earliest and day > earliest:
        return dated.change(municipality, day, **given)
    else:
        # What has been recorded for that very day would stop a change from the beginning.
        own = dated.stated_on(municipality, municipality.earlier.all(), day)
        old = dated.change(municipality, day if own else None, **given)
    if municipality.opening_facts != " ".join(given):
        municipality.opening_facts = " ".join(given)
        municipality.save(update_fields=["opening_facts"])
    return old
