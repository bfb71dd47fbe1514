import pytest
from django.core.exceptions import ValidationError

from billing.cycle.load import load_account
from billing.mydata.documents import documents_of
from billing.reports.base import Scope
from billing.reports.journals import sales
from billing.services import changes
from contracts.models import SocialTariff
from revma.period import Period
from tariffs.models import Rate, Tariff
from tests.desk import (
    D,
    amount,
    bill,
    bill_months,
    bill_one,
    books_agree,
    change_supply,
    charged,
    contract_row,
    differences,
    must_import,
    on,
    quoted_totals,
    read,
    sign,
    totals,
    try_import,
)

pytestmark = pytest.mark.django_db


def town(valid_from="2021-01-01", **more):
    row = {"municipality": "Νησί", "use": "household", "valid_from": valid_from, "fee_rate": "1.5", "tax_rate": "0"}
    must_import("municipalities", row | more)


def lines(invoice, code):
    return [line.amount for line in invoice.lines.filter(code=code)]


def test_a_change_on_day_115_splits_the_lines_that_depend_on_it_and_no_others():
    town()
    contract = sign(municipality="Νησί", area_m2=100)
    change_supply(contract, "2025-04-25", kva=25, area_m2=200, phases=3)
    read(contract, "2025-04-30", 1200)
    settlement = bill_one("2025-05-01")
    # 5.955 × (8 × 114, 25 × 6)/365, then 1,200 × 0.00348; 1.5 × (100 × 114, 200 × 6)/365.
    assert lines(settlement, "distribution") == [D("14.88"), D("2.45"), D("4.18")]
    assert lines(settlement, "municipal_fee") == [D("46.85"), D("4.93")]
    assert [len(lines(settlement, code)) for code in ("standing", "energy_day", "ert", "etmear", "vat")] == [1] * 5
    assert differences(contract, "2025-05-02") == []
    books_agree()


def test_a_change_recorded_late_lists_only_the_bills_from_its_day():
    contract = sign()
    read(contract, "2025-01-31", 300), read(contract, "2025-02-28", 600)
    _january, february = bill("2025-03-01")
    change_supply(contract, "2025-02-15", ert_exempt="yes")
    assert differences(contract, "2025-03-02") == [(february.number, D("1.38") - D("2.76"))]  # 36 × (14, 28)/365


def test_changes_may_arrive_in_any_order_and_twice():
    contract = sign()
    row = {
        key: str(value)
        for key, value in contract_row(
            supply_number=contract.supply.number, tax_id=contract.customer.tax_id, name=contract.customer.name
        ).items()
    }
    change_supply(contract, "2025-06-01", kva=25)
    change_supply(contract, "2025-03-01", kva=12, ert_exempt="yes")
    account = load_account(contract, on("2025-07-01"))
    facts = [account.facts_on(on(day)) for day in ("2025-02-28", "2025-03-01", "2025-06-01")]
    assert [(each.kva, each.ert_exempt) for each in facts] == [(8, False), (12, True), (25, True)]
    assert change_supply(contract, "2025-03-01", kva=12).unchanged == must_import("contracts", row).unchanged == 1


@pytest.mark.parametrize(
    "bad",
    [{"kva": 15}, {"kva": 0}, {"phases": 2}, {"municipality": "Πουθενά"}, {"supply_number": "799999999", "kva": 12}],
)
def test_a_bad_change_names_its_column(bad):
    contract = sign()
    change_supply(contract, "2025-03-01", kva=12)
    row = {"supply_number": contract.supply.number, "valid_from": "2025-03-01"} | bad
    assert try_import("supplies", row).faults[0].startswith(f"Γραμμή 2, {next(iter(bad))}")


def test_an_island_has_reduced_vat_from_its_day():
    town()
    contract = sign("volton-smart-600", municipality="Νησί")
    january = bill_one("2025-02-01")
    town("2025-02-15", reduced_vat="yes")
    february, march = bill("2025-04-01")
    assert differences(contract, "2025-04-01") == []
    # 112.53, 101.64 and 112.53 of fees; February is half at each rate.
    assert [lines(each, "vat") for each in (january, february, march)] == [
        [D("6.75")],
        [D("3.05"), D("2.03")],
        [D("4.50")],
    ]
    sold = [(row[6], row[-1]) for row in sales(Scope(Period(on("2025-02-01"), on("2025-04-01"))))]
    assert sold == [(6, ""), (None, "6%: 50,82· 4%: 50,82"), (4, "")]
    (filed,) = documents_of(february)
    assert sorted((row.vat_category or filed.vat_category, row.net, row.vat) for row in filed.rows if row.taxed) == [
        (3, D("50.82"), D("3.05")), (6, D("50.82"), D("2.03")),
    ]  # fmt: skip
    read(contract, "2025-04-30", 1200)
    bill("2025-05-01")
    all_in = charged(contract)
    taxable = all_in["supply"] + all_in["regulated"] + all_in["excise"]
    assert abs(all_in["vat"] - taxable * (D("0.06") * 45 + D("0.04") * 75) / 120) <= D("0.01")
    books_agree()


