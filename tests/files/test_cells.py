"""Cells that are odd, long or not there at all."""

from datetime import date

import pytest

from revma.tables import values
from revma.tables.values import BadValue
from tests.desk import D

READERS = (values.number, values.integer, values.day, values.month, values.flag, values.text)


@pytest.mark.parametrize("offset", ["Z", "+02:00", "+0200", "-11:00", "+14:00"])
def test_a_date_with_an_offset_is_the_day_written(offset):
    assert values.day(f"2026-02-10{offset}") == date(2026, 2, 10)


def test_padding_does_not_count():
    padding = " " * 90_000
    assert values.day(f"10/02/2026{padding}12:30") == date(2026, 2, 10)
    assert values.month(f"Μάρτιος{padding}2026") == date(2026, 3, 1)
    assert (values.number(f"66,45{padding}€"), values.decimal_mark(f"66,45{padding}€")) == (D("66.45"), ",")


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("piece", ["9", ",", "t", "1 ", "\u0301\u0316"])
def test_a_long_cell_is_refused_by_its_length_in_a_short_message(read, piece):
    with pytest.raises(BadValue, match=r"^.{20,30} ξεπερνά"):
        read(piece * 40_000)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("cell", [D("NaN"), D("sNaN"), D("-Infinity"), D("-1E+308"), "#NUM!", values.UNCALCULATED])
def test_what_a_sheet_could_not_compute_is_no_value(read, cell):
    with pytest.raises(BadValue):
        read(cell)


@pytest.mark.parametrize("read", READERS[:-1])
@pytest.mark.parametrize("cell", ["²/2025", "١/٢/٢٠٢٥", "０３/２０２５", "1/2/2_025", "+1/2/2025", "9" * 30])
def test_only_plain_digits_make_numbers_and_dates(read, cell):
    with pytest.raises(BadValue):
        read(cell)
