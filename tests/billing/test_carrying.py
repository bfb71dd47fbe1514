"""What follows a customer to the next contract, when something else happens as well."""

import pytest

from billing.cycle.load import load_account
from billing.flows import handover
from billing.models import Entry, Mail
from billing.privacy import erasure
from billing.services import arrears, leaving
from contracts.models import Contract
from revma.errors import Refused
from tariffs.models import Tariff
from tests.billing.test_arrears import letters, ordered
from tests.billing.test_flows import LAST, TODAY, cost, lived_in, move, newcomer
from tests.billing.test_reversal import outbox_on_the_office_clock, reverse, run_on  # noqa: F401
from tests.desk import MAXI, D, amount, balance, bill, books_agree, change_tariff, on, pay, read, sign, wholesale

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _books(db):
    yield
    books_agree()
    assert sum(Entry.objects.filter(account="carried").values_list("amount", flat=True)) == 0


def tariff(code):
    return Tariff.objects.get(code=code)


def fee_on_leaving(contract, last_day):
    read(contract, last_day, 900)
    leaving.end_contract(contract, on(last_day))
    bill(on(last_day).replace(day=28))
    return amount(contract.invoices.get(kind="final"), "exit_fee")


def test_a_move_to_another_programme_of_the_family_keeps_the_term():
    old = sign("volton-smart-300")
    outcome = move(old, tariff=tariff("volton-smart-450"))
    # 24 months from 1 January 2025.
    assert (outcome.tariff.code, outcome.term_kept, outcome.term_end) == ("volton-smart-450", True, on("2026-12-31"))


@pytest.mark.long
def test_the_old_term_still_binds_after_a_move_to_another_tariff():
    wholesale(100)
    new = move(lived_in()[0], tariff=tariff("special-home")).new
    # April is the fourth month of MAXI: 120, 110, 100, 90.
    assert fee_on_leaving(new, "2025-04-15") == 90


@pytest.mark.long
def test_a_term_that_was_left_before_two_moves_still_binds():
    wholesale(100)
    old = sign()
    change_tariff(old, "special-home", "2025-02-01", "2025-01-01")
    read(old, "2025-02-28", 590)
    second = move(old).new
    read(second, "2025-03-10", 200)
    second.supply.number = "123456780"
    second.supply.save()
    third = move(second, "2025-03-10", "2025-03-11").new
    assert fee_on_leaving(third, "2025-04-15") == 90


def test_an_heir_is_bound_only_by_the_term_that_was_taken_over():
    wholesale(100)
    old = sign()
    change_tariff(old, "special-home", "2025-02-01", "2025-01-01")
    read(old, "2025-02-28", 590)
    new = handover.transfer(old, LAST, newcomer(), TODAY, death=True, takes_balance=True).new
    assert fee_on_leaving(new, "2025-04-15") == 0


def test_the_first_bill_does_not_ask_again_for_what_was_paid_with_the_old_code(today):
    old, _paid = lived_in()
    new = move(old).new
    today("2025-04-01")
    pay(old.invoices.get(kind="final"), recorded="2025-04-01")
    bill("2025-04-01")
    assert D(new.invoices.get().printed["previous_balance"]) == 0


@pytest.mark.long
@pytest.mark.parametrize("deposit", [0, 200])
def test_a_reversed_run_leaves_no_balance_carried(today, deposit):
    old, paid = lived_in(kwh=None, deposit=deposit)
    new = move(old, today="2025-02-25", start="2025-03-01").new
    read(old, "2025-02-28", 590)
    run_on("2025-03-20")
    reverse("2025-03-20")
    assert (balance(old), balance(new)) == (0, 0)
    today("2025-03-02")
    bill("2025-03-02")
    # A debt stays, and a credit passes.
    expected = [max(cost(590) - paid, 0), min(cost(590) - paid, 0)]
    for day in ("2025-03-02", "2025-03-20"):
        assert [load_account(each, on(day)).debts().balance for each in (old, new)] == expected
    assert [balance(old), balance(new)] == expected


def test_the_leavers_disconnection_order_is_withdrawn_for_the_next_tenant():
    old, _january, _case = ordered()
    read(old, "2025-03-25", 900)
    new = Contract(customer=newcomer(), yearly_kwh=2000)
    handover.change_tenant(old, on("2025-03-25"), new, tariff(MAXI), on("2025-03-26"))
    assert letters(old)[-1] == ("withdrawal", True)


def test_a_supply_that_is_handed_over_cut_off_waits_for_its_reconnection():
    old, _january, case = ordered()
    arrears.record_disconnection(case, on("2025-03-25"), on("2025-03-25"))
    read(old, "2025-03-27", 900)
    new = Contract(customer=newcomer(), yearly_kwh=2000, deposit=0)
    handover.change_tenant(old, on("2025-03-27"), new, tariff(MAXI), on("2025-03-28"))
    bill("2025-03-29")
    assert [each.stage for each in arrears.awaiting_decision(on("2025-03-29"))] == ["reconnection_due"]
    arrears.reconnect(case, D(15), on("2025-03-29"))
    assert (letters(old)[-1], arrears.awaiting_decision(on("2025-03-29")).count()) == (("reconnection", True), 0)
    bill("2025-04-28")
    assert [amount(list(each.invoices.all()), "reconnection") for each in (old, new)] == [15, 0]


def test_no_debt_passes_to_an_heir_who_has_been_erased():
    old, january = lived_in(paid=False)
    new = handover.transfer(old, LAST, newcomer(), TODAY, death=True, takes_balance=True).new
    read(new, "2025-03-02", 600)
    leaving.end_contract(new, on("2025-03-02"))
    bill("2025-03-03")
    pay(new.invoices.get(), "2025-03-03")
    Mail.objects.update(status=Mail.Status.SENT)
    with pytest.raises(Refused, match="μένει υπόλοιπο"):
        erasure.erase(new.customer, on("2025-03-04"))
    pay(old.invoices.first(), "2025-03-01", balance(old))
    erasure.erase(new.customer, on("2025-03-04"))
    pay(old.invoices.first(), "2025-03-05")
    bill("2025-03-06")
    assert (balance(old), balance(new)) == (-january, 0)
