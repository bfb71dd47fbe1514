"""A file's format, told by its content. Banks call HTML and XML files ".xls", so names prove nothing."""

import re
import struct
import zipfile
import zlib
from typing import IO

TEXT, XLSX, XLS, ODS, FLAT_ODS, HTML, EXCEL_XML, ZIP = "CSV", "XLSX", "XLS", "ODS", "FODS", "HTML", "XML 2003", "ZIP"
# A workbook with a password, whose format cannot be seen.
LOCKED = "Excel"
# What `zipfile` and its decompressors raise at a damaged archive.
ZIP_ERRORS = (
    zipfile.BadZipFile, zlib.error, struct.error,
    EOFError, OSError, OverflowError, RuntimeError, ValueError,
)  # fmt: skip

# `zipfile` unpacks the other methods a whole block at a time, however large it turns out.
ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)

_SIGNATURES = {
    XLS: rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00..[\x05\x10]\x00",
    ZIP: rb"PK(\x03\x04|\x05\x06|\x07\x08)",
    "PDF": rb"\s*%PDF",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb".{257}ustar(\x00| {2}\x00)",
    "RAR": rb"Rar!\x1a",
    "7z": rb"7z\xbc\xaf",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "GIF": rb"GIF8[79]a",
    "TIFF": rb"II\*\x00|MM\x00\*",
    "BMP": rb"BM.{4}\x00{4}",
    "WebP": rb"RIFF.{4}WEBP",
    "HEIC": rb".{4}ftyp(hei|mif)",
    "RTF": rb"\{\\rtf",
    "SQLite": rb"SQLite format 3",
    "Access": rb".{4}Standard (Jet|ACE) DB",
    "Parquet": rb"PAR1\x15",
}
_PARTS = {
    "xl/workbook.bin": "XLSB",
    "word/document.xml": "Word (DOCX)",
    "ppt/presentation.xml": "PowerPoint (PPTX)",
    "index/document.iwa": "Apple Numbers",
    "[content_types].xml": XLSX,
    "xl/workbook.xml": XLSX,
}
_STREAMS = {
    "EncryptedPackage": LOCKED,
    "__properties_version1.0": "Outlook (MSG)",
    "Workbook": XLS,
    "WordDocument": "Word (DOC)",
    "PowerPoint Document": "PowerPoint (PPT)",
}
_TEXTS = {
    "OFX": rb"OFXHEADER|<OFX>|<\?xml[^>]*>\s*<\?OFX",
    "MT940": rb"\{1:F|(.{0,200}\n)?:20:[^\n]*\n.{0,200}:25P?:",
    "QIF": rb"!Type:",
    "JSON": rb'\{\s*["}]|\[\s*([\[{\]]|"[^"]*"\s*[,\]])',
    "MHTML": rb"(.{0,500}\n)?MIME-Version:",
    "SYLK": rb"ID;P(WXL|SCALC)",
    "PGP": rb"-----BEGIN PGP",
}
_FIRST_TAG = re.compile(rb"(?:\s++|<\?[^>]*+>|<!--(?>.*?-->)|<![^>]*+>|\]\s*+>)*+<(?:[\w.-]++:)?([\w.-]++)", re.DOTALL)
_ROOTS = {b"Workbook": EXCEL_XML, b"OFX": "OFX"}
_HTML_TAGS = rb"html|head|body|meta|title|style|link|script|table|div|span|p|br|h[1-6]|font|center|form|b|img"


def identify(file: IO[bytes]) -> str:
    """One of the names above, or the name of a format that is not read. Leaves the file at its start."""
    file.seek(0)
    head = file.read(1 << 16)
    name = next((name for name, sign in _SIGNATURES.items() if re.match(sign, head, re.DOTALL)), None)
    name = _zipped(file) if name == ZIP else _compound(file) if name == XLS else name or _textual(head)
    file.seek(0)
    return name


def _compound(file: IO[bytes]) -> str:
    """Office's old container, by the names in its directory, whose entries are 128 bytes long."""
    file.seek(0)
    names = set()
    while entry := file.read(128):
        names.add(entry[:64].decode("utf-16-le", "replace").partition("\0")[0])
        names &= _STREAMS.keys()
    return next((name for stream, name in _STREAMS.items() if stream in names), XLS)


def _zipped(file: IO[bytes]) -> str:
    try:
        with zipfile.ZipFile(file) as archive:
            parts = {name.lower().replace("\\", "/") for name in archive.namelist()}
            if {"content.xml", "mimetype"} <= parts and archive.getinfo("mimetype").compress_type in ZIP_METHODS:
                with archive.open("mimetype") as part:
                    return ODS if b"spreadsheet" in part.read(100) else "OpenDocument (ODT, ODP)"
    except (*ZIP_ERRORS, KeyError):
        # A download that was cut short has no directory, but each part still starts with its name.
        file.seek(0)
        head = file.read(2000)
        return ODS if b"opendocument" in head else XLSX if re.search(rb"Content_Types|docProps/|xl/", head) else ZIP
    if "meta-inf/manifest.xml" in parts and parts & {"content.xml", "encrypted-package"}:
        return ODS
    return next((name for part, name in _PARTS.items() if part in parts), ZIP)


def _textual(head: bytes) -> str:
    # Without its zeros and its mark, UTF-16 reads as ASCII.
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if name := next((name for name, sign in _TEXTS.items() if re.match(sign, head, re.DOTALL)), None):
        return name
    root = found[1] if (found := _FIRST_TAG.match(head)) else b""
    if root in _ROOTS:
        return _ROOTS[root]
    if root == b"document" and b"opendocument.spreadsheet" in head:
        return FLAT_ODS
    if re.fullmatch(_HTML_TAGS, root, re.IGNORECASE) or re.search(rb"(?i)<table\b[^<>]*+>\s*+<t[rhb]", head):
        return HTML
    if root and (head.startswith(b"<?xml") or b"</" in head or b"xmlns" in head):
        return "XML (camt)" if b"xsd:camt." in head else "XML"
    return TEXT
