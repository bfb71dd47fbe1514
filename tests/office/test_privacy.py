"""A customer's copy of their data, and its erasure."""

import json
import zipfile

import pytest
from django.apps import apps
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from billing.documents.store import make_pdf
from billing.models import Correction, Entry, Invoice, Job, Mail, Notice, Payment, Ticket
from billing.privacy.records import records
from billing.services import corrections, rechecks
from contracts.models import Contract, Customer
from office.steps import url_of
from revma.errors import Refused
from tariffs.models import Rate
from tests.desk import (
    balance,
    bill,
    books_agree,
    contract_row,
    must_import,
    on,
    pay,
    sign,
    table,
    tax_id,
    text_of,
)

pytestmark = pytest.mark.django_db
WHO = {
    "tax_id": tax_id(800004), "name": "Ευφροσύνη Ψαΐτη", "email": "efrosini@example.com", "phone": "6911111111",
    "postal_address": "Μυρτιάς 2", "postal_postcode": "54624", "postal_city": "Παράδειγμα",
    "refund_iban": "GR1601101250000000012300695",
}  # fmt: skip
TRACES = [WHO["tax_id"], "Ψαΐτη", "ψαιτη", "efrosini", "6911111111", "Μυρτιάς", "Λεμονιάς", "2300695", "ΜΥΣΤΙΚΟ"]


@pytest.fixture
def former(as_role, submit, today):
    """A customer who has left a trace everywhere, and a namesake who has not left."""
    agent, finance = as_role("agent"), as_role("finance")
    row = contract_row(**WHO, life_support="yes")
    upload = SimpleUploadedFile("new.csv", table([row]).read())
    submit(agent, url_of(Job, "upload"), kind="contracts", file=upload)
    must_import("contracts", row)
    contract, namesake = Contract.objects.get(), sign(name="Κώστας Μακρής", email="kostas@example.com")
    customer = contract.customer
    estimate = bill("2025-02-01")[0]
    must_import("payments", paid(estimate))
    submit(agent, url_of(namesake.customer, "note"), text="Άλλη σημείωση")
    submit(agent, url_of(customer, "note"), text="ΜΥΣΤΙΚΟ")
    owner = User.objects.get(username="agent").pk
    submit(agent, url_of(customer, "ticket"), kind="complaint", text="ΜΥΣΤΙΚΟ", owner=owner)
    submit(agent, url_of(Ticket.objects.get(), "close"), outcome="ΜΥΣΤΙΚΟ")
    request = {"kind": "other", "received": "01/03/2025", "effective": "01/05/2025", "details": "ΜΥΣΤΙΚΟ"}
    submit(agent, url_of(contract, "new_request"), **request)
    submit(agent, url_of(contract.requests.get(), "refuse"), reasons="ΜΥΣΤΙΚΟ")
    make_pdf(Notice.objects.get())
    address = {"forwarding_address": "Λεμονιάς 3", "forwarding_postcode": "26221", "forwarding_city": "Νέα Επίδειξη"}
    submit(agent, url_of(contract, "end_contract"), date="28/02/2025", day="590", reason="customer", **address)
    pay(contract.invoices.get(kind="final"), "2025-03-01", balance(contract) + 5)
    submit(finance, url_of(contract, "refund"), amount="5", reason="ΜΥΣΤΙΚΟ")
    submit(finance, url_of(Job, "report"), name="sales", first="01/01/2025", last="01/03/2025")
    call_command("close_month", "2025-01")
    Mail.objects.update(status="sent")
    return contract


def paid(invoice):
    reference = f"{invoice.payment_code} ΜΥΣΤΙΚΟ"
    return {
        "transaction_id": "B1",
        "date": "2025-02-10",
        "amount": invoice.total.amount,
        "reference": reference,
        "payer": WHO["name"],
    }


def tables_with_traces():
    stored = {model: str(list(model._base_manager.values())) for model in apps.get_models()}
    return {model.__name__ for model, text in stored.items() if any(trace in text for trace in TRACES)}


