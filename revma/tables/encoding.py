"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from django.utils.translation import gettext as _

from revma.errors import Refused

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = {
    "utf-8 greek": rb"(?:[\xce\xcf][\x80-\xbf]){3}",
    "greek word": rb"[\xb8-\xfe]{3}",
    "accent in latin word": rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]",
    # The two Greek code pages differ in Ά, the apostrophe and the euro sign.
    "windows": rb"[\x80-\x9f]|(?<![\xdc-\xfeA-Za-z])\xa2",
    "iso": rb"[\xb6\xa4]|[\xdc-\xfeA-Za-z]\xa2",
}


def detect(file: IO[bytes], declared: str = "") -> str:
    """Pages often declare the wrong charset, so `declared` only chooses between the two Greek code pages."""
    file.seek(0)
    head = file.read(4096)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        for _text in codecs.iterdecode(_blocks(file), "utf-8"):
            pass
    except UnicodeDecodeError:
        return _greek_code_page(file, declared.lower())
    return "utf-8"


def _greek_code_page(file: IO[bytes], declared: str) -> str:
    seen = {name for block in _blocks(file) for name, sign in _SIGNS.items() if re.search(sign, block)}
    if "utf-8 greek" not in seen and declared.endswith(("1253", "8859-7")):
        has_windows_signs = any(re.search(rb"[\x80-\x9f]", block) for block in _blocks(file))
        return "cp1253" if declared.endswith("1253") or has_windows_signs else "iso-8859-7"
    if "utf-8 greek" in seen or ("accent in latin word" in seen and "greek word" not in seen):
        raise Refused(_("Η κωδικοποίηση του αρχείου είναι ανάμεικτη ή μη ελληνική. Αποθηκεύστε το ως CSV UTF-8."))
    return "iso-8859-7" if "iso" in seen and "windows" not in seen else "cp1253"


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while block := file.read(1 << 20):
        yield block + file.readline(1 << 16)
