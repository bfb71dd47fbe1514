"""Statutory charges, their rates, subsidies and municipalities' rates, by file."""

import io
from itertools import permutations

import pytest

from billing.imports.run import import_file
from billing.models import AccountCode, ImportedChange
from tariffs.models import Category, Municipality, MunicipalRate, Rate, StatutoryCharge, Subsidy
from tariffs.shipped import DATA
from tests.desk import EXAMPLES, MAXI, D, amount, bill_one, must_import, on, quoted, sign, table, try_import

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("today")]
LEVY = {"code": "green_levy", "label": "Πράσινο τέλος", "section": "regulated", "base": "kwh"}
LEVY |= {"beneficiary": "Πράσινο Ταμείο", "first_day": "2025-02-01", "source": "ΦΕΚ Α 1/2025"}
GREEN = {"charge": "green_levy", "from": "2025-02-01", "unit": "kwh", "rate": "0.002", "evidence": "ΦΕΚ"}
TOWN = {"municipality": "Δοκιμής", "use": "household", "valid_from": "2027-01-01", "fee_rate": "1.5"}
SUBSIDY = {"month": "2025-01", "use": "household", "colours": "green", "rate": "0.05", "up_to_kwh": 500}


def tiers(register="day", day="2025-04-01"):
    row = {"charge": "public_service", "use": "household", "register": register, "from": day, "unit": "kwh"}
    prices = {0: "0.007", 1600: "0.05", 2000: "0.09"}
    return [row | {"above_kwh": above, "rate": rate, "evidence": "ΦΕΚ"} for above, rate in prices.items()]


def from_path(kind, path):
    return import_file(kind, io.BytesIO(path.read_bytes()), on("2026-12-01"))


def line(code, first="2025-04-01", last="2025-04-30", **more):
    return sum(each.amount for each in quoted(MAXI, first, last, 300, **more).lines if each.code == code)


def test_the_shipped_rates_are_all_there_already(today):
    today("2026-12-01")
    outcome = from_path("rates", DATA / "rates.csv")
    assert (outcome.added, outcome.unchanged, outcome.faults, outcome.warnings) == (0, Rate.objects.count(), [], [])


@pytest.mark.long
def test_the_shipped_rates_come_back_as_they_were(today):
    today("2026-12-01")
    columns = ("charge", "unit", "use", "register", "category", "valid_from", "above_kwh", "rate", "confirmed")
    before = set(Rate.objects.values_list(*columns))
    Rate.objects.all().delete()
    assert from_path("rates", DATA / "rates.csv").faults == []
    assert set(Rate.objects.values_list(*columns)) == before


def test_the_examples_import(today):
    today("2026-12-01")
    outcomes = [from_path(kind, EXAMPLES.parent / f"{kind}.csv") for kind in ("charges", "rates", "municipalities")]
    assert [(each.added, each.faults) for each in outcomes] == [(2, []), (10, []), (4, [])]


def test_a_levy_comes_by_file_and_is_billed_from_its_first_day():
    sign()
    must_import("charges", LEVY)
    assert must_import("rates", GREEN | {"charge": "ΠΡΑΣΙΝΟ ΤΕΛΟΣ"}).warnings == []
    # February's 280 kWh at 0.002.
    assert [amount(bill_one(day), "green_levy") for day in ("2025-02-01", "2025-03-01")] == [0, D("0.56")]
    charge = StatutoryCharge.objects.get(code="green_levy")
    assert (charge.vat, charge.special_duty, Rate.objects.get(charge="green_levy").confirmed) == (True, True, True)
    assert AccountCode.objects.filter(account="green_levy").exists()
    assert {"tariffs.statutorycharge", "tariffs.rate"} <= set(ImportedChange.objects.values_list("model", flat=True))
    assert "ήδη εκδοθεί" in must_import("rates", GREEN | {"from": "2025-02-15", "rate": "0.003"}).warnings[0]


