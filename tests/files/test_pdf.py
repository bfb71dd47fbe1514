import io
from unittest import mock

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import IntegrityError, transaction
from hypothesis import given
from hypothesis.strategies import binary
from pypdf import PdfReader
from stdnum import iso11649

from billing.delivery.email import _message
from billing.documents import pages, pdf
from billing.documents.colours import WHITE, contrast, palette
from billing.documents.store import has_pdf
from billing.models import BillDesign, FuelMix, Invoice, Notice, Supplier
from billing.models.design import STANDARD_TEXTS
from billing.reports.base import Scope
from billing.reports.catalogue import statement_pdf
from billing.services import corrections, pauses
from contracts.models import Customer, SupplyPoint
from revma import greek
from revma.errors import Refused
from revma.period import Period
from tariffs.models import Rate, Tariff
from tests.desk import D, bill, bill_months, bill_one, change_supply, on, pdf_pages, read, sign, try_import, wholesale
from tests.files.tagged import structure

pytestmark = pytest.mark.django_db


def pages_of(invoice):
    return pdf_pages(io.BytesIO(pages.render(Invoice.objects.get(pk=invoice.pk))))


@pytest.fixture
def settlement():
    Supplier.objects.update(name="Αύρα Α.Ε.", complaints_contact="παράπονα@example.com", message="Καλή χρονιά")
    FuelMix.objects.create(year=2023, lignite=100, co2=999)
    FuelMix.objects.create(year=2024, renewables=D("55.5"), natural_gas=D("44.5"), co2=181)
    FuelMix.objects.create(year=2025, hydro=100, co2=0)
    details = {"supply_number": "123456789", "meter_number": "00A1234", "opening_day": 10000, "deposit": 80}
    contract = sign(start="2025-09-01", name="Ευφροσύνη Ψαΐτη", **details)
    bill_months("2025-10-01", 1)
    read(contract, "2025-10-30", 10387)
    return bill_one("2025-10-31")


@pytest.mark.long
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
        *("Μετρητής 00A1234", "Εγγύηση 80,00 €", "Επόμενη καταμέτρηση: γύρω στις 28/02/2026", "e-banking"),
        *("το ρεύμα μας το 2024 ΑΠΕ Φυσικό αέριο 55,5% 44,5%", "181 g/kWh", "Δεν έχουμε ενδείξεις σας για την ίδια"),
    ):
        assert expected in first
    assert settlement.payment_code in first.replace(" ", "")
    assert iso11649.is_valid(settlement.payment_code)
    for expected in (
        "(ΧΧΣ) 387 kWh × 0,00999 €/kWh 3,87",
        "B-00000001 01/09/2025",
        "παράπονα@example.com",
        *("Συνήγορος του Καταναλωτή", "ΡΑΑΕΥ", "energycost.gr", "τόκος υπερημερίας", "κίνητρα", "ΔΕΔΔΗΕ"),
    ):
        assert expected in second


def test_it_is_a4_pdf_a_with_only_its_own_font(settlement):
    reader = PdfReader(io.BytesIO(pages.render(settlement)))
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "A")
    for page in reader.pages:
        assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)
        for font in page["/Resources"]["/Font"].values():
            assert "Revma" in font["/BaseFont"]
            assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"]


@pytest.mark.long
def test_an_issued_bill_prints_the_same_whatever_changes_later(settlement):
    before = pages_of(settlement)
    Supplier.objects.update(name="Άλλος", payment_prefix="91111")
    Customer.objects.update(name="Άλλη")
    Tariff.objects.update(name="Άλλο")
    Rate.objects.update(rate=1)
    FuelMix.objects.update(co2=1)
    SupplyPoint.objects.update(meter_number="2")
    BillDesign.objects.create(**dict.fromkeys(STANDARD_TEXTS, "Άλλο"))
    with pytest.raises(IntegrityError), transaction.atomic():
        BillDesign.objects.update(faults="Άλλο")
    settlement.contract.readings.update(day=1)
    assert pages_of(settlement) == before


@pytest.mark.long
def test_a_package_explains_its_reference_and_a_credit_note_its_cause():
    read(sign("picasso-2700"), "2025-12-31", 3200)
    year = bill_one("2026-01-01")
    assert "πακέτο αναφοράς, Picasso Medium 69,99" in pages_of(year)[1]
    first, second = pages_of(corrections.cancel(year, "Λάθος ένδειξη", on("2026-01-02")))
    assert "Ακυρώνει το παραστατικό B-00000001" in first
    assert "Σύνολο σημειώματος −843,86" in second


def test_customers_text_stays_text_and_nothing_is_fetched(tmp_path):
    markup = "<b>Α</b> <img src=x>"
    sign(name=markup)
    assert markup in pages_of(bill_one("2025-02-01"))[0]
    (tmp_path / "own.txt").write_text("private")
    with pytest.raises(ValueError, match="may not load"):
        pdf.Printer().fetcher.fetch((tmp_path / "own.txt").as_uri())


