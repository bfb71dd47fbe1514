"""The files inside a ZIP, within the limits."""

import shutil
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from tempfile import TemporaryFile
from typing import IO

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables import formats
from revma.tables.limits import MEGABYTE, MOST_BYTES, MOST_EXPANSION, MOST_MEMBERS, MOST_UNPACKED

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_LITTER = {"__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini"}


def is_archive(file: IO[bytes]) -> bool:
    """A plain ZIP, not a workbook or another document that is packed as one."""
    return formats.identify(file) == formats.ZIP


def members(file: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    """Each file with its name, in name order. A file is closed when the next is asked for."""
    try:
        with zipfile.ZipFile(file) as archive:
            for name, part in _listed(archive):
                with TemporaryFile() as member, archive.open(part) as packed:
                    shutil.copyfileobj(packed, member)
                    if is_archive(member):
                        raise Refused(_("Το ZIP περιέχει άλλο ZIP (%s). Αποσυμπιέστε το πρώτα.") % name)
                    yield name, member
    except formats.ZIP_ERRORS as error:
        raise Refused(_("Το αρχείο δεν είναι έγκυρο ZIP: %s") % error) from error


def check_parts(archive: zipfile.ZipFile, name: str, expansion: int = MOST_EXPANSION) -> None:
    """Refuses a password, and sizes past the limits. Declared sizes can be trusted: reading stops at them."""
    parts = archive.infolist()
    if any(part.flag_bits & _ENCRYPTED for part in parts):
        raise Refused(_("Το %s προστατεύεται με κωδικό. Αποθηκεύστε το χωρίς κωδικό.") % name)
    if any(part.compress_type not in formats.ZIP_METHODS for part in parts):
        raise Refused(_("Το %s δεν είναι συμπιεσμένο με τη συνήθη μέθοδο (Deflate). Συμπιέστε το ξανά.") % name)
    packed = min(sum(part.compress_size for part in parts), archive.start_dir)
    if sum(part.file_size for part in parts) > min(MOST_UNPACKED, 2 * MEGABYTE + packed * expansion):
        raise Refused(_("Το %s αποσυμπιέζεται πέρα από το όριο. Χωρίστε το, ή αποθηκεύστε το ως CSV.") % name)


def _listed(archive: zipfile.ZipFile) -> list[tuple[str, zipfile.ZipInfo]]:
    check_parts(archive, formats.ZIP)
    named = sorted(((_name(part), part) for part in archive.infolist()), key=lambda each: each[0])
    files = [(name, part) for name, part in named if not name.endswith("/") and _LITTER.isdisjoint(name.split("/"))]
    if not files:
        raise Refused(_("Το ZIP δεν περιέχει κανένα αρχείο."))
    if len(files) > MOST_MEMBERS or any(part.file_size > MOST_BYTES for _name, part in files):
        message = _("Το ZIP ξεπερνά το όριο των %(count)s αρχείων ή των %(size)s MB ανά αρχείο. Χωρίστε το.")
        raise Refused(message % {"count": MOST_MEMBERS, "size": MOST_BYTES // MEGABYTE})
    return files


def _name(part: zipfile.ZipInfo) -> str:
    name = part.filename
    if not part.flag_bits & _UTF8_NAME:
        # macOS writes UTF-8 without saying so, and Greek Windows its DOS code page.
        with suppress(UnicodeEncodeError):
            written = name.encode("cp437")
            try:
                name = written.decode()
            except UnicodeDecodeError:
                name = written.decode("cp737")
    return "".join(filter(str.isprintable, unicodedata.normalize("NFC", name[-255:]))).replace("\\", "/")
