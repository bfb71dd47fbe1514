"""Statutory charges, where they meet upgrades, late payers, categories and packages."""

import pytest
from django.core.exceptions import ValidationError

from billing.cycle.load import load_account
from billing.insight.compare import compare
from billing.insight.lacking import lacking_rates, supply_kinds
from billing.models import ChangeRequest, Correction
from billing.reports import journals
from billing.reports.base import Scope
from billing.services import changes, corrections, deposits, leaving, movements, payments, rechecks
from contracts.models import SocialTariff
from office.steps import url_of
from revma.period import Period
from tariffs.catalogue import Catalogue
from tariffs.models import Municipality, Rate, ShippedItem, StatutoryCharge, Tariff
from tariffs.shipped import load_shipped
from tests.desk import (
    MAXI,
    D,
    amount,
    balance,
    bill,
    bill_one,
    change_supply,
    contract_row,
    differences,
    market_tariffs,
    must_import,
    on,
    pay,
    quoted_totals,
    read,
    sign,
    text_of,
    try_import,
    wholesale,
)
from tests.intervals import use
from tests.law import HOME, earlier_release, farm_rates, levy, rate, town

pytestmark = pytest.mark.django_db
GREEN = {
    "code": "green",
    "label": "Πράσινο",
    "section": "regulated",
    "base": "kwh",
    "beneficiary": "Τ",
    "source": "ΦΕΚ",
}
GREEN |= {"first_day": "2025-01-01"}
ROW = {"charge": "green", "unit": "kwh", "evidence": "ΦΕΚ"}


def test_a_bill_that_cut_all_its_municipal_lines_together_is_no_correction():
    town(tax_rate="0.15", levy_rate="0.0003")
    town(valid_from="2025-01-16", fee_rate="1.55", tax_rate="0.15", levy_rate="0.0003")
    old = sign(**HOME | {"area_m2": 63})
    with earlier_release():
        # 63 × 0.15 × 15/365 and × 16/365, against 63 × 0.15 × 31/365 as one line.
        assert [str(line.amount) for line in bill_one("2025-02-01").lines.filter(code="municipal_tax")] == [
            "0.39",
            "0.41",
        ]
    sign(**HOME | {"area_m2": 63})
    assert [str(line.amount) for line in bill_one("2025-02-01").lines.filter(code="municipal_tax")] == ["0.80"]
    assert differences(old, "2025-02-02") == []


