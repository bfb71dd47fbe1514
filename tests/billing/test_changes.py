import pytest

from billing.models import ChangeRequest, Supplier, TermsChange
from billing.services import changes, leaving
from revma.errors import Refused
from tariffs.models import Tariff
from tests.desk import (
    MAXI,
    D,
    amount,
    bill,
    bill_months,
    bill_one,
    books_agree,
    days,
    on,
    read,
    sign,
    totals,
    wholesale,
)

pytestmark = pytest.mark.django_db


def tariff(code):
    return Tariff.objects.get(code=code)


def request(contract, kind, effective, **more):
    return changes.submit(
        ChangeRequest(contract=contract, kind=kind, received=on("2025-01-10"), effective=on(effective), **more)
    )


@pytest.mark.long
def test_a_change_of_package_splits_the_settlement_and_keeps_the_anniversary():
    contract = sign("picasso-2700")
    changes.change_tariff(contract, tariff("picasso-3550"), on("2025-07-01"), on("2025-05-01"))
    read(contract, "2025-12-31", 3550)
    issued = bill_months("2025-02-01", 12)
    assert days(issued[-1:]) == [("settlement", "2025-01-01", "2025-12-31")]
    assert len(issued[-1].printed["notes"]) == 2
    # The first 181 days ran at 3,550 a year, so move towards 4,600: 35 × 12 × 181/365 × 715/1,765.
    sections = totals(*issued)
    assert sections["supply"] + sections["regulated"] == 6 * D("54.99") + 6 * D("69.99") + D("84.37")
    books_agree()


def test_a_change_of_tariff_has_no_fee_but_the_old_term_still_binds():
    contract = sign("volton-smart-150")
    changes.change_tariff(contract, tariff(MAXI), on("2025-06-01"), on("2025-04-01"))
    read(contract, "2025-07-15", 1500, final="yes")
    old, final = bill("2025-07-16")
    # Volton's month 7 costs 120, and MAXI's month 2 only 110.
    assert (amount(old, "exit_fee"), amount(final, "exit_fee")) == (0, 120)


def test_a_tariff_cannot_change_for_billed_days_or_to_another_use():
    contract = sign()
    bill("2025-02-01")
    for code, day, cause in (
        ("picasso-2700", "2025-01-31", "01/02/2025"),
        ("business-1", "2025-03-01", "χρήσης"),
        (MAXI, "2025-03-01", "ήδη"),
    ):
        with pytest.raises(Refused, match=cause):
            changes.change_tariff(contract, tariff(code), on(day), on("2025-02-02"))
    assert contract.subscriptions.count() == 1


@pytest.mark.parametrize(
    ("kind", "too_soon", "earliest"),
    [
        ("move", "2025-02-23", "2025-02-24"),
        ("vulnerable", "2025-02-08", "2025-02-09"),
        ("other", "2025-02-18", "2025-02-19"),
    ],
)
def test_requests_need_their_days_of_notice(kind, too_soon, earliest):
    contract = sign()
    with pytest.raises(Refused, match=f"{earliest[-2:]}/02/2025"):
        request(contract, kind, too_soon)
    assert request(contract, kind, earliest).pk


def test_an_accepted_request_takes_effect_on_its_day():
    contract = sign()
    changes.accept(request(contract, "vulnerable", "2025-02-15"), on("2025-01-11"))
    changes.accept(request(contract, "tariff", "2025-03-01", tariff=tariff("picasso-2700")), on("2025-01-11"))
    issued = [bill_one(day) for day in ("2025-02-01", "2025-03-01", "2025-04-01")]
    assert [(each.due - each.issued).days for each in issued[:2]] == [20, 40]
    assert issued[2].tariff.code == "picasso-2700"


