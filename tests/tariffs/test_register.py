"""Further mechanisms of the regulator's register, priced without a database. Each amount shows its arithmetic."""

from dataclasses import replace
from datetime import date

import pytest

from revma.errors import Refused
from revma.period import Period
from tariffs.doubts import legal_doubts
from tariffs.files.read import read
from tariffs.models import Tariff
from tariffs.price_list import prices
from tariffs.pricing.case import Case, Site, Usage
from tariffs.pricing.rates import CannotPrice, Rates
from tariffs.pricing.supply import fill_sheet
from tariffs.pricing.term_ends import deposit_for
from tariffs.pricing.terms import Terms
from tariffs.rises import Rise, _rise
from tests.desk import D, on

WHOLESALE = {"2024-12": 100, "2025-01": 100, "2025-03": 110, "2025-04": 100, "2025-05": 50}
RATES = Rates([], {on(f"{month}-01"): D(price) for month, price in WHOLESALE.items()})
APRIL, SPRING = ("2025-04-01", "2025-04-30"), ("2025-04-01", "2025-05-31")
FEE = "standing = { single_phase = 9.90, three_phase = 12 }\n"
ENERGY = "energy = { day = 0.199, night = 0.199 }\n"
BLOCKS = "blocks = { kwh = 50, fee = 7.50, up_to_kwh = 500, price = 0.19 }"
LATER = 'indexed = [{ announced = "Τιμή", afterwards = true, price = 0.16 }]\n'
MARCH = 'announced.2025-03 = { "Τιμή" = 0.2 }\n'
CAPPED = 'indexed = [{ price = 0.04, factor = 1.2, index = "T0", cap = 0.14 }]\n'
FIXED_FIRST = 'indexed = [{ first_price = 0.129, first_days = 90, price = 0.04, factor = 1.2, index = "T0" }]\n'
MARKET = "market = { factor = 1, lower = 40, upper = 50, without_trend = true }\n"
SECOND_BILL = FEE + ENERGY + 'discounts = [{ amount = 0.10, when = "punctual", after_first_bill = true }]'
BOTH = ENERGY + 'discounts = [{ amount = 0.01, options = ["e_bill", "direct_debit"] }]'
MONTHLY = ENERGY + "credits = [{ amount = 15, from_month = 1, to_month = 6 }]"
FEE_BACK = FEE + ENERGY + "credits = [{ fees = 1, on_day = 180 }]"
ESTIMATE = {"estimate": True}


def terms(rules):
    (entry,) = read(f'[[tariff]]\ncode = "x"\nvalid_from = 2024-01-01\n{rules}'.encode())
    announced = {}
    for (month, name), value in entry.announced.items():
        announced.setdefault(name, {})[month] = value
    return Terms(announced=announced, term_months=entry.header.get("term_months")).with_rules(entry.rules)


def span(first, last):
    return Period(on(first), on(last))


def case(rules, days, kwh, start="2025-01-01", **more):
    period, its = span(*days), terms(rules)
    assert its.faults() == []
    return Case(period, Usage(D(kwh)), Site("household", D(8)), ((period, its),), on(start), on(start), **more)


def lines(*args, **more):
    return fill_sheet(case(*args, **more), RATES).lines()


def held(**days):
    return {"options": tuple((name, span(*its)) for name, its in days.items())}


