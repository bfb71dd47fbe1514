"""A made-up portfolio over all tariffs, in which a quarter of the meters are read each month."""

from datetime import date
from decimal import Decimal

from django.db.models import Max

from bench.meters import analyse
from billing.imports.contracts import ContractImporter
from billing.models import FuelMix, Invoice, Payment, Supplier
from billing.services import payments, runs
from contracts.models import Contract, Reading
from office.demo.people import tax_id
from revma.period import DAY, add_months
from revma.tables.read import Row
from tariffs.models import Municipality, MunicipalRate, Tariff, WholesalePrice

START = date(2025, 1, 1)
BATCH = 1000


def sign_up(count: int, only: str = "", start_days: int = 1) -> None:
    WholesalePrice.objects.bulk_create(
        WholesalePrice(month=add_months(START, n), eur_mwh=105, made_up=True) for n in range(-2, 60)
    )
    town = Municipality.objects.create(name="Δοκιμής")
    for use in ("household", "business"):
        MunicipalRate.objects.create(municipality=town, use=use, valid_from=START, fee_rate=1, tax_rate=Decimal("0.2"))
    tariffs, importer = list(Tariff.objects.filter(code__startswith=only).order_by("code")), ContractImporter(START)
    for first in range(0, count, BATCH):
        rows = [Row(n, [], _contract(n, tariffs, start_days)) for n in range(first, min(first + BATCH, count))]
        importer.take(rows)
        assert not any(row.faults for row in rows)


def _contract(number: int, tariffs: list[Tariff], start_days: int) -> dict[str, object]:
    tariff, start = tariffs[number % len(tariffs)], START + DAY * (number // len(tariffs) % start_days)
    return {
        "tax_id": tax_id(number), "name": f"Πελάτης Δοκιμής {number}", "email": f"c{number}@example.com",
        "supply_number": str(500_000_000 + number), "address": "Οδός Δοκιμής 1", "postcode": "11526", "city": "Αθήνα",
        "municipality": "Δοκιμής", "area_m2": Decimal(80), "use": tariff.use, "kva": Decimal(8), "tariff": tariff.code,
        "start": start, "yearly_kwh": Decimal(3650), "opening_day": Decimal(0),
    }  # fmt: skip


def read_meters(month: int) -> None:
    day = add_months(START, month) - DAY
    ids = [pk for pk in Contract.objects.values_list("pk", flat=True) if (pk // 34 + month) % 4 == 0]
    register = Decimal(((day - START).days + 1) * 11)
    Reading.objects.bulk_create((Reading(contract_id=pk, date=day, day=register, max_kw=5) for pk in ids), BATCH)


def bill(month: int) -> int:
    return bill_on(add_months(START, month))


def bill_on(day: date) -> int:
    run = runs.create_run(day, pdfs=False)
    for chunk_id in list(run.chunks.order_by("pk").values_list("pk", flat=True)):
        runs.complete_chunk(runs.bill_chunk(chunk_id))
    tally = runs.tally_of(run)
    assert not tally.held, tally.held[0]
    return tally.count


def pay() -> None:
    """The last run's bills: one in twenty late, the rest on time."""
    last = Invoice.objects.aggregate(day=Max("issued"))["day"]
    bills = Invoice.objects.filter(issued=last, total__gt=0).values_list("pk", "contract", "due", "total")
    new = [
        Payment(
            transaction_id=f"T{pk}", contract_id=contract, date=due + DAY * (3 if pk % 20 == 0 else 0), amount=total
        )
        for pk, contract, due, total in bills
    ]
    for first in range(0, len(new), BATCH):
        payments.record(new[first : first + BATCH], last)


def prepare(contracts: str, months: str, start_days: str = "1") -> None:
    """Bills and pays the months before the one that will be measured, and reads its meters."""
    Supplier.objects.update(name="Δοκιμαστική Ενέργεια Α.Ε.", tax_id="990000002")
    FuelMix.objects.create(year=2024, renewables=40, hydro=9, natural_gas=37, lignite=6, oil=6, other=2, co2=300)
    sign_up(int(contracts), start_days=int(start_days))
    if int(months):
        live(str(int(months) - 1))
        read_meters(int(months))
    analyse()


def live(months: str) -> None:
    for month in range(1, int(months) + 1):
        read_meters(month)
        bill(month)
        pay()
