"""A move neither forgives a late payment nor makes a punctual one late, whichever code is quoted."""

from datetime import timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.cycle.load import load_account
from billing.flows import handover
from billing.models import Entry, InvoiceLine, Movement, Payment
from billing.reports.base import Scope
from billing.reports.positions import aged_debt
from billing.reports.receivables import balances, open_items
from billing.services import corrections, leaving, pauses, payments, voiding
from contracts.models import Contract
from revma import greek
from revma.money import cents
from revma.period import Period
from tariffs.models import Tariff
from tests.billing.test_flows import LAST, TODAY, cost, lived_in, move, newcomer
from tests.desk import MAXI, D, amount, balance, bill, books_agree, on, overdue, pay, read

pytestmark = pytest.mark.django_db
# 0.02 a kWh on 590 kWh, less the 310 of January's estimate.
DISCOUNT = D("5.60")


@pytest.fixture(autouse=True)
def _books(db):
    yield
    books_agree()
    assert sum(Entry.objects.filter(account="carried").values_list("amount", flat=True)) == 0


def moved(heir=False):
    """The final bill is issued on 1 March and due on the 21st."""
    old, _paid = lived_in()
    new = (handover.transfer(old, LAST, newcomer(), TODAY, death=True, takes_balance=True) if heir else move(old)).new
    return old, new, old.invoices.get(kind="final")


def pay_to(contract, invoice, day, recorded=None, amount=None):
    """The bill's total, with the code of the contract."""
    day = on(day)
    payment = Payment(
        transaction_id=f"{invoice.number}/{day}", date=day, amount=amount or invoice.total.amount, contract=contract
    )
    payments.record([payment], on(recorded or day))
    return payment


def penalties(contract):
    invoices = list(contract.invoices.all())
    return amount(invoices, "interest"), amount(invoices, "recovered_discount")


def first_bill(contract, day):
    bill(day)
    return contract.invoices.get(issued=day)


@pytest.mark.long
@pytest.mark.parametrize("heir", [False, True])
@pytest.mark.parametrize("code", ["old", "new"])
def test_sixty_days_late_costs_the_interest_and_the_discount_of_that_bill_alone(code, heir):
    old, new, final = moved(heir)
    pay(first_bill(new, "2025-04-01"))
    april = first_bill(new, "2025-05-01")
    pay_to({"old": old, "new": new}[code], final, "2025-05-20")
    pay(april)
    bill("2025-06-02")
    # 22 March to 22 April at 9.90%, and then to 20 May at 9.65%. The note that recovers the discount is unpaid too.
    interest = cents(final.total.amount * (32 * D("0.099") + 28 * D("0.0965")) / 365)
    on_final = InvoiceLine.objects.filter(code="interest", description__endswith=final.number)
    assert (sum(line.amount for line in on_final), penalties(old)[1], penalties(new)) == (interest, DISCOUNT, (0, 0))


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("recorded", ["2025-03-21", "2025-04-10"])
@pytest.mark.parametrize("code", ["old", "new"])
def test_a_punctual_payer_pays_nothing_more_however_late_it_is_recorded(code, recorded):
    old, new, final = moved()
    if recorded > "2025-04":
        bill("2025-04-01")
    pay_to({"old": old, "new": new}[code], final, final.due, recorded)
    bill("2025-04-11")
    assert (penalties(old), balance(old), balance(new)) == ((0, 0), 0, new.invoices.get().total.amount)


@pytest.mark.long
def test_the_old_code_pays_the_new_bills_each_from_its_own_day():
    old, new, final = moved()
    pay(final)
    for invoice in [first_bill(new, "2025-04-01"), first_bill(new, "2025-05-01")]:
        pay_to(old, invoice, invoice.due, recorded="2025-05-30")
    june = first_bill(new, "2025-06-01")
    assert (penalties(new), balance(old), balance(new)) == ((0, 0), 0, june.total.amount)


@pytest.mark.long
def test_a_round_sum_goes_to_the_bill_that_is_due_first():
    old, _paid = lived_in(kwh=None)
    new = move(old, today="2025-02-25", start="2025-03-01").new
    read(old, "2025-02-28", 590)
    final, march = first_bill(old, "2025-03-25"), first_bill(new, "2025-04-01")
    pay_to(new, final, final.due, amount=100)
    pay_to(old, march, march.due, amount=final.total.amount + march.total.amount - 100)
    april = first_bill(new, "2025-05-01")
    assert (penalties(old), penalties(new), balance(old), balance(new)) == ((0, 0), (0, 0), 0, april.total.amount)