def test_every_table_that_points_to_a_customer_or_a_contract_is_known():
    known = {rows.model for rows in records(sign().customer).values()}
    assert {each.related_model for model in (Customer, Contract) for each in model._meta.related_objects} <= known


@pytest.mark.long
def test_the_export_has_everything_of_theirs_and_nothing_of_others(former, tmp_path):
    call_command("customer_data", WHO["tax_id"], output=tmp_path / "data.zip")
    with zipfile.ZipFile(tmp_path / "data.zip") as archive:
        text, names = archive.read("data.json").decode(), archive.namelist()
    data = json.loads(text)
    assert data["customer"][0].items() >= WHO.items()
    assert [len(data[name]) for name in ("invoices", "payments", "notes", "tickets", "notices")] == [2, 2, 1, 1, 1]
    documents = [*former.invoices.all(), *former.notices.all()]
    assert set(names) == {"data.json", *(f"documents/{each.number}.pdf" for each in documents)}
    assert not any(word in text for word in ("Μακρής", "kostas", "Άλλη σημείωση"))
    with pytest.raises(CommandError, match="Δεν υπάρχει πελάτης"):
        call_command("customer_data", tax_id(800005), output=tmp_path / "none.zip")


@pytest.mark.long
def test_erasure_leaves_the_customer_only_on_the_issued_bills(former, as_role, submit, settings):
    finance, customer = as_role("finance"), former.customer
    assert "customer-data.zip" in text_of(submit(finance, url_of(customer, "export")))
    assert {
        "LogEntry",
        "ImportedChange",
        "BankLine",
        "Job",
        "Mail",
        "Notice",
        "Payment",
        "Unbilled",
    } <= tables_with_traces()
    books = [list(model.objects.values()) for model in (Invoice, Entry)]
    assert "διαγράφηκαν στις 01/03/2025" in text_of(submit(finance, url_of(customer, "erase"), asked_for="on"))
    assert tables_with_traces() == {"Invoice"}
    assert {path.parts[0] for path in files(settings.MEDIA_ROOT)} == {"bills"}
    assert [list(model.objects.values()) for model in (Invoice, Entry)] == books
    assert not Contract.objects.get(pk=former.pk).life_support
    last = LogEntry.objects.latest("pk")
    assert (last.user.username, last.object_id) == ("finance", str(customer.pk))
    assert "Διαγραφή προσωπικών δεδομένων" in last.change_message
    assert LogEntry.objects.filter(change_message__contains="Άλλη σημείωση").exists()
    books_agree()

    # The same bank file again pays nothing twice, and a corrected rate reopens nothing.
    assert must_import("payments", paid(former.invoices.earliest("pk"))).added == 0
    assert Payment.objects.count() == 2
    Rate.objects.filter(charge="etmear").update(rate="0.02")
    rechecks.work_off(on("2025-03-02"))
    assert not Correction.objects.filter(contract=former).exists()
    with pytest.raises(Refused, match="έχουν διαγραφεί"):
        corrections.rebill(former.invoices.get(kind="final"), "Διόρθωση", on("2025-03-02"))
    assert tables_with_traces() == {"Invoice"}
    assert sign(**WHO).customer != customer


def files(folder):
    return [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "η σύμβαση είναι σε ισχύ"),
        ({"end": "2025-02-28"}, "δεν έχει εκδοθεί ο τελικός"),
        ({"billed_until": "2025-01-31", "opening_balance": -12}, "μένει υπόλοιπο"),
    ],
)
def test_erasure_is_refused_while_anything_is_open(as_role, submit, today, given, cause):
    finance, url = as_role("finance"), url_of(sign(**WHO, **given).customer, "erase")
    assert cause in text_of(finance.get(url))
    assert cause in text_of(submit(finance, url, asked_for="on"))
    assert Customer.objects.get().name == WHO["name"]
