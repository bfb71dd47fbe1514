import pytest

from billing.services import deposits, payments
from revma.errors import Refused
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
    pay,
    read,
    sign,
    wholesale,
)

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("tariff", "deposit"),
    [
        (MAXI, "110.40"),  # 10.90 × 1.5 + 450 × 0.209
        ("volton-smart-300", "91.50"),  # 61 × 1.5, whatever the gift
        ("business-1-max-50", "55.42"),  # 1/Β: 0.60 × 1.5 + 450 × 0.12116
        ("special-home", "105.00"),  # 4 × 1.5 + 450 × 0.22
        ("picasso-2-2700", "63.10"),  # the supply part, 43.21, for a month and 14 days
    ],
)
def test_45_days_at_list_prices_on_the_first_bill_only(tariff, deposit):
    wholesale(95, months=13)
    contract = sign(tariff, deposit="", new_customer="yes")
    assert [amount(each, "deposit") for each in bill("2025-03-01")] == [D(deposit), 0]
    assert balance(contract, "deposit") == -D(deposit)


def test_reset_to_60_days_after_a_large_deviation():
    contract = sign(start="2025-09-01", deposit=110)
    read(contract, "2025-10-30", 201)
    bill("2025-10-31")
    deposits.reset_after_deviation(contract, on("2025-11-05"))
    with pytest.raises(Refused, match="ήδη"):
        deposits.reset_after_deviation(contract, on("2025-11-06"))
    following = bill_one("2025-12-01")
    assert amount(following, "deposit") == D("65.85") - 110  # those 60 days cost 71.77, with 5.92 of ΕΡΤ
    assert any("65,85 €" in message for message in following.printed["messages"])
    assert contract.notices.get().kind == "deposit"


def test_no_reset_while_use_is_as_declared():
    contract = sign(deposit=110)
    bill("2025-04-01")
    with pytest.raises(Refused, match="δεν αποκλίνει"):
        deposits.reset_after_deviation(contract, on("2025-04-02"))


def test_raised_up_to_90_days_after_repeated_lateness():
    contract = sign("volton-smart-600", deposit=100)
    bill_months("2025-02-01", 3, late=[2, 3])
    with pytest.raises(Refused, match="έχει 1"):
        deposits.raise_after_lateness(contract, None, on("2025-04-02"))
    with pytest.raises(Refused, match="346,30 €"):  # 122.34 + 110.50 + 122.34, less ΕΡΤ's 3.06 + 2.76 + 3.06
        deposits.raise_after_lateness(contract, D(400), on("2025-04-30"))
    deposits.raise_after_lateness(contract, None, on("2025-04-30"))
    assert amount(bill_one("2025-05-01"), "deposit") == D("246.30")
    read(contract, "2025-05-10", 1000, final="yes")
    assert amount(bill_one("2025-05-11"), "deposit") == D("-346.30")
    assert balance(contract, "deposit") == 0


def test_the_deposit_is_set_off_and_the_rest_refunded_within_a_month():
    contract = sign("picasso-2700", deposit=200)
    pay(bill_one("2025-02-01"))
    read(contract, "2025-02-28", 440, final="yes")
    final = bill_one("2025-03-01")
    (due,) = deposits.refunds_due()
    assert (due, deposits.refund_deadline(due.final_issued)) == (contract, on("2025-04-01"))
    payments.refund(contract, -final.total.amount, "Επιστροφή εγγύησης", on("2025-03-20"))
    assert not deposits.refunds_due().exists()
    assert bill("2025-06-01") == []
    books_agree()
