"""Imports are checked as the desk's forms are, and leave a record. A clerk decides on the payments that wait."""

import io
import json
from unittest import mock

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from billing.models import Import, ImportedChange, Job, Payment, Supplier
from contracts.models import Contract
from office.steps import url_of
from tariffs.models import Tariff
from tests.desk import balance, bill, books_agree, contract_row, must_import, read, sign, table, text_of, try_import
from tests.files.bank import camt, entry, take, tx

pytestmark = pytest.mark.django_db


@pytest.fixture
def upload(as_role, submit):
    def preview(role, kind, content):
        return submit(as_role(role), url_of(Job, "upload"), kind=kind, file=SimpleUploadedFile("αρχείο.csv", content))

    return preview


def press(submit, client, page, step, **data):
    return submit(client, url_of(page.context["original"], step), **data)


@pytest.fixture
def payment_file(tmp_path):
    def dated(day):
        (path := tmp_path / "in.csv").write_text(f"transaction_id,date,amount,reference\n{day},{day},5,?")
        return path

    return dated


def test_a_date_far_ahead_needs_the_flag_and_a_nearer_one_warns(today, payment_file, capsys):
    with pytest.raises(CommandError):
        call_command("import_file", "payments", payment_file("2025-05-31"))
    assert "--allow-future" in capsys.readouterr().err
    call_command("import_file", "payments", payment_file("2025-05-30"))
    assert "30/05/2025 είναι στο μέλλον" in capsys.readouterr().err
    call_command("import_file", "payments", payment_file("2025-05-31"), "--allow-future")
    assert Payment.objects.count() == 2


@pytest.mark.parametrize(("answer", "stored"), [("ναι\n", 1), ("\n", 0)])
def test_a_terminal_is_asked_first(today, payment_file, answer, stored):
    terminal = io.StringIO(answer)
    terminal.isatty = lambda: True
    with mock.patch("sys.stdin", terminal):
        try:
            call_command("import_file", "payments", payment_file("2025-03-02"))
        except CommandError:
            assert not stored
    assert (Payment.objects.count(), Import.objects.count()) == (stored, stored)


@pytest.mark.parametrize(
    ("kind", "row"),
    [
        ("contracts", contract_row(start="2062-01-01")),
        ("contracts", contract_row(billed_until="2062-01-01")),
        ("prices", {"month": "2062-01", "eur_mwh": 100}),
    ],
)
def test_every_kind_refuses_a_mistyped_year(kind, row):
    assert "2062" in try_import(kind, row, allow_future=False).faults[0]


def test_what_the_desk_asks_about_is_a_warning_and_what_it_stops_is_a_fault():
    (warning,) = must_import("contracts", contract_row(yearly_kwh=8 * 8760 + 1)).warnings
    assert "όση αντέχει" in warning
    read(contract := sign(), "2025-01-31", 300)
    lower = {"supply_number": contract.supply.number, "date": "2025-02-28", "day": 200}
    assert "προς τα πίσω" in must_import("readings", lower).warnings[0]
    Tariff.objects.update(on_sale=False)
    assert "δεν διατίθεται" in try_import("contracts", contract_row()).faults[0]
    assert must_import("contracts", contract_row(billed_until="2025-06-30")).added == 1


@pytest.mark.long
@pytest.mark.parametrize("money", [{"opening_balance": -5000}, {"deposit": 200}])
def test_only_finance_moves_a_contract_in_with_money(as_role, submit, upload, money):
    content = table([contract_row(), contract_row(billed_until="2025-02-28", **money)]).read()
    preview = upload("agent", "contracts", content)
    assert "μόνο το λογιστήριο" in text_of(preview)
    press(submit, as_role("agent"), preview, "commit_good_rows")
    assert Contract.objects.count() == 1
    press(submit, as_role("finance"), upload("finance", "contracts", content), "commit")
    assert Contract.objects.count() == 2


def test_an_agent_cannot_bounce_a_payment_by_uploading_its_return(upload):
    number = sign().supply.number
    take(camt(entry("5.00", tx(number))))
    assert "μόνο το λογιστήριο" in text_of(
        upload("agent", "payments", camt(entry("5.00", tx(number), returned=True)).encode())
    )


