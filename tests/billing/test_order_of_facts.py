"""Dated facts come to the same, in whatever order they are recorded."""

import io
from itertools import permutations

import pytest
from django.db import transaction

from billing import exports
from billing.imports.run import import_file
from billing.services import corrections, voiding
from contracts.models import EarlierDetails, SupplyPoint
from office.steps import url_of
from revma import dated
from tariffs.models import Municipality
from tests.desk import bill, change_supply, contract_row, must_import, on, sign, text_of
from tests.law import town

pytestmark = pytest.mark.django_db
NUMBER = "123456789"


def by_month(record, *names, months=6):
    """The facts in the middle of each of the first months of 2025."""
    record = type(record).objects.get(pk=record.pk)
    rows = [dated.on(record, record.earlier.all(), on(f"2025-{month:02}-15")) for month in range(1, months + 1)]
    return [getattr(row, names[0]) if len(names) == 1 else tuple(getattr(row, name) for name in names) for row in rows]


def each_order(*steps):
    """Yields the orders, each on the same database."""
    for order in permutations(steps):
        with transaction.atomic():
            yield order
            transaction.set_rollback(True)


def test_values_that_repeat_the_one_in_force():
    supply = sign().supply
    steps = (("02", {"kva": 25}), ("03", {"kva": 25, "area_m2": 90}), ("04", {"kva": 8}), ("06", {"area_m2": 0}))
    for order in each_order(*steps):
        for month, values in order:
            dated.change(supply, on(f"2025-{month}-01"), **values)
        assert by_month(supply, "kva", "area_m2") == [(8, 0), (25, 0), (25, 90), (8, 90), (8, 90), (8, 0)]


@pytest.mark.long
def test_files_in_any_order_and_twice():
    contract = sign()
    steps = (
        ("2025-02-01", {"kva": 25, "vulnerable": "yes", "ert_reason": "worship"}),
        ("2025-04-01", {"kva": 8, "vulnerable": "no", "ert_exempt": "no"}),
        ("2025-06-01", {"ert_exempt": "yes"}),
    )
    for order in each_order(*steps):
        for day, values in order:
            change_supply(contract, day, **values)
        stored = list(EarlierDetails.objects.values())
        assert [change_supply(contract, day, **values).unchanged for day, values in order] == [1, 1, 1]
        assert list(EarlierDetails.objects.values()) == stored
        plain, church = (8, False, ""), (25, True, "worship")
        expected = [plain, church, church, plain, plain, (8, True, "")]
        assert by_month(contract.supply, "kva", "ert_exempt", "ert_reason") == expected
        assert by_month(contract, "vulnerable") == [False, True, True, False, False, False]


def test_contracts_on_one_supply_in_any_order():
    first = contract_row(supply_number=NUMBER, end="2025-03-31", kva=12, multiplier=2, zone_price=900)
    second = contract_row(start="2025-04-01", supply_number=NUMBER, kva=12, multiplier=1, area_m2=70)
    change = {"supply_number": NUMBER, "valid_from": "2025-02-01", "kva": 25, "age_factor": "0.5"}
    for order in each_order(("contracts", first), ("contracts", second), ("supplies", change)):
        if order[0][0] == "contracts":
            for kind, row in order:
                must_import(kind, row)
            facts = by_month(SupplyPoint.objects.get(), "kva", "multiplier", "area_m2", "zone_price", "age_factor")
            assert [facts[0], facts[1], facts[5]] == [(12, 2, 0, 900, 1), (25, 2, 0, 900, 0.5), (12, 1, 70, 900, 0.5)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({"01": "no", "02": "yes", "04": "no"}, [False, True, True, False]),
        ({"01": "", "02": "yes", "04": ""}, [False, True, True, True]),
        ({"02": "yes", "03": "", "04": "no"}, [True, True, True, False]),
    ],
)
def test_an_islands_vat_in_any_order(rows, expected):
    for order in each_order(*rows.items()):
        for month, reduced in order * 2:
            town(valid_from=f"2025-{month}-01", tax_rate=0, reduced_vat=reduced)
        assert by_month(Municipality.objects.get(), "reduced_vat", months=4) == expected


