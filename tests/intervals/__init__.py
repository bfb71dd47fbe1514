"""Made-up curves and prices, written in UTC so that the tests know nothing of the product's clock."""

import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from billing.imports.run import import_file
from tests.desk import must_import, on

ATHENS = ZoneInfo("Europe/Athens")


def moments(first, last, minutes=15):
    """The start of each interval of those Athens days, as Athens time."""
    start, end = (datetime.fromisoformat(str(day)).replace(tzinfo=ATHENS) for day in (first, on(last) + timedelta(1)))
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    step = timedelta(minutes=minutes)
    return [(start + step * n).astimezone(ATHENS) for n in range((end - start) // step)]


def use_rows(contract, first, last, kwh, minutes=15, spell=datetime.isoformat):
    return [
        {"supply_number": contract.supply.number, "start": spell(each), "kwh": kwh(each) if callable(kwh) else kwh}
        for each in moments(first, last, minutes)
    ]


def use(contract, *args, **options):
    return must_import("intervals", *use_rows(contract, *args, **options))


def prices(first, last, price, minutes=15):
    rows = (
        {"start": m.isoformat(), "eur_mwh": price(m) if callable(price) else price}
        for m in moments(first, last, minutes)
    )
    return must_import("interval_prices", *rows)


def load(kind, data, **options):
    return import_file(
        kind, io.BytesIO(data if isinstance(data, bytes) else data.encode()), on("2026-06-01"), **options
    )