@pytest.mark.parametrize("particular", [{"use": "household"}, {"register": "day"}, {"category": "farm"}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_general_rate_that_an_older_one_overrides_is_asked_about(particular, order):
    must_import("charges", GREEN)
    rows = [ROW | {"from": "2025-01-01", "rate": "0.01"} | particular, ROW | {"from": "2025-04-01", "rate": "0.015"}]
    first, second = (" ".join(must_import("rates", row).warnings) for row in rows[::order])
    assert ("ειδικότερη" in first, "ειδικότερη" in second) == (False, True)


def test_a_name_that_two_charges_share_is_refused():
    must_import("charges", GREEN | {"label": "ΕΤΜΕΑΡ"})
    outcome = try_import("rates", ROW | {"charge": "ΕΤΜΕΑΡ", "from": "2025-02-01", "rate": "0.02"})
    assert "Δώστε τον κωδικό" in outcome.faults[0]


@pytest.mark.parametrize("change", [{"last_day": on("2025-01-15")}, {"on_own_production": True}])
def test_excise_stays_on_every_kwh(change):
    vars(excise := StatutoryCharge.objects.get(code="excise")).update(change)
    with pytest.raises(ValidationError, match=next(iter(change))):
        excise.full_clean()


def volton_blue():
    """183 kWh are worth 36.23, or 19.93 on time, against 20.33."""
    market_tariffs("volton-blue")
    home = sign("volton-blue", "2026-10-01", yearly_kwh=1095)
    return home, bill_one("2026-11-01")


def test_a_backdated_exemption_returns_the_ert_of_a_revised_cycle(today):
    today("2027-12-01")
    home, estimate = volton_blue()
    payment = pay(estimate)
    read(home, "2026-11-30", 183)
    pay(bill_one("2026-12-01"))
    payments.bounce(payment, on("2026-12-05"))
    bill_one("2027-01-01")
    change_supply(home, "2026-10-01", ert_reason="common_areas")
    corrections.rebill_affected(home, "Απαλλαγή", on("2027-01-02"))
    bill("2027-02-01")
    assert balance(home, "ert") == 0


def test_a_cycle_settled_before_the_upgrade_gets_its_ert_back_with_its_discount(today):
    today("2027-12-01")
    Rate.objects.filter(charge="ert_low_use").delete()
    home, estimate = volton_blue()
    read(home, "2026-11-30", 183)
    pay(bill_one("2026-12-01"))
    ShippedItem.objects.filter(key__startswith="rate:ert_low_use").delete()
    load_shipped()
    pay(estimate, recorded="2026-12-05")
    bill_one("2027-01-01")
    assert balance(home, "ert") == D("-3.06")


def test_the_cost_of_leaving_in_january_is_given_before_tta_is_decided(today):
    today("2026-12-24")
    town()
    home = sign(start="2026-10-17", **HOME)
    bill("2026-12-17")
    assert leaving.leaving_cost(home, on("2027-01-20"), on("2026-12-24")).exit_fee == 90


@pytest.mark.parametrize(("rates", "said"), [({}, True), ({"development_rate": "0.0005"}, False)])
def test_a_forecast_says_that_it_leaves_out_tta(as_role, today, rates, said):
    today("2027-02-01")
    town(), town(valid_from="2027-01-01", **rates), wholesale(100)
    home, agent = sign(start="2026-12-17", **HOME), as_role("agent")
    for step in ("leaving-cost", "best-tariff"):
        page = agent.get(f"/admin/contracts/contract/{home.pk}/{step}/").text
        assert ("Δεν περιλαμβάνεται η χρέωση «Τέλος Τοπικής Ανάπτυξης" in page) == said


def test_a_municipal_levy_goes_by_use_alone():
    town()
    farm_rates()
    levy("2025-01-01", "0.0005", base="value", section="third_party", municipal=True)
    rate("green", "value_year", "2025-01-01", "0.001", municipality=Municipality.objects.get(), use="household")
    sign(**HOME, category="farm")
    assert amount(bill_one("2025-02-01"), "green") == D("6.20")


def test_the_dashboard_sees_a_night_register_that_was_fitted_later(today):
    read(sign(), "2025-01-31", 300, new_meter_day=0, new_meter_night=0)
    must_import("charges", GREEN | {"first_day": "2025-03-15"})
    must_import("rates", ROW | {"from": "2025-03-15", "register": "day", "rate": "0.01"})
    assert lacking_rates(supply_kinds(on("2025-03-01")), Catalogue())


def test_a_farm_whose_rates_begin_with_it_can_compare_tariffs(today):
    today("2025-10-02")
    wholesale(40)
    for code in ("transmission", "distribution", "public_service", "etmear", "other_regulated"):
        rate(code, "kwh", "2025-06-01", "0.001", category="farm")
    for code in ("transmission", "distribution"):
        rate(code, "kva_year", "2025-06-01", "0", category="farm")
    read(farm := sign("business-1", "2025-06-01", category="farm"), "2025-09-30", 1200)
    bill("2025-10-01")
    assert compare(load_account(farm, on("2025-10-02"))).offers


def test_a_levy_does_not_take_picassos_supply_below_zero():
    levy("2025-01-01", "5", base="months", vat=True, special_duty=True)
    assert quoted_totals("picasso-1325", "2025-01-01", "2025-12-31", 10, kva=25)["supply"] == 0


def test_items_of_a_bill_that_is_drafted_in_the_same_run_name_it():
    home = sign()
    corrections.cancel(bill_one("2025-02-01"), "Λάθος", on("2025-04-01"))
    for day, register in (("2025-01-10", 100), ("2025-01-20", 200), ("2025-01-31", 310), ("2025-02-28", 590)):
        read(home, day, register)
    issued = bill("2025-04-02")
    assert not [line for each in issued for line in each.plain_lines() if line.description.endswith("λογαριασμός ")]
    # January's 310 kWh, at 0.02.
    assert amount(issued, "recovered_discount") == D("6.20")


def held_for_others():
    """By account and municipality: what was billed, collected, written off and is still open."""
    rows = journals.third_parties(Scope(Period(on("2024-01-01"), on("2028-01-01"))))
    return {(account, place): tuple(map(str, figures)) for account, _name, place, _opening, *figures in rows}


def settled_in_another_town(paid=False):
    """January's estimate gave Άνω 31 × 0.40. The settlement takes that back, and gives Κάτω 59 × 0.40."""
    town(), town("Κάτω")
    home, estimate = sign(**HOME), bill_one("2025-02-01")
    if paid:
        pay(estimate)
    change_supply(home, "2025-01-01", municipality="Κάτω")
    read(home, "2025-02-28", 590)
    return home, bill_one("2025-03-01")


def test_a_charge_that_is_taken_back_from_an_unpaid_estimate_is_not_collected():
    home, _settlement = settled_in_another_town()
    assert {collected for _billed, collected, _lost, _open in held_for_others().values()} == {"0.00"}
    movements.write_off(home, balance(home), "Ανείσπρακτο", on("2025-03-01"))
    assert held_for_others()["municipal_fee", "Κάτω"] == ("23.60", "0.00", "23.60", "0.00")


def test_once_all_is_paid_each_municipality_has_collected_its_own():
    pay(settled_in_another_town(paid=True)[1])
    assert [held_for_others()["municipal_fee", name][1] for name in ("Άνω", "Κάτω")] == ["0.00", "23.60"]


def test_credit_settlements_of_unpaid_estimates_collect_nothing(today):
    today("2027-01-01")
    home = sign(start="2026-09-01")
    for day, last_day, register in (("2026-10-01", "2026-09-30", 60), ("2026-12-01", "2026-11-30", 80)):
        bill(day)
        read(home, last_day, register)
        credit = bill_one(day)
        assert credit.total.amount < 0
    assert {collected for _billed, collected, _lost, _open in held_for_others().values()} == {"0.00"}
    corrections.rebill(credit, "Διόρθωση", on("2026-12-02"))
    assert {collected for _billed, collected, _lost, _open in held_for_others().values()} == {"0.00"}


def test_older_documents_are_reported_as_they_were():
    with earlier_release():
        settled_in_another_town()
    assert held_for_others()["municipal_fee", "Άνω"] == ("0.00", "-12.40", "0.00", "12.40")


def solar_home_on_the_social_tariff():
    """3,500 kWh used in 120 days, of which 1,000 came from the grid."""
    home = sign(social_tariff="b", social_limit_kwh=1400, net_metering="yes", opening_injected=0, opening_produced=0)
    read(home, "2025-04-30", 1000, injected=500, produced=3000)
    return home, bill_one("2025-05-01")


def test_the_social_waiver_stops_at_its_limit_under_net_metering():
    # 11.04 + 20.00 + 127.50 by tier, less 1,400 × 0.0069.
    assert amount(solar_home_on_the_social_tariff()[1], "public_service") == D("148.88")


def test_an_older_bill_that_waived_more_is_no_correction():
    with earlier_release():
        home, settlement = solar_home_on_the_social_tariff()
    assert (amount(settlement, "public_service"), differences(home, "2025-05-02")) == (0, [])


def test_a_reset_deposit_leaves_out_what_is_collected_for_others():
    town()
    home = sign(yearly_kwh=2000, deposit=10, **HOME)
    read(home, "2025-03-01", 600)
    billed = bill_one("2025-03-02").total.amount - 10
    # 60 days of ΕΡΤ, fee, tax and ΤΑΠ: 5.92 + 24.00 + 6.00 + 3.60.
    assert deposits.reset_after_deviation(home, on("2025-03-02")).amount.amount == billed - D("39.52") - 10


@pytest.mark.parametrize("row_first", [False, True])
def test_a_shops_category_ends_with_its_contract_whichever_file_came_first(row_first, today):
    today("2025-08-01")
    wholesale(45)
    supply = {"supply_number": "700009999"}
    sign(end="2025-03-31", **supply)
    shop = ("contracts", contract_row("business-1", "2025-04-01", end="2025-06-30", **supply))
    category = ("supplies", supply | {"valid_from": "2025-04-01", "category": "business"})
    for kind, row in (category, shop) if row_first else (shop, category):
        must_import(kind, row)
    home = sign(start="2025-07-01", **supply)
    bill("2025-08-01")
    assert amount(home.invoices.get(), "excise") == D("0.68")  # 310 × 0.0022


def test_a_change_of_use_asks_about_a_farms_category_and_exemption(as_role, submit, today):
    today("2025-01-20")
    wholesale(45), farm_rates()
    farm, home = sign("business-1", category="farm", ert_reason="irrigation"), Tariff.objects.get(code=MAXI)
    days = {"received": on("2025-01-20"), "effective": on("2025-03-01")}
    request = changes.submit(ChangeRequest(contract=farm, kind=ChangeRequest.Kind.USE, tariff=home, **days))
    agent, url = as_role("agent"), url_of(request, "accept")
    assert text_of(submit(agent, url)).count("θα ισχύει και με τη νέα χρήση") == 2
    assert farm.subscriptions.count() == 1
    submit(agent, url, sure="on")
    assert farm.subscriptions.count() == 2


def use_in_april(contract, first_half, second_half):
    """So many kWh an hour up to the 15th, and after it."""
    use(contract, "2025-04-01", "2025-04-30", lambda at: second_half if at.day > 15 else first_half, minutes=60)
    return contract


def idle_until_the_fifteenth(contract):
    """3,600 kWh, all from 16 April."""
    return use_in_april(contract, 0, 10)


@pytest.mark.parametrize(("first_day", "last_day", "charged"), [("04-16", "12-31", 36), ("04-01", "04-15", 0)])
def test_a_curve_tells_the_kwh_of_a_levys_days(first_day, last_day, charged):
    levy(f"2025-{first_day}", "0.01", last_day=on(f"2025-{last_day}"))
    idle_until_the_fifteenth(sign(start="2025-04-01", kva=25, yearly_kwh=40_000))
    assert amount(bill_one("2025-05-01"), "green") == charged


def test_a_curve_tells_the_kwh_of_a_shop_that_becomes_a_farm():
    wholesale(40), farm_rates()
    shop = idle_until_the_fifteenth(sign("business-1", "2025-04-01", kva=25, yearly_kwh=40_000))
    change_supply(shop, "2025-04-16", category="farm")
    # 3,600 × 0.009, all at the farm's rate.
    assert (amount(april := bill_one("2025-05-01"), "excise"), amount(april, "etmear")) == (0, D("32.40"))


def test_the_social_tariff_waives_nothing_on_days_that_the_curve_has_no_use_for():
    levy("2025-04-01", "0.01", last_day=on("2025-04-15"), social_waiver="abc")
    social = {"social_tariff": "b", "social_limit_kwh": 1400, "social_until": "2025-04-15"}
    idle_until_the_fifteenth(sign(start="2025-04-01", kva=25, yearly_kwh=40_000, **social))
    assert (amount(april := bill_one("2025-05-01"), "green"), amount(april, "social_discount")) == (0, 0)


def test_an_older_bill_that_shared_a_curves_kwh_by_days_is_no_correction():
    levy("2025-04-16", "0.01")
    home = idle_until_the_fifteenth(sign(start="2025-04-01", kva=25, yearly_kwh=40_000))
    with earlier_release():
        assert amount(bill_one("2025-05-01"), "green") == 18
    assert differences(home, "2025-05-02") == []


def test_a_curve_that_comes_after_its_bill_makes_it_a_correction():
    levy("2025-04-16", "0.01")
    read(home := sign(start="2025-04-01", kva=25, yearly_kwh=40_000), "2025-04-30", 3600)
    assert amount(april := bill_one("2025-05-01"), "green") == 18
    idle_until_the_fifteenth(home)
    rechecks.work_off(on("2025-05-02"))
    # The other 18.00 of the levy, which bears no taxes.
    assert differences(home, "2025-05-02") == [(april.number, 18)]
    assert Correction.objects.count() == 1


@pytest.mark.parametrize("dismissed", [False, True])
def test_ert_is_not_charged_twice_when_a_cycle_from_before_the_upgrade_turns_out_late(today, dismissed):
    """183 kWh are worth 19.93 on time and 36.23 late, against 20.33. So it owes 36 × 61/365, once."""
    today("2027-12-01")
    Rate.objects.filter(charge="ert_low_use").delete()
    market_tariffs("volton-blue")
    home = sign("volton-blue", "2026-10-01", yearly_kwh=1095)
    payment = pay(bill_one("2026-11-01"))
    read(home, "2026-11-30", 183)
    pay(bill_one("2026-12-01"))
    assert balance(home, "ert") == D("-6.02")
    ShippedItem.objects.filter(key__startswith="rate:ert_low_use").delete()
    load_shipped()
    payments.bounce(payment, on("2026-12-05"))
    if dismissed:
        rechecks.work_off(on("2026-12-06"))
        rechecks.dismiss(Correction.objects.get(), "Ο κύκλος ήταν εκπρόθεσμος", None, on("2026-12-06"))
    # December's own 31 days, and nothing more for October and November.
    assert amount(bill_one("2027-01-01"), "ert") == D("3.06")


@pytest.mark.parametrize(("code", "total"), [("picasso-1325", "253.33"), ("picasso-2-1325", "282.69")])
def test_an_older_picasso_bill_whose_supply_was_below_zero_is_no_correction(code, total):
    """The totals are those that the second release issued."""
    home = sign(code, "2024-07-01", net_metering="yes")
    read(home, "2025-06-30", 5000, injected=4900, produced=7000)
    with earlier_release():
        assert bill_one("2025-07-02").total.amount == D(total)
    assert differences(home, "2025-07-03") == []


def test_the_social_waiver_is_never_more_than_was_charged():
    """90 + 288 kWh, all in ΥΚΩ's first tier of 400: 378 × 0.0069 − 288 × 0.0069."""
    use_in_april(
        sign(start="2025-04-01", social_tariff="b", social_limit_kwh=2400, social_from="2025-04-16"), "0.25", "0.8"
    )
    assert amount(bill_one("2025-05-01"), "public_service") == D("2.61") - D("1.99")


def test_a_social_tariff_renewed_unchanged_keeps_its_whole_limit():
    """72 + 270 kWh are within 1,400 × 30/120 = 350: 342 × 0.045."""
    home = sign(start="2025-04-01", social_tariff="b", social_limit_kwh=1400, social_until="2025-04-15")
    SocialTariff.objects.create(contract=home, category="b", limit_kwh=1400, start=on("2025-04-16"))
    use_in_april(home, "0.2", "0.75")
    assert amount(bill_one("2025-05-01"), "social_discount") == D("-15.39")


def test_net_metering_from_september_leaves_aprils_bill_alone():
    home = sign(start="2025-04-01", social_tariff="a", social_limit_kwh=1400, social_from="2025-04-16")
    use_in_april(home, "0.05", "0.45")
    bill_one("2025-05-01")
    home.net_metering, home.net_metering_start = True, on("2025-09-01")
    home.save()
    assert differences(home, "2025-09-02") == []
