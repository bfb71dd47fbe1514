"""Documents that were issued before the supplier's details were entered."""

import io

import pytest
from django.core.management import CommandError, call_command

from billing import exports
from billing.delivery import email
from billing.delivery.printing import write_print_file
from billing.documents.store import open_pdf
from billing.models import Invoice, Mail, Notice, Payment, Supplier, TermsChange
from billing.mydata import submit
from billing.references import payment_code
from billing.services import changes
from revma.errors import Refused
from tariffs.models import Tariff
from tests.aade import aade  # noqa: F401
from tests.desk import MAXI, bill, bill_one, must_import, on, pdf_pages, sign

pytestmark = pytest.mark.usefixtures("new_installation")
DETAILS = {
    "name": "Αύρα Α.Ε.",
    "tax_id": "990000014",
    "address": "Οδός Δοκιμής 9",
    "phone": "210 000 0000",
    "complaints_contact": "210 000 0001",
    "payment_prefix": "92192",
}


def enter(**details):
    call_command("supplier", stdout=(out := io.StringIO()), **details)
    return out.getvalue()


def text(document):
    with open_pdf(type(document).objects.get(pk=document.pk)) as pdf:
        return " ".join(pdf_pages(pdf))


@pytest.mark.long
def test_nothing_leaves_until_the_issuer_is_known(mailoutbox):
    sign(email="a@example.com"), sign()
    bill("2025-02-01")
    assert (email.send_due(), mailoutbox) == (0, [])
    with pytest.raises(Refused, match=r"στοιχεία του προμηθευτή.*περιμένουν: 2"):
        write_print_file(io.BytesIO())
    assert set(Mail.objects.values_list("attempts", flat=True)) == {0}

    assert "μπορούν πια να σταλούν: 2" in enter(**DETAILS)
    assert email.send_due() == 1
    assert "Αύρα Α.Ε." in mailoutbox[0].body
    assert "990000014" in pdf_pages(io.BytesIO(mailoutbox[0].attachments[0][1]))[0]
    assert len(write_print_file(paper := io.BytesIO())) == 1
    assert "990000014" in pdf_pages(paper)[0]


@pytest.mark.long
def test_bills_and_notices_take_the_first_details_and_keep_them(settings, tmp_path):
    sign()
    invoice = bill_one("2025-02-01")
    tariff = Tariff.objects.get(code=MAXI)
    changes.announce(TermsChange(tariff=tariff, announced=on("2025-02-01"), effective=on("2025-05-01"), text="Νέοι"))
    documents = invoice, Notice.objects.get()
    assert not any("Αύρα" in text(each) for each in documents)
    enter(**DETAILS)
    assert all("Αύρα Α.Ε." in text(each) and "990000014" in text(each) for each in documents)
    enter(name="Άλλη Α.Ε.", tax_id="990000026")
    settings.MEDIA_ROOT = tmp_path / "emptied"
    assert all("990000014" in text(each) and "Άλλη" not in text(each) for each in documents)
    assert "990000026" in text(bill_one("2025-03-01"))
    assert Invoice.objects.get(pk=invoice.pk).printed == invoice.printed


def test_they_take_the_bank_code_too_and_it_is_still_known_after_a_change():
    contract = sign()
    invoice, code = bill_one("2025-02-01"), payment_code("92192", contract.pk)
    enter(**DETAILS)
    enter(payment_prefix="93333")
    assert code in text(invoice).replace(" ", "")
    assert [each["payment_code"] for each in exports.invoices()] == [code]
    must_import("payments", {"transaction_id": "1", "date": "2025-02-05", "amount": 10, "reference": code})
    assert Payment.objects.get().contract == contract


def test_mydata_waits_for_the_issuer(aade):  # noqa: F811
    Supplier.objects.update(tax_id="")
    sign()
    invoice = bill_one("2025-02-01")
    assert (submit.submit_due(), invoice.transmission.status, invoice.transmission.attempts) == (0, "queued", 0)
    enter(**DETAILS)
    assert submit.submit_due() == 1


@pytest.mark.parametrize(
    ("details", "named"),
    [
        (DETAILS | {"tax_id": "123456789"}, "--tax-id: .*ΑΦΜ"),
        (DETAILS | {"name": None}, "--name"),
        (DETAILS | {"payment_prefix": "123"}, "--payment-prefix"),
        ({"name": "Αύρα", "tax_id": "990000014"}, "--address"),
    ],
)
def test_the_command_names_a_bad_detail_and_saves_nothing(details, named):
    with pytest.raises(CommandError, match=named):
        enter(**details)
    assert not Supplier.current().is_known
