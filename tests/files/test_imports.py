import io
import json
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction

from billing.models import Invoice
from contracts.models import Contract, Customer, Reading, SupplyPoint
from tariffs.models import MunicipalRate, WholesalePrice
from tests.desk import D, bill, contract_row, must_import, pay, pdf_pages, read, sign, table, try_import

pytestmark = pytest.mark.django_db
SAMPLES = Path(__file__).parents[2] / "examples"


def exported(kind, folder, format="json"):
    call_command("export", kind, "--format", format, "--output", folder / f"{kind}.{format}")
    return (folder / f"{kind}.{format}").read_bytes()


@pytest.mark.long
def test_the_sample_files_end_in_pdfs_that_a_clerk_downloads(shared, tmp_path, as_role):
    for _again in range(2):
        for kind, folder in (("prices", shared / "samples"), ("contracts", SAMPLES), ("readings", SAMPLES)):
            call_command("import_file", kind, folder / f"{kind}.csv")
        call_command("bill", "--date", "2026-01-01")
    call_command("verify")
    bills = json.loads(exported("invoices", tmp_path))
    assert [each["sequence"] for each in bills] == list(range(1, 22))
    assert {each["kind"] for each in bills} == {"settlement"}
    # These two are worked cases: 3,200 kWh on Picasso, and 2,300 on Picasso 2.0.
    totals = {each["supply_number"]: each["totals"]["total"] for each in bills}
    assert (totals["190000004"], totals["190000005"]) == ("843.86", "757.11")
    clerk = as_role("agent")
    for each, invoice in zip(bills, Invoice.objects.order_by("pk"), strict=True):
        pdf = b"".join(clerk.get(f"/admin/billing/invoice/{invoice.pk}/pdf/").streaming_content)
        assert pdf == Path(each["pdf"]).read_bytes()
        assert each["totals"]["total"].replace(".", ",") in pdf_pages(io.BytesIO(pdf))[0].replace(".", "")


@pytest.mark.parametrize(
    "bad",
    [
        {"tariff": "nothing"},
        {"tax_id": "990000003"},
        {"tax_id": "000000000"},
        {"yearly_kwh": "-1"},
        {"kva": "0"},
        {"kva": "1" * 30},
        {"end": "2024-12-31"},
        {"billed_until": "2024-12-01"},
        {"use": "business"},
        {"supply_number": "1234"},
        {"postcode": "1152"},
        {"email": "not an address"},
        {"phases": "2"},
        {"deposit": "1.2345"},
        {"opening_balance": "5"},
        {"name": ""},
        {"name": "x" * 201},
        {"social_limit_kwh": "99", "social_tariff": "a"},
    ],
    ids=str,
)
def test_a_bad_contract_is_named_by_row_and_field_and_nothing_is_stored(bad):
    outcome = try_import("contracts", contract_row(), contract_row() | bad)
    assert [fault.partition(":")[0] for fault in outcome.faults] == [f"Γραμμή 3, {next(iter(bad))}"]
    assert [model.objects.count() for model in (Contract, Customer, SupplyPoint)] == [0, 0, 0]


@pytest.mark.parametrize(
    "bad",
    [
        {"day": "-5"},
        {"date": "2024-06-01"},
        {"date": "2095-01-01"},
        {"supply_number": "999999999"},
        {"night": "5"},
        {"final": "perhaps"},
    ],
    ids=str,
)
def test_a_bad_reading(bad):
    good = {"supply_number": sign().supply.number, "date": "2025-01-31", "day": 300}
    outcome = try_import("readings", good, good | {"date": "2025-02-28"} | bad)
    assert outcome.faults[0].startswith(f"Γραμμή 3, {next(iter(bad))}")
    assert not Reading.objects.exists()


def test_a_reading_that_differs_from_the_stored_one_is_refused():
    contract = sign()
    read(contract, "2025-01-31", 300)
    again = {"supply_number": contract.supply.number, "date": "31/1/2025"}
    assert must_import("readings", again | {"day": "300,0"}).unchanged == 1
    assert "300" in try_import("readings", again | {"day": 301}).faults[0]