def test_a_charge_is_repeated_contradicted_or_ended():
    assert try_import("charges", LEVY, dry_run=True).added == must_import("charges", LEVY).added == 1
    assert must_import("charges", LEVY).unchanged == 1
    assert "άλλη τιμή" in try_import("charges", LEVY | {"base": "days"}).faults[0]
    assert "πριν από την πρώτη" in try_import("charges", LEVY | {"last_day": "2025-01-01"}).faults[0]
    ended = must_import("charges", LEVY | {"last_day": "2025-04-10"})
    must_import("rates", GREEN)
    # Ten days of 10 kWh.
    assert (ended.added, ended.unchanged, line("green_levy")) == (1, 0, D("0.20"))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        *(({"code": code}, "χρησιμοποιείται ήδη") for code in ("bank", "standing", "social_a", "third_party")),
        ({"code": "Πράσινο"}, "λατινικά"),
        ({"first_day": ""}, "πρώτη ημέρα"),
        ({"section": "supply"}, "section"),
        ({"base": "network"}, "base"),
    ],
)
def test_a_bad_charge(wrong, cause):
    assert cause in try_import("charges", LEVY | wrong).faults[0]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"charge": "nothing"}, "Άγνωστη χρέωση"),
        ({"charge": "development_levy", "unit": "value_year"}, "κάθε δήμου"),
        ({"evidence": ""}, "evidence"),
        ({"evidence": "α" * 301}, "300"),
        ({"unit": "year"}, "Κανένας λογαριασμός"),
        ({"rate": "-1"}, "rate"),
        ({"municipality": "Άγνωστος"}, "Άγνωστος δήμος"),
        ({"category": "κ" * 41}, "category"),
        ({"from": "2062-01-01"}, "έτος"),
    ],
)
def test_a_bad_rate(wrong, cause):
    must_import("charges", LEVY)
    assert cause in try_import("rates", GREEN | wrong).faults[0]


def test_a_rate_is_repeated_contradicted_or_in_the_wrong_unit():
    must_import("charges", LEVY)
    twice = must_import("rates", GREEN, GREEN | {"evidence": "αλλού"})
    assert (twice.added, twice.unchanged) == (1, 1)
    assert "άλλη τιμή" in try_import("rates", GREEN | {"rate": "0.003"}).faults[0]
    assert "Μήπως εννοείτε 0,002;" in must_import("rates", GREEN | {"from": "2025-04-01", "rate": 2}).warnings[0]


def test_a_new_category_is_created_once_whatever_its_use():
    row = GREEN | {"charge": "etmear", "category": "Plant"}
    assert try_import("rates", row | {"unit": "year"}, good_rows=True).rejected == 1
    assert Category.objects.count() == 3
    outcome = must_import("rates", row | {"use": "business"}, row | {"category": "plant"}, row | {"from": "2025-03-01"})
    assert (outcome.added, outcome.unchanged, Category.objects.count()) == (2, 1, 4)
    assert set(Rate.objects.filter(category="Plant").values_list("use", flat=True)) == {""}


def test_a_municipality_has_its_own_rate():
    must_import("charges", LEVY | {"section": "third_party", "base": "area", "municipal": "yes"})
    town = Municipality.objects.create(name="Δοκιμής")
    must_import("rates", GREEN | {"unit": "m2_year", "rate": "0.5", "municipality": "ΔΟΚΙΜΗΣ"})
    assert Rate.objects.get(charge="green_levy").municipality == town


def test_tiers_come_in_any_order():
    for rows in permutations(tiers()):
        outcome = try_import("rates", *rows, *tiers("night"), dry_run=True)
        assert (outcome.added, outcome.faults, outcome.warnings) == (6, [], [])


def test_a_set_that_is_not_whole_never_passes_silently():
    assert "πρώτο κλιμάκιο" in " ".join(try_import("rates", *tiers()[1:], *tiers("night")).faults)
    (fewer,) = try_import("rates", tiers()[0], *tiers("night"), dry_run=True).warnings
    (lone,) = try_import("rates", *tiers(), dry_run=True).warnings
    assert ("ήταν 3 και γίνονται 1" in fewer, "«νύχτα»" in lone) == (True, True)


@pytest.mark.parametrize("wrong", [{"rate": "x"}, {"rate": "-1"}, {"evidence": ""}, {"use": "?"}, {"charge": "ΥΚΩ"}])
def test_a_faulty_row_takes_its_set_with_it(wrong):
    first, second, third = tiers()
    other = GREEN | {"charge": "ert", "unit": "year", "rate": 40}
    outcome = try_import("rates", first, other, second | wrong, third, *tiers("night"), good_rows=True)
    assert (outcome.added, outcome.rejected, Rate.objects.filter(valid_from="2025-04-01").count()) == (1, 6, 0)


