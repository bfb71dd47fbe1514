"""Workbooks and pages as rows of cells, and the formats that are refused."""

import gzip
import io
import struct
from datetime import date, datetime

import pytest
import xlsxwriter
import xlwt

from billing.imports.run import import_file
from revma.errors import Refused
from revma.tables.values import UNCALCULATED
from tests.desk import D
from tests.files import workbooks
from tests.files.workbooks import HEADINGS, Raw, excel_xml, flat_ods, html, html_table, ods, read, xls, xlsx, zipped

BOOKS = (xlsx, xls, ods, flat_ods, excel_xml)
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0")
RECORD = ["Ά1", "10/02/2026", "66,45"]


def cells(content):
    return [row for _number, row in read(content)]


def xlsx_with(rows):
    def add(sheet):
        return sheet.replace(b"</sheetData>", rows.encode() + b"</sheetData>")

    return workbooks.repacked(xlsx([HEADINGS]), "xl/worksheets/sheet2.xml", add)


@pytest.mark.parametrize("book", BOOKS)
def test_numbers_and_dates_keep_their_type_and_rows_their_number(book):
    rows = [HEADINGS, [], ["007", date(2026, 2, 10), 0.1 + 0.2], [None, "<Άλφα> & Σία", -1200]]
    assert read(book([["Οδηγίες"]], [], rows, [["Ποσό"]])) == [
        (1, HEADINGS),
        (3, ["007", datetime.fromisoformat("2026-02-10"), D("0.3")]),
        (4, [None, "<Άλφα> & Σία", D(-1200)]),
    ]


@pytest.mark.parametrize("book", BOOKS)
def test_two_sheets_with_the_same_columns_are_refused(book):
    with pytest.raises(Refused, match="πολλά φύλλα"):
        read(book([HEADINGS], [["Οδηγίες"]], [HEADINGS]))


