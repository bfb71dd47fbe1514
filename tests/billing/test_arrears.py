"""January's bill is due on 21 February; February's shows it and is due on 21 March."""

import pytest

from billing.models import ArrearsCase, Notice
from billing.services import arrears, pauses
from revma.errors import Refused
from tests.desk import D, amount, balance, bill, bill_one, books_agree, on, pay, read, sign

pytestmark = pytest.mark.django_db


def in_arrears(**more):
    contract = sign("volton-smart-600", **more)
    january = bill_one("2025-02-01")
    bill_one("2025-03-01")
    return contract, january


def stage(contract):
    return contract.arrears_cases.order_by("pk").values_list("stage", flat=True).last()


def ordered():
    contract, january = in_arrears()
    bill("2025-03-22")
    case = contract.arrears_cases.get()
    arrears.order_disconnection(case, on("2025-03-24"))
    return contract, january, case


def letters(contract):
    return list(contract.notices.order_by("pk").values_list("kind", "to_operator"))


def test_an_order_is_proposed_only_after_the_second_deadline():
    contract, _january = in_arrears()
    assert "ληξιπρόθεσμη οφειλή 122,34 €" in contract.invoices.last().printed["messages"][0]
    bill("2025-03-21")
    assert stage(contract) is None
    bill("2025-03-22"), bill("2025-03-23")
    assert list(arrears.awaiting_decision(on("2025-03-23"))) == [contract.arrears_cases.get()]
    assert letters(contract) == []


def test_termination_ten_days_after_the_notice():
    contract, _january, case = ordered()
    with pytest.raises(Refused, match="ήδη"):
        arrears.order_disconnection(case, on("2025-03-25"))
    with pytest.raises(Refused, match="03/04/2025"):
        arrears.terminate(case, on("2025-04-02"))
    assert [each.kind for each in bill("2025-04-03")] == ["estimate"], "standing charges run on"
    assert stage(contract) == "termination_proposed"
    arrears.terminate(case, on("2025-04-03"))
    assert letters(contract) == [
        ("disconnection", False),
        ("disconnection", True),
        ("termination", False),
        ("cessation", True),
    ]
    read(contract, "2025-04-03", 900)
    assert amount(bill_one("2025-04-04"), "exit_fee") == 180
    books_agree()


def test_payment_withdraws_an_order_that_was_not_carried_out():
    contract, january, case = ordered()
    pay(january, "2025-03-25")
    assert stage(contract) == "ordered", "February is overdue too"
    pay(january, "2025-03-26", balance(contract))
    assert (stage(contract), letters(contract)[-1]) == ("closed", ("withdrawal", True))
    with pytest.raises(Refused):
        arrears.terminate(case, on("2025-04-10"))


def test_reconnection_on_payment_at_the_customers_cost():
    contract, january, case = ordered()
    arrears.record_disconnection(case, on("2025-03-26"), on("2025-03-26"))
    with pytest.raises(Refused, match="δεν έχει εξοφληθεί"):
        arrears.reconnect(case, D(20), on("2025-03-27"))
    pay(january, "2025-03-28", balance(contract))
    assert stage(contract) == "reconnection_due"
    arrears.reconnect(case, D(20), on("2025-03-28"))
    assert [amount(bill_one(day), "reconnection") for day in ("2025-04-01", "2025-05-01")] == [20, 0]
    books_agree()


@pytest.mark.long
def test_a_vulnerable_customer_is_not_cut_off_in_winter_or_high_summer():
    contract = sign(vulnerable="yes", start="2024-04-01")
    proposed = {}
    for month in range(5, 19):
        day = on(f"{2024 + (month - 1) // 12}-{(month - 1) % 12 + 1:02}-01")
        bill(day)
        proposed[day.month] = contract.arrears_cases.filter(closed=None).exists()
    assert sorted(month for month, open_case in proposed.items() if open_case) == [4, 5, 6, 9, 10]
    with pytest.raises(Refused, match="ευάλωτου"):
        arrears.order_disconnection(contract.arrears_cases.get(closed=None), on("2025-07-01"))
    assert not contract.notices.filter(kind=Notice.Kind.DISCONNECTION).exists()


def test_life_support_is_never_cut_off():
    sign(life_support="yes")
    for day in ("2025-02-01", "2025-04-01", "2025-06-01"):
        bill(day)
    assert not ArrearsCase.objects.exists()


def test_a_dispute_pauses_the_process():
    contract, _january, case = ordered()
    arrears.record_disconnection(case, on("2025-03-25"), on("2025-03-25"))
    dispute = pauses.open_dispute(contract, "Η κατανάλωση είναι λάθος", on("2025-03-26"))
    bill("2025-04-10")
    with pytest.raises(Refused, match="αμφισβήτηση"):
        arrears.terminate(case, on("2025-04-10"))
    pauses.close_dispute(dispute, "Ο μετρητής ελέγχθηκε", on("2025-04-11"))
    assert stage(contract) == "termination_proposed"


def test_a_plan_pauses_the_process_until_it_is_broken():
    contract, january = in_arrears()
    bill("2025-03-22")
    plan = pauses.agree_plan(contract, 3, on("2025-03-31"), on("2025-03-22"))
    # 122.34 + 110.50 and 0.27 of interest
    assert [str(each) for _due, each in plan.instalments()] == ["77.71", "77.70", "77.70"]
    assert stage(contract) == "closed"
    pay(january, "2025-03-31", "77.71")
    pay(bill_one("2025-04-01"))
    bill("2025-04-30")
    assert (stage(contract), contract.plans.get().closed) == ("closed", None)
    bill("2025-05-01")
    assert (stage(contract), contract.plans.get().broken) == ("order_proposed", True)


def test_a_vulnerable_customers_instalments_are_small_and_free_of_interest():
    contract, _january = in_arrears(vulnerable="yes")
    # 232.84 for 59 days is 118.39 a month.
    with pytest.raises(Refused, match=r"59,20 €.*4 δόσεις"):
        pauses.agree_plan(contract, 3, on("2025-04-30"), on("2025-03-10"))
    pauses.agree_plan(contract, 4, on("2025-04-30"), on("2025-03-10"))
    assert amount(bill_one("2025-04-01"), "interest") == 0


def test_a_postponed_proposal_leaves_the_list_for_a_while():
    contract, _january = in_arrears()
    bill("2025-03-22")
    arrears.postpone(contract.arrears_cases.get(), on("2025-03-28"), on("2025-03-22"))
    assert [arrears.awaiting_decision(on(day)).count() for day in ("2025-03-28", "2025-03-29")] == [0, 1]