def test_but_not_a_set_that_it_cannot_be_part_of():
    must_import("charges", LEVY)
    strangers = (GREEN | {"charge": "nothing"}, tiers()[0] | {"charge": "nothing"})
    outcome = try_import("rates", GREEN, *tiers(), *strangers, good_rows=True)
    assert (outcome.added, outcome.rejected) == (4, 2)


def test_a_small_rate_as_a_spreadsheet_writes_it():
    must_import("charges", LEVY)
    must_import("rates", GREEN | {"rate": "7E-05"}, GREEN | {"from": "2025-03-01", "rate": "7,5E-05"})
    assert {rate.rate for rate in Rate.objects.filter(charge="green_levy")} == {D("0.00007"), D("0.000075")}


def test_a_row_with_a_stray_comma_takes_its_set_with_it():
    text = table(tiers()).read().replace(b"0.09", b"0,09")
    outcome = import_file("rates", io.BytesIO(text), on("2025-03-01"), good_rows=True)
    assert (outcome.added, outcome.rejected) == (0, 3)


def test_a_months_subsidy_is_taken_whole():
    rest = SUBSIDY | {"up_to_kwh": "", "rate": "0.01"}
    assert try_import("subsidies", SUBSIDY | {"rate": "x"}, rest, good_rows=True).rejected == 2
    assert must_import("subsidies", rest, SUBSIDY).warnings == []
    assert "τον προηγούμενο μήνα ήταν 2" in must_import("subsidies", rest | {"month": "2025-02"}).warnings[0]
    assert "από τις 500 kWh" in must_import("subsidies", SUBSIDY | {"month": "2025-02"}).warnings[0]


def test_a_subsidy_for_a_category():
    row = {"month": "2025-01", "colours": "green", "rate": "0.05"}
    assert "χρήση ή την κατηγορία" in try_import("subsidies", row).faults[0]
    assert "Άγνωστη κατηγορία" in try_import("subsidies", row | {"category": "mine"}).faults[0]
    outcome = must_import("subsidies", row | {"category": "αγροτικη"}, row | {"category": "farm", "use": "business"})
    assert (outcome.added, outcome.unchanged, Subsidy.objects.get().category) == (1, 1, "farm")


def warned(*rows):
    return [each for each in must_import("municipalities", *rows).warnings if "στο μέλλον" not in each]


def test_the_development_levy_is_filled_in_later(today):
    today("2026-12-01")
    assert "«Τέλος Τοπικής Ανάπτυξης (ΤΤΑ)» από τις 01/01/2027" in warned(TOWN)[0]
    assert try_import("municipalities", TOWN | {"development_rate": "0.5"}).rejected == 1
    assert try_import("municipalities", TOWN | {"development_rate": "0.0005", "fee_rate": 2}).rejected == 1
    assert warned(TOWN | {"development_rate": "0,0005"}, TOWN | {"use": "business", "development_rate": "0.0005"}) == []
    assert list(MunicipalRate.objects.values_list("development_rate", flat=True)) == [D("0.0005")] * 2
    assert ImportedChange.objects.filter(old__development_rate=None).count() == 1
    assert "άλλη τιμή" in try_import("municipalities", TOWN | {"development_rate": "0.0006"}).faults[0]


def test_a_row_is_compared_with_the_charges_of_its_days(today):
    today("2026-12-01")
    old, new = TOWN | {"valid_from": "2026-01-01", "tax_rate": "0.3"}, TOWN | {"development_rate": "0.0005"}
    assert "ΤΤΑ" in warned(old | {"use": "business"})[0]
    assert warned(new, old | {"levy_rate": "0.0003"}) == []
    assert "(ΤΑΠ)» από τις 01/06/2026" in warned(old | {"valid_from": "2026-06-01"})[0]
    assert "«Δημοτικός φόρος» έληξε" in warned(new | {"valid_from": "2027-02-01", "tax_rate": "0.3"})[0]
