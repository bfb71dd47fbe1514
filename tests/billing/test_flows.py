"""Moving house, a change of tenant, a transfer and a merge."""

import pytest
from django.core.management import call_command

from billing.cycle.load import load_account
from billing.flows import handover, merging, moving
from billing.models import Charge, Entry, Invoice, Movement, Payment
from billing.reports.receivables import balances, uncollected
from billing.services import deposits, leaving, payments, voiding
from contracts.models import Contract, Customer, SupplyPoint
from revma.errors import Refused
from tariffs.models import Tariff
from tests.desk import (
    MAXI,
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    on,
    overdue,
    pay,
    quoted_totals,
    read,
    sign,
    tax_id,
    wholesale,
)

pytestmark = pytest.mark.django_db
LAST, TODAY = on("2025-02-28"), on("2025-03-01")


@pytest.fixture(autouse=True)
def _books(db):
    yield
    books_agree()
    assert sum(Entry.objects.filter(account="carried").values_list("amount", flat=True)) == 0


def cost(kwh):
    """Of January and February, by the tariff's own arithmetic."""
    return quoted_totals(MAXI, "2025-01-01", "2025-02-28", kwh)["total"]


def lived_in(kwh=590, paid=True, **more):
    """Returns the contract, and what January's bill asked for."""
    contract, estimate = sign(**more), bill_one("2025-02-01")
    if paid:
        pay(estimate, "2025-02-10")
    if kwh:
        read(contract, "2025-02-28", kwh)
    return contract, estimate.total.amount


def move(contract, last=LAST, today=TODAY, start=None, **options):
    supply = SupplyPoint(number="123456789", address="Μυρτιάς 2", postcode="54624", city="Παράδειγμα", kva=8)
    new = Contract(supply=supply, start=on(start or today), yearly_kwh=3650, opening_day=100)
    return moving.move_house(contract, on(last), new, on(today), **options)


def refundable(contract, day="2025-03-10"):
    return load_account(contract, on(day)).finances().refundable


def test_a_move_has_no_fee_keeps_the_term_and_takes_the_deposit_along():
    old, paid = lived_in(deposit=200, life_support="yes")
    outcome = move(old)
    final, new = old.invoices.get(kind="final"), outcome.new
    assert (amount(final, "exit_fee"), amount(final, "deposit")) == (0, -200)
    assert balance(new) == outcome.cost.total == cost(590) - paid < 0
    assert (balance(old), refundable(old), refundable(new)) == (0, 0, paid - cost(590))
    assert (outcome.term_end, new.life_support, new.new_customer) == (on("2025-12-31"), True, False)
    assert final.printed["postal"]["address"] == "Μυρτιάς 2"
    assert "μεταφέρεται στη νέα σύμβαση" in str(final.printed["messages"])
    assert "επιστρέφονται" not in str(final.printed["messages"])
    assert not deposits.refunds_due().exists()
    first = bill_one("2025-04-01")
    assert (amount(first, "deposit"), D(first.printed["previous_balance"])) == (200, cost(590) - paid)
    assert "πιστώθηκαν" in str(first.printed["messages"])
    assert (balance(old, "deposit"), balance(new, "deposit")) == (0, -200)
    # The fourth month of the old term, not the second of a new one.
    assert leaving.leaving_cost(new, on("2025-04-15"), on("2025-04-02")).exit_fee == 90


def test_another_tariff_starts_its_own_term():
    wholesale(100)
    outcome = move(lived_in()[0], tariff=Tariff.objects.get(code="volton-smart-300"))
    assert (outcome.term_kept, outcome.new.subscriptions.get().term_start) == (False, TODAY)


def test_a_term_that_ends_with_the_move_is_not_signed_again():
    wholesale(100)
    outcome = move(sign(), "2025-12-31", "2025-01-05", "2026-01-01")
    assert (outcome.tariff.code, outcome.term_end) == ("special-home", None)


