"""Where letters and refunds go."""

import io
import json

import pytest

from billing import exports
from billing.cycle.load import load_account
from billing.models import Notice
from billing.services import corrections, leaving
from billing.services.notices import notice
from contracts.models import Contract, Customer
from office.steps import url_of
from tariffs.models import Tariff
from tests.desk import MAXI, bill_one, contract_row, must_import, on, pay, read, sign, text_of, try_import

pytestmark = pytest.mark.django_db
IBAN = "GR16 0110 1250 0000 0001 2300 695"
POSTAL = {"postal_address": "Μυρτιάς 2", "postal_postcode": "546 24", "postal_city": "Παράδειγμα"}
PRINTED = {"address": "Μυρτιάς 2", "postcode": "54624", "city": "Παράδειγμα"}
FORWARDING = {"forwarding_address": "Ελιάς 9", "forwarding_postcode": "26221", "forwarding_city": "Νέα Επίδειξη"}


def test_a_bill_goes_to_the_postal_address_and_the_operators_letter_does_not():
    account = load_account(sign(**POSTAL), on("2025-02-01"))
    invoice = bill_one("2025-02-01")
    assert (invoice.printed["postal"], invoice.mails.get().postcode) == (PRINTED, "54624")
    assert notice(account, Notice.Kind.DISCONNECTION).printed["postal"] == PRINTED
    assert notice(account, Notice.Kind.DISCONNECTION, to_operator=True).printed["postal"] is None


@pytest.mark.parametrize(
    "given", [{}, {"postal_address": "Οδός Δοκιμής 1", "postal_postcode": "11526", "postal_city": "Αθήνα"}]
)
def test_the_supplys_own_address_is_no_postal_address(given):
    sign(**given)
    assert bill_one("2025-02-01").printed["postal"] is None


def test_the_forwarding_address_holds_only_after_the_end_even_for_a_note_on_an_earlier_bill():
    contract = sign(**POSTAL, **FORWARDING)
    leaving.end_contract(contract, on("2025-02-15"))
    estimate = bill_one("2025-02-01")
    assert estimate.printed["postal"] == PRINTED
    corrections.cancel(estimate, "Λάθος", on("2025-02-16"))
    assert contract.invoices.latest("pk").printed["postal"]["address"] == "Ελιάς 9"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"refund_iban": IBAN[:-1] + "6"}, "IBAN"),
        ({"postal_address": "Μυρτιάς 2"}, "οδό, Τ.Κ. και πόλη"),
        ({"forwarding_city": "Παράδειγμα"}, "οδό, Τ.Κ. και πόλη"),
    ],
)
def test_an_import_refuses_a_wrong_iban_and_half_an_address(given, cause):
    assert cause in str(try_import("contracts", contract_row(**given)).faults)
    assert not Customer.objects.exists()


def test_they_are_exported_as_they_are_imported():
    sign(**POSTAL, **FORWARDING, refund_iban=IBAN.lower())
    exports.export("contracts", "json", file := io.BytesIO(), on("2025-02-01"))
    (row,) = json.loads(file.getvalue())
    assert (row["refund_iban"], row["postal_postcode"]) == (IBAN.replace(" ", ""), "54624")
    assert row.items() >= FORWARDING.items()
    assert must_import("contracts", row).unchanged == 1


def test_signing_up_takes_them(as_role, submit, today):
    row = contract_row(start="01/01/2025", phases=1, **POSTAL) | {"tariff": Tariff.objects.get(code=MAXI).pk}
    agent, url = as_role("agent"), url_of(Contract, "sign_up")
    assert "refund_iban" in submit(agent, url, **row, refund_iban="GR00").context["form"].errors
    page = text_of(submit(agent, url, **row, refund_iban=IBAN))
    assert "Μυρτιάς 2, 54624 Παράδειγμα" in page
    assert IBAN in page


@pytest.mark.long
def test_a_leaver_gives_an_address_and_an_iban_which_finance_sees(as_role, submit, today):
    contract = sign()
    pay(bill_one("2025-02-01"), amount=500)
    read(contract, "2025-02-20", 500)
    agent, url = as_role("agent"), url_of(contract, "end_contract")
    given = {"date": "20/02/2025", "reason": "customer", "refund_iban": IBAN}
    assert set(submit(agent, url, **given, forwarding_address="Ελιάς 9").context["form"].errors) == {
        "forwarding_postcode",
        "forwarding_city",
    }
    submit(agent, url, **given, **FORWARDING)
    assert contract.invoices.get(kind="final").printed["postal"]["postcode"] == "26221"
    for page in (url_of(contract, "refund"), url_of(Contract, "changelist") + "?show=refund"):
        assert IBAN in text_of(as_role("finance").get(page))
