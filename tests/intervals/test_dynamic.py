"""Bills from interval data."""

import io
import json
import random
from datetime import timedelta

import pytest
from django.core.management import call_command
from openpyxl import load_workbook

from billing.cycle.load import load_account
from billing.documents import pages
from billing.insight.compare import compare
from billing.insight.explain import difference
from billing.models import Correction, Hold
from billing.services import corrections, leaving, rechecks
from intervals.models import PriceDay, UsageDay, ZoneHours
from office.steps import url_of
from revma.money import cents
from tests.desk import (
    MAXI,
    D,
    amount,
    bill,
    bill_one,
    books_agree,
    change_tariff,
    charged,
    days,
    differences,
    market_tariffs,
    on,
    pay,
    pdf_pages,
    quoted,
    read,
    sign,
    text_of,
    totals,
    try_import,
    try_tariffs,
)
from tests.intervals import moments, prices, use

pytestmark = pytest.mark.django_db
APRIL = ("2026-04-01", "2026-04-30")


@pytest.fixture(autouse=True)
def orange():
    market_tariffs("dei-dynamic", "eunice-dynamic", "protergia-dynamic")


def in_the_small_hours(value, otherwise):
    """From 03:00 to 04:00, which spring skips and autumn repeats."""
    return lambda moment: value if moment.hour == 3 else otherwise


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize(
    ("first", "last", "kwh", "energy"),
    [
        # 743 hours, 30 of them at three o'clock: 713 × 0.4 × 0.163 + 30 × 2 × (1.19 × −0.05 + 0.044)
        ("2026-03-01", "2026-03-31", "345.2", "45.56"),
        # 745 hours, 32 of them at three o'clock: 46.4876 + 32 × 2 × −0.0155
        ("2025-10-01", "2025-10-31", "349.2", "45.50"),
    ],
)
@pytest.mark.parametrize("spell", [lambda m: m.isoformat(), lambda m: f"{m:%d/%m/%Y %H:%M}"], ids=["offset", "local"])
def test_a_month_with_a_change_of_the_clocks(first, last, kwh, energy, spell):
    contract = sign("dei-dynamic", first)
    use(contract, first, last, in_the_small_hours("0.5", "0.1"), spell=spell)
    prices(first, last, in_the_small_hours(-50, 100))
    assert bill(last) == []
    month = bill_one(on(last) + timedelta(1))
    assert (days([month]), month.kwh) == ([("settlement", first, last)], D(kwh))
    assert [amount(month, code) for code in ("standing", "energy_dynamic")] == [D("9.30"), D(energy)]
    assert totals(month)["regulated"] == sum(
        x.amount for x in quoted(MAXI, first, last, kwh).lines if x.section == "regulated"
    )
    books_agree()


def test_an_hour_is_priced_at_the_mean_of_its_quarters_unless_the_tariff_goes_by_them():
    hourly, quarterly = sign("dei-dynamic", APRIL[0]), sign("eunice-dynamic", APRIL[0])
    for contract in (hourly, quarterly):
        use(contract, *APRIL, lambda moment: 0 if moment.minute else 1)
    prices(*APRIL, lambda moment: 40 if moment.minute else 200)
    # 720 kWh at 1.19 × 0.08 + 0.044, and at 1.1619 × 0.2 + 0.045.
    assert [amount(each, "energy_dynamic") for each in bill("2026-05-01")] == [D("100.22"), D("199.71")]


def test_negative_prices_pass_through():
    use(sign("protergia-dynamic", APRIL[0]), *APRIL, "0.5", minutes=60)
    prices(*APRIL, -100, minutes=60)
    assert amount(bill_one("2026-05-01"), "energy_dynamic") == D("-30.60")
    books_agree()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_a_flat_price_gives_the_fixed_tariffs_bill_and_hours_agree_with_quarters(seed):
    chance = random.Random(seed)
    first = on("2025-10-01") + timedelta(chance.randrange(200))
    last, level = first + timedelta(chance.randrange(5, 27)), D(chance.randrange(-2000, 30000)) / 100
    price = D("1.1619") * level / 1000 + D("0.045")
    used = {moment.timestamp(): D(chance.randrange(300)) / 1000 for moment in moments(first, last)}
    by_quarter, by_hour = (sign("eunice-dynamic", first, end=last, opening_night=0) for _ in range(2))
    use(by_quarter, first, last, lambda m: f"{used[m.timestamp()]:.4f}")
    use(by_hour, first, last, lambda m: f"{sum(used[m.timestamp() + 900 * n] for n in range(4)):.4f}", minutes=60)
    prices(first, last, level)
    one, other = bill(last + timedelta(1))
    assert totals(one) == totals(other)
    assert amount(one, "energy_dynamic") == cents(sum(used.values()) * price)

    try_tariffs(FIXED_AND_DYNAMIC.format(price=D("0.05") + abs(level) / 1000))
    later = (first + timedelta(40), last + timedelta(40))
    twins = [sign(code, later[0], end=later[1]) for code in ("fixed", "flat")]
    for contract in twins:
        use(contract, *later, lambda m: f"{random.Random(m.timestamp()).randrange(300) / 1000:.4f}")
    prices(*later, abs(level))
    fixed, flat = (each for each in bill(later[1] + timedelta(1)) if each.contract in twins)
    assert (fixed.kind, totals(fixed)) == ("final", totals(flat))


