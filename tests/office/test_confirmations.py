"""A step shows its money before it acts. A 30-day MAXI bill for 250 kWh is 66.45."""

import pytest

from billing.models import Hold, Invoice, Payment, Run, Series
from billing.services import payments
from office.steps import url_of
from revma import greek
from tests.desk import D, balance, bill, bill_months, bill_one, on, read, sign, text_of

pytestmark = pytest.mark.django_db


@pytest.mark.long
def test_the_final_bill_is_shown_before_the_contract_ends(as_role, submit, today):
    today("2025-10-02")
    contract, agent = sign(start="2025-09-01"), as_role("agent")
    url, given = url_of(contract, "end_contract"), {"date": "30/09/2025", "day": "250", "reason": "customer"}
    page = submit(agent, url, shown="", **given)
    assert "Τελικός εκκαθαριστικός 01/09/2025 – 30/09/2025186,45 €" in text_of(page), "with month 1's fee of 120"
    assert "Νέα παραστατικά" not in text_of(page)
    other = submit(agent, url, shown=page.context["shown"], **given | {"day": "100"})
    contract.refresh_from_db()
    assert (contract.end, contract.readings.count(), Series.objects.get(code="B").last) == (None, 0, 0)
    submit(agent, url, shown=other.context["shown"], **given | {"day": "100"})
    assert balance(contract) == D("33.67") + 120


def test_an_end_without_its_reading_shows_an_estimate(as_role, submit, today):
    today("2025-09-10")
    page = submit(
        as_role("agent"),
        url_of(sign(start="2025-09-01"), "end_contract"),
        shown="",
        date="30/09/2025",
        reason="customer",
    )
    assert "120,00 €" in text_of(page)


@pytest.mark.long
def test_a_hold_shows_its_bill_and_asks_again_if_that_changes(as_role, submit, today):
    today("2025-10-01")
    contract, finance = sign(start="2025-09-01", yearly_kwh=100), as_role("finance")
    read(contract, "2025-09-30", 250)
    estimate = bill_one("2025-10-01")
    url = url_of(Hold.objects.get(), "release")
    page = finance.get(url)
    assert (page.context["trial"].after.balance, Invoice.objects.get()) == (D("66.45"), estimate)
    payments.record([Payment(transaction_id="T", date=on("2025-10-01"), amount=5, contract=contract)], on("2025-10-01"))
    again = submit(finance, url, shown=page.context["shown"])
    assert Invoice.objects.count() == 1
    submit(finance, url, shown=again.context["shown"])
    assert balance(contract) == D("61.45")


@pytest.mark.long
def test_a_hold_and_its_release_show_the_amount_that_is_held(as_role, today):
    today("2025-10-01")
    contract, finance = sign(start="2025-09-01", yearly_kwh=100), as_role("finance")
    read(contract, "2025-09-30", 250)
    held = D("66.45") - bill_one("2025-10-01").total.amount
    for page in ("change", "release"):
        text = text_of(finance.get(url_of(Hold.objects.get(), page)))
        assert f"Ποσό που κρατείται: {greek.amount(held)} €" in text
    assert (Invoice.objects.count(), Hold.objects.get().released) == (1, False)


def test_a_hold_that_cannot_be_priced_shows_no_amount(as_role, today):
    today("2025-02-01")
    sign("special-home")
    bill("2025-02-01")
    text = text_of(as_role("finance").get(url_of(Hold.objects.get())))
    assert ("Λείπ" in text, "Ποσό που κρατείται" in text) == (True, False)


def test_an_order_shows_the_debt_and_its_letter(as_role, today):
    contract = sign("volton-smart-600")
    bill("2025-02-01"), bill("2025-03-01"), bill("2025-03-22")
    today("2025-03-24")
    assert "που σήμερα είναι 233,11 €" in text_of(as_role("finance").get(url_of(contract.arrears_cases.get(), "order")))
    assert not contract.notices.exists()


def test_a_dry_runs_bills_can_be_opened(as_role, submit, today):
    today("2025-10-01")
    contract, finance = sign(start="2025-09-01"), as_role("finance")
    read(contract, "2025-09-30", 250)
    submit(finance, url_of(Run, "start"), date="01/10/2025", dry="on")
    run, auditor = Run.objects.get(), as_role("auditor")
    for query in ({}, {"supply": contract.supply.number}):
        assert "66,45 €" in text_of(auditor.get(url_of(run, "bills"), query))
    assert "250 kWh × 0,209 €/kWh" in text_of(auditor.get(url_of(run, "trial_bill"), {"contract": contract.pk}))
    assert not Invoice.objects.exists()


def test_a_settlement_shows_one_row_for_each_estimate(as_role):
    read(sign(), "2025-04-30", 1000)
    *estimates, settlement = bill_months("2025-02-01", 4)
    text = text_of(as_role("agent").get(url_of(settlement))).partition("Πώς βγαίνει το ποσό")[2]
    assert [text.count(each.number) for each in estimates] == [1, 1, 1]


@pytest.mark.parametrize(
    "clue", [{"payer": "PAPADOPOULOU MARIA"}, {"reference": "ΡΕΥΜΑ ΠΑΠΑΔΟΠΟΥΛΟΥ"}, {"amount": D("122.34")}]
)
def test_matching_shows_the_payment_and_suggests_its_contract(as_role, submit, today, clue):
    contract, _other = sign("volton-smart-600", name="Μαρία Παπαδοπούλου"), sign(name="Μάριος Νικολάου")
    bill("2025-02-01")
    payment = Payment(**{"transaction_id": "T", "date": on("2025-02-20"), "amount": 50, "reference": "ΡΕΥΜΑ"} | clue)
    payments.record([payment], on("2025-02-20"))
    page = as_role("finance").get(url_of(payment, "match"))
    assert (page.context["form"].suggestions()[0].contract, payment.reference in text_of(page)) == (contract, True)
    submit(as_role("finance"), url_of(payment, "match"), suggested=contract.pk)
    assert contract.payments.get() == payment
