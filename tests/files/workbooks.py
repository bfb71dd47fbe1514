"""Tables in each format that is read. A sheet is a list of rows."""

import csv
import io
import zipfile
from datetime import date
from html import escape

import openpyxl
import xlwt

from revma.tables.sources import rows_of

ODS = "application/vnd.oasis.opendocument.spreadsheet"
HEADINGS = ["Κωδικός", "Ημέρα", "Ποσό"]


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def xlsx(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for cells in rows:
            sheet.append(cells)
    book.save(file)
    return file.getvalue()


def repacked(book, part, change):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {part: change(parts[part])})


def xls(*sheets):
    book, file, dated = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for index, rows in enumerate(sheets):
        sheet = book.add_sheet(f"Φύλλο{index}")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, dated if isinstance(cell, date) else xlwt.Style.default_style)
    book.save(file)
    return file.getvalue()


class Raw(str):
    """A cell or a row already in the format's markup."""


def _markup(rows, row_tag, cell_markup):
    def line(cells):
        return "".join(cell if isinstance(cell, Raw) else cell_markup(cell) for cell in cells)

    return "".join(row if isinstance(row, Raw) else f"<{row_tag}>{line(row)}</{row_tag}>" for row in rows)


def _ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, str):
        return f'<table:table-cell office:value-type="string"><text:p>{escape(cell)}</text:p></table:table-cell>'
    kind, attribute = ("date", "date-value") if isinstance(cell, date) else ("float", "value")
    return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{cell}"><text:p>#</text:p></table:table-cell>'  # noqa: E501


def flat_ods(*sheets, root="document"):
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    tables = "".join(
        f'<table:table table:name="Φύλλο{index}">{_markup(rows, "table:table-row", _ods_cell)}</table:table>'
        for index, rows in enumerate(sheets)
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return f'<?xml version="1.0"?><office:{root} {spaces} office:mimetype="{ODS}">{body}</office:{root}>'.encode()


def ods(*sheets, manifest="<manifest/>"):
    content = flat_ods(*sheets, root="document-content")
    return zipped({"mimetype": ODS, "content.xml": content, "META-INF/manifest.xml": manifest})


def _excel_xml_cell(cell):
    if isinstance(cell, date):
        return f'<Cell><Data ss:Type="DateTime">{cell}T00:00:00.000</Data></Cell>'
    kind = "String" if isinstance(cell, str) else "Number"
    return "<Cell/>" if cell is None else f'<Cell><Data ss:Type="{kind}">{escape(str(cell))}</Data></Cell>'


def excel_xml(*sheets, encoding="utf-8"):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "".join(
        f'<Worksheet ss:Name="Φύλλο{index}"><Table>{_markup(rows, "Row", _excel_xml_cell)}</Table></Worksheet>'
        for index, rows in enumerate(sheets)
    )
    prolog = f'<?xml version="1.0" encoding="{encoding}"?>\n<?mso-application progid="Excel.Sheet"?>\n'
    return f'{prolog}<Workbook xmlns="{space}" xmlns:ss="{space}">{body}</Workbook>'.encode(encoding)


def html_table(rows):
    return "<table>" + _markup(rows, "tr", lambda cell: "<td>" + escape(str(cell or "")) + "</td>") + "</table>"


def html(*sheets):
    return f"<html><body>{''.join(map(html_table, sheets))}</body></html>".encode()


def delimited(rows):
    csv.writer(file := io.StringIO(), delimiter=";").writerows(rows)
    return file.getvalue().encode()


def read(content):
    return list(rows_of(io.BytesIO(content), lambda cells: sum(cell in HEADINGS for cell in cells)))
