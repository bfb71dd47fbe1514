import pytest

from billing.models import Payment
from billing.services import deposits, payments, voiding
from contracts.models import Contract
from office.steps import url_of
from revma.errors import Refused
from tariffs.models import Tariff
from tests.desk import (
    MAXI,
    D,
    balance,
    bill,
    bill_months,
    books_agree,
    charged,
    contract_row,
    must_import,
    on,
    quoted_totals,
    read,
    sign,
    tax_id,
)

pytestmark = pytest.mark.django_db
TODAY = on("2025-05-25")


def billed(tariff="volton-smart-600", **more):
    contract = sign(tariff, deposit=50, **more)
    read(contract, "2025-04-30", 1200)
    bill_months("2025-02-01", 4)
    return contract, sum(each.amount.amount for each in contract.payments.all())


def test_a_wrong_tariff_is_billed_again_on_the_right_one():
    wrong, paid = billed()
    right = voiding.void_contract(wrong, "Λάθος τιμολόγιο", TODAY, tariff=Tariff.objects.get(code=MAXI))
    bill(TODAY)
    assert (set(charged(wrong).values()), balance(wrong), balance(wrong, "deposit")) == ({0}, 0, 0)
    assert balance(right) == quoted_totals(MAXI, "2025-01-01", "2025-04-30", 1200)["total"] + 50 - paid
    assert read(right, "2025-05-20", 1400)
    assert {each.contract for each in bill("2025-09-01")} == {right}
    with pytest.raises(Refused, match="ήδη"):
        voiding.void_contract(wrong, "Ξανά", on("2025-09-01"))
    books_agree()


@pytest.mark.long
def test_a_wrong_customer_gets_back_what_they_paid(as_role, submit, today):
    wrong, paid = billed()
    today(TODAY)
    submit(as_role("finance"), url_of(wrong, "void"), reason="Λάθος πελάτης", tax_id=tax_id(90000), name="Σωστός")
    right = Contract.objects.get(voided=None)
    assert (right.customer.name, balance(wrong), list(deposits.refunds_due())) == ("Σωστός", -paid, [wrong])
    assert (
        balance(right)
        == quoted_totals("volton-smart-600", "2025-01-01", "2025-04-30", 1200, new_customer=True)["total"] + 50
    )
    payments.refund(wrong, paid, "Λάθος πελάτης", TODAY)
    books_agree()


def test_voiding_takes_back_what_was_moved_in_and_written_off_and_frees_the_supply():
    wrong = sign(start="2024-01-01", billed_until="2024-12-31", opening_balance=80, deposit=60, tariff="picasso-2700")
    january = bill("2025-02-01")[0]
    payments.write_off(wrong, D(100), "Επισφάλεια", on("2025-04-01"))
    assert voiding.void_contract(wrong, "Λάθος παροχή", TODAY) is None
    assert [balance(wrong, name) for name in ("customer", "deposit", "opening", "write_off")] == [0] * 4
    must_import("contracts", contract_row(supply_number=wrong.supply.number, start="2024-06-01"))
    payments.record([Payment(transaction_id="late", date=TODAY, amount=10, reference=january.payment_code)], TODAY)
    assert Payment.objects.get().waits
    books_agree()