FIXED_AND_DYNAMIC = """
[common]
name = "Δοκιμή"
use = "household"
colour = "blue"
valid_from = 2024-01-01
standing = {{ single_phase = 5, three_phase = 5 }}
[[tariff]]
code = "fixed"
energy = {{ day = {price}, night = {price} }}
[[tariff]]
code = "flat"
dynamic = {{ factor = 1, addition = 0.05 }}
"""


@pytest.mark.long
def test_missing_data_holds_the_bill_and_brings_no_estimate():
    contract = sign("dei-dynamic", APRIL[0], deposit="")
    assert bill("2026-05-01") == []
    assert f"{contract.supply.number}: από 01/04/2026 00:00" in Hold.objects.get(closed=None).message
    use(contract, "2026-04-01", "2026-04-28", "0.1")
    assert bill("2026-05-02") == []
    assert "από 29/04/2026 00:00, σε 2 ημέρες" in Hold.objects.get(closed=None).message
    use(contract, "2026-04-29", "2026-05-31", "0.1")
    assert bill("2026-05-03") == []
    assert "τιμές της αγοράς" in Hold.objects.get(closed=None).message
    prices("2026-04-01", "2026-05-31", 100)
    april, may = bill("2026-06-01")
    # The deposit is 9 × 45/30 + 450 × 0.163.
    assert (april.kwh, may.kwh, amount(april, "deposit")) == (288, D("297.6"), D("86.85"))
    assert not Hold.objects.filter(closed=None).exists()
    why = difference(load_account(contract, on("2026-06-01")), may)
    assert (why.consumption, why.prices) == (0, 0)


def working_of(invoice, tmp_path):
    call_command("export", "working", "--invoice", invoice.number, "--format", "json", "--output", tmp_path / "w.json")
    return json.loads((tmp_path / "w.json").read_text(encoding="utf-8"))


@pytest.mark.long
def test_a_correction_is_kept_beside_the_old_data_and_lists_the_bill(tmp_path):
    contract = sign("eunice-dynamic", APRIL[0])
    use(contract, *APRIL, "0.1")
    prices(*APRIL, 100)
    pay(april := bill_one("2026-05-01"))
    assert (use(contract, *APRIL, "0.1").added, prices(*APRIL, 100).added) == (0, 0)
    rechecks.work_off(on("2026-05-02"))
    assert not Correction.objects.exists()

    assert "διορθώνονται 96 τιμές" in use(contract, "2026-04-10", "2026-04-10", "0.2").notes[0]
    rechecks.work_off(on("2026-05-02"))
    assert list(Correction.objects.get().bills) == [april.number]
    prices("2026-04-10", "2026-04-10", 200)
    assert [model.objects.filter(date="2026-04-10").count() for model in (UsageDay, PriceDay)] == [2, 2]
    _note, again = corrections.rebill_affected(contract, "Διόρθωση", on("2026-05-25"))
    # 288 kWh at 0.16119; then 278.4 at that and 19.2 at 0.27738.
    for invoice, line in ((april, "46.42"), (again, "50.20")):
        rows = working_of(invoice, tmp_path)
        assert (
            (len(rows), sum(D(row["amount"]) for row in rows))
            == (2881, D(line))
            == (2881, amount(invoice, "energy_dynamic"))
        )
    assert differences(contract, "2026-05-26") == []
    books_agree()


