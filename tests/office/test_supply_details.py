"""A supply's category, exemption from ΕΡΤ and zone price, on every way in."""

import pytest

from contracts.models import Contract, SupplyPoint
from office.steps import url_of
from tariffs.models import Municipality, Tariff
from tests.api import Caller, application, errors
from tests.billing.test_order_of_facts import by_month, post
from tests.desk import (
    MAXI,
    D,
    amount,
    bill,
    change_supply,
    contract_row,
    must_import,
    sign,
    tax_id,
    text_of,
    try_import,
)
from tests.law import HOME, farm_rates, town

pytestmark = pytest.mark.django_db
READ = {"date": "28/02/2025", "day": "590"}
PLACE = {"supply_number": "123456789", "address": "Μυρτιάς 2", "postcode": "54624", "city": "Άνω", "kva": "8"}
PLACE |= {"start": "01/03/2025", "opening_day": "100", "yearly_kwh": "3650"}
WHO = {"tax_id": tax_id(800003), "name": "Ειρήνη Βλάχου"}


def tariff(code=MAXI):
    return {"tariff": Tariff.objects.get(code=code).pk}


def listed(client, words):
    (task,) = (each for each in client.get("/admin/").context["tasks"] if words in each["title"])
    found = list(client.get(task["url"]).context["cl"].result_list)
    assert task["count"] == len(found)
    return task["url"].partition("?")[2], found


@pytest.mark.parametrize(("given", "stored"), [("farm", "farm"), ("ΑΓΡΟΤΙΚΗ", "farm"), ("Επαγγελματική", None)])
def test_a_category_is_given_by_code_or_name(given, stored):
    row = contract_row("business-1", category=given)
    must_import("contracts", row)
    assert SupplyPoint.objects.get().category_id == stored
    assert must_import("contracts", row).unchanged == 1


def test_the_category_of_the_use_is_the_way_back():
    contract = sign("business-1", category="farm")
    change_supply(contract, "2025-03-01", category="business")
    assert by_month(contract.supply, "category_id", months=3) == ["farm", "farm", None]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"category": "mine"}, "farm (Αγροτική)"),
        ({"use": "αγροτική"}, "στήλη category"),
        ({"use": "farm"}, "στήλη category"),
        ({"ert_reason": "poor"}, "worship"),
        ({"ert_reason": "state", "ert_exempt": "no"}, "ert_exempt"),
    ],
)
def test_a_fault_says_what_to_give(bad, words):
    (fault,) = try_import("contracts", contract_row("business-1") | bad).faults
    assert fault.startswith(f"Γραμμή 2, {next(iter(bad))}")
    assert words in fault


def test_a_category_with_no_rates_is_warned_of():
    row = contract_row("business-1", category="farm")
    assert "θα κρατηθούν" in try_import("contracts", row, dry_run=True).warnings[0]
    assert "θα κρατηθούν" in change_supply(sign("business-1"), "2025-02-01", category="farm").warnings[0]
    farm_rates()
    assert must_import("contracts", row).warnings == []


def test_a_reason_exempts_and_the_end_of_the_exemption_clears_it():
    contract = sign(ert_reason="Χώρος λατρείας")
    change_supply(contract, "2025-02-01", ert_exempt="no")
    assert by_month(contract.supply, "ert_exempt", "ert_reason", months=2) == [(True, "worship"), (False, "")]
    assert [amount(each, "ert") for each in bill("2025-03-01")] == [0, D("2.76")]  # 36 × 28/365


def test_an_exemption_with_no_reason_is_taken_warned_of_and_counted(as_role, today):
    assert "δεν έχει λόγο" in must_import("contracts", contract_row(ert_exempt="yes")).warnings[0]
    bare, later = SupplyPoint.objects.get(), sign()
    sign(ert_reason="state"), sign(ert_exempt="yes", end="2025-01-31")
    assert "δεν έχει λόγο" in change_supply(later, "2025-02-01", ert_exempt="yes").warnings[0]
    assert listed(as_role("agent"), "ΕΡΤ") == ("show=ert_unexplained", [later.supply, bare])


@pytest.mark.long
def test_the_supplys_page(as_role, submit, today):
    contract, agent = sign("business-1"), as_role("agent")
    supply = contract.supply
    assert "Δώστε τον λόγο" in text_of(post(submit, agent, supply, ert_exempt="on"))
    page = post(submit, agent, supply, ert_reason="irrigation", category="farm", multiplier=40, valid_from="01/02/2025")
    assert "θα κρατηθούν" in text_of(page)
    shown = text_of(agent.get(url_of(contract.customer, "page")))
    assert all(words in shown for words in ("Αγροτική", "Άρδευση", "× 40"))
    post(submit, agent, supply, ert_exempt="", category="business", valid_from="01/03/2025")
    expected = [(False, "", None, 1), (True, "irrigation", "farm", 40), (False, "", None, 40)]
    assert by_month(supply, "ert_exempt", "ert_reason", "category_id", "multiplier", months=3) == expected