@pytest.mark.long
@pytest.mark.parametrize(
    ("kwh", "taxable", "vat"),
    [
        (2920, "82.81", "10.77"),  # December's 54.99, 21.40 for the excess and 6.42 of excise, at 13%
        (1000, "-245.03", "-14.70"),  # 54.99 − 40 × 12 × 1,700/2,700 + 2.20, at the estimates' 6%
    ],
)
def test_a_settlement_bears_a_new_vat_rate_on_its_net_amount(kwh, taxable, vat):
    contract = sign("picasso-2700")
    Rate.objects.create(charge="vat", unit="percent", valid_from="2025-12-01", rate=13)
    read(contract, "2025-12-31", kwh)
    year = bill_months("2025-02-01", 12)[-1]
    net = totals(year)
    assert (net["supply"] + net["regulated"] + net["excise"], net["vat"]) == (D(taxable), D(vat))
    assert {each.vat_category for each in documents_of(year)} == {2 if kwh > 2700 else 3}
    assert differences(contract, "2026-01-02") == []
    books_agree()


def test_a_night_register_counts_from_the_day_it_is_fitted_until_it_is_removed():
    contract = sign("business-3")
    row = {"supply_number": contract.supply.number}
    assert "new_meter_night" in try_import("readings", row | {"date": "2025-01-31", "day": 300, "night": 5}).faults[0]
    must_import(
        "readings",
        row | {"date": "2025-02-28", "day": 200, "night": 130, "night_removed": "yes"},
        row | {"date": "2025-01-31", "day": 300, "new_meter_day": 0, "new_meter_night": 30},
        row | {"date": "2025-03-31", "day": 450},
    )
    issued = bill("2025-04-01")
    assert [(each.kwh, amount(each, "energy_night")) for each in issued] == [(300, 0), (300, D("7.90")), (250, 0)]
    assert [len(each.printed["readings"]["registers"]) for each in issued] == [1, 2, 1]


def test_vulnerable_status_begins_and_ends_on_its_days():
    contract = sign()
    change_supply(contract, "2025-02-15", vulnerable="yes")
    change_supply(contract, "2025-03-15", vulnerable="no")
    issued = [bill_one(day) for day in ("2025-02-01", "2025-03-01", "2025-04-02")]
    assert [(each.due - each.issued).days for each in issued] == [20, 40, 20]


def test_a_business_never_gets_the_social_tariff():
    social = {"social_tariff": "a", "social_limit_kwh": 1400}
    assert "οικιακή" in try_import("contracts", contract_row("business-1", **social)).faults[0]
    with pytest.raises(ValidationError, match="οικιακή"):
        SocialTariff(contract=sign("business-1"), category="a", limit_kwh=1400, start=on("2025-02-01")).clean()
    period = ("business-1", "2025-01-01", "2025-01-31", 300)
    assert quoted_totals(*period, **social) == quoted_totals(*period)


def test_the_social_tariff_stops_at_a_change_of_use():
    contract = sign(social_tariff="b", social_limit_kwh=1400)
    changes.change_tariff(
        contract, Tariff.objects.get(code="business-1"), on("2025-02-01"), on("2025-01-02"), new_use=True
    )
    assert [amount(each, "social_discount") for each in bill("2025-03-01")] == [D("-13.95"), 0]  # 310 × 0.045


@pytest.mark.parametrize(("valid_from", "january"), [("", 8), ("01/01/2025", 12)])
def test_the_admin_dates_a_change(as_role, submit, today, valid_from, january):
    contract, agent = sign(), as_role("agent")
    bill("2025-02-01")
    url = f"/admin/contracts/supplypoint/{contract.supply_id}/change/"
    fields = {key: value for key, value in agent.get(url).context["adminform"].form.initial.items() if value}
    numbers = {"kva": "12", "area_m2": "0", "zone_price": "0", "age_factor": "1", "valid_from": valid_from}
    submit(agent, url, **fields | numbers)
    account = load_account(contract, on("2025-03-01"))
    assert [account.facts_on(on(day)).kva for day in ("2025-01-15", "2025-03-01")] == [january, 12]
    assert "παλαιότερα στοιχεία" in as_role("auditor").get(url).content.decode().lower()
