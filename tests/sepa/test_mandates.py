import io
import json
from datetime import date

import pytest
from django.core.exceptions import ValidationError

from billing import exports
from billing.documents import pages
from billing.flows import handover, moving
from billing.models import Mandate, Notice, Supplier
from billing.privacy import erasure
from billing.sepa import results
from billing.services import corrections, leaving, mandates, pauses, voiding
from contracts.models import Contract, Customer, SupplyPoint
from revma import greek
from revma.errors import Refused
from tariffs.models import Tariff
from tests.desk import (
    D,
    bill,
    bill_one,
    differences,
    market_tariffs,
    on,
    pay,
    pdf_pages,
    quoted_totals,
    read,
    sign,
    tax_id,
    totals,
)
from tests.sepa import IBAN, OTHER_IBAN, asked, first_bill, mandate_for, must_take, propose, take, valid


def spans(contract):
    return [(str(each.start), each.end and str(each.end)) for each in contract.options.filter(name="direct_debit")]


def test_a_mandate_gives_the_discount_of_the_option():
    market_tariffs("dei-enter")
    _contract, invoice = first_bill("dei-enter")
    # 2% off the 7.50 € for 30 days and the 0.145 € a kWh.
    assert abs(totals(invoice)["supply"] - (D("7.75") + D("44.95")) * D("0.98")) < D("0.01")
    case = ("dei-enter", "2025-01-01", "2025-01-31", 310)
    assert totals(invoice) == quoted_totals(*case, kind="estimate", options=["direct_debit"])


def test_signing_and_revoking_change_no_issued_bill():
    market_tariffs("dei-enter")
    contract = sign("dei-enter")
    bill("2025-02-01")
    mandate = mandates.sign(Mandate(contract=contract, iban=IBAN, signed=on("2025-01-10")), on("2025-02-05"))
    assert spans(contract) == [("2025-02-01", None)]
    bill("2025-03-01")
    mandates.revoke(mandate, on("2025-03-10"), on("2025-02-20"))
    assert spans(contract) == [("2025-02-01", "2025-02-28")]
    assert differences(contract, "2025-03-10") == []
    mandate_for(contract, "2025-03-15")
    assert spans(contract) == [("2025-02-01", "2025-02-28"), ("2025-03-15", None)]


def test_a_mandate_takes_over_an_option_that_was_ticked_and_warns_of_a_tariff_that_demands_it():
    market_tariffs("dei-online")
    contract = sign("dei-online", options="direct_debit", opening_night=0)
    mandate = mandate_for(contract, "2025-01-20")
    assert spans(contract) == [("2025-01-01", None)]
    (caution,) = mandates.revoke(mandate, on("2025-01-25"))
    assert "δίνεται μόνο με" in caution
    assert spans(contract) == [("2025-01-01", "2025-01-24")]


@pytest.mark.parametrize(
    ("field", "given"),
    [
        ("iban", {"iban": "GR1601101250000000012300696"}),
        ("iban", {"iban": "GB82WEST12345698765432"}),
        ("signed", {"signed": date(2025, 1, 2)}),
        ("reference", {"reference": "ΕΝΤΟΛΗ 1"}),
        ("reference", {"reference": "TAKEN"}),
        ("scheme", {"scheme": "b2b"}),
    ],
)
def test_a_faulty_mandate_is_refused_by_its_field(field, given):
    mandate_for(sign(), reference="TAKEN")
    with pytest.raises(ValidationError) as error:
        mandate_for(sign(), **given)
    assert list(error.value.message_dict) == [field]


def test_a_mandate_needs_the_suppliers_creditor_id_and_is_a_contracts_only_one():
    mandate_for(contract := sign())
    with pytest.raises(ValidationError, match="έχει ήδη"):
        mandate_for(contract)
    Supplier.objects.update(creditor_id="")
    with pytest.raises(ValidationError, match="κωδικό δικαιούχου"):
        mandate_for(sign())