def test_a_debt_stays_with_its_due_date_and_is_still_owed_to_the_same_people():
    old, paid = lived_in()
    new = move(old).new
    final = old.invoices.get(kind="final")
    assert (balance(old), balance(new)) == (cost(590) - paid, 0)
    assert (overdue(old, final.due), overdue(old, "2025-03-31")) == (0, cost(590) - paid)
    owed = uncollected(balances(TODAY), TODAY)
    assert owed["vat", None] == -sum(final.entries.filter(account="vat").values_list("amount", flat=True))


def test_a_payment_with_the_old_code_follows_from_its_value_date():
    old, _paid = lived_in()
    new = move(old).new
    payment = pay(old.invoices.get(kind="final"), amount=balance(old) + 20, recorded="2025-03-28")
    assert bill("2025-03-29") == []
    assert (balance(old), balance(new)) == (0, -20)
    assert new.movements.get(kind="money_in").date == payment.date


@pytest.mark.long
def test_money_of_a_closed_month_is_carried_on_the_first_open_day(today):
    old, _paid = lived_in()
    new = move(old).new
    pay(old.invoices.get(kind="final"))
    bill("2025-04-01")
    today("2025-04-02")
    call_command("close_month", "2025-03")
    pay(old.invoices.get(kind="final"), amount=20, recorded="2025-04-02")
    bill("2025-04-02")
    assert (balance(old), {each.date for each in new.entries.filter(event="money_in")}) == (0, {on("2025-04-01")})


def test_an_overdue_debt_stays_with_its_interest():
    old, _paid = lived_in(paid=False)
    outcome = move(old)
    assert not outcome.carried
    assert (balance(old), balance(outcome.new)) == (outcome.cost.total, 0)
    assert not Movement.objects.exists()


def test_a_planned_move_is_estimated_and_carried_by_the_run_that_bills_it():
    old, paid = lived_in(kwh=None, deposit=200)
    outcome = move(old, today="2025-02-25", start="2025-03-01")
    assert (outcome.billed, outcome.cost.total, balance(outcome.new)) == (False, cost(590) - paid, 0)
    read(old, "2025-02-28", 500)
    bill("2025-03-03")
    assert (balance(old), balance(outcome.new)) == (0, cost(500) - paid)


def test_a_credit_with_no_money_behind_it_passes_but_is_never_refunded():
    old = sign()
    read(old, "2025-02-28", 590)
    new = move(old).new
    Charge.objects.create(contract=old, code="untaxed", date="2025-03-02", amount=-cost(590) - 30, formula="Δώρο")
    bill("2025-03-03")
    assert (balance(old), balance(new)) == (0, -30)
    assert [load_account(each, on("2025-03-03")).finances().received for each in (old, new)] == [0, 0]


def test_money_that_bounces_after_it_was_carried_cannot_be_refunded():
    old, _paid = lived_in(deposit=200)
    new = move(old).new
    payments.bounce(Payment.objects.get(), on("2025-03-05"))
    with pytest.raises(Refused):
        payments.refund(new, D(1), "Έμβασμα", on("2025-03-05"))
    bill("2025-03-06")
    assert (balance(new), refundable(new)) == (0, 0)
    assert balance(old) >= cost(590)


def test_carried_money_is_refunded_once_when_the_new_contract_ends():
    old, _paid = lived_in(deposit=500)
    new = move(old).new
    read(new, "2025-03-05", 110)
    leaving.end_contract(new, on("2025-03-05"))
    bill("2025-03-06")
    assert list(deposits.refunds_due()) == [new]
    payments.refund(new, -balance(new), "Έμβασμα", on("2025-03-07"))
    with pytest.raises(Refused):
        payments.refund(old, D(1), "Έμβασμα", on("2025-03-07"))


def test_voiding_the_new_contract_hands_the_balance_to_its_replacement():
    old, paid = lived_in(deposit=200)
    wrong = move(old).new
    right = voiding.void_contract(wrong, "Λάθος", on("2025-03-02"), tariff=Tariff.objects.get(code="picasso-2700"))
    bill("2025-03-03")
    assert [balance(each) for each in (old, wrong, right)] == [0, 0, cost(590) - paid]