def test_the_preview_takes_a_declared_number_format(as_role, submit, upload):
    preview = upload("agent", "contracts", table([contract_row(yearly_kwh="3.000")]).read())
    assert "αμφίσημο" in text_of(preview)
    again = press(submit, as_role("agent"), preview, "declare_decimal", decimal="comma")
    press(submit, as_role("agent"), again, "commit")
    assert Contract.objects.get().yearly_kwh == 3000


@pytest.mark.long
def test_the_auditor_sees_who_imported_what_with_old_and_new_values(as_role, submit, upload, tmp_path):
    old = sign()
    read(old, "2025-01-31", 300, final="yes")
    bill("2025-02-01")
    following = contract_row(start="2025-02-01", supply_number=old.supply.number, kva=12)
    preview = upload("agent", "contracts", table([following]).read())
    assert not Import.objects.filter(by="agent").exists()
    press(submit, as_role("agent"), preview, "commit")
    record, auditor = Import.objects.get(by="agent"), as_role("auditor")
    assert "αρχείο.csv" in text_of(auditor.get(url_of(record)))
    page = text_of(auditor.get(url_of(ImportedChange, "changelist"), {"source": record.pk}))
    assert ("kVA 8 → 12" in page, following["name"] in page, "31/01/2025" in page) == (True, True, False)
    assert "01/02/2025" in page
    call_command("export", "imports", "--format", "json", "--output", tmp_path / "out.json")
    ended = next(
        each for each in json.loads((tmp_path / "out.json").read_text()) if each["kind"] == "readings" and each["old"]
    )
    assert (json.loads(ended["old"])["end"], json.loads(ended["new"])["end"]) == (None, "2025-01-31")


@pytest.mark.long
def test_a_clerk_sees_a_repeat_beside_its_twin_and_decides(as_role, submit):
    contracts, finance = [sign(), sign(), sign()], as_role("finance")
    rows = [
        {"transaction_id": f"T{c.pk}", "date": "2026-02-10", "amount": 10, "reference": c.supply.number}
        for c in contracts
    ]
    must_import("payments", *rows)
    take(camt(*(entry("10.00", tx(each.supply.number), id=f"A{each.pk}") for each in contracts)))
    first, second, _third = Payment.objects.filter(doubt="repeat").order_by("pk")
    assert f"T{contracts[0].pk}" in text_of(finance.get(url_of(first)))
    submit(finance, url_of(first, "accept"))
    submit(finance, url_of(second, "dismiss"))
    assert "βιβλία: 1" in text_of(submit(finance, url_of(Import.objects.latest("pk"), "dismiss_repeats")))
    assert [balance(each) for each in contracts] == [-20, -10, -10]
    books_agree()


def test_a_clerk_splits_a_transfer(as_role, submit):
    one, two, finance = sign(), sign(), as_role("finance")
    take(camt(entry("100.00", tx(f"{one.supply.number}, {two.supply.number}"))))
    url, chosen = url_of(Payment.objects.get(), "split"), {"contract_0": one.pk, "contract_1": two.pk, "amount_0": "60"}
    assert two.customer.name in text_of(finance.get(url))
    assert "αθροίζουν 90,00" in text_of(submit(finance, url, **chosen, amount_1="30"))
    submit(finance, url, **chosen, amount_1="40")
    assert (balance(one), balance(two)) == (-60, -40)
    books_agree()


def test_a_payment_typed_by_reference_is_checked_too(as_role, submit, today):
    data = {"reference": sign().supply.number, "date": "01/03/2025", "transaction_id": "1"}
    assert "Το έλεγξα" in text_of(submit(as_role("agent"), url_of(Payment, "record"), amount="99999", **data))
    assert "όριο" in text_of(submit(as_role("agent"), url_of(Payment, "record"), amount="190000001", sure="on", **data))


def test_the_organisation_code_is_checked(as_role):
    finance = as_role("finance")
    assert "κωδικό οργανισμού" in text_of(finance.get("/admin/"))
    page = finance.post(url_of(Supplier.current()), {"payment_prefix": "12345"})
    assert "με πρώτο το 9" in page.context["adminform"].form.errors["payment_prefix"][0]
    Supplier.objects.update(payment_prefix="92192")
    assert "κωδικό οργανισμού" not in text_of(finance.get("/admin/"))