@pytest.mark.long
def test_the_bill_and_the_desk_show_the_curve(as_role, today):
    contract = sign("dei-dynamic", APRIL[0])
    today("2026-05-01")
    use(contract, *APRIL, lambda moment: "0.3" if moment.hour == 20 else "0.1")
    prices(*APRIL, lambda moment: 230 if moment.hour == 20 else 100)
    april = bill_one("2026-05-01")
    front, back = pdf_pages(io.BytesIO(pages.render(april)))
    # (23 × 100 + 3 × 230) / 26
    assert "ήταν 115,00 € ανά MWh. Επόμενη καταμέτρηση: γύρω στις 30/05/2026" in front
    assert "έως 1,2 στις 20:00" in back
    agent = as_role("agent")
    assert "Η μέση ημέρα" in text_of(agent.get(url_of(contract.customer, "page")))
    sheet = load_workbook(io.BytesIO(agent.get(url_of(april, "working")).getvalue())).active
    assert round(sum(row[-1].value for row in list(sheet.rows)[1:]), 2) == float(amount(april, "energy_dynamic"))


def test_any_tariff_settles_from_the_curve_by_the_seasons_zone_hours():
    market_tariffs("dei-enter-two")
    contract = sign("dei-enter-two", "2026-03-01", opening_day=1000, opening_night=500)
    use(contract, "2026-03-01", "2026-04-30", "0.5", minutes=60)
    march, april = bill("2026-05-01")
    # Six reduced hours a day in either season, less the one that spring skips.
    assert [(each.kind, each.lines.get(code="energy_night").quantity) for each in (march, april)] == [
        ("settlement", D("92.5")),
        ("settlement", 90),
    ]
    ZoneHours.objects.create(valid_from="2026-05-01", first_month=1, last_month=12, from_hour=23, to_hour=7)
    use(contract, "2026-05-01", "2026-05-31", lambda moment: 1 if moment.hour in (11, 23) else 0, minutes=60)
    assert [line.quantity for line in bill_one("2026-06-01").lines.filter(code__startswith="energy")] == [31, 31]

    # The operator's reading of a measured day changes nothing, and a later one goes on from the curve.
    assert read(contract, "2026-05-20", 1570, night=700) is None
    # Day: 1000 + (743 hours × 0.5 − 92.5) + 270 + 31. Night: 500 + 92.5 + 90 + 31.
    read(contract, "2026-06-10", 1580 + 100, night=D("713.5") + 20)
    assert bill_one("2026-06-11").kwh == 120
    assert differences(contract, "2026-06-12") == []
    use(contract, "2026-04-02", "2026-04-02", "0.25", minutes=60)
    assert differences(contract, "2026-06-12")[0][0] == april.number
    books_agree()


def test_a_change_to_a_dynamic_tariff_and_back_bills_each_kwh_once():
    contract = sign(start="2026-03-01")
    change_tariff(contract, "dei-dynamic", "2026-04-01", "2026-03-01")
    use(contract, *APRIL, "0.1")
    prices(*APRIL, 100)
    assert days(bill("2026-05-01")) == [("estimate", "2026-03-01", "2026-03-31")]
    assert "ένδειξη της 31/03/2026" in Hold.objects.get(closed=None).message
    read(contract, "2026-03-31", 300)
    change_tariff(contract, MAXI, "2026-05-01", "2026-05-01")
    assert [each.kwh for each in bill("2026-05-02")] == [300, 288]
    read(contract, "2026-05-31", 900)
    assert bill_one("2026-06-01").kwh == 312
    books_agree()


def test_leaving_is_foreseen_and_the_final_bill_goes_by_the_curve():
    contract = sign("dei-dynamic", APRIL[0])
    use(contract, "2026-04-01", "2026-05-10", "0.1")
    prices("2026-04-01", "2026-05-10", 100)
    pay(bill_one("2026-05-01"), "2026-05-02")
    assert leaving.leaving_cost(contract, on("2026-05-20"), on("2026-05-11")).unbilled > 30
    read(contract, "2026-05-10", 390, final="yes")
    final = bill_one("2026-05-11")
    assert (final.kind, final.kwh, charged(contract)["other"]) == ("final", 96, 0)
    assert (bill("2026-07-01")[1:], differences(contract, "2026-07-01")) == ([], [])
    books_agree()


def test_the_comparison_has_orange_tariffs_only_with_a_curve():
    contract = sign(start="2026-04-01")

    def offers():
        return {each.tariff.code: each.yearly for each in compare(load_account(contract, on("2026-05-01"))).offers}

    assert "dei-dynamic" not in offers()
    use(contract, *APRIL, "0.1")
    prices(*APRIL, 100)
    # 3,650 kWh at 0.163 and at 0.155, against 0.90 more for each 30 days; with VAT and the 5‰.
    assert abs(offers()["dei-dynamic"] - offers()["protergia-dynamic"] - D("19.44")) < D("0.05")