def test_a_fee_that_is_a_share_of_savings_counts_those_of_the_old_address():
    wholesale(40)
    old = sign("business-1-max-50")
    bill_months("2025-02-01", 1)
    read(old, "2025-02-28", 590)
    fee = leaving.leaving_cost(old, LAST, TODAY).exit_fee
    new = Contract.objects.get(pk=move(old).new.pk)
    # Up to the sixth month the fee is all that was saved.
    assert new.opening_savings == fee > 0
    assert leaving.leaving_cost(new, on("2025-03-31"), on("2025-03-02")).exit_fee > fee


@pytest.mark.parametrize(
    ("options", "cause"), [({"start": "2025-07-01"}, "3 μήνες"), ({"last": "2025-02-10"}, "ένδειξη")]
)
def test_a_move_that_is_refused_leaves_nothing(options, cause):
    old, _paid = lived_in()
    old.readings.update(by_customer=True)
    with pytest.raises(Refused, match=cause):
        move(old, **options)
    assert (Contract.objects.get().end, SupplyPoint.objects.count()) == (None, 1)


def newcomer():
    return Customer(tax_id=tax_id(800002), name="Ειρήνη Βλάχου")


def test_a_change_of_tenant_bills_each_kwh_once_and_the_leaver_pays_the_fee():
    old, paid = lived_in()
    read(old, "2025-04-30", 1000)
    new = Contract(customer=newcomer(), yearly_kwh=2000, deposit=0)
    outcome = handover.change_tenant(old, LAST, new, Tariff.objects.get(code=MAXI), TODAY)
    assert (outcome.cost.exit_fee, balance(old), balance(new)) == (110, cost(590) + 110 - paid, 0)
    assert (new.start, new.opening_day, new.new_customer, outcome.term_end) == (TODAY, 590, True, on("2026-02-28"))
    assert [each.kwh for each in bill("2025-05-01") if each.contract == new] == [410]


@pytest.mark.parametrize("takes_balance", [False, True])
def test_after_a_death_the_bills_keep_their_buyer_and_the_heir_pays_only_if_agreed(takes_balance):
    old, paid = lived_in(email="a@example.com", refund_iban="GR1601101250000000012300695")
    outcome = handover.transfer(old, LAST, newcomer(), TODAY, death=True, takes_balance=takes_balance)
    owed, final = cost(590) - paid, old.invoices.get(kind="final")
    payments.record([Payment(transaction_id="heir", date=TODAY, amount=owed, contract=outcome.new)], TODAY)
    bill("2025-03-02")
    assert (balance(old), balance(outcome.new)) == ((0, 0) if takes_balance else (owed, -owed))
    assert {each.printed["customer"]["tax_id"] for each in old.invoices.all()} == {old.customer.tax_id}
    assert (final.mails.get().status, outcome.old.customer.refund_iban) == ("to_print", "")
    assert outcome.term_end == on("2025-12-31")


def test_only_a_death_ends_a_contract_for_free_with_no_successor():
    old, _paid = lived_in()
    for successor, cause in ((None, "ΑΦΜ εκείνου"), (old.customer, "σημερινού")):
        with pytest.raises(Refused, match=cause):
            handover.transfer(old, LAST, successor, TODAY)
    with pytest.raises(Refused, match="ένδειξη της ημέρας"):
        handover.transfer(old, on("2025-02-27"), newcomer(), TODAY)
    assert handover.transfer(old, LAST, None, TODAY, death=True).cost.exit_fee == 0


def test_a_merge_changes_no_document_and_later_bills_name_the_kept_customer():
    kept, twice = sign(phone="6900000001"), sign(phone="6900000002", email="b@example.com")
    bill("2025-02-01")
    before, duplicate = list(Invoice.objects.values()), twice.customer
    merging.merge(kept.customer, duplicate)
    customer = Customer.objects.get()
    assert (customer.phone, customer.email, customer.contracts.count()) == ("6900000001", "b@example.com", 2)
    assert list(Invoice.objects.values()) == before
    assert {each.printed["customer"]["tax_id"] for each in bill("2025-03-01")} == {kept.customer.tax_id}
    with pytest.raises(Refused, match="ήδη συγχωνευθεί"):
        merging.merge(kept.customer, duplicate)
