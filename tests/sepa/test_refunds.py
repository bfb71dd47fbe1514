import pytest

from billing.models import Movement
from billing.sepa.pain import batch_id
from billing.services import leaving, payments
from revma.errors import Refused
from tests.desk import D, balance, bill_one, books_agree, on, pay, read, sign
from tests.files import bank
from tests.sepa import IBAN, OTHER_IBAN, OUR_IBAN, line, must_take, propose, report, statement, states, valid


def leaver(credit="40.00", **more):
    """Who has paid the final bill and so much more."""
    contract = sign(**{"refund_iban": IBAN} | more)
    read(contract, "2025-01-31", 310)
    leaving.end_contract(contract, on("2025-01-31"))
    final = bill_one("2025-02-01")
    pay(final, "2025-02-05", final.total.amount + D(credit))
    return contract


def refunds(today="2025-02-14"):
    return propose(today, kind="refund")


@pytest.mark.long
def test_refunds_that_are_due_go_in_one_valid_file_and_only_once():
    one, _other, without = leaver(), leaver("0.01"), leaver(refund_iban="")
    proposal = refunds()
    root = valid(proposal.file)
    assert [each.text for each in root.iter("InstdAmt")] == ["40.00", "0.01"]
    found = [root.findtext(f".//{path}") for path in ("CtrlSum", "DbtrAcct//IBAN", "CdtrAcct//IBAN", "ReqdExctnDt/Dt")]
    assert found == ["40.01", OUR_IBAN, IBAN, "2025-02-17"]
    assert proposal.left_out == [(without.supply.number, "Δεν έχει δηλωθεί IBAN.")]
    assert refunds().orders == []
    with pytest.raises(Refused, match="SEPA"):
        payments.refund(one, D(40), "Με το χέρι", on("2025-02-15"))


def test_a_refund_is_posted_once_when_the_statement_shows_it():
    contract = leaver()
    (order,) = refunds().orders
    assert balance(contract) == -40
    assert [statement(line(order, out=True), id=name).added for name in ("S1", "S2")] == [1, 0]
    assert (balance(contract), Movement.objects.get().date, states(order)) == (0, on("2025-02-17"), ["done"])
    assert refunds("2025-02-25").orders == []
    books_agree()


def test_a_lump_sum_that_names_our_batch_posts_each_refund():
    contracts = [leaver(), leaver("15.00")]
    proposal = refunds()
    name = batch_id(proposal.file.message_id, on("2025-02-17"))
    entry = bank.entry("55.00", id="LUMP", day="2025-02-17", count=2).replace("CRDT", "DBIT")
    statement(entry.replace("<Btch>", f"<Btch><PmtInfId>{name}</PmtInfId>"))
    assert [balance(each) for each in contracts] == [0, 0]
    books_agree()


@pytest.mark.parametrize("backwards", [False, True])
def test_a_refund_that_comes_back_is_owed_again_and_waits_for_another_account(backwards):
    contract = leaver()
    (order,) = refunds().orders
    entries = [line(order, out=True), line(order, "2025-02-19", reason="AC04")]
    for number, entry in enumerate([*entries[:: -1 if backwards else 1], *entries]):
        statement(entry, id=f"S{number}")
    assert (balance(contract), states(order)) == (-40, ["returned"])
    assert "AC04" in refunds("2025-02-25").left_out[0][1]
    contract.customer.refund_iban = OTHER_IBAN
    contract.customer.save()
    assert [(each.iban, each.amount) for each in refunds("2025-02-25").orders] == [(OTHER_IBAN, 40)]
    books_agree()


def test_a_rejected_refund_posts_nothing_and_goes_in_the_next_file():
    contract = leaver()
    must_take("sepa_results", report(refunds().file, status="RJCT", reason="AM04"))
    assert (balance(contract), Movement.objects.count(), len(refunds("2025-02-25").orders)) == (-40, 0, 1)
