"""Rooftop solar: each charge on its own base, and a surplus in kWh."""

import io

import pytest

from billing.cycle.load import load_account
from billing.documents import pages
from billing.insight.compare import compare
from billing.models import Hold
from billing.services import corrections, leaving
from office.steps import url_of
from tests.desk import (
    D,
    bill,
    bill_months,
    bill_one,
    books_agree,
    contract_row,
    differences,
    market_tariffs,
    on,
    pdf_pages,
    quoted,
    read,
    sign,
    text_of,
    try_import,
)

pytestmark = pytest.mark.django_db
SIMPLE = "heron-blue-simple"


@pytest.fixture(autouse=True)
def simple():
    market_tariffs(SIMPLE, "dei-enter-two", "dei-dynamic")


def kwh(lines, *codes):
    return [sum(each.quantity for each in lines if each.code == code and "kWh" in each.formula) for code in codes]


def solar_year(**more):
    """Absorbed, injected and produced: 1200, 500, 900 in spring; 700, 1500, 2000 in summer; 1300, 300, 600 after."""
    contract = sign(SIMPLE, net_metering="yes", opening_injected=100, **more)
    read(contract, "2025-04-30", 1200, injected=600, produced=900)
    read(contract, "2025-08-31", 1900, injected=2100, produced=2900)
    read(contract, "2025-12-31", 3200, injected=2400, produced=3500)
    return contract, [each for each in bill_months("2025-02-01", 12) if each.kind != "estimate"]


@pytest.mark.long
def test_a_solar_year_with_a_summer_surplus():
    contract, settlements = solar_year()
    bases = [kwh(each.plain_lines(), "energy_day", "public_service", "etmear", "excise") for each in settlements]
    assert bases == [[700, 1600, 1200, 1200], [0, 1200, 700, 700], [200, 1600, 1300, 1300]]
    front, _back = pdf_pages(io.BytesIO(pages.render(settlements[1])))
    assert "Πλεόνασμα 800 kWh μεταφέρεται στους επόμενους λογαριασμούς, έως 31/12/2027" in front
    assert "Έγχυση 600 2.100 1.500" in front
    # The estimates of autumn expect a summer like the last, and the surplus is used once.
    autumn = contract.invoices.filter(kind="estimate", first_day__gte="2025-09-01")
    assert [kwh(each.plain_lines(), "energy_day") for each in autumn] == [[0]] * 3
    assert differences(contract, "2026-01-02") == []
    offers = {each.tariff.code: each for each in compare(load_account(contract, on("2026-01-02"))).offers}
    assert offers[SIMPLE].yearly == sum(each.total.amount for each in contract.invoices.all())
    books_agree()


def test_the_customer_page_shows_the_surplus_and_leaving_can_be_priced(as_role, today):
    contract = sign(SIMPLE, net_metering="yes")
    read(contract, "2025-04-30", 400, injected=650, produced=900)
    bill("2025-05-01")
    today("2025-05-10")
    page = text_of(as_role("agent").get(url_of(contract.customer, "page")))
    assert "Πλεόνασμα250 kWh στις 30/04/2025· λήγει στις 31/12/2027" in page
    assert 15 < leaving.leaving_cost(contract, on("2025-05-31"), on("2025-05-10")).unbilled < 40


@pytest.mark.long
@pytest.mark.parametrize("whole_chain", [True, False])
def test_a_corrected_summer_changes_the_surplus_and_the_bill_after_it(whole_chain):
    contract, (_spring, summer, _autumn) = solar_year()
    contract.readings.filter(date="2025-08-31").update(injected=1500)
    contract.readings.filter(date="2025-12-31").update(injected=1800)
    if whole_chain:
        issued = corrections.rebill_affected(contract, "Διόρθωση", on("2026-01-10"))
    else:
        issued = corrections.rebill(summer, "Διόρθωση", on("2026-01-10"))
    assert [kwh(each.plain_lines(), "energy_day") for each in issued if each.kind == "settlement"] == [[0], [800]]
    assert differences(contract, "2026-01-11") == []
    books_agree()


@pytest.mark.long
def test_a_rebill_with_nothing_changed_keeps_the_surplus():
    _contract, (_spring, summer, autumn) = solar_year()
    for each in (summer, autumn):
        assert corrections.rebill(each, "Δοκιμή", on("2026-01-10"))[-1].total == each.total


@pytest.mark.parametrize(
    ("day", "charged"),
    [
        # Three years end with the reading, so the 900 kWh that are left lapse, and the next 300 are charged.
        ("2025-04-30", [0, 300]),
        # They end halfway through the 120 days: 950 lapse, and the second half is charged its own 50.
        ("2025-03-01", [50, 300]),
    ],
)
def test_a_surplus_lapses_every_three_years(day, charged):
    start = on(day).replace(year=2022) + (on("2025-01-02") - on("2025-01-01"))
    contract = sign(SIMPLE, start, net_metering="yes", billed_until="2024-12-31", opening_surplus=1000)
    read(contract, "2025-04-30", 600, injected=500, produced=700)
    read(contract, "2025-05-31", 1000, injected=600, produced=900)
    assert [kwh(each.plain_lines(), "energy_day")[0] for each in bill("2025-06-01")] == charged


def test_a_surplus_is_never_paid_out():
    contract = sign(SIMPLE, net_metering="yes")
    read(contract, "2025-01-30", 100, injected=400, produced=500, final="yes")
    final = bill_one("2025-02-01")
    assert sum(each.amount for each in final.lines.filter(section="supply")) == D("15.90")
    assert any("300 kWh, μηδενίζεται" in each for each in final.printed["messages"])


def test_day_kwh_are_offset_first_and_production_counts_as_day():
    lines = quoted("dei-enter-two", "2025-09-01", "2025-09-30", 100, kwh_night=200, injected=150, produced=250).lines
    assert kwh(lines, "energy_day", "energy_night") == [0, 150]
    assert [each.quantity for each in lines if each.code == "public_service"] == [200, 200]


def test_panels_that_come_later_and_readings_that_do_not_fit():
    contract = sign(SIMPLE, net_metering="yes", net_metering_start="2025-03-01")
    row = {"supply_number": contract.supply.number, "date": "2025-03-31", "day": 900}
    assert "injected" in try_import("readings", row).faults[0]
    assert "Μόνο για σύμβαση" in try_import("readings", row | {"date": "2025-02-28", "injected": 5}).faults[0]
    read(contract, "2025-02-28", 600)
    read(contract, "2025-03-31", 900, injected=120, produced=200)
    assert [kwh(each.plain_lines(), "energy_day") for each in bill("2025-04-01")] == [[600], [180]]
    read(contract, "2025-04-30", 1200, injected=100, produced=300)
    bill("2025-05-01")
    assert "ένδειξη έγχυσης" in Hold.objects.get().message
    assert "δυναμικό" in try_import("contracts", contract_row("dei-dynamic", net_metering="yes")).faults[0]


def test_more_injected_than_produced_is_asked_about():
    row = {"supply_number": sign(SIMPLE, net_metering="yes").supply.number, "date": "2025-04-30", "day": 1200}
    (warning,) = try_import("readings", row | {"injected": 900, "produced": 500}).warnings
    assert "900 kWh, ξεπερνά την παραγωγή, 500 kWh" in warning
