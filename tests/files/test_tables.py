"""The same table, saved in the ways that people save tables."""

import csv
import io
import zipfile
from datetime import date

import openpyxl
import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from billing import exports
from billing.imports.run import import_file
from revma.errors import Refused
from revma.tables import sources, values
from revma.tables.read import Column, Table
from revma.tables.write import write
from tests.desk import D
from tests.files.workbooks import excel_xml, html, ods, xls, xlsx

pytestmark = pytest.mark.django_db
TODAY = date(2026, 1, 1)
KEYS = "tax_id name supply_number address postcode city use kva tariff start yearly_kwh opening_day".split()  # noqa: SIM905
CLEAN = [
    "094019245",
    "Άγγελος Ψαΐτης",
    "123456789",
    "Απ’ την Ελιά 1",
    "11526",
    "Αθήνα",
    "household",
    "8",
    "picasso-2700",
    "2025-02-01",
    "2700",
    "1234.56",
]
GREEK = [
    "Α.Φ.Μ.",
    "ΟΝΟΜΑΤΕΠΩΝΥΜΟ",
    "αριθμος παροχης",
    "Διεύθυνση",
    "Τ.Κ.",
    "Πόλη",
    "Χρήση",
    "Ισχύς (kVA)",
    "Τιμολόγιο",
    "Έναρξη",
    "Ετήσια κατανάλωση",
    "Αρχική ένδειξη ημέρας",
]


def row(**changes):
    return list((dict(zip(KEYS, CLEAN, strict=True)) | changes).values())