def test_the_new_bill_mentions_the_old_debt_and_does_not_ask_for_it():
    _old, new, final = moved()
    printed = first_bill(new, "2025-04-01").printed
    assert D(printed["previous_balance"]) == 0
    assert any(f"μένουν απλήρωτα {greek.euros(final.total.amount)}" in each for each in printed["messages"])


@pytest.mark.long
def test_a_bounce_makes_the_old_bill_unpaid_from_the_start():
    old, new, final = moved()
    payment = pay_to(new, final, final.due)
    bill("2025-03-22")
    payments.bounce(payment, on("2025-03-25"))
    assert [each.amount for each in open_items(next(balances(on("2025-03-25"))), on("2025-03-25"))[new.pk]] == [
        final.total.amount
    ]
    bill("2025-03-31")
    assert (penalties(old), balance(new)) == ((cents(final.total.amount * 10 * D("0.099") / 365), DISCOUNT), 0)


@pytest.mark.long
def test_money_that_went_to_the_old_bill_leaves_the_new_one_owed_and_aged():
    old, new, final = moved()
    march = first_bill(new, "2025-04-01")
    pay_to(new, final, "2025-04-28")
    bill("2025-04-29")
    day = on("2025-04-29")
    items = open_items(next(balances(day)), day)[new.pk]
    assert [(each.invoice_id, each.due, each.amount) for each in items] == [(march.pk, march.due, march.total.amount)]
    assert overdue(new, day) == march.total.amount
    assert [row[9] for row in aged_debt(Scope(Period(day, day)))] == [balance(old), march.total.amount]


@pytest.mark.long
def test_a_third_home_pays_for_the_first():
    old, second, final = moved()
    read(second, "2025-03-10", 200)
    second.supply.number = "123456780"
    second.supply.save()
    third = move(second, "2025-03-10", "2025-03-11").new
    pay_to(third, final, final.due, amount=balance(old) + balance(second) + 5)
    bill("2025-03-29")
    assert [balance(each) for each in (old, second, third)] == [0, 0, -5]
    before = Movement.objects.count()
    bill("2025-03-30")
    assert Movement.objects.count() == before


@pytest.mark.long
def test_a_rebill_gives_back_what_the_old_bill_no_longer_needs():
    old, new, final = moved()
    pay_to(new, final, "2025-03-10")
    bill("2025-03-11")
    old.readings.update(day=500)
    corrections.rebill_affected(old, "Λάθος ένδειξη", on("2025-03-12"))
    bill("2025-03-25")
    assert (balance(old), balance(new), penalties(old)) == (0, cost(500) - cost(590), (0, 0))
    assert load_account(new, on("2025-03-25")).finances().refundable == cost(590) - cost(500)


@pytest.mark.long
def test_instalments_that_are_paid_with_the_new_code_keep_the_plan():
    old, new, final = moved()
    plan = pauses.agree_plan(old, 2, on("2025-04-10"), on("2025-03-10"))
    march = first_bill(new, "2025-04-01")
    (due, part), _second = plan.instalments()
    pay_to(new, final, due, amount=part)
    pay(march)
    for note in old.invoices.filter(kind="debit"):
        pay_to(new, note, note.due)
    bill("2025-05-01")
    assert (old.plans.get().broken, penalties(new)) == (False, (0, 0))


def test_a_debt_that_was_written_off_takes_nothing_from_the_new_contract():
    old, new, final = moved()
    payments.write_off(old, final.total.amount, "Ανείσπρακτο", on("2025-03-05"))
    pay_to(new, final, "2025-03-06")
    bill("2025-03-07")
    assert (balance(old), balance(new)) == (0, -final.total.amount)


def test_a_payment_reverses_the_old_write_off_and_only_the_rest_passes():
    old, new, final = moved()
    payments.write_off(old, final.total.amount, "Ανείσπρακτο", on("2025-03-05"))
    pay_to(old, final, "2025-03-06", recorded="2025-03-08", amount=final.total.amount + 30)
    bill("2025-03-09")
    assert (balance(old), balance(old, "write_off"), balance(new)) == (0, 0, -30)


