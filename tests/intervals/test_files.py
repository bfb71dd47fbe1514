"""Files of consumption and of prices."""

import io
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from intervals.models import MISSING, PriceDay, UsageDay, as_decimal
from revma.errors import Refused
from tests.desk import D, sign, try_import
from tests.intervals import load, moments, prices, use, use_rows

pytestmark = pytest.mark.django_db
AUTUMN, SPRING, PLAIN = "2025-10-26", "2026-03-29", "2026-04-01"
CET = ZoneInfo("Europe/Brussels")


def local(moment):
    return f"{moment:%d/%m/%Y %H:%M}"


def stored(day, model=UsageDay):
    return [None if each == MISSING else as_decimal(each) for each in model.objects.get(date=day, replaced=None).values]


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("minutes", [15, 60])
def test_the_doubled_hour_is_told_by_its_order(minutes):
    rows = use_rows(sign(), AUTUMN, AUTUMN, 0, minutes, local)
    assert try_import("intervals", *(row | {"kwh": f"0.{n:04}"} for n, row in enumerate(rows))).faults == []
    assert stored(AUTUMN) == [D(n) / 10_000 for n in range(25 * 60 // minutes)]


@pytest.mark.parametrize(
    ("day", "spoil", "named"),
    [
        (AUTUMN, lambda rows: rows[:12] + rows[16:], "26/10/2025 03:00 υπάρχει δύο φορές"),
        (AUTUMN, lambda rows: sorted(rows, key=lambda row: row["start"]), "26/10/2025 03:00 υπάρχει δύο φορές"),
        (AUTUMN, lambda rows: rows[::-1], "υπάρχει δύο φορές"),
        (PLAIN, lambda rows: [*rows, rows[5]], "01/04/2026 01:15 δίνεται δύο φορές"),
        (PLAIN, lambda rows: [rows[0] | {"kwh": "-0.1"}, *rows[1:]], "01/04/2026 00:00"),
        (PLAIN, lambda rows: [rows[0] | {"kwh": "x"}, *rows[1:]], "01/04/2026 00:00"),
        (SPRING, lambda rows: [*rows, rows[0] | {"start": "29/03/2026 03:15"}], "29/03/2026 03:15 δεν υπήρξε"),
        (PLAIN, lambda rows: [rows[0] | {"start": "01/04/2026 00:10"}], "00:10» δεν είναι αρχή τετάρτου"),
        (PLAIN, lambda rows: [rows[0] | {"start": "2026-04-01"}], "δεν είναι ημερομηνία με ώρα"),
        (PLAIN, lambda rows: [rows[0] | {"kwh": ""}], "λείπει"),
    ],
)
def test_a_fault_names_the_supply_and_the_time_and_nothing_is_saved(day, spoil, named):
    contract = sign()
    fault = try_import("intervals", *spoil(use_rows(contract, day, day, "0.1", spell=local))).faults[0]
    assert (named in fault, contract.supply.number in fault, UsageDay.objects.count()) == (True, True, 0), fault


def test_a_gap_is_named_and_a_later_file_fills_it():
    contract = sign()
    rows = use_rows(contract, PLAIN, "2026-04-03", "0.1")
    first, second = try_import("intervals", *rows[:41], *rows[42:96], *rows[192:]).warnings
    assert f"{contract.supply.number}: λείπουν τιμές από 01/04/2026 10:15" in first
    assert "από 02/04/2026 00:00" in second
    again = try_import("intervals", *rows)
    assert (again.added, again.unchanged, again.warnings, UsageDay.objects.count()) == (97, 191, [], 3)


def test_one_value_on_the_hour_corrects_one_quarter_and_hours_that_agree_change_nothing():
    contract = sign()
    use(contract, PLAIN, PLAIN, "0.1")
    assert use(contract, PLAIN, PLAIN, "0.4", minutes=60).added == 0
    try_import("intervals", use_rows(contract, PLAIN, PLAIN, "0.3")[4])
    assert stored(PLAIN)[3:6] == [D("0.1"), D("0.3"), D("0.1")]


def test_a_greek_spreadsheet_and_an_unknown_supply():
    number = sign().supply.number
    text = f"Παροχή;Ημερομηνία και ώρα;Κατανάλωση (kWh)\n{number};1/4/2026 0:00;1,200\n{number};1/4/2026 0:15;0,5\n\n"
    assert load("intervals", text.encode("cp1253")).faults == []
    assert stored(PLAIN)[:3] == [D("1.2"), D("0.5"), None]
    book = workbook(["supply_number", "start", "kwh"], [int(number), datetime.fromisoformat("2026-04-01 00:30"), 0.25])
    assert (load("intervals", book).faults, stored(PLAIN)[2]) == ([], D("0.25"))
    assert "Δεν υπάρχει παροχή 199999999" in load("intervals", text.replace(number, "199999999")).faults[0]
    assert "4.800 kW" in load("intervals", text.replace("1,200", "1200")).warnings[-1]


def operators(day, shift=0, certified=lambda moment: True, **more):
    ends = ((each.astimezone(UTC) + timedelta(minutes=shift)).astimezone(each.tzinfo) for each in moments(day, day))
    curves = [
        {"meterDate": local(end), "consumption": f"0.{n:03}", "certifiedFlag": certified(end)}
        for n, end in enumerate(ends)
    ]
    return json.dumps({"curves": curves} | more)


@pytest.mark.parametrize("day", [PLAIN, AUTUMN, SPRING])
@pytest.mark.parametrize("shift", [0, 15], ids=["by start", "by end"])
def test_the_operators_json(day, shift):
    asked = {"supply": sign().supply.number, "classType": "active"}
    assert load("intervals", operators(day, shift, curveSearchParameters=asked)).faults == []
    assert stored(day) == [D(n) / 1000 for n in range(len(moments(day, day)))]


def test_uncertified_values_wait_and_the_files_name_may_give_the_supply():
    number = sign().supply.number
    outcome = load("intervals", operators(PLAIN, certified=lambda moment: moment.hour < 20), name=f"{number}.json")
    assert (outcome.added, "εισάγονται: 16" in outcome.notes[0], stored(PLAIN)[80]) == (80, True, None)
    for text, cause in (
        (operators(PLAIN), "όνομα του αρχείου"),
        (operators(PLAIN, supply=number, classType="injected"), "όχι κατανάλωση"),
        ('{"error": "x"}', "curves"),
        ('{"curves": [', "JSON"),
    ):
        with pytest.raises(Refused, match=cause):
            load("intervals", text)


def test_the_downloaded_files(shared):
    folder = shared / "samples/market"
    for name in ("entsoe_GR_2026-05-01_15min.csv", "20220429_EL-DAM_ResultsSummary_EN_v01.xlsx"):
        outcome = load("interval_prices", (folder / name).read_bytes())
        assert (outcome.added, outcome.faults, outcome.warnings) == (96, [], [])
    # The market's first hour is Athens's second.
    assert stored("2026-05-01", PriceDay)[3:6] == [None, D("120.80"), D("116.38")]
    assert stored("2022-04-29", PriceDay)[3:9] == [None, *[D("227.64")] * 4, D("230.84")]
    assert stored("2022-04-30", PriceDay)[3:5] == [D("229.87"), None]


def market_day(day, minutes):
    return [(each.astimezone(UTC) + timedelta(hours=1)).astimezone(CET) for each in moments(day, day, minutes)]


def entsoe(day, minutes, spell):
    ends = (
        (each, (each.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(CET)) for each in market_day(day, minutes)
    )
    rows = "".join(f'"{spell(start)} - {spell(end)}","BZN|GR","{10 + n}.50"\n' for n, (start, end) in enumerate(ends))
    return f'"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"\n{rows}'


def summary(day, minutes):
    count = len(market_day(day, minutes))
    return workbook(
        [datetime.fromisoformat(day), *range(1, count + 1), None, "TOTAL"],
        ["Total SELL Trades"],
        ["Greece Mainland", *[5000] * count],
        ["Market Clearing Price"],
        ["Greece Mainland  (15min MCP)", *(10.5 + n for n in range(count)), None, 50],
    )


def results(day, minutes):
    rows = [
        ["DAM", "Mainland Greece", day.replace("-", ""), minutes, n + 1, 10.5 + n + 7 * (2 - version), version]
        for n in range(len(market_day(day, minutes)))
        for version in (1, 2, 2, 1)
    ]
    return workbook(["TARGET", "BIDDING_ZONE_DESCR", "DDAY", "DELIVERY_DURATION", "SORT", "MCP", "VER"], *rows)


@pytest.mark.parametrize("day", [AUTUMN, SPRING])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    "write",
    [
        lambda *args: entsoe(*args, lambda moment: f"{moment:%d/%m/%Y %H:%M:%S (%Z)}"),
        lambda *args: entsoe(*args, lambda moment: f"{moment:%d.%m.%Y %H:%M}"),
        lambda *args: (
            "start,eur_mwh\n" + "".join(f"{m.isoformat()},{10 + n}.5\n" for n, m in enumerate(market_day(*args)))
        ),
        summary,
        results,
    ],
    ids=["entsoe", "older entsoe", "table", "summary", "results"],
)
def test_a_market_day_with_a_change_of_the_clocks(write, minutes, day):
    outcome = load("interval_prices", write(day, minutes))
    assert (outcome.faults, outcome.warnings) == ([], [])
    first, second = (stored(row.date, PriceDay) for row in PriceDay.objects.order_by("date"))
    expected = [D("10.5") + n * 15 // minutes for n in range(100 if day == AUTUMN else 92)]
    assert (first[:4], first[4:] + second[:4], set(second[4:])) == ([None] * 4, expected, {None})


def test_prices_of_another_zone_or_unit_are_not_taken_silently():
    with pytest.raises(Refused, match=r"BZN\|BG"):
        load("interval_prices", entsoe(PLAIN, 15, lambda moment: f"{moment:%d/%m/%Y %H:%M:%S}").replace("|GR", "|BG"))
    rows = [{"start": each.isoformat(), "eur_mwh": "0.12"} for each in moments(PLAIN, PLAIN)]
    unit, gap = try_import("interval_prices", *rows[:8], *rows[9:]).warnings
    assert ("€/kWh" in unit, "01/04/2026 02:00" in gap) == (True, True)


def test_an_entsoe_file_with_its_columns_moved_is_refused():
    with pytest.raises(Refused, match="ENTSO-E"):
        load("interval_prices", "Area,MTU (CET/CEST),Day-ahead Price (EUR/MWh)\nBZN|GR,01/04/2026 00:00,10\n")


def test_some_hours_use_does_not_replace_their_first_quarters():
    contract = sign()
    use(contract, PLAIN, PLAIN, "0.1")
    outcome = try_import("intervals", *use_rows(contract, PLAIN, PLAIN, "0.5", minutes=60)[10:14])
    assert ("μόνο για ολόκληρη ημέρα" in outcome.faults[0], set(stored(PLAIN))) == (True, {D("0.1")})


def test_a_lone_price_for_an_hour_that_had_one_price_is_asked_about():
    prices(PLAIN, PLAIN, 100, minutes=60)
    (warning,) = try_import("interval_prices", {"start": "01/04/2026 10:00", "eur_mwh": 200}).warnings
    assert "01/04/2026 10:00 διορθώνεται μόνο το πρώτο τέταρτο" in warning
