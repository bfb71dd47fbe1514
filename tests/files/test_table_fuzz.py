"""Damaged tables of every format give a refusal or row faults, and never a flood of rows.

`FUZZ_ROUNDS=2000 pytest tests/files/test_table_fuzz.py` searches for longer. A failure names its seed.
"""

import io
import os
import random
import re
import zipfile
from contextlib import suppress
from datetime import date

import pytest

from billing.imports.run import IMPORTERS, import_file
from revma.errors import Refused
from revma.tables.read import Table
from tests.files import workbooks
from tests.files.test_tables import KEYS, TYPED, row

pytestmark = pytest.mark.django_db
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "20"))
# A change may copy a row or two a thousand times. Far more can only come from a repeat or an index taken on trust.
MOST_ROWS = 20_000
TODAY = date(2026, 3, 1)
TABLES = {
    "contracts": [[*KEYS, "deposit", "phases", "end", "vulnerable"], [*TYPED, 50, 1, date(2027, 1, 31), "όχι"]],
    "readings": [["supply_number", "date", "day", "final"], ["123456780", date(2026, 2, 1), 1500.5, "no"]],
    "payments": [["transaction_id", "date", "amount", "reference"], ["Α-1", date(2026, 2, 10), 66.45, "123456780"]],
    "prices": [["month", "eur_mwh"], ["2019-01", 100.25], [date(2019, 2, 1), "99.5"]],
    "municipalities": [
        ["municipality", "use", "valid_from", "fee_rate", "tax_rate", "levy_rate"],
        ["Δήμος Δοκιμής", "οικιακή", date(2026, 1, 1), 1.5, 0.05, 0.00035],
    ],
}
CELLS = [
    *(None, "", 0, -1, 0.001, 1e14, -1e14, 1e308, 5e-324, 2958466, date(1900, 1, 1), date(2099, 12, 31), date.max),
    *("NaN", "inf", "-0", "1e999", "²", "١٢", "²/2025", "1.200", "(5)", "5-", "0,0000000000000000000000000000001"),
    *("31/02/2026", "12/31/2026", "1/1/1990", "2026-02-10Z", "9999-12-31T23:59:59-12:00", "0001-01-01T00:00+14:00"),
    *("=A1", '="', "'", '"', "#N/A", "%s%(x)s{0}", "a\nb;c;d;e;f", "\u202e", "😀", "Σύνολο", "RF00", "B-" + "9" * 30),
    *(piece * 3000 for piece in ("9", "(", " ,", "1 ", "Α")),
]
PIECES = [b"<", b">", b'"', b"&", b"\0", b"\n", b";", b"\xff" * 4, b"\xff\xff\xff\x7f", b"<!--", b"</table>", b"&#0;"]
NUMBERS = [b"", b"0", b"-1", b"1048576", b"9" * 12, b"9" * 5000, b"1e999", b"nan", b"1.5"]


def zipped_csv(rows):
    return workbooks.zipped({"Μάιος.csv": workbooks.delimited(rows)})


def windows_csv(rows):
    return workbooks.delimited(rows).decode().encode("cp1253", "replace")


WRITERS = [getattr(workbooks, name) for name in ("delimited", "xlsx", "xls", "ods", "flat_ods", "excel_xml", "html")]
WRITERS += [windows_csv, zipped_csv]


def with_odd_cells(rows, rng):
    rows = [list(cells) for cells in (*rows, *rows[1:])]
    for _change in range(rng.randint(1, 3)):
        cells = rng.choice(rows[1:] if rng.random() < 0.9 else rows)
        cells[rng.randrange(len(cells))] = rng.choice(CELLS)
    return rows


def with_odd_bytes(content, rng):
    content = bytearray(content)
    for _change in range(rng.choice((1, 1, 2, 8))):
        at, size = rng.randrange(len(content) + 1), rng.choice((1, 4, 40))
        numbers, piece = list(re.finditer(rb"[0-9]+", content)), rng.choice(PIECES)
        match rng.randrange(6):
            case 0:
                content[at : at + size] = rng.randbytes(size)
            case 1:
                content[at : at + len(piece)] = piece
            case 2:
                content[at:at] = rng.choice((piece, content[at : at + size])) * rng.choice((1, 1000))
            case 3:
                del content[at : at + rng.choice((size, size, len(content)))]
            case 4 if numbers:
                content[slice(*rng.choice(numbers).span())] = rng.choice(NUMBERS)
            case _:
                content[at : at + 1] = rng.randbytes(1)
    return bytes(content)


def damaged(write, seed):
    rng = random.Random(seed)
    kind = rng.choice(list(TABLES))
    if rng.random() < 0.4:
        return kind, write(with_odd_cells(TABLES[kind], rng))
    content = write(TABLES[kind])
    if content.startswith(b"PK") and rng.random() < 0.75:
        # Damage to the packed bytes seldom gets past the checksum.
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        part = rng.choice(names + [name for name in names if name.endswith(("sheet2.xml", "content.xml"))] * 8)
        return kind, workbooks.repacked(content, part, lambda inner: with_odd_bytes(inner, rng))
    return kind, with_odd_bytes(content, rng)


@pytest.fixture
def contract():
    """For the readings and payments to reach."""
    known = [KEYS, row(supply_number="123456780")]
    assert import_file("contracts", io.BytesIO(workbooks.delimited(known)), TODAY).added == 1


def check(kind, content):
    with suppress(Refused):
        outcome = import_file(kind, io.BytesIO(content), TODAY, dry_run=True, rejects=io.BytesIO())
        assert bool(outcome.rejected) == bool(outcome.faults)
        assert outcome.added + outcome.unchanged + outcome.rejected <= MOST_ROWS


@pytest.mark.parametrize("write", [each for each in WRITERS if each is not zipped_csv])
def test_the_undamaged_tables_are_read(write):
    for kind, rows in TABLES.items():
        table = Table(io.BytesIO(write(rows)), IMPORTERS[kind].columns)
        assert [each.faults for batch in table.batches() for each in batch] == [[]] * (len(rows) - 1)


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("write", WRITERS)
def test_a_damaged_table_is_refused_or_faulted(write, contract):
    # Each XLS starts a process.
    for seed in range(ROUNDS // 4 if write is workbooks.xls else ROUNDS):
        try:
            check(*damaged(write, seed))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