def test_tomorrows_customer_prices(tmp_path, today, as_role):
    today("2026-03-28")
    prices("2026-03-29", "2026-03-29", lambda moment: 60 + moment.minute)
    call_command("export", "dynamic_prices", "--format", "json", "--output", tmp_path / "p.json")
    rows = json.loads((tmp_path / "p.json").read_text(encoding="utf-8"))
    dei, eunice = ([row for row in rows if row["code"] == code] for code in ("dei-dynamic", "eunice-dynamic"))
    assert (len(dei), dei[3]["start"], dei[3]["eur_kwh"]) == (23, "2026-03-29T04:00+03:00", "0.142175")
    assert (len(eunice), eunice[0]["eur_kwh"]) == (92, "0.114714")
    page = as_role("pricing").post(url_of(PriceDay, "customer_prices"), {"day": "30/03/2026"})
    assert "Λείπουν τιμές της αγοράς" in text_of(page)


def test_a_meter_change_that_is_reported_late_bills_no_kwh_twice():
    contract = sign(start=APRIL[0], opening_day=500)
    use(contract, "2026-04-01", "2026-05-31", "0.1")
    assert bill_one("2026-05-01").kwh == 288
    row = {"supply_number": contract.supply.number, "date": "2026-04-10", "day": 596, "new_meter_day": 0}
    assert try_import("readings", row).warnings == []
    # Twenty days of 9.6 kWh on the new meter.
    assert contract.readings.get(date=APRIL[1]).day == 192
    assert bill_one("2026-06-01").kwh == D("297.6")
    books_agree()


def test_the_curves_readings_follow_a_corrected_reading_before_them():
    contract = sign(start="2026-03-01")
    march = read(contract, "2026-03-31", 400)
    use(contract, *APRIL, "0.1")
    bill("2026-05-01")
    march.day = 300
    march.save()
    again = corrections.rebill_affected(contract, "Διόρθωση", on("2026-05-02"))
    assert [each.kwh for each in again if each.kind == "settlement"] == [300, 288]
    books_agree()


def test_the_curves_readings_follow_a_corrected_opening_reading():
    contract = sign(start=APRIL[0], opening_day=500)
    use(contract, *APRIL, "0.1")
    bill("2026-05-01")
    contract.opening_day = 400
    contract.save()
    assert (contract.readings.get().day, differences(contract, "2026-05-02")) == (688, [])


@pytest.mark.long
def test_a_reading_after_a_change_to_a_dynamic_tariff_is_split_by_the_curve():
    contract = sign(start="2026-03-01")
    change_tariff(contract, "dei-dynamic", APRIL[0], "2026-03-01")
    read(contract, "2026-04-15", 744)
    assert [each.kind for each in bill("2026-04-16")] == ["estimate"]
    assert "από 01/04/2026 00:00" in Hold.objects.get(closed=None).message
    use(contract, *APRIL, "0.1")
    prices(*APRIL, 100)
    # April's first fifteen days took 144 of the 744.
    assert [each.kwh for each in bill("2026-05-01")] == [600, 288]
    assert differences(contract, "2026-05-02") == []
    books_agree()


def test_a_meter_that_pays_on_peak_demand_keeps_to_the_operators_readings():
    contract = sign("business-3", APRIL[0], kva=100, hourly_meter="yes")
    use(contract, *APRIL, "0.1")
    bill("2026-05-01")
    read(contract, APRIL[1], 288, max_kw=1, system_peak_kw=2, network_peak_kw=1)
    # 2 kW at 5.482 a month.
    assert amount(bill_one("2026-05-02"), "transmission") == D("10.96")


def test_panels_that_are_reported_late_bring_the_operators_reading_back():
    contract = sign(start=APRIL[0])
    use(contract, *APRIL, "0.1")
    bill("2026-05-01")
    contract.net_metering = True
    contract.save()
    row = {"supply_number": contract.supply.number, "date": APRIL[1], "day": 288}
    assert try_import("readings", row, good_rows=True).faults
    assert contract.readings.get().from_intervals
    read(contract, APRIL[1], 288, injected=100, produced=150)
    _note, again = corrections.rebill_affected(contract, "Διόρθωση", on("2026-05-02"))
    assert again.lines.get(code="energy_day").quantity == 188


def test_the_desk_is_told_that_the_curve_overrules_a_typed_reading(as_role, submit, today):
    today("2026-05-01")
    contract, agent = sign(start=APRIL[0]), as_role("agent")
    use(contract, *APRIL, "0.1")
    bill_one("2026-05-01")
    told = "Θα ισχύσει εκείνη"
    assert told in text_of(agent.post(url_of(contract, "reading"), {"date": "30/04/2026", "day": "350"}))
    assert told not in text_of(submit(agent, url_of(contract, "reading"), date="30/04/2026", day="288"))
    assert contract.readings.get().day == 288