@pytest.mark.parametrize(
    ("rules", "days", "kwh", "more", "expected"),
    [
        # The limit of 31 days is 516.67 kWh, inside the eleventh block.
        (BLOCKS, ("2025-01-01", "2025-01-31"), 550, {}, "82.50"),
        (BLOCKS, ("2025-01-01", "2025-01-31"), 560, {}, "82.50 1.90"),
        (BLOCKS, APRIL, 550, {}, "75.00 9.50"),
        # 300 kWh at the rule's own figure, at March's, and at April's own.
        (LATER, APRIL, 300, ESTIMATE, "48.00"),
        (LATER + MARCH, APRIL, 300, ESTIMATE, "60.00"),
        (LATER + MARCH + 'announced.2025-05 = { "Τιμή" = 0.3 }', APRIL, 300, ESTIMATE, "60.00"),
        (LATER + MARCH + 'announced.2025-04 = { "Τιμή" = 0.1 }', APRIL, 300, {}, "30.00"),
        (LATER + MARCH, APRIL, 300, {"projection": True}, "60.00"),
        # 300 × 0.199, less March's 0.02 a kWh.
        (
            ENERGY + 'discounts = [{ announced = "Έ", afterwards = true }]\nannounced.2025-03 = { "Έ" = 0.02 }',
            *(APRIL, 300, ESTIMATE, "59.70 -6.00"),
        ),
        # April would be 0.16, and May is 0.10.
        (CAPPED, SPRING, 610, {}, "42.00 31.00"),
        (CAPPED + "percent_discounts = [{ percent = 10 }]", APRIL, 300, {}, "42.00 -4.20"),
        # The market would add 0.06 to the 0.15.
        ("indexed = [{ price = 0.15, cap = 0.2 }]\n" + MARKET, APRIL, 300, {}, "60.00"),
        # Day 90 is 31 March. February has no wholesale price, and needs none.
        (FIXED_FIRST, ("2025-01-01", "2025-04-30"), 1200, {}, "116.10 48.00"),
        # Day 90 is 10 April: 100 × 0.129, and 200 × 0.16.
        (FIXED_FIRST, APRIL, 300, {"start": "2025-01-11"}, "12.90 32.00"),
        # The market moves only the later price: 200 × (0.15 + 0.06).
        (
            "indexed = [{ first_price = 0.129, first_days = 90, price = 0.15 }]\n" + MARKET,
            *(APRIL, 300, {"start": "2025-01-11"}, "12.90 42.00"),
        ),
        # The register's own example comes to 75.57, whatever the length of the first month.
        (SECOND_BILL, ("2025-01-01", "2025-01-30"), 330, {}, "9.90 65.67"),
        (SECOND_BILL, ("2025-02-01", "2025-03-02"), 330, {"start": "2025-02-01"}, "9.90 65.67"),
        (SECOND_BILL, APRIL, 330, {}, "9.90 65.67 -33.00"),
        (SECOND_BILL, APRIL, 330, {"bill_on_time": False}, "9.90 65.67"),
        # 89 of the 120 days come after January.
        (SECOND_BILL, ("2025-01-01", "2025-04-30"), 1200, {}, "39.60 238.80 -89.00"),
        # Both are held from 11 to 20 April only.
        (BOTH, APRIL, 300, held(e_bill=APRIL), "59.70"),
        (BOTH, APRIL, 300, held(e_bill=APRIL, direct_debit=APRIL), "59.70 -3.00"),
        (BOTH, APRIL, 300, held(e_bill=(APRIL[0], "2025-04-20"), direct_debit=("2025-04-11", APRIL[1])), "59.70 -1.00"),
        (MONTHLY, ("2025-01-01", "2025-02-28"), 0, {}, "-15.00 -15.00"),
        (MONTHLY, ("2025-06-21", "2025-07-31"), 0, {}, "-5.00"),
        (ENERGY + "credits = [{ amount = 20, from_month = 4 }]", SPRING, 0, {}, "-20.00"),
        # Day 180 is 29 June.
        (FEE_BACK, ("2025-05-30", "2025-06-28"), 0, {}, "9.90"),
        (FEE_BACK, ("2025-06-29", "2025-07-28"), 0, {}, "9.90 -9.90"),
        (ENERGY + "credits = [{ amount = 30, on_day = 91, new_customers_only = true }]", APRIL, 0, {}, ""),
        (
            ENERGY + "credits = [{ amount = 30, on_day = 91, new_customers_only = true }]",
            *(APRIL, 0, {"new_customer": True}, "-30.00"),
        ),
    ],
)
def test_worked_out_by_hand(rules, days, kwh, more, expected):
    assert [line.amount for line in lines(rules, days, kwh, **more) if line.amount] == [*map(D, expected.split())]


def test_a_settlement_names_every_figure_that_it_waits_for():
    with pytest.raises(CannotPrice, match=r"«Τιμή» του μήνα 2025-04 .* «Τιμή» του μήνα 2025-05"):
        lines(LATER + MARCH, SPRING, 610)


def test_months_on_the_first_price_wait_only_for_a_discounts_figure():
    rules = LATER.replace(" }", ", first_price = 0.1, first_days = 120 }")
    with pytest.raises(CannotPrice) as waiting:
        lines(rules + 'discounts = [{ announced = "Έ", afterwards = true }]', SPRING, 610)
    assert [(name, month.month) for name, month in waiting.value.figures] == [("Έ", 4), ("Έ", 5), ("Τιμή", 5)]


def test_an_estimate_with_no_figure_at_all_is_not_priced_at_zero():
    with pytest.raises(CannotPrice, match="2025-04"):
        lines('indexed = [{ announced = "Τιμή", afterwards = true }]', APRIL, 300, estimate=True)


@pytest.mark.parametrize(("before", "says"), [("", "ως την ανακοίνωση"), (MARCH, "ανακοίνωση του μήνα 03/2025")])
def test_an_estimate_says_what_it_took_and_keeps_it_when_priced_again(before, says):
    first = fill_sheet(case(LATER + before, APRIL, 300, estimate=True), RATES)
    assert says in first.lines()[0].formula
    known = LATER + before + 'announced.2025-04 = { "Τιμή" = 0.1 }'
    assert lines(known, APRIL, 300, estimate=True, stand_ins=tuple(first.stand_ins)) == first.lines()