@pytest.mark.long
@pytest.mark.parametrize("replaced", [False, True])
def test_voiding_the_new_contract_does_not_make_a_paid_bill_late(replaced):
    old, new, final = moved()
    pay_to(new, final, final.due)
    bill("2025-03-22")
    voiding.void_contract(new, "Λάθος", on("2025-03-25"), tariff=Tariff.objects.get(code=MAXI) if replaced else None)
    bill("2025-03-26")
    # With no new contract the customer has left, in the second month of MAXI: 120, 110.
    assert (penalties(old), balance(old), balance(new)) == ((0, 0), 0 if replaced else 110, 0)
    assert overdue(old, "2025-03-26") == 0


@pytest.mark.parametrize("final_bill", ["not yet", "with no period"])
def test_the_fee_follows_a_voided_move_whatever_became_of_the_final_bill(final_bill):
    old, _paid = lived_in(kwh=None)
    if final_bill == "not yet":
        new = move(old, today="2025-02-25", start="2025-03-01").new
    read(old, "2025-02-28", 590)
    if final_bill == "with no period":
        bill("2025-03-01")
        new = move(old, today="2025-03-02").new
    voiding.void_contract(new, "Δεν μετακόμισε", on("2025-03-03"))
    bill("2025-03-04")
    assert amount(list(old.invoices.all()), "exit_fee") == 110


def test_voiding_a_move_costs_no_fee_while_the_customer_has_gone_on_to_another_home():
    old, second, _final = moved()
    read(second, "2025-03-10", 200)
    second.supply.number = "123456780"
    second.supply.save()
    move(second, "2025-03-10", "2025-03-11")
    voiding.void_contract(second, "Λάθος", on("2025-03-12"))
    bill("2025-03-13")
    assert amount(list(old.invoices.all()), "exit_fee") == 0


@pytest.mark.long
def test_an_end_that_is_taken_back_leaves_no_money_on_the_wrong_contract():
    old, paid = lived_in(deposit=200)
    new = move(old).new
    corrections.cancel(old.invoices.get(kind="final"), "Δεν έφυγε", TODAY)
    leaving.take_back_end(old)
    assert paid > cost(590)
    assert (balance(old), balance(new)) == (0, 0)


RUNS = [on(day) for day in ("2025-03-24", "2025-04-01", "2025-04-24", "2025-05-01", "2025-06-01", "2025-07-01")]


def life(kwh, habits, carrying):
    """Each bill is paid in full, `late` days after it is due but never ahead of an earlier one of its contract.

    With no carrying, the contracts are strangers and each bill is paid with its own code.
    """
    with transaction.atomic():
        old, _paid = lived_in(kwh)
        new = move(old).new
        if not carrying:
            Contract.objects.update(carries_to=None)
        waiting, latest, habits = [], {}, iter(habits)
        for run in [None, *RUNS]:
            for each in sorted((each for each in waiting if each[0] < run), key=lambda each: (each[0], each[1].pk)):
                day, invoice, code = each
                pay_to(code, invoice, day, recorded=run)
                waiting.remove(each)
            for invoice in bill(run) if run else old.invoices.filter(kind="final"):
                late, swapped = next(habits, (0, False))
                own = invoice.contract
                day = latest[own.pk] = max(invoice.due + timedelta(late), latest.get(own.pk, TODAY))
                other = new if own == old else old
                waiting += [(day, invoice, other if swapped and carrying else own)] if invoice.total.amount > 0 else []
        books_agree()
        outcome = [(penalties(each), balance(each)) for each in (old, new)]
        transaction.set_rollback(True)
    return outcome


@settings(max_examples=15)
@given(
    kwh=st.integers(450, 900),
    habits=st.lists(st.tuples(st.sampled_from([0, -9, 1, 12, 35, 60]), st.booleans()), min_size=7, max_size=7),
)
@pytest.mark.slow
def test_a_move_costs_what_the_same_payments_cost_with_no_carrying(kwh, habits):
    assert life(kwh, habits, carrying=True) == life(kwh, habits, carrying=False)
