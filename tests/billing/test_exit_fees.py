import pytest

from billing.cycle.load import load_account
from billing.models import Supplier, TermsChange
from billing.services import changes, leaving
from revma.period import DAY, add_months
from tariffs.models import Tariff
from tests.desk import (
    MAXI,
    D,
    amount,
    bill,
    bill_one,
    books_agree,
    change_tariff,
    contract_row,
    on,
    read,
    sign,
    try_import,
    wholesale,
)

pytestmark = pytest.mark.django_db


def fees_on_leaving(contract, last_day, register=3000):
    read(contract, last_day, register, final="yes")
    bill(on(last_day) + DAY), bill(add_months(on(last_day), 2))
    books_agree()
    return amount(list(contract.invoices.all()), "exit_fee")


def test_a_change_on_the_last_day_does_not_escape_the_fee():
    contract = sign()
    change_tariff(contract, "picasso-2700", "2025-03-15", "2025-03-01")
    assert fees_on_leaving(contract, "2025-03-15", 700) == 100


@pytest.mark.parametrize(("last_day", "fee"), [("2025-02-15", 0), ("2024-10-15", 45)])
def test_a_change_of_programme_keeps_the_running_term(last_day, fee):
    contract = sign("volton-smart-150", "2023-01-01")
    change_tariff(contract, "volton-smart-300", "2024-09-01", "2023-01-02")
    assert fees_on_leaving(contract, last_day) == fee


def test_an_old_term_binds_only_until_it_would_have_ended():
    contract = sign()
    change_tariff(contract, "picasso-2700", "2025-03-01", "2025-01-02")
    assert [
        leaving.leaving_cost(contract, on(day), on("2025-01-02")).exit_fee for day in ("2025-11-15", "2026-01-15")
    ] == [20, 0]


def test_a_promotion_that_was_left_for_its_list_tariff_repays_only_its_own_savings():
    wholesale(35)
    contract = sign("business-1-max-50")
    change_tariff(contract, "business-1", "2025-01-31", "2025-01-02")
    read(contract, "2025-01-30", 300)
    # At list prices (0.60 + 36.35) less 10%, against 5.00 + 36.35 less half.
    assert fees_on_leaving(contract, "2025-02-20", 510) == D("33.25") - D("23.17")


@pytest.mark.parametrize("on_change", [False, True])
def test_a_change_that_never_took_effect_costs_nothing(on_change):
    Supplier.objects.update(exit_fee_on_change=on_change)
    contract = sign()
    change_tariff(contract, "volton-smart-600", "2025-04-01", "2025-01-20")
    assert fees_on_leaving(contract, "2025-03-15", 700) == 100


def test_a_fee_paid_at_a_change_is_not_paid_again():
    Supplier.objects.update(exit_fee_on_change=True)
    contract = sign()
    change_tariff(contract, "picasso-2700", "2025-03-01", "2025-01-20")
    assert fees_on_leaving(contract, "2025-03-15", 700) == 110


def announce(code, effective, **more):
    details = {"announced": on("2025-01-10"), "effective": on(effective), "text": "Αλλαγή."}
    return changes.announce(TermsChange(tariff=Tariff.objects.get(code=code), **details, **more))


def test_new_prices_do_not_free_a_fixed_contract():
    contract = sign()
    assert announce(MAXI, "2025-02-01", prices_only=True) == 0
    assert fees_on_leaving(contract, "2025-03-15", 700) == 100


def test_a_notice_about_the_follow_on_tariff_does_not_free_the_term_before():
    wholesale(95)
    contract = sign()
    assert announce("special-home", "2026-02-01") == 1
    assert fees_on_leaving(contract, "2025-03-15", 700) == 100


def test_a_notice_about_a_tariff_that_was_left_does_not_free_the_next():
    contract = sign()
    announce(MAXI, "2025-03-15")
    change_tariff(contract, "volton-smart-600", "2025-02-01", "2025-01-20")
    assert fees_on_leaving(contract, "2025-03-15", 700) == 180


def test_a_notice_frees_a_customer_who_had_already_given_theirs():
    contract = sign()
    leaving.end_contract(contract, on("2025-03-15"))
    announce(MAXI, "2025-03-15")
    assert fees_on_leaving(contract, "2025-03-15", 700) == 0


def test_a_contract_moved_in_during_a_promotion_keeps_it_and_its_clause():
    wholesale(100)
    contract = sign("business-1-max-50", "2022-05-01", billed_until="2025-03-31", tariff_start="2025-02-01")
    read(contract, "2025-04-30", 300)
    april = bill_one("2025-05-01")
    # Half of 300 × 0.12116; 300 × (1.15 × 100 + 5.7 − 50)/1,000.
    assert (amount(april, "on_time_discount"), amount(april, "wholesale_clause")) == (D("-18.18"), D("21.21"))
    assert load_account(contract, on("2025-05-01")).terms[0].agreed_end == on("2026-01-31")


def test_a_term_may_be_older_than_the_supply():
    assert fees_on_leaving(sign(tariff_start="2024-07-01"), "2025-01-15", 100) == 60


@pytest.mark.parametrize("tariff_start", ["2025-02-01", "2023-06-01"])
def test_a_term_must_cover_the_first_day(tariff_start):
    assert "tariff_start" in try_import("contracts", contract_row(tariff_start=tariff_start)).faults[0]