def post(submit, client, supply, **fields):
    page = client.get(url_of(supply)).context
    form = [*page["adminform"].form]
    for inline in page["inline_admin_formsets"]:
        form += [*inline.formset.management_form, *(row["id"] for row in inline.formset)]
    shown = {
        field.html_name: field.value() for field in form if field.value() is not None and field.value() is not False
    }
    return submit(client, url_of(supply), **shown | fields)


@pytest.mark.long
def test_the_form_in_any_order(as_role, submit, today):
    supply, agent = sign().supply, as_role("agent")
    for order in each_order(("01/02/2025", 25), ("01/04/2025", 8), ("01/06/2025", 25)):
        for day, kva in order:
            post(submit, agent, supply, valid_from=day, kva=kva)
        assert by_month(supply, "kva") == [8, 25, 25, 8, 8, 25]


def test_the_form_asks_which_facts_a_bare_date_is_about(as_role, submit, today):
    contract, agent = sign(), as_role("agent")
    change_supply(contract, "2025-04-01", kva=12, area_m2=90)
    assert "Δεν άλλαξε τίποτα" in text_of(post(submit, agent, contract.supply, valid_from="01/02/2025"))
    page = post(submit, agent, contract.supply, valid_from="01/02/2025", restated=["kva"])
    assert "ισχύει έως τις 31/03/2025" in text_of(page)
    assert by_month(contract.supply, "kva", "area_m2", months=4) == [(8, 0), (12, 0), (12, 0), (12, 90)]


def test_what_an_earlier_release_stored_keeps_its_meaning():
    contract = sign()
    change_supply(contract, "2025-02-01", ert_exempt="yes")
    change_supply(contract, "2025-04-01", kva=25, ert_exempt="no")
    EarlierDetails.objects.update(stated="")
    change_supply(contract, "2025-02-01", kva=25, area_m2=50, ert_reason="state")
    change_supply(contract, "2025-03-01", kva=12)
    expected = [(8, 0, ""), (25, 50, "state"), (12, 50, "state"), (25, 50, "")]
    assert by_month(contract.supply, "kva", "area_m2", "ert_reason", months=4) == expected


def test_a_rebill_with_the_latest_details_passes_what_was_restated_inside_the_bill():
    contract = sign()
    (january,) = bill("2025-02-01")
    change_supply(contract, "2025-01-10", kva=8), change_supply(contract, "2025-02-01", kva=25)
    corrections.rebill(january, "Λάθος ισχύς", on("2025-02-02"), current_supply=True)
    assert {each.kva for each in EarlierDetails.objects.filter(until__gte="2025-01-01")} == {25}


def exported():
    files = {kind: io.BytesIO() for kind in ("contracts", "supplies")}
    for kind, file in files.items():
        exports.export(kind, "csv", file, on("2025-07-01"))
    return files


def test_exports_import_to_the_same_history():
    town()

    def history():
        supply = SupplyPoint.objects.get()
        # It must run on past May, where other facts change, and stop in June, where it was only repeated.
        change_supply(supply.contracts.first(), "2025-04-10", phases=3)
        return by_month(supply, *EarlierDetails.FACTS), by_month(supply.contracts.earliest("start"), "vulnerable")

    with transaction.atomic():
        old = sign("business-1", supply_number=NUMBER, end="2025-02-28", category="farm", ert_exempt="yes")
        sign(start="2025-03-01", supply_number=NUMBER, category="household")
        change_supply(old, "2025-02-01", vulnerable="yes")
        change_supply(old, "2025-05-01", kva=12, multiplier=40, municipality="Άνω", ert_reason="worship")
        change_supply(old, "2025-06-01", phases=1)
        files = exported()
        assert [import_file(kind, file, on("2025-07-01")).faults for kind, file in files.items()] == [[], []]
        before = history()
        transaction.set_rollback(True)
    assert [import_file(kind, file, on("2025-07-01")).faults for kind, file in files.items()] == [[], []]
    assert history() == before
    assert [facts[1] for facts in before[0]] == [1, 1, 1, 3, 3, 1]