def test_a_file_warns_of_what_the_next_customer_inherits():
    farm_rates()
    old = sign("business-1", end="2025-02-28", category="farm", ert_reason="irrigation")
    row = contract_row("business-1", "2025-03-01", supply_number=old.supply.number)

    def inherited(**more):
        return [each for each in try_import("contracts", row | more, dry_run=True).warnings if "προηγούμενου" in each]

    assert len(inherited()) == 2
    assert inherited(category="farm", ert_exempt="no") == inherited(tax_id=old.customer.tax_id) == []


def test_a_late_change_warns_when_it_reaches_the_next_customer():
    old = sign(end="2025-02-28")
    sign(start="2025-03-01", supply_number=old.supply.number)
    assert "και για τον νέο" in change_supply(old, "2025-02-01", ert_reason="worship").warnings[0]


@pytest.mark.parametrize("step", ["change_tenant", "transfer"])
def test_a_handover_asks_what_passes_on(as_role, submit, today, step):
    farm_rates()
    contract, agent = sign("business-1", category="farm", ert_reason="livestock"), as_role("agent")
    given = READ | WHO | tariff("business-1") | {"yearly_kwh": 3650, "reason": "transfer"}
    asked = text_of(submit(agent, url_of(contract, step), **given))
    assert ("«Αγροτική» του προηγούμενου" in asked, "(κτηνοτροφία)" in asked, Contract.objects.count()) == (1, 1, 1)
    submit(agent, url_of(contract, step), **given, category="business", ert_reason="none")
    assert by_month(contract.supply, "category_id", "ert_exempt")[1:3] == [("farm", True), (None, False)]


@pytest.mark.long
@pytest.mark.parametrize("step", ["sign_up", "move_house"])
def test_a_new_contract_asks_for_the_zone_price(as_role, submit, today, step):
    town()
    url, agent = url_of(Contract if step == "sign_up" else sign(), step), as_role("agent")
    given = READ | PLACE | WHO | tariff() | {"phases": 1, "municipality": Municipality.objects.get().pk, "area_m2": 100}
    assert "Δεν δόθηκε τιμή ζώνης" in text_of(submit(agent, url, **given))
    submit(agent, url, **given, zone_price="1000", age_factor="0,73", multiplier="2", ert_reason="common_areas")
    bill("2025-04-01")
    invoice = Contract.objects.latest("pk").invoices.get()
    assert (amount(invoice, "property_levy"), amount(invoice, "ert")) == (D("1.86"), 0)  # 0.06 × 31
    assert invoice.contract.supply.multiplier == 2


@pytest.mark.long
def test_a_move_dates_what_it_gives_for_a_known_supply_and_keeps_a_status_to_its_days(as_role, submit, today):
    known, contract = sign(supply_number=PLACE["supply_number"], end="2025-01-31", ert_reason="state").supply, sign()
    change_supply(contract, "2025-05-01", vulnerable="yes")
    url, agent = url_of(contract, "move_house"), as_role("agent")
    assert "προηγούμενου πελάτη" in text_of(submit(agent, url, **READ | PLACE))
    submit(agent, url, **READ | PLACE, ert_reason="none")
    assert by_month(known, "ert_exempt", months=3) == [True, True, False]
    assert by_month(Contract.objects.latest("pk"), "vulnerable")[3:5] == [False, True]


def test_supplies_with_no_zone_price_are_counted(as_role, today):
    town()
    rows = [contract_row(**HOME | more) for more in ({}, {"zone_price": ""}, {"age_factor": 0})]
    assert "χωρίς τιμή ζώνης: 2" in must_import("contracts", *rows).notes[0]
    query, found = listed(as_role("agent"), "τιμή ζώνης")
    assert (query, {each.number for each in found}) == ("show=no_zone_price", {r["supply_number"] for r in rows[1:]})


def test_the_api(today):
    town(), farm_rates()
    agent = Caller("agent")
    form = application(tariff="business-1", municipality="Άνω", area_m2="100")
    form |= {"category": "Αγροτική", "multiplier": "40", "ert_reason": "irrigation"}
    assert errors(agent.post("/contracts", form | {"category": "mine"})) == [("category", "invalid")]
    contract = agent.write("/contracts", form | {"zone_price": "1000"})["contract"]
    shown = agent.read(f"/contracts/{contract}")["supply"]
    keys = ("category", "multiplier", "ert_exempt", "ert_reason", "zone_price")
    assert [shown[key] for key in keys] == ["farm", "40", True, "irrigation", "1000.00"]
    assert agent.read(f"/contracts/{sign().pk}")["supply"]["category"] == "household"


def test_a_sign_up_that_the_api_always_took_is_still_taken_and_gets_notes(today):
    town()
    form = application(municipality="Άνω", area_m2="100", ert_exempt=True)
    notes = " ".join(Caller("agent").write("/contracts", form)["notes"])
    assert ("Δεν δόθηκε τιμή ζώνης" in notes, "δεν έχει λόγο" in notes) == (True, True)


def test_the_api_asks_about_a_category_that_lacks_rates(today):
    form = application(tariff="business-1", category="farm")
    assert errors(Caller("agent").post("/contracts", form)) == [(None, "doubt")]