def test_the_bill_says_what_will_be_collected_and_when():
    contract, first = first_bill()
    page = pdf_pages(io.BytesIO(pages.render(first)))[0]
    assert f"GR16…0695: {greek.euros(first.total.amount)} στις 21/02/2025" in page
    assert "δεν χρειάζεται να πληρώσετε με άλλον τρόπο" in page
    assert contract.mandates.get().reference in page
    assert IBAN not in json.dumps(first.printed)
    second = bill_one("2025-03-01")
    debits = [[None, str(first.total.amount)], ["2025-03-21", str(second.total.amount)]]
    assert second.printed["direct_debit"]["debits"] == debits


def test_a_bill_does_not_announce_again_what_the_bank_has_been_asked_for():
    _contract, first = first_bill()
    propose("2025-02-27")
    told = (second := bill_one("2025-03-01")).printed["direct_debit"]
    assert told["debits"] == [["2025-03-21", str(second.total.amount)]]
    assert f"ήδη ζητήσει από την τράπεζά σας {greek.euros(first.total.amount)}" in told["text"]


def test_a_bill_asks_for_payment_while_the_mandate_is_suspended_or_all_is_disputed():
    suspended, disputed = sign(), sign()
    mandates.suspend(mandate_for(suspended), "Το ζήτησε", on("2025-01-10"))
    mandate_for(disputed)
    pauses.open_dispute(disputed, "Ο μετρητής", on("2025-01-10"))
    for invoice in bill("2025-02-01"):
        told = invoice.printed["direct_debit"]
        assert (told["debits"], told["covers_all"]) == ([], False)
        assert "πληρώστε με τον κωδικό" in told["text"]


def test_a_replacement_announces_its_own_amount_and_the_note_before_it_nothing():
    contract = sign()
    mandate_for(contract)
    reading = read(contract, "2025-01-31", 400)
    first = bill_one("2025-02-01")
    reading.day = 300
    reading.save()
    note, new = corrections.rebill(first, "Λάθος ένδειξη", on("2025-02-05"))
    assert note.printed["direct_debit"] is None
    assert new.printed["direct_debit"]["debits"] == [("2025-02-21", str(new.total.amount))]
    assert asked() == [("2025-02-21", new.total.amount)]


def test_a_customer_who_signs_while_owing_is_told_of_the_first_debit():
    contract = sign()
    invoice = bill_one("2025-02-01")
    mandate_for(contract, "2025-02-05")
    assert (
        f"{greek.euros(invoice.total.amount)} στις 21/02/2025"
        in Notice.objects.get(kind="mandate").printed["paragraphs"][1]
    )


@pytest.mark.long
def test_the_bank_is_told_of_a_new_account_until_it_has_been_debited():
    contract, _invoice = first_bill()
    mandates.amend(contract.mandates.get(), "de89 3704 0044 0532 0130 00", "", on("2025-02-10"))
    first = propose()
    root = valid(first.file)
    assert (root.findtext(".//DbtrAcct//IBAN"), root.findtext(".//AmdmntInfDtls//Othr/Id")) == (OTHER_IBAN, "SMNDA")
    results.complete(first.orders[0], on("2025-02-21"), on("2025-02-24"))
    bill("2025-03-01")
    assert valid(propose("2025-03-14", "2025-03-31").file).find(".//AmdmntInd") is None


def move(contract):
    read(contract, "2025-01-31", 310)
    supply = SupplyPoint(number="190002001", address="Νέα 1", postcode="11526", city="Αθήνα", kva=D(8))
    new = Contract(supply=supply, start=on("2025-02-01"), yearly_kwh=D(3650), opening_day=D(0))
    return moving.move_house(contract, on("2025-01-31"), new, on("2025-02-01")).new


@pytest.mark.long
def test_a_mandate_moves_house_with_its_customer_and_is_revoked_for_both_contracts():
    mandate = mandate_for(old := sign())
    new = move(old)
    assert new.mandates.get().reference == mandate.reference
    assert asked() == [("2025-02-21", old.invoices.get().total.amount)]
    mandates.revoke(mandate, on("2025-02-15"))
    assert not Mandate.objects.filter(revoked=None).exists()
    assert spans(new) == [("2025-02-01", "2025-02-14")]


def test_a_death_ends_the_mandate_and_the_heir_has_none():
    mandate_for(contract := sign())
    read(contract, "2025-01-31", 310)
    heir = Customer(tax_id=tax_id(9000), name="Κληρονόμος")
    handover.transfer(contract, on("2025-01-31"), heir, on("2025-02-01"), death=True, takes_balance=True)
    assert not Mandate.objects.filter(revoked=None).exists()
    assert asked() == []