@pytest.mark.parametrize(
    ("first", "change", "second", "name", "expected"),
    [
        ({"tariff": "business-1"}, {"valid_from": "2025-05-01", "category": "business"}, {}, "category_id", "business"),
        ({}, {"valid_from": "2025-03-01", "kva": 25}, {"kva": 25}, "phases", 3),
    ],
)
def test_a_change_and_the_next_tenants_contract_in_either_order(first, change, second, name, expected):
    supply = sign(supply_number=NUMBER, end="2025-03-31", **first).supply
    second = contract_row(start="2025-04-01", supply_number=NUMBER, **second)
    for order in each_order(("supplies", {"supply_number": NUMBER} | change), ("contracts", second)):
        warnings = [warning for kind, row in order for warning in must_import(kind, row).warnings]
        assert by_month(supply, name)[-1] == expected
        assert any("άλλης χρήσης" in warning for warning in warnings) == (name == "category_id")


def test_the_way_back_from_a_category_does_not_give_the_next_tenant_the_last_ones_use():
    farm = sign("business-1", supply_number=NUMBER, end="2025-03-31", category="farm")
    change_supply(farm, "2025-04-01", category="business")
    sign(start="2025-04-01", supply_number=NUMBER)
    assert by_month(farm.supply, "category_id", months=4) == ["farm", "farm", "farm", None]


@pytest.mark.parametrize("first_on_the_supply", [True, False])
@pytest.mark.parametrize(
    ("stated", "named"),
    [
        ({}, ["απαλλαγή από την ΕΡΤ", "κατηγορία", "πολλαπλασιαστής"]),
        ({"category": "household", "ert_exempt": "no"}, ["πολλαπλασιαστής"]),
        ({"category": "household", "ert_exempt": "no", "multiplier": 1}, []),
    ],
)
def test_details_that_a_voided_contract_left_behind_are_asked_about(first_on_the_supply, stated, named):
    if not first_on_the_supply:
        sign(supply_number=NUMBER, end="2025-01-31")
    wrong = sign(
        "business-1", "2025-02-01", supply_number=NUMBER, multiplier=40, category="farm", ert_reason="irrigation"
    )
    voiding.void_contract(wrong, "Λάθος παροχή", on("2025-03-02"))
    warnings = must_import("contracts", contract_row(start="2025-02-01", supply_number=NUMBER, **stated)).warnings
    said = " ".join(each for each in warnings if "ακυρώθηκε" in each)
    assert [label for label in ("απαλλαγή από την ΕΡΤ", "κατηγορία", "πολλαπλασιαστής") if label in said] == named


def test_a_contract_that_is_entered_again_does_not_take_the_use_of_the_tenant_before():
    shop = sign("business-1", supply_number=NUMBER, end="2025-01-31")
    wrong = sign(start="2025-02-01", supply_number=NUMBER, category="household")
    voiding.void_contract(wrong, "Λάθος πελάτης", on("2025-03-02"))
    sign(start="2025-02-01", supply_number=NUMBER)
    assert by_month(shop.supply, "category_id", months=2) == [None, None]


def test_a_voided_contract_that_began_after_the_right_one_is_asked_about():
    sign(supply_number=NUMBER, start="2024-11-01", end="2024-11-30")
    voiding.void_contract(sign(supply_number=NUMBER, multiplier=40), "Λάθος παροχή", on("2025-01-05"))
    (warning,) = must_import("contracts", contract_row(start="2024-12-01", supply_number=NUMBER)).warnings
    assert "ακυρώθηκε: πολλαπλασιαστής μετρητή." in warning