def text(rows=(KEYS, CLEAN), encoding="utf-8", before="", **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(rows)
    return (before + file.getvalue()).encode(encoding)


def imported(content):
    with transaction.atomic():
        assert import_file("contracts", io.BytesIO(content), TODAY).faults == []
        stored = [{key: record[key] for key in KEYS} for record in exports.contracts(TODAY)]
        transaction.set_rollback(True)
    return stored


TYPED = row(
    tax_id=94019245, supply_number=123456789, postcode=11526, start=date(2025, 2, 1), opening_day=1234.5600000000002
)
FORMS = {
    **{name: text(encoding=name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1253", "iso-8859-7")},
    "semicolons": text(delimiter=";"),
    "tabs": text(delimiter="\t", encoding="utf-16"),
    "sep line": text(delimiter="|", before="sep=|\r\n"),
    "old mac lines": text(lineterminator="\r"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "title and empty rows": text([["Συμβάσεις, Ιανουάριος"], [], KEYS, [""] * 12, CLEAN, []], delimiter=";"),
    "stray spaces": text([[f" {cell}\xa0" for cell in cells] for cells in (KEYS, CLEAN)]),
    "upper-case headings": text([[key.upper().replace("_", " ") for key in KEYS], CLEAN]),
    "greek headings": text([GREEK, row(use="Οικιακή")], "cp1253", delimiter=";"),
    "other column order": text([KEYS[::-1], CLEAN[::-1]]),
    "greek numbers": text([KEYS, row(opening_day="1.234,56", yearly_kwh="2.700")], delimiter=";"),
    "day first": text([KEYS, row(start="1/2/25")]),
    "excel serial": text([KEYS, row(start="45689")]),
    "tax id without its zero": text([KEYS, row(tax_id="94019245")]),
    "as printed": text([KEYS, row(tax_id="EL094019245", supply_number="1 23456789-02 5", postcode="115 26")]),
    "xlsx of text": xlsx([["Τίτλος"], [], GREEK, CLEAN]),
    **{f"{book.__name__} of values": book([["Οδηγίες"]], [KEYS, TYPED]) for book in (xlsx, xls, ods, excel_xml)},
    "html": html([["Τίτλος"]], [GREEK, CLEAN]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_files_result(form):
    assert imported(FORMS[form]) == [
        dict(zip(KEYS, row(kva=8, start=date(2025, 2, 1), yearly_kwh=2700, opening_day=D("1234.56")), strict=True))
    ]


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (text([KEYS, row(opening_day="11.150")]), "Γραμμή 2, opening_day: Το «11.150» είναι αμφίσημο"),
        (text([GREEK, [], row(opening_day="x")]), "Γραμμή 3, Αρχική ένδειξη ημέρας (opening_day)"),
        (
            text([KEYS, row(), row(start="01/30/2025")]).replace(b"2025-02-01", b"01/02/2025"),
            "Γραμμή 2, start: Το «01/02/2025» είναι αμφίσημο",
        ),
        (text([KEYS, row(supply_number="1,23457E+11")]), "αλλοίωσε το Excel"),
        (text().replace(b"1234.56", b"1234,56"), "περισσότερα κελιά"),
    ],
)
def test_what_is_ambiguous_is_named_by_row_column_and_cause(content, named):
    assert named in import_file("contracts", io.BytesIO(content), TODAY).faults[0]


def bomb():
    file = io.BytesIO(xlsx([KEYS, CLEAN]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 20_000_000)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "λείπουν οι στήλες"),
        (text([KEYS[1:], CLEAN[1:]]), r"στήλες: tax_id \(ΑΦΜ\)\."),
        (text([[*KEYS, "deposite"], [*CLEAN, "0"]]), "Εννοείτε deposit"),
        (text([[*KEYS, "ΑΦΜ"], [*CLEAN, "0"]]), "δύο φορές"),
        (text([KEYS, CLEAN, CLEAN, CLEAN]).replace(b",11526", b',"11526', 1), "Γραμμή 2: εισαγωγικά"),
        (text() + "Αθήνα".encode("cp1253"), "κωδικοποίηση"),
        (text([KEYS, row(name="Müller", address="x", city="x")], "cp1252"), "κωδικοποίηση"),
        (text() + b"x" * 200_000, "μεγάλη γραμμή"),
        (b"\xd0\xcf\x11\xe0old excel", "έγκυρο XLS:"),
        (xlsx([KEYS, CLEAN])[:900], "έγκυρο XLSX"),
        (xlsx([KEYS, CLEAN], [KEYS, CLEAN]), "πολλά φύλλα"),
        (bomb(), "αποσυμπιέζεται"),
    ],
    ids=range(12),
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, cause):
    with pytest.raises(Refused, match=cause):
        import_file("contracts", io.BytesIO(content), TODAY)


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_COLUMNS"])
def test_the_limits_hold(monkeypatch, limit):
    monkeypatch.setattr(sources, limit, 1)
    with pytest.raises(Refused, match="όριο"):
        import_file("contracts", io.BytesIO(text()), TODAY)


COLUMNS = [
    Column(key, read, (key,), True)
    for key, read in (("name", values.text), ("day", values.day), ("sum", values.number))
]
NAMES = (
    st.text("Άβγ=+@;,\"' x", min_size=1, max_size=8)
    .map(lambda name: " ".join(name.split()))
    .filter(lambda name: name[:1] not in "'")
)


@pytest.mark.long
@settings(max_examples=60)
@given(
    rows=st.lists(
        st.tuples(NAMES, st.dates(date(2000, 1, 1), date(2060, 1, 1)), st.decimals(-99999, 99999, places=3)), max_size=5
    ),
    format=st.sampled_from(["csv", "xlsx"]),
)
def test_what_is_written_is_read_back(rows, format):
    write(file := io.BytesIO(), format, ["name", "day", "sum"], rows)
    assert [tuple(each.values.values()) for batch in Table(file, COLUMNS).batches() for each in batch] == rows


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    cells = ["=1+1", D("-12.50"), "094019245"]
    write(sheet := io.BytesIO(), "xlsx", "abc", [cells])
    assert [(cell.data_type, cell.value) for cell in openpyxl.load_workbook(sheet).active[2]] == [
        ("s", "=1+1"),
        ("n", -12.5),
        ("s", "094019245"),
    ]
    write(plain := io.BytesIO(), "csv", "abc", [cells])
    assert plain.getvalue() == b"\xef\xbb\xbfa;b;c\r\n'=1+1;-12,50;094019245\r\n"