def test_a_refusal_is_written_with_reasons_and_how_to_appeal():
    asked = request(sign(), "other", "2025-03-01")
    with pytest.raises(Refused, match="λόγους"):
        changes.refuse(asked, "", on("2025-01-11"))
    changes.refuse(asked, "Λείπει το μισθωτήριο.", on("2025-01-11"))
    text = " ".join(asked.contract.notices.get(kind="refusal").printed["paragraphs"])
    assert "Λείπει το μισθωτήριο." in text
    assert "επανεξέταση" in text
    with pytest.raises(Refused, match="ήδη"):
        changes.accept(asked, on("2025-01-12"))


@pytest.mark.parametrize(("stays", "fee"), [(True, 0), (False, 110)])
def test_a_move_ends_the_contract(stays, fee):
    contract = sign()
    move = request(contract, "move", "2025-03-01")
    with pytest.raises(Refused, match="νέας διεύθυνσης"):
        changes.accept(move, on("2025-01-11"), stays_with_us=True)
    sign(start="2025-03-01", tax_id=contract.customer.tax_id)
    changes.accept(move, on("2025-01-11"), stays_with_us=stays)
    read(contract, "2025-02-28", 500)
    assert amount(bill_one("2025-03-01"), "exit_fee") == fee


def test_new_terms_need_60_days_and_let_the_customer_leave_free():
    contract, other = sign(), sign("picasso-2700", "2025-06-01")
    change = TermsChange(tariff=tariff(MAXI), announced=on("2025-01-10"), effective=on("2025-03-10"), text="Νέος όρος.")
    with pytest.raises(Refused, match="11/03/2025"):
        changes.announce(change)
    change.effective = on("2025-03-11")
    assert changes.announce(change) == 1
    with pytest.raises(Refused, match="ήδη"):
        changes.announce(change)
    first, second = bill_months("2025-02-01", 2)
    assert [any("Νέος όρος" in m for m in each.printed["messages"]) for each in (first, second)] == [True, False]
    with pytest.raises(Refused, match="ειδοποίηση"):
        leaving.end_contract(other, on("2025-06-10"), "changed_terms")
    leaving.end_contract(contract, on("2025-03-10"), "changed_terms")
    read(contract, "2025-03-10", 600)
    assert amount(bill_one("2025-03-11"), "exit_fee") == 0


@pytest.mark.parametrize(("code", "follow_on"), [(MAXI, "special-home"), ("business-1-max-50", "business-1")])
def test_notice_a_month_ahead_then_the_follow_on_tariff(code, follow_on):
    wholesale(95)
    contract = sign(code)
    bill("2025-11-30")
    assert not contract.notices.exists()
    assert any("λήγει στις 31/12/2025" in message for message in bill_one("2025-12-01").printed["messages"])
    assert [each.tariff.code for each in bill("2026-02-01")] == [code, follow_on]
    assert contract.notices.filter(kind="renewal").count() == 1
    assert contract.subscriptions.last().automatic


def test_the_customers_own_choice_replaces_the_follow_on():
    contract = sign()
    changes.change_tariff(contract, tariff(MAXI), on("2026-01-01"), on("2025-12-10"))
    read(contract, "2026-01-20", 3800, final="yes")
    final = bill("2026-01-21")[-1]
    assert (final.tariff.code, amount(final, "exit_fee")) == (MAXI, 120)


def test_the_tariff_after_a_package_is_not_billed_the_packages_kwh():
    contract = sign("picasso-2700")
    read(contract, "2025-08-31", 1800)
    bill_one("2026-01-01")
    changes.change_tariff(contract, tariff(MAXI), on("2026-01-01"), on("2026-01-02"))
    read(contract, "2025-12-31", 3200)
    read(contract, "2026-01-31", 3400)
    _note, year, january = bill("2026-02-01")
    assert (year.total.amount, january.kwh) == (D("843.86"), 200)


def test_a_supplier_may_extend_exit_fees_to_a_change_of_tariff():
    Supplier.objects.update(exit_fee_on_change=True)
    contract = sign()
    changes.change_tariff(contract, tariff("picasso-2700"), on("2025-03-01"), on("2025-01-20"))
    assert [amount(each, "exit_fee") for each in bill_months("2025-02-01", 3)] == [0, 110, 0]
