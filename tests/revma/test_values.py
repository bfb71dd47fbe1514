from datetime import date, datetime
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from revma import greek
from revma.period import Period, month_number, nth_month
from revma.tables import values
from revma.tables.values import BadValue

DAYS = st.dates(date(2000, 1, 1), date(2068, 12, 31))


@given(
    value=st.decimals(-(10**9), 10**9, places=3) | st.decimals(0, 9999, places=2),
    marks=st.sampled_from([(".", ","), (",", "."), ("", ","), ("", "."), (" ", ","), ("\xa0", ",")]),
)
def test_a_number_is_read_right_or_refused_never_misread(value, marks):
    thousands, decimal = marks
    text = f"{value.normalize():,f}".translate(str.maketrans({",": thousands, ".": decimal}))
    assert values.number(text, decimal) == value
    assert values.decimal_mark(text) in (decimal, None)
    if values.decimal_mark(text):
        assert values.number(text) == value


@pytest.mark.parametrize("text", ["11.150", "11,150", "1.234"])
def test_an_ambiguous_number_is_refused(text):
    with pytest.raises(BadValue, match="αμφίσημο"):
        values.number(text)


@pytest.mark.parametrize("text", ["1,2,3", "1.23.456", "12 34", "1e3", "NaN", "-", "1,", "١٢", "1.234,5.6", "5%"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(BadValue):
        values.number(text, ",")


@pytest.mark.parametrize(
    ("text", "value"), [("1.234,56 €", "1234.56"), ("(12,50)", "-12.5"), ("−0,145", "-0.145"), ("8 kVA", "8")]
)
def test_units_and_signs(text, value):
    assert values.number(text) == D(value)


@given(
    day=DAYS,
    spelling=st.sampled_from(
        ["%d/%m/%Y", "%d-%m-%Y", "%d.%m.%Y", "%d/%m/%y", "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %B %Y", "%d-%b-%y",
         "%B %d, %Y", "%d/%m/%Y 00:00", "%Y-%m-%dT13:45:00", "%a %d/%m/%Y"]
    ),
)  # fmt: skip
def test_dates_in_any_usual_spelling(day, spelling):
    assert values.day(day.strftime(spelling)) == day


@given(day=DAYS)
def test_dates_in_greek_and_excels_own(day):
    serial = (day - date(1899, 12, 30)).days
    genitive = greek.MONTHS[day.month - 1][:-2] + "ου"
    for cell in (
        f"{day.day}/{day.month}/{day.year}",
        f"{day.day} {genitive} {day.year}",
        str(serial),
        D(serial),
        f"{day.day} {greek.SHORT_MONTHS[day.month - 1]} {day.year}",
        datetime.combine(day, datetime.min.time()),
    ):
        assert values.day(cell) == day


@pytest.mark.parametrize("text", ["30/02/2025", "04/30/2025", "01/02/1025", "2025", "αύριο", "1 Ιου 2025"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(BadValue):
        values.day(text)


@given(text=st.text(max_size=14) | st.text("0123456789./-: ,TΙαν²", max_size=22))
def test_any_text_gives_a_value_or_a_message(text):
    for read in (values.number, values.integer, values.day, values.month, values.flag, values.text):
        try:
            assert read(text) is not None
        except BadValue as error:
            assert str(error)  # noqa: PT017


@pytest.mark.parametrize("cell", ["2025-03", "03/2025", "Μάρτιος 2025", "Μαρ-25", "1/3/2025", date(2025, 3, 1)])
def test_months(cell):
    assert values.month(cell) == date(2025, 3, 1)


@given(start=DAYS, offset=st.integers(0, 2000))
def test_contract_months_hold_every_day_once(start, offset):
    day = date.fromordinal(start.toordinal() + offset)
    number = month_number(start, day)
    assert day in nth_month(start, number)
    assert (
        sum(nth_month(start, n).days for n in range(1, number + 1)) == Period(start, nth_month(start, number).last).days
    )