def test_last_year_is_shared_by_days_and_the_next_reading_keeps_the_operators_pace():
    wholesale(100)
    contract = sign()
    read(contract, "2025-03-01", 600)
    read(contract, "2025-11-30", 3000)
    read(contract, "2025-12-31", 3300)
    read(contract, "2026-01-31", 3672)
    read(contract, "2026-02-05", 3700, by_customer="yes")
    (january,) = (each for each in bill("2026-02-06") if each.first_day == on("2026-01-01"))
    # 600 kWh in the first 60 days are 310 in January, and 372 are a fifth more.
    first = pages_of(january)[0]
    assert "Αυτή η περίοδος: 372 kWh (+20%) Ίδια περίοδος πέρυσι: 310 kWh" in first
    assert "γύρω στις 28/02/2026" in first


def test_the_deposit_is_printed_past_a_checkpoint_and_not_once_it_is_returned():
    contract = sign(deposit=80)
    bill_months("2025-02-01", 1)
    read(contract, "2025-02-28", 590)
    settled, later = bill_months("2025-03-01", 2)
    assert settled.is_checkpoint
    assert "Εγγύηση 80,00 €" in pages_of(later)[0]
    type(contract).objects.update(end="2025-04-15")
    read(contract, "2025-04-15", 1000)
    final = bill_one("2025-04-25")
    assert (D(final.printed["deposit"]), final.printed["next_reading"]) == (0, None)


def test_a_postal_address_heads_the_bill_and_the_supplys_stays_on_it(settlement):
    settlement.printed["postal"] = {"address": "Θυρίδα 7", "postcode": "54624", "city": "Θεσσαλονίκη"}
    first = pdf_pages(io.BytesIO(pages.render(settlement)))[0]
    assert "Ευφροσύνη Ψαΐτη Θυρίδα 7 54624 Θεσσαλονίκη" in first
    assert "Οδός Δοκιμής 1, 11526 Αθήνα" in first


def test_a_bill_from_before_designs_gets_nothing_that_it_did_not_store(settlement):
    for key in ("design", "meter_number", "next_reading", "deposit", "last_year", "fuel_mix", "deferred"):
        del settlement.printed[key]
    text = " ".join(pdf_pages(io.BytesIO(pages.render(settlement))))
    assert "Συνήγορος του Καταναλωτή" in text
    assert [word for word in ("Μετρητής", "Εγγύηση 80", "πέρυσι", "ΡΑΑΕΥ", "g/kWh", "None") if word in text] == []


@pytest.mark.long
def test_a_credit_note_asks_for_nothing_even_when_money_is_still_owed():
    sign(email="a@example.com")
    january, february = bill("2025-03-01")
    note = corrections.cancel(february, "Λάθος", on("2025-03-02"))
    for text in (pages_of(note)[0], " ".join(_message(note.mails.get()).body.replace(":", "").split())):
        assert f"Ποσό πίστωσης {greek.euros(february.total.amount)}" in text
        assert f"Υπόλοιπο μετά την πίστωση {greek.euros(january.total.amount)}" in text
        assert [word for word in ("Ποσό πληρωμής", "Λήξη προθεσμίας", "RF") if word in text] == []
    assert structure(pages.render(note)).all("Figure") == []


def test_a_screen_reader_follows_a_bill(settlement):
    tree = structure(pages.render(settlement))
    assert [(each.tag, each.text) for each in tree.all("H1", "H2")] == [
        ("H1", "Εκκαθαριστικός λογαριασμός"),
        ("H2", "Ο λογαριασμός με μια ματιά"),
        ("H2", "Ενδείξεις μετρητή"),
        ("H2", "Κατανάλωση 12 μηνών"),
        ("H2", "Κωδικός ηλεκτρονικής πληρωμής"),
        ("H2", "Μηνύματα"),
        ("H2", "Από πού ήρθε το ρεύμα μας το 2024"),
        ("H2", "Ανάλυση χρεώσεων του B-00000002"),
        ("H2", "Έναντι που αφαιρούνται, σε €"),
        ("H2", "Χρήσιμες πληροφορίες"),
    ]
    places = [tree.text.index(words) for words in ("Αύρα", "Ευφροσύνη", "Ποσό πληρωμής", "123456789", "με μια ματιά")]
    assert places == sorted(places)
    cells = {cell.text: cell.headings for cell in tree.all("TD")}
    assert cells["3,87"] == [("Row", "Σύστημα μεταφοράς (ΧΧΣ)"), ("Column", "Ποσό, €")]
    assert cells["10.387"] == [("Row", "Ημέρας"), ("Column", "30/10/2025")]
    chart, qr = (each.alt for each in tree.all("Figure"))
    # 387 kWh over 60 days, half of them in each month.
    assert "Σεπ 194" in chart
    assert tree.all("Figure")[0].all("Caption") == tree.all("Caption") != []
    assert settlement.payment_code in qr.replace(" ", "")