def test_a_contract_is_not_voided_under_an_open_debit_and_hands_its_mandate_on():
    contract, _invoice = first_bill()
    (order,) = propose().orders
    right = {"tariff": Tariff.objects.get(code="volton-smart-300")}
    with pytest.raises(Refused, match="SEPA"):
        voiding.void_contract(contract, "Λάθος", on("2025-02-15"), **right)
    results.withdraw(order)
    successor = voiding.void_contract(contract, "Λάθος", on("2025-02-15"), **right)
    assert Mandate.objects.get(revoked=None).contract == successor


def test_an_erasure_leaves_no_account_number():
    mandate_for(contract := sign())
    read(contract, "2025-01-31", 310)
    leaving.end_contract(contract, on("2025-01-31"))
    bill("2025-02-01")
    results.complete(propose().orders[0], on("2025-02-21"), on("2025-02-24"))
    contract.invoices.get().mails.update(status="printed")
    erasure.erase(contract.customer, on("2025-03-01"))
    assert list(contract.mandates.values_list("iban", "holder")) == [("", "")]
    assert list(contract.sepa_orders.values_list("iban", "holder")) == [("", "")]


def row(contract, **more):
    return {"supply_number": contract.supply.number, "iban": IBAN, "signed": "2025-01-01", "reference": "A-1"} | more


def test_a_file_signs_amends_and_revokes_and_an_old_file_undoes_nothing():
    contract = sign()
    first, amended = row(contract), row(contract, iban=OTHER_IBAN, amended="2025-02-01")
    assert [must_take("mandates", [each]).added for each in (first, first, amended, amended)] == [1, 0, 1, 0]
    assert "amended" in take("mandates", [first]).faults[0]
    assert [must_take("mandates", [amended | more]).added for more in ({"revoked": "2025-02-10"}, {})] == [1, 0]
    assert list(contract.mandates.values_list("iban", "revoked")) == [(OTHER_IBAN, on("2025-02-10"))]


def test_an_export_of_mandates_imports_unchanged():
    one, other = sign(), sign()
    must_take("mandates", [row(one), row(other, reference="", revoked="2025-01-20")])
    exports.export("mandates", "csv", file := io.BytesIO(), on("2025-02-24"))
    outcome = must_take("mandates", file.getvalue().decode())
    assert (outcome.added, outcome.unchanged) == (0, 2)


def test_a_file_must_say_whose_mandate_it_is_where_the_supply_has_changed_hands():
    old = sign(end="2025-01-31")
    new = sign(start="2025-02-01", supply_number=old.supply.number)
    assert "ΑΦΜ" in take("mandates", [row(old, signed="2025-01-25")]).faults[0]
    must_take("mandates", [row(old, signed="2025-01-25", tax_id=new.customer.tax_id)])
    assert Mandate.objects.get().contract == new


def test_a_paid_bill_is_not_announced_in_a_letter():
    contract = sign()
    pay(bill_one("2025-02-01"), "2025-02-03")
    mandate_for(contract, "2025-02-05")
    assert not Notice.objects.exists()


def test_a_mandate_that_was_not_used_for_36_months_cannot_be_resumed():
    contract, _bill = first_bill()
    (order,) = propose().orders
    results.fail(order, "AC04", on("2025-02-24"), on("2025-02-24"))
    mandate = contract.mandates.get()
    # The rejected debit was for 21 February 2025.
    with pytest.raises(Refused, match="36 μήνες"):
        mandates.resume(mandate, on("2028-02-21"))
    with pytest.raises(Refused, match="36 μήνες"):
        mandates.amend(mandate, OTHER_IBAN, "", on("2028-02-21"))
    amended = row(contract, reference=mandate.reference, iban=OTHER_IBAN, amended="2028-02-21")
    assert "36 μήνες" in take("mandates", [amended], "2028-02-21").faults[0]
    assert contract.mandates.get().iban == IBAN
    mandates.resume(mandate, on("2028-02-20"))
    assert not contract.mandates.get().suspended
