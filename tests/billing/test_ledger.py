import pytest
from django.db.models import Sum

from billing.models import Entry, Payment, Supplier
from billing.reports import journals, positions
from billing.reports.base import Scope
from billing.services import payments
from revma.errors import Refused
from revma.money import cents
from revma.period import Period
from tests.desk import (
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    must_import,
    on,
    pay,
    read,
    sign,
    try_import,
)

pytestmark = pytest.mark.django_db
TODAY = on("2025-02-10")


def accounts():
    sums = Entry.objects.values_list("account").annotate(Sum("amount"))
    return {name: str(cents(value)) for name, value in sums if cents(value)}


def payment_row(reference, **more):
    return {"transaction_id": "T", "date": "2025-02-10", "amount": "10.00", "reference": reference} | more


def test_revenue_is_kept_apart_from_what_is_collected_for_others():
    read(sign(start="2025-09-30"), "2025-10-30", 234)
    bill_one("2025-10-31")
    # The regulated lines are a published bill's. Supply: 11.26 + 48.91 − 11.70 − 4.68.
    assert accounts() == {
        "supply": "-43.79",
        "transmission": "-2.34",
        "distribution": "-5.01",
        "public_service": "-1.61",
        "etmear": "-3.98",
        "other_regulated": "-0.02",
        "excise": "-0.51",
        "special_duty": "-0.27",
        "ert": "-3.06",
        "vat": "-3.44",
        "customer": "64.03",
    }


@pytest.mark.long
def test_a_settlement_moves_a_packages_regulated_share_to_those_it_belongs_to():
    read(sign("picasso-2-2700"), "2025-12-31", 2700)
    bill_months("2025-02-01", 11)
    assert accounts()["regulated_estimate"] == str(-11 * D("21.69"))
    bill_one("2026-01-01")
    assert "regulated_estimate" not in accounts()
    assert accounts()["etmear"] == "-45.90"


def test_part_payment_overpayment_refund_and_write_off():
    contract = sign("volton-smart-600")
    january = bill_one("2025-02-01")
    pay(january, TODAY, "100")
    assert balance(contract) == D("22.34")
    with pytest.raises(Refused, match="0,00 €"):
        payments.refund(contract, D(1), "λάθος", TODAY)
    with pytest.raises(Refused, match="22,34 €"):
        payments.write_off(contract, D(23), "επισφάλεια", TODAY)
    payments.write_off(contract, D("2.34"), "επισφάλεια", TODAY)
    pay(january, TODAY, "50")
    # 150 paid for a bill of 122.34: what had been written off is paid after all.
    with pytest.raises(Refused, match="27,66 €"):
        payments.refund(contract, D("27.67"), "επιπλέον", TODAY)
    payments.refund(contract, D("27.66"), "επιπλέον", TODAY)
    assert (balance(contract), accounts()["bank"], balance(contract, "write_off")) == (0, "122.34", 0)
    books_agree()


def test_a_written_off_debt_gathers_no_more_interest():
    contract = sign("volton-smart-600")
    read(contract, "2025-01-31", 100, final="yes")
    bill_one("2025-02-01")
    payments.write_off(contract, balance(contract), "επισφάλεια", on("2025-06-01"))
    assert bill("2025-07-01") == []


def test_a_bounced_payment_is_owed_again_and_bounces_once():
    contract = sign()
    january = bill_one("2025-02-01")
    payment = pay(january)
    payments.bounce(payment, on("2025-02-25"))
    with pytest.raises(Refused):
        payments.bounce(payment, on("2025-02-26"))
    assert balance(contract) == january.total.amount
    assert amount(bill_one("2025-03-01"), "recovered_discount") == D("6.20")
    books_agree()


@pytest.mark.parametrize(
    "reference", ["{code}", "ΛΟΓ {spaced} ΡΕΥΜΑ", "{number}", "β-00000001", "{supply}", "{printed}"]
)
def test_a_payment_finds_its_contract(reference):
    contract = sign()
    invoice, supply = bill_one("2025-02-01"), contract.supply.number
    Supplier.objects.update(payment_prefix="91234")
    code = invoice.payment_code
    spaced, printed = " ".join(code[at : at + 4] for at in range(0, 25, 4)).lower(), f"{supply[0]} {supply[1:]}-02 5"
    must_import(
        "payments",
        payment_row(reference.format(code=code, spaced=spaced, number=invoice, supply=supply, printed=printed)),
    )
    assert Payment.objects.get().contract == contract


def test_a_payment_that_matches_nobody_waits_and_then_counts_from_its_own_date():
    contract, other = sign(), sign(start="2026-01-01")
    january = bill_one("2025-02-01")
    mistyped = january.payment_code[:-1] + str((int(january.payment_code[-1]) + 1) % 10)
    must_import("payments", payment_row(mistyped, amount=january.total.amount))
    payment = Payment.objects.get(contract=None)
    assert D(accounts()["suspense"]) == -january.total.amount
    payments.match(payment, other, on("2025-02-26"))
    payments.match(payment, contract, on("2025-02-27"))
    assert (balance(contract), balance(other), "suspense" in accounts()) == (0, 0, False)
    assert amount(bill_one("2025-03-01"), "recovered_discount", "interest") == 0
    books_agree()


def test_a_supply_number_is_not_enough_while_its_earlier_customer_owes():
    old = sign()
    read(old, "2025-01-31", 300, final="yes")
    new = sign(start="2025-02-01", supply_number=old.supply.number, opening_day=300)
    final = bill_one("2025-02-01")
    must_import("payments", payment_row(old.supply.number))
    assert Payment.objects.get().contract is None
    cleared = payment_row(final.number, transaction_id="V", amount=final.total.amount)
    must_import("payments", payment_row(old.supply.number, transaction_id="U"), cleared)
    assert Payment.objects.get(transaction_id="U").contract == new


def test_the_same_transaction_counts_once():
    contract = sign()
    row = payment_row(contract.supply.number)
    assert (must_import("payments", row, row).added, must_import("payments", row).added) == (1, 0)
    assert "amount" in try_import("payments", row | {"amount": "11.00"}).faults[0]
    assert balance(contract) == -10


def test_a_part_payment_and_a_write_off_are_shared_among_the_beneficiaries():
    contract = sign("volton-smart-600")
    pay(bill_one("2025-02-01"), TODAY, "61.17")
    february = Scope(Period(on("2025-02-01"), on("2025-02-28")))
    # Half of 112.53 supply, 6.75 VAT and 3.06 ΕΡΤ is paid.
    ert = next(row for row in journals.third_parties(february) if row[0] == "ert")
    assert ert[3:] == (0, D("3.06"), D("1.53"), 0, D("1.53"))
    (debt,) = positions.aged_debt(february)
    assert (debt[3:5], debt[-3] + debt[-2]) == ((0, D("61.17")), D("61.17"))
    payments.write_off(contract, D("61.17"), "επισφάλεια", on("2025-02-27"))
    ert = next(row for row in journals.third_parties(february) if row[0] == "ert")
    assert ert[3:] == (0, D("3.06"), D("1.53"), D("1.53"), 0)


def test_unbilled_energy_is_the_days_since_the_last_bill():
    sign()
    bill_one("2025-02-01")
    bill_one("2025-03-01")
    (row,) = positions.unbilled(Scope(Period(TODAY, on("2025-02-15"))))
    assert row[3:8] == (on("2025-02-01"), on("2025-02-15"), 15, 150, D("5.45") + 150 * D("0.139"))
