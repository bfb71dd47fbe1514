"""XLS, read by xlrd in a process of its own: a damaged file can keep xlrd looping until memory runs out."""

import json
import subprocess
import sys
from pathlib import Path
from typing import IO, Any

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables import formats
from revma.tables.cells import Sheets, serial_date, stored_number, tidy
from revma.tables.limits import MEGABYTE
from revma.tables.values import UNCALCULATED, Cell

LEAST_SECONDS = 3
_PROGRAM = Path(__file__).with_name("xls_process.py")


def sheets(file: IO[bytes]) -> Sheets:
    content = file.read()
    seconds, memory = LEAST_SECONDS + 3 * len(content) // MEGABYTE, 300 * MEGABYTE + 30 * len(content)
    command = [sys.executable, "-P", str(_PROGRAM), str(seconds), str(memory)]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if "encrypted" in cause:
            raise Refused(_("Το %s προστατεύεται με κωδικό. Αποθηκεύστε το χωρίς κωδικό.") % formats.XLS)
        raise ValueError(cause or _("η ανάγνωσή του δεν τελειώνει"))
    book = json.loads(done.stdout)
    texts = [tidy(text) for text in book["texts"]]

    def value(kind: str, stored: Any) -> Cell:
        if kind == "text":
            return texts[stored]
        if kind == "date":
            return serial_date(stored, book["from_1904"])
        return stored_number(stored) if kind == "number" else bool(stored) if kind == "flag" else UNCALCULATED

    for name, rows in book["sheets"]:
        yield name, ((number, {at: value(kind, stored) for at, kind, stored in cells}) for number, cells in rows)
