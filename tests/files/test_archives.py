import io
import unicodedata
import zipfile

import pytest

from revma.errors import Refused
from revma.tables import archives
from tests.files.workbooks import xlsx, zipped


def unpacked(content):
    return [(name, member.read()) for name, member in archives.members(io.BytesIO(content))]


def test_members_come_in_name_order_without_folders_and_litter():
    parts = {"b.csv": "2", "old/": "", "old/c.csv": "3", "__MACOSX/._a.csv": "x", "old/.DS_Store": "x", "a.csv": "1"}
    assert unpacked(zipped(parts)) == [("a.csv", b"1"), ("b.csv", b"2"), ("old/c.csv", b"3")]


@pytest.mark.parametrize("written", ["Μάιος".encode("cp737"), unicodedata.normalize("NFD", "Μάιος").encode()])
def test_a_greek_name_is_read_whichever_system_packed_it(written):
    stand_in = "X" * len(written)
    assert unpacked(zipped({stand_in: "1"}).replace(stand_in.encode(), written)) == [("Μάιος", b"1")]
    assert unpacked(zipped({"Μάιος": "1"})) == [("Μάιος", b"1")]


def test_a_workbook_is_no_archive_but_may_be_in_one():
    book = xlsx([["a"]])
    files = (book, book[:900], b"a;b", zipped({"word/document.xml": ""}), zipped({"a.xlsx": book}))
    assert [archives.is_archive(io.BytesIO(each)) for each in files] == [False, False, False, False, True]
    assert unpacked(files[-1]) == [("a.xlsx", book)]


def with_password():
    content = bytearray(zipped({"a.csv": "1"}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


REFUSED = {
    "κανένα αρχείο": zipped({"folder/": "", ".DS_Store": "x"}),
    "δεν περιέχει": zipped({}),
    r"άλλο ZIP \(inner.zip\)": zipped({"inner.zip": zipped({"a.csv": "1"})}),
    "κωδικό": with_password(),
    "Deflate": zipped({"a.csv": "1"}, zipfile.ZIP_BZIP2),
    "αποσυμπιέζεται": zipped({f"{n}.csv": " " * 900_000 for n in range(9)}),
    "1000 αρχείων": zipped({f"{n}.csv": "" for n in range(1001)}),
    "έγκυρο ZIP": zipped({"a.csv": "1"})[:50],
    "CRC": zipped({"a.csv": "66,45"}, zipfile.ZIP_STORED).replace(b"66,45", b"99,45"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_archive_that_cannot_be_read_is_refused_with_the_cause(cause):
    assert archives.is_archive(io.BytesIO(REFUSED[cause]))
    with pytest.raises(Refused, match=cause):
        unpacked(REFUSED[cause])