def test_a_screen_reader_follows_a_letter_and_a_statement():
    contract = sign()
    owed = greek.amount(bill_one("2025-02-01").total.amount)
    pauses.agree_plan(contract, 2, on("2025-04-01"), on("2025-03-01"))
    letter = structure(pages.render(Notice.objects.get()))
    assert [each.text for each in letter.all("H1")] == [f"Διακανονισμός οφειλής: παροχή {contract.supply.number}"]
    assert letter.all("TD")[0].headings == [("Row", "01/04/2025"), ("Column", "Δόση")]
    statement = structure(statement_pdf(Scope(Period(on("2025-01-01"), on("2025-03-01")), contract.customer)))
    assert [each.text for each in statement.all("H1")] == ["Καρτέλα πελάτη"]
    charge = next(cell for cell in statement.all("TD") if cell.text == owed)
    assert charge.headings == [("Row", "01/02/2025"), ("Column", "Χρέωση")]


def test_the_addressee_stands_clear_of_the_letterhead(settlement):
    heights = {}

    def note(text, page, line, *_font):
        heights.setdefault(text.strip(), page[5] + line[5] * page[3])

    PdfReader(io.BytesIO(pages.render(settlement))).pages[0].extract_text(visitor_text=note)
    assert heights["Αύρα Α.Ε."] - heights["Ευφροσύνη Ψαΐτη"] > 50


def test_a_front_that_runs_over_loses_nothing_and_adds_no_page(settlement):
    settlement.printed["customer"]["name"] = "Ω" * 200
    settlement.printed["messages"] = [f"Μήνυμα {number}." for number in range(20)]
    first, second = pdf_pages(io.BytesIO(pages.render(settlement)))
    assert first.count("Ω") >= 200
    assert "Μήνυμα 19." in second
    assert "Βλάβες δικτύου" in second


@given(binary(min_size=3, max_size=3))
def test_every_colour_is_readable(rgb):
    assert round(contrast("#767676", WHITE), 2) == 4.54
    shades = palette(f"#{rgb.hex()}")
    for pair in ((shades.on_main, shades.main), (shades.ink, shades.tint), ("#4a5a66", shades.tint)):
        assert contrast(*pair) >= 4.5


@pytest.fixture
def own(settings, tmp_path):
    settings.REVMA_HOME = tmp_path
    (folder := tmp_path / "templates/documents").mkdir(parents=True)
    return folder


@pytest.mark.long
def test_a_supplier_changes_a_block_and_the_style_without_a_restart(settlement, own):
    assert "Μηνύματα" in pages_of(settlement)[0]
    block = "{% block messages %}<p class='band'>Γεια σας, {{ customer.name }}</p>{% endblock %}"
    (own / "bill.html").write_text('{% extends "documents/bill.html" %}' + block)
    (own / "custom.css").write_text(".slip { display: none }")
    first = pages_of(settlement)[0]
    assert "Γεια σας, Ευφροσύνη Ψαΐτη" in first
    assert [word for word in ("Μηνύματα", "RF", "Ποσό πληρωμής") if word in first] == ["Ποσό πληρωμής"]


def test_a_broken_template_names_its_line(settlement, own):
    (own / "contacts.html").write_text("<p>\n{% oops %}")
    with pytest.raises(Refused, match=r"contacts.html:2 .*oops"):
        pages.render(settlement)


def test_a_suppliers_template_reads_no_file(settlement, own, tmp_path):
    (secret := tmp_path / "own.css").write_text("p::after { content: 'private' }")
    links = f'<link rel="stylesheet" href="{secret.as_uri()}"><link rel="attachment" href="{secret.as_uri()}">'
    (own / "contacts.html").write_text(links)
    printed = io.BytesIO(pages.render(settlement))
    assert "private" not in " ".join(pdf_pages(printed))
    assert not PdfReader(printed).attachments
    (own / "contacts.html").write_text('{% include "' + str(secret) + '" %}')
    with pytest.raises(Refused, match="TemplateDoesNotExist"):
        pages.render(settlement)


def test_a_known_supply_gets_its_meters_number_from_a_file():
    contract = sign()
    assert [change_supply(contract, "2025-01-01", meter_number="007").added for _again in range(2)] == [1, 0]
    row = {"supply_number": contract.supply.number, "valid_from": "2025-01-01", "meter_number": "1" * 21}
    assert try_import("supplies", row).faults
    assert SupplyPoint.objects.get().meter_number == "007"


@pytest.mark.long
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