def test_a_customers_first_contract_is_the_new_one():
    first = contract_row(new_customer="")
    must_import(
        "contracts",
        contract_row(start="2025-06-01", tax_id=first["tax_id"], name=first["name"], new_customer=""),
        first,
    )
    assert list(Contract.objects.order_by("start").values_list("new_customer", flat=True)) == [True, False]


def test_a_new_tenants_details_hold_from_their_own_first_day():
    old = sign()
    read(old, "2025-01-31", 300, final="yes")
    must_import("contracts", contract_row(start="2025-02-01", supply_number=old.supply.number, kva=12))
    final, february = bill("2025-03-01")
    assert [each.printed["site"]["kva"] for each in (final, february)] == ["8.000", "12.000"]
    assert SupplyPoint.objects.get().kva == 12


def test_the_command_lists_all_faults_or_takes_the_good_rows(tmp_path, capsys):
    path = tmp_path / "in.csv"
    path.write_bytes(table([contract_row(tax_id="1", kva="x"), contract_row(), contract_row("nothing")]).read())
    with pytest.raises(CommandError, match="Δεν αποθηκεύτηκε τίποτα"):
        call_command("import_file", "contracts", path)
    assert len(capsys.readouterr().err.splitlines()) == 3
    call_command("import_file", "contracts", path, "--dry-run", "--rejects", tmp_path / "out.csv")
    assert not Contract.objects.exists()
    call_command("import_file", "contracts", path, "--rejects", tmp_path / "out.csv")
    assert (Contract.objects.count(), len((tmp_path / "out.csv").read_bytes().splitlines())) == (1, 3)
    with pytest.raises(CommandError, match="missing"):
        call_command("import_file", "contracts", tmp_path / "missing.csv")


def test_prices_and_municipal_rates_go_in_once():
    price = {"Μήνας": "2025-03", "Τιμή (€/MWh)": "105,86"}
    rate = {
        "Δήμος": "Λέρου",
        "Χρήση": "οικιακή",
        "Ισχύει από": "1/1/2025",
        "Δημοτικά τέλη": "1,39",
        "Δημοτικός φόρος": "0,37",
        "Μειωμένος ΦΠΑ": "ναι",
    }
    assert [must_import(kind, row).added for kind, row in (("prices", price), ("municipalities", rate)) * 2] == [
        1,
        1,
        0,
        0,
    ]
    assert WholesalePrice.objects.get().eur_mwh == D("105.86")
    assert MunicipalRate.objects.filter(fee_rate="1.39", municipality__reduced_vat=True).exists()
    assert "eur_mwh" in try_import("prices", price | {"Τιμή (€/MWh)": "99"}).faults[0]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_exports_import_into_an_empty_system_as_they_were(tmp_path, format):
    kinds = ("contracts", "readings", "payments")
    with transaction.atomic():
        contract = sign(
            name="=1+1", opening_night="1.125,0", phone="+306900000000", social_tariff="b", social_limit_kwh=1600
        )
        read(contract, "2025-01-31", "0,125", night=1200, final="yes")
        must_import(
            "payments",
            {"transaction_id": "007", "date": "2025-01-05", "amount": "12,50", "reference": contract.supply.number},
        )
        before = [exported(kind, tmp_path, format) and exported(kind, tmp_path) for kind in kinds]
        transaction.set_rollback(True)
    for kind in kinds:
        call_command("import_file", kind, tmp_path / f"{kind}.{format}")
    for kind, old in zip(kinds, before, strict=True):
        assert [each | {"payment_code": ""} for each in json.loads(exported(kind, tmp_path))] == [
            each | {"payment_code": ""} for each in json.loads(old)
        ]


def test_a_contracts_exported_totals_are_what_it_was_charged(tmp_path):
    contract = sign(start="2025-09-01")
    pay(bill("2025-10-01")[0])
    read(contract, "2025-10-30", 201)
    bill("2025-10-31")
    estimate, settlement = json.loads(exported("invoices", tmp_path))
    assert D(estimate["totals"]["total"]) + D(settlement["totals"]["total"]) == D("71.77")
    assert (settlement["deducts"], settlement["kwh"], settlement["pdf"]) == ([estimate["number"]], "201", None)
