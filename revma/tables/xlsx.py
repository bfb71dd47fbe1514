"""XLSX. openpyxl's own reader pads rows out to their last empty cell, and shows an uncalculated formula as blank."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from django.utils.translation import gettext as _
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import column_index_from_string

from revma.errors import Refused
from revma.tables import formats
from revma.tables.archives import check_parts
from revma.tables.cells import Sheets, SparseRows, count, iso_date, serial_date, stored_number, tidy
from revma.tables.limits import MOST_HELD
from revma.tables.values import UNCALCULATED, Cell
from revma.tables.xml_stream import attributes, elements, name_of

_TRUE = ("1", "true")
# How Excel writes a tab or a line break inside text.
_ESCAPED_BLANK = re.compile("_x000[9AD]_")


def sheets(file: IO[bytes]) -> Sheets:
    with zipfile.ZipFile(file) as archive:
        check_parts(archive, formats.XLSX)
        if sum(part.file_size for part in archive.infolist() if "worksheets/" not in part.filename) > MOST_HELD:
            raise Refused(_("Το XLSX αποσυμπιέζεται πέρα από το όριο. Χωρίστε το, ή αποθηκεύστε το ως CSV."))
        book = _Book(archive)
        for path, name in book.sheets.items():
            yield name, book.rows(path)


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = dict(self._links("").values())["officeDocument"]
        links = self._links(main)
        self.sheets: dict[str, str] = {}
        self._from_1904 = self._never_calculated = False
        for element in self._elements(main, "sheet", "workbookPr", "calcPr"):
            given = attributes(element)
            self._from_1904 |= given.get("date1904") in _TRUE
            self._never_calculated |= given.get("fullCalcOnLoad") in _TRUE
            if name_of(element) == "sheet" and given.get("id") and links[given["id"]][0] == "worksheet":
                self.sheets[links[given["id"]][1]] = given["name"]
        paths = {kind: path for kind, path in links.values() if path in self._parts}
        strings = self._elements(paths["sharedStrings"], "si") if "sharedStrings" in paths else ()
        self._strings = dict(enumerate(map(_text, strings)))
        self._date_styles = self._find_date_styles(paths["styles"]) if "styles" in paths else set()

    def rows(self, path: str) -> SparseRows:
        number = 0
        for row in self._elements(path, "row"):
            number, column, cells = count(row.get("r"), number + 1), 0, {}
            for cell in row.iterchildren("{*}c"):
                address = cell.get("r")
                column = column_index_from_string(address.rstrip("0123456789")) if address else column + 1
                cells[column - 1] = self._value(cell)
            yield number, cells

    def _value(self, cell: Any) -> Cell:
        kind, parts = cell.get("t", "n"), {name_of(child): child for child in cell}
        if "is" in parts:
            return _text(parts["is"])
        stored = (parts["v"].text or "").strip() if "v" in parts else None
        if "f" in parts:
            # A program that cannot calculate stores nothing, or stores 0 and asks Excel to calculate on opening.
            missing = stored is None or (not stored and kind != "str")
            if missing or (self._never_calculated and stored in ("0", "0.0")):
                return UNCALCULATED
        if not stored:
            return None
        if kind == "n":
            dated = cell.get("s", "0") in self._date_styles
            return serial_date(stored, self._from_1904) if dated else stored_number(stored)
        if kind == "s":
            return self._strings[int(stored)]
        return stored in _TRUE if kind == "b" else iso_date(stored) if kind == "d" else tidy(stored)

    def _elements(self, path: str, *names: str) -> Iterator[Any]:
        with self._archive.open(self._parts[path]) as part:
            yield from elements(part, *names)

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that this one points to, by the link's id."""
        folder, name = posixpath.split(path)
        links = {}
        for link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/").lower()
            links[link.attrib["Id"]] = link.attrib["Type"].rpartition("/")[2], target
        return links

    def _find_date_styles(self, path: str) -> set[str]:
        dated = {str(key): is_date_format(code) for key, code in BUILTIN_FORMATS.items()}
        used = []
        for element in self._elements(path, "numFmt", "xf"):
            if (group := name_of(element.getparent())) == "numFmts":
                dated[element.get("numFmtId")] = is_date_format(element.get("formatCode", "")[:255])
            elif group == "cellXfs":
                used.append(element.get("numFmtId"))
        return {str(style) for style, key in enumerate(used) if dated.get(key)}


def _text(element: Any) -> Cell:
    """Plain or in styled runs, without the phonetic hints."""
    runs = (run.text or "" for run in element.iter("{*}t") if name_of(run.getparent()) != "rPh")
    return tidy(_ESCAPED_BLANK.sub(" ", "".join(runs)))
