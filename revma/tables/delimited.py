"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables.cells import Rows, Score, heading_score, tidy
from revma.tables.encoding import detect
from revma.tables.limits import HEADER_WITHIN, LONGEST_LINE


def rows(file: IO[bytes], score: Score) -> Rows:
    encoding = detect(file)
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding, newline="")
    number = 0
    try:
        head = list(islice(_lines(stream), HEADER_WITHIN))
        declared = re.fullmatch(r'"?sep=([^"\r\n])"?\s*', head[0], re.IGNORECASE) if head else None
        delimiter = (
            declared[1] if declared else max(",;\t|", key=lambda each: _best(csv.reader(head, delimiter=each), score))
        )
        stream.seek(0)
        reader = csv.reader(_lines(stream), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > number + 1 and any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells):
                raise csv.Error("unclosed quote")
            yield number + 1, [tidy(cell) for cell in cells]
            number = reader.line_num
    except UnicodeError as error:
        raise Refused(
            _("Το αρχείο έχει χαρακτήρες που δεν διαβάζονται ως %s. Αποθηκεύστε το ως CSV UTF-8.") % encoding
        ) from error
    except csv.Error as error:
        raise Refused(
            _("Γραμμή %s: εισαγωγικά που δεν κλείνουν, ή υπερβολικά μεγάλη γραμμή.") % (number + 1)
        ) from error
    finally:
        if not file.closed:
            stream.detach()


def _lines(stream: io.TextIOWrapper) -> Iterator[str]:
    while line := stream.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise csv.Error("line too long")
        yield line


def _best(rows: Iterator[Any], score: Score) -> int:
    return max((heading_score(cells, score) for cells in rows), default=0)