def test_a_credit_is_given_once_when_a_new_version_begins_inside_its_period():
    whole, days = case(FEE_BACK, ("2025-06-01", "2025-06-30"), 0), span("2025-06-01", "2025-06-30")
    dearer = terms(FEE_BACK.replace("9.90", "11"))
    split = replace(whole, parts=tuple(zip(days.split([on("2025-06-16")]), (whole.terms, dearer), strict=True)))
    assert [line.amount for line in fill_sheet(split, RATES).lines() if line.code == "standing_refund"] == [-11]


def test_a_deposit_is_at_the_later_price_if_that_is_known():
    days = ("2025-01-01", "2025-02-14")
    assert deposit_for(case(FIXED_FIRST, days, 450), RATES) == 450 * D("0.16")
    assert deposit_for(case(FIXED_FIRST, days, 450), Rates([], {})) == 450 * D("0.129")
    assert deposit_for(case(LATER, days, 450), RATES) == 450 * D("0.16")


@pytest.mark.parametrize(
    ("rules", "row", "note"),
    [
        (LATER + MARCH, "0.2 0.2 0.2", "Προσωρινή: η ανακοίνωση «Τιμή»"),
        (CAPPED + "eligibility = { smart_meter = true }", "0.14 0.14 0.14", "έξυπνο μετρητή"),
        (FIXED_FIRST, "0.16 0.16 0.16", "πρώτες 90 ημέρες: 0,129"),
        (SECOND_BILL, "0.199 0.099 0.099", ""),
        (BOTH, "0.199 0.199 0.189", ""),
    ],
)
def test_the_price_list(rules, row, note):
    rows, said = prices(terms(rules), "household", date(2025, 4, 1), RATES)
    assert rows[-1][2:] == tuple(map(D, row.split()))
    assert note in said


@pytest.mark.parametrize(
    ("dear", "cheap"),
    [
        (CAPPED, CAPPED.replace("0.14", "0.13")),
        (CAPPED.replace(", cap = 0.14", ""), CAPPED),
        (FIXED_FIRST, FIXED_FIRST.replace("0.129", "0.12")),
        (BOTH, BOTH.replace(', "direct_debit"', "")),
        (SECOND_BILL, SECOND_BILL.replace("true", "false")),
        (MONTHLY, MONTHLY.replace("to_month = 6", "to_month = 7")),
        (FEE_BACK, FEE_BACK.replace("180", "90")),
    ],
)
def test_only_the_dearer_way_is_a_rise(dear, cheap):
    def rise(old, new):
        return max(_rise(kind, rows, terms(new).of(kind)) for kind, rows in terms(old).rules.items())

    assert (rise(cheap, dear), rise(dear, cheap)) == (Rise.PRICES, Rise.NONE)


@pytest.mark.parametrize(
    ("rules", "key"),
    [
        ("indexed = [{ price = 0.1, afterwards = true }]", "afterwards"),
        ("indexed = [{ price = 0.1, first_price = 0.1 }]", "first_days"),
        ('discounts = [{ amount = 0.1, options = "e_bill" }]', "options"),
        ('discounts = [{ amount = 0.1, options = ["paper"] }]', "options"),
        ("credits = [{ amount = 15 }]", "days"),
        ("credits = [{ amount = 15, days = 30, on_day = 30 }]", "days"),
        ("credits = [{ amount = 15, from_month = 6, to_month = 1 }]", "from_month"),
        ("credits = [{ on_day = 30 }]", "amount"),
        ("credits = [{ fees = 1, days = 30 }]", "fees"),
    ],
)
def test_a_row_that_makes_no_sense_is_refused(rules, key):
    with pytest.raises(Refused, match=rf"\[1\]\.{key}:"):
        terms(rules)


EXIT = "term_months = 12\nexit_fees = [{ up_to_month = 12, amount = 50 }]\n"


@pytest.mark.parametrize(
    ("details", "rules", "asked"),
    [
        ({"colour": "green"}, "standing = { single_phase = 5, three_phase = 5 }", False),
        ({"colour": "green"}, "standing = { single_phase = 5, three_phase = 5.01 }", True),
        ({"colour": "green"}, "fee_bands = [{ fee = 4, up_to_kwh = 100 }, { fee = 6 }]", True),
        ({"colour": "green", "use": "business"}, FEE, False),
        ({}, FEE + ENERGY + EXIT, False),
        ({"floating": True}, ENERGY + EXIT, True),
        ({"colour": "yellow"}, ENERGY + EXIT, True),
        ({}, FIXED_FIRST + EXIT, True),
        ({}, ENERGY + MARKET + EXIT, True),
        ({}, CAPPED + EXIT.replace("50", "0"), False),
    ],
)
def test_what_the_law_limits_is_asked_about(details, rules, asked):
    assert bool(legal_doubts(Tariff(**{"colour": "blue", "use": "household"} | details), terms(rules))) == asked
