import io
from unittest import mock

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from pypdf import PdfReader
from stdnum import iso11649

from billing.documents import pages, pdf
from billing.documents.store import has_pdf
from billing.models import Invoice, Supplier
from billing.services import corrections
from contracts.models import Customer
from tariffs.models import Rate, Tariff
from tests.desk import bill, bill_months, bill_one, on, pdf_pages, read, sign

pytestmark = pytest.mark.django_db


def pages_of(invoice):
    return pdf_pages(io.BytesIO(pages.render(Invoice.objects.get(pk=invoice.pk))))


@pytest.fixture
def settlement():
    Supplier.objects.update(name="Αύρα Α.Ε.", complaints_contact="παράπονα@example.com", message="Καλή χρονιά")
    contract = sign(start="2025-09-01", name="Ευφροσύνη Ψαΐτη", supply_number="123456789", opening_day=10000)
    bill_months("2025-10-01", 1)
    read(contract, "2025-10-30", 10387)
    return bill_one("2025-10-31")


def test_the_two_pages_say_all_that_a_bill_must(settlement):
    first, second = pages_of(settlement)
    for expected in (
        *(
            "Αύρα Α.Ε.",
            "Ευφροσύνη Ψαΐτη",
            "123456789",
            "Εκκαθαριστικός",
            "01/09/2025 – 30/10/2025",
            "10.000 10.387 387",
        ),
        *("MAXI Home Energy Reward", "Μπλε", "Προηγούμενο υπόλοιπο 0,00 €", "Λήξη προθεσμίας 20/11/2025", "31/08/2026"),
        *("Κατανάλωση 12 μηνών", "Καλή χρονιά", "Έναντι που έχουν ήδη χρεωθεί (1) −"),
    ):
        assert expected in first
    assert settlement.payment_code in first.replace(" ", "")
    assert iso11649.is_valid(settlement.payment_code)
    for expected in (
        "(ΧΧΣ) 387 kWh × 0,00999 €/kWh 3,87",
        "B-00000001 01/09/2025",
        "παράπονα@example.com",
        "Συνήγορος του Καταναλωτή",
    ):
        assert expected in second


def test_it_is_a4_pdf_a_with_only_its_own_font(settlement):
    reader = PdfReader(io.BytesIO(pages.render(settlement)))
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "B")
    for page in reader.pages:
        assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)
        for font in page["/Resources"]["/Font"].values():
            assert "Revma" in font["/BaseFont"]
            assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"]


def test_an_issued_bill_prints_the_same_whatever_changes_later(settlement):
    before = pages_of(settlement)
    Supplier.objects.update(name="Άλλος", payment_prefix="91111")
    Customer.objects.update(name="Άλλη")
    Tariff.objects.update(name="Άλλο")
    Rate.objects.update(rate=1)
    settlement.contract.readings.update(day=1)
    assert pages_of(settlement) == before


def test_a_package_explains_its_reference_and_a_credit_note_its_cause():
    read(sign("picasso-2700"), "2025-12-31", 3200)
    year = bill_one("2026-01-01")
    assert "πακέτο αναφοράς, Picasso Medium 69,99" in pages_of(year)[1]
    first, second = pages_of(corrections.cancel(year, "Λάθος ένδειξη", on("2026-01-02")))
    assert "Ακυρώνει το παραστατικό B-00000001" in first
    assert "Σύνολο λογαριασμού −843,86" in second


def test_customers_text_stays_text_and_nothing_is_fetched(tmp_path):
    markup = "<b>Α</b> <img src=x>"
    sign(name=markup)
    assert markup in pages_of(bill_one("2025-02-01"))[0]
    (tmp_path / "own.txt").write_text("private")
    with pytest.raises(ValueError, match="may not load"):
        pdf.Printer().fetcher.fetch((tmp_path / "own.txt").as_uri())


def test_render_makes_what_is_missing_and_never_half_a_file(capsys, settings):
    sign()
    first, second = bill("2025-03-01")
    with mock.patch("os.fsync", side_effect=OSError("disk full")), pytest.raises(OSError, match="disk full"):
        default_storage.save(first.pdf_name, ContentFile(b"%PDF"))
    assert [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()] == []
    call_command("render")
    default_storage.delete(second.pdf_name)
    call_command("render")
    assert capsys.readouterr().out.splitlines() == ["Νέα PDF: 2.", "Νέα PDF: 1."]
    assert has_pdf(second)