def test_a_workbook_that_counts_days_from_1904_and_has_styled_text():
    with xlsxwriter.Workbook(file := io.BytesIO(), {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_rich_string(0, 0, "Πο", book.add_format({"bold": True}), "σό")
        sheet.write_datetime(1, 0, date(2026, 2, 10), book.add_format({"num_format": 14}))
    assert cells(file.getvalue()) == [["Ποσό"], [datetime.fromisoformat("2026-02-10")]]


@pytest.mark.parametrize("encoding", ["windows-1253", "utf-16"])
def test_excel_xml_in_its_declared_encoding_with_merged_and_skipped_cells(encoding):
    data = '<Data ss:Type="String">α</Data></Cell>'
    row = Raw(f'<Row ss:Index="5"><Cell ss:MergeAcross="1">{data}<Cell>{data}<Cell ss:Index="5">{data}</Row>')
    content = (b"\r\n" if "1253" in encoding else b"") + excel_xml([HEADINGS, row], encoding=encoding)
    assert read(content) == [(1, HEADINGS), (5, ["α", None, "α", None, "α"])]


def ods_cell(attributes, inside=""):
    return Raw(f"<table:table-cell {attributes}>{inside}</table:table-cell>")


def ods_rows(times, cell):
    return Raw(f'<table:table-row table:number-rows-repeated="{times}">{cell}</table:table-row>')


def test_ods_repeats_merges_and_notes():
    note = "<office:annotation><text:p>σχόλιο</text:p></office:annotation>"
    twice = ods_cell('table:number-columns-repeated="2"', f"{note}<text:p>α<text:s/><text:span>β</text:span></text:p>")
    covered = "<table:covered-table-cell><text:p>παλιό</text:p></table:covered-table-cell>"
    rest = ods_cell('table:number-columns-repeated="16380"')
    sheet = [HEADINGS, ods_rows(1000, rest), ods_rows(2, covered + twice + rest), ods_rows(10**12, rest)]
    assert read(ods(sheet)) == [(1, HEADINGS), (1002, [None, "α β", "α β"]), (1003, [None, "α β", "α β"])]


def test_empty_cells_at_the_far_edges_of_an_xlsx_are_never_spelled_out():
    far = "".join(f'<row r="{n}"><c r="A{n}"><v>1</v></c><c r="XFD{n}" s="0"/></row>' for n in (2, 3))
    content = xlsx_with(far + '<row r="1048576"><c r="XFD1048576"/></row>')
    assert read(content) == [(1, HEADINGS), (2, [1]), (3, [1])]


SWOLLEN = {
    "last cell": xlsx_with('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
    "rows": ods([HEADINGS, ods_rows(10**6, ods_cell("", "<text:p>1</text:p>"))]),
    "columns": ods([HEADINGS, [ods_cell('table:number-columns-repeated="999999999"', "<text:p>1</text:p>")]]),
    "empty rows": xlsx_with("<row/>" * 300_000),
    "one long text": xls([HEADINGS, *[["α" * 30_000] * 20] * 30]),
    "colspan": html([HEADINGS, [Raw('<td colspan="999999999" rowspan="999999999">'), "1"]]),
    "index": excel_xml([HEADINGS, [Raw('<Cell ss:Index="999999999"><Data ss:Type="Number">1</Data></Cell>')]]),
}


@pytest.mark.parametrize("name", SWOLLEN)
def test_a_small_file_that_stands_for_a_vast_table_is_refused(name):
    with pytest.raises(Refused, match="όριο"):
        read(SWOLLEN[name])


@pytest.mark.long
def test_an_xls_that_would_keep_its_reader_looping_is_refused(monkeypatch):
    monkeypatch.setattr("revma.tables.xls.LEAST_SECONDS", 1)
    content = bytearray(xls([["abcdefgh"]]))
    at = content.index(b"\x08\x00\x00abcdefgh")
    # Two billion shared strings, the first of which points back at itself.
    content[at - 4 : at + 7] = struct.pack("<iHBi", 2**31 - 1, 0, 4, -7)
    with pytest.raises(Refused, match="έγκυρο XLS"):
        read(bytes(content))


def written_by_xlsxwriter(*result):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADINGS)
        sheet.write_formula(1, 0, "=100+20.5", None, *result)
        sheet.write(1, 1, "x")
    return file.getvalue()


def xlsx_formula(kind, value):
    return xlsx_with(f'<row><c {kind}><f>Z1</f>{value}</c><c t="str"><v>x</v></c></row>')


def ods_formula(attributes, inside=""):
    return ods([HEADINGS, [ods_cell(f'table:formula="of:=[.Z1]" {attributes}', inside), "x"]])


def xml_formula(data):
    return excel_xml([HEADINGS, [Raw(f'<Cell ss:Formula="=RC[9]">{data}</Cell>'), "x"]])


def as_excel_saves(book):
    return workbooks.repacked(book, "xl/workbook.xml", lambda part: part.replace(b'fullCalcOnLoad="1"', b""))


XLS_FORMULA = xls([HEADINGS, [xlwt.Formula("Z1"), "x"]])
FORMULAS = [
    (xlsx([HEADINGS, ["=100+20.5", "x"]]), UNCALCULATED),
    (xlsx_formula('t="str"', ""), UNCALCULATED),
    (xlsx_formula('t="str"', "<v></v>"), None),
    (written_by_xlsxwriter(), UNCALCULATED),
    (written_by_xlsxwriter(120.5), D("120.5")),
    (as_excel_saves(written_by_xlsxwriter()), 0),
    (ods_formula(""), UNCALCULATED),
    (ods_formula('office:value-type="float"', "<text:p/>"), UNCALCULATED),
    (ods_formula('office:value-type="float" office:value="0"'), UNCALCULATED),
    (ods_formula('office:value-type="float" office:value="0"', "<text:p>0</text:p>"), 0),
    (ods_formula('office:value-type="string" office:string-value=""'), None),
    (ods_formula("", "<text:p/>"), None),
    (xml_formula(""), UNCALCULATED),
    (xml_formula('<Data ss:Type="Number"/>'), UNCALCULATED),
    (xml_formula('<Data ss:Type="String"/>'), None),
    (xml_formula('<Data ss:Type="Number">5</Data>'), 5),
    (XLS_FORMULA, UNCALCULATED),
    # The record that names the calculating program, in place of the one that names the user.
    (XLS_FORMULA.replace(b"\x5c\x00\x70\x00", b"\xc1\x01\x70\x00"), None),
]


@pytest.mark.parametrize(("content", "value"), FORMULAS, ids=range(len(FORMULAS)))
def test_a_formula_gives_its_stored_result_and_is_never_blank_for_want_of_one(content, value):
    assert cells(content)[1] == [value, "x"]


def test_a_heading_may_not_be_an_uncalculated_formula():
    with pytest.raises(Refused, match="Γραμμή 1: μια επικεφαλίδα"):
        read(xlsx([[*HEADINGS, "=Z1"]]))


@pytest.mark.django_db
def test_an_uncalculated_formula_faults_its_row_where_it_is_used_and_again_from_the_rejects():
    book = xlsx([["month", "eur_mwh", "σημείωση"], ["2019-01", 100, "=Z1"], ["2019-02", "=100+20.5"]])
    today, rejects = date(2026, 3, 1), io.BytesIO()
    outcome = import_file("prices", io.BytesIO(book), today, good_rows=True, rejects=rejects)
    assert (outcome.added, outcome.rejected) == (1, 1)
    assert outcome.faults[0].startswith("Γραμμή 3, eur_mwh: Το κελί έχει τύπο χωρίς αποθηκευμένο αποτέλεσμα")
    assert "τύπο χωρίς" in import_file("prices", io.BytesIO(rejects.getvalue()), today).faults[0]


TABLE = html_table([HEADINGS, RECORD])
MENU = html_table([["Αρχική"]] * 80)
PAGES = {
    "bare table": TABLE.encode(),
    "undeclared windows": TABLE.encode("cp1253"),
    "utf-16": TABLE.encode("utf-16"),
    "declared iso": f'<meta charset="ISO-8859-7">{TABLE}'.encode("iso-8859-7"),
    "wrongly declared": f'<meta content="text/html; charset=utf-8">{TABLE}'.encode("cp1253"),
    "entities": TABLE.replace("Ά", "&nbsp;&#902;").replace("Π", "&Pi;").encode("ascii", "xmlcharrefreplace"),
    "xhtml": f'<?xml version="1.0" encoding="windows-1253"?><!DOCTYPE html><html><title/>{TABLE}'.encode("cp1253"),
    "unclosed": TABLE.replace("</td>", "").replace("</tr>", "").replace("</table>", "").encode(),
    "stray tags": TABLE.replace("<td>", "<TD title='a>b'><font><div>").replace("</tr>", "</form></tr>").encode(),
    "closed early": TABLE.replace("</tr>", "</tr></table>").encode(),
    "unseen": f"<script>'{TABLE}'</script><!-- {TABLE} --><style>td {{}}</style>{TABLE}".encode(),
    "text before": f"Κινήσεις<br>{TABLE}".encode(),
    "kept as text": TABLE.replace("Ά1", '="Ά1"').encode(),
    "body apart": html([HEADINGS], [RECORD], [["Σελίδα", "1"]]),
    "layout": html([[Raw(f"<td>{MENU}<td>Κινήσεις{TABLE}<td>Βοήθεια")], ["© Τράπεζα"]]),
    "body in a layout": html([HEADINGS], [[Raw(f"<td>Μενού<td>{html_table([RECORD])}")]]),
    "table in a cell": TABLE.replace("Ά1", html_table([[None, "Ά1"]])).encode(),
}


@pytest.mark.parametrize("name", PAGES)
def test_a_page_gives_its_table(name):
    rows = cells(PAGES[name])
    assert rows[-2:] == [HEADINGS, RECORD]
    assert all(len(title) == 1 for title in rows[:-2])
    assert len(rows) < 50


def test_merged_cells_of_a_page_keep_the_others_in_their_columns():
    page = """<table><tr><th rowspan=2>Κωδικός<th colspan="2">Ποσό<tr><th>Χρέωση<th>Πίστωση
        <tr><td>α<br>β<td rowspan='2'>1<td>2<tr><td>γ<td>3</table>"""
    assert cells(page.encode()) == [
        ["Κωδικός", "Ποσό", None],
        [None, "Χρέωση", "Πίστωση"],
        ["α β", "1", "2"],
        ["γ", None, "3"],
    ]


REFUSED = {
    "είναι PDF": b"%PDF-1.7",
    "είναι gzip": gzip.compress(b"a;b"),
    "είναι RAR": b"Rar!\x1a\x07\x01\x00",
    "είναι 7z": b"7z\xbc\xaf\x27\x1c",
    "είναι PNG": b"\x89PNG\r\n",
    "είναι JPEG": b"\xff\xd8\xff\xe0",
    "είναι ZIP": zipped({"a.csv": "1"}),
    "είναι XLSB": zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "DOCX": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "ODT": zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""}),
    "είναι Word": OLE + "WordDocument\0".encode("utf-16-le"),
    "Excel προστατεύεται με κωδικό": OLE + "EncryptedPackage\0".encode("utf-16-le"),
    "XLS προστατεύεται με κωδικό": xls([HEADINGS]).replace(b"\x5c\x00\x70\x00", b"\x2f\x00\x70\x00"),
    "ODS προστατεύεται με κωδικό": ods([HEADINGS], manifest="<manifest><encryption-data/></manifest>"),
    "είναι MT940": b":20:STATEMENT\r\n:25:GR1601101250000000012300695\r\n:28C:1\r\n",
    "είναι OFX": b"OFXHEADER:100\nDATA:OFXSGML",
    "είναι JSON": b'[\n  {"amount": 1}]',
    "είναι XML": '<?xml version="1.0"?><rows><row/></rows>'.encode("utf-16"),
    "camt": b'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02"/>',
    "HTML χωρίς πίνακα": b"<!DOCTYPE html><html><p>Login</p></html>",
    "έγκυρο HTML: <td>": TABLE.partition(",45")[0].encode(),
    "έγκυρο HTML: <!--": TABLE.replace("</tr>", "</tr><!--", 1).encode(),
    "έγκυρο HTML: <table>": b"<table><td>" * 5000,
    "έγκυρο ODS": ods([HEADINGS])[:200] + b"opendocument",
    "έγκυρο XML 2003": excel_xml([HEADINGS, RECORD])[:-30],
    "2003: <…>": excel_xml([HEADINGS, [Raw("<a/>" * 1_100_000)]]),
    "έγκυρο HTML: <td …": TABLE.replace("<td>", '<td class="a>').encode(),
    "DTD": excel_xml([HEADINGS]).replace(b"<Workbook", b'<!DOCTYPE w [<!ENTITY a "b">]><Workbook'),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_read_is_refused_by_name(cause):
    with pytest.raises(Refused, match=cause):
        read(REFUSED[cause])


@pytest.mark.parametrize("title", ["<Κινήσεις>", "[2026]", "<Bank> export", "BMW", "PK", "{x}"])
def test_a_csv_whose_title_looks_like_markup_is_still_a_csv(title):
    assert cells(workbooks.delimited([[title], HEADINGS, RECORD])) == [[title], HEADINGS, RECORD]
