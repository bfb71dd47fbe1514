"""Awkward bills against the rules of AADE's error table, which the stand-in enforces."""

from decimal import Decimal as D
from io import BytesIO
from types import SimpleNamespace

import pytest
from lxml import etree

from billing.models import Entry, Invoice, Transmission
from billing.mydata import submit
from billing.mydata.documents import documents_of, write_xml
from billing.services import corrections
from tests.aade import amounts, field, named
from tests.desk import MAXI, bill, bill_months, bill_one, must_import, on, read, sign

pytestmark = pytest.mark.django_db


def filed(aade):
    """Submits what waits, and gives each document's type and how many MARKs it names."""
    submit.submit_due()
    aade.assert_holds_once(Invoice.objects.all())
    return [(field(each, "invoiceType"), len(named(each))) for each in aade.recorded]


def overestimated(tariff="business-1", **more):
    contract = sign(tariff, **more)
    bill_months("2025-02-01", 2)
    read(contract, "2025-03-10", 10)
    return bill_one("2025-03-11")


@pytest.mark.parametrize("backlog", [False, True])
def test_a_negative_settlement_goes_as_a_credit_that_names_its_estimates(aade, backlog):
    contract = sign("business-1")
    bill_months("2025-02-01", 2)
    if not backlog:
        submit.submit_due()
    read(contract, "2025-03-10", 10)
    bill("2025-03-11")
    submit.submit_due()
    kinds = [
        (each.findtext(".//{*}invoiceType"), len(each.findall(".//{*}correlatedInvoices"))) for each in aade.recorded
    ]
    assert kinds[2:] == [("1.1", 0), ("5.1", 2)], "its ten more days of ΕΡΤ are a charge"


def test_a_household_credit_names_nothing(aade):
    overestimated(MAXI)
    assert (filed(aade)[-1], aade.errors) == (("11.4", 0), [])


def test_a_business_credit_with_no_mark_to_name_is_5_2(aade, settings):
    sign("business-1")
    settings.MYDATA = False
    original = bill_one("2025-02-01")
    settings.MYDATA = True
    corrections.cancel(original, "Λάθος", on("2025-02-02"))
    assert (submit.submit_due(), field(aade.recorded[0], "invoiceType"), aade.errors) == (1, "5.2", [])


def test_a_second_credit_that_its_originals_cannot_hold_is_5_2(aade):
    corrections.rebill(overestimated(), "Λάθος", on("2025-03-12"))
    credits = [each for each in filed(aade) if each[0] != "1.1"]
    assert (credits, aade.errors) == ([("5.1", 2), ("5.1", 1), ("5.2", 0)], [])


def test_a_credit_whose_originals_aade_refuses_goes_without_them(aade):
    aade.credit_must_fit_each = True
    overestimated()
    assert (filed(aade)[-1], aade.errors) == (("5.2", 0), [319])


def test_a_returned_deposit_larger_than_the_bill_before_is_5_2(aade):
    contract = sign("business-1", deposit=2000)
    bill_months("2025-02-01", 1)
    read(contract, "2025-02-10", 400)
    bill("2025-02-11")
    read(contract, "2025-02-20", 500, final="yes")
    bill("2025-02-21")
    assert (filed(aade)[-1], aade.errors) == (("5.2", 0), [])


@pytest.mark.parametrize(("stored", "originals"), [("5.1", False), ("5.2", True)])
def test_a_credit_filed_under_the_other_type_is_not_filed_again(aade, stored, originals):
    settlement = overestimated()
    if not originals:
        Transmission.objects.exclude(invoice=settlement).delete()
    Transmission.objects.filter(invoice=settlement).update(receipts={stored: {"mark": "1", "uid": "", "qr_url": ""}})
    submit.submit_due()
    assert {field(each, "invoiceType") for each in aade.recorded} == {"1.1"}
    assert sorted(Transmission.objects.get(invoice=settlement, status="accepted").receipts) == ["1.1", stored]


def test_the_fees_of_a_near_empty_home_go_as_rows_without_vat(aade):
    rates = {"use": "household", "valid_from": "2024-01-01", "fee_rate": "1.46", "tax_rate": "0"}
    must_import("municipalities", {"municipality": "Αθηναίων"} | rates)
    sign(yearly_kwh=12, area_m2=250, municipality="Αθηναίων")
    bill("2025-02-01")
    assert (filed(aade), aade.errors) == ([("11.1", 0)], [])
    rows = [row for row in aade.recorded[0].iter("{*}invoiceDetails") if field(row, "vatCategory") == "7"]
    # 36 € × 31/365, and 250 m² × 1.46 € × 31/365.
    assert [amounts(row, "netValue") for row in rows] == [[D("3.06")], [D("31.00")]]
    assert {field(row, "classificationCategory") for row in rows} == {"category1_95"}


@pytest.mark.long
def test_awkward_lives_break_no_rule(aade, shared):
    """Next to no use, use that all but matches the estimates, a deposit returned, and every bill cancelled."""
    contracts = {
        sign(tariff, yearly_kwh=yearly, deposit=deposit): used
        for tariff in (MAXI, "business-1", "volton-smart-150")
        for yearly, used, deposit in ((12, 0, 0), (3650, 0, 150), (3650, 589, 0), (3650, 590, 150), (3650, 591, 0))
    }
    bill_months("2025-02-01", 2)
    for contract, used in contracts.items():
        read(contract, "2025-02-28", used, final="yes")
    assert len(bill("2025-03-02")) == len(contracts)
    for invoice in list(Invoice.objects.order_by("-pk")):
        corrections.cancel(invoice, "Λάθος", on("2025-03-03"))
    assert {kind for kind, _marks in filed(aade)} == {"1.1", "5.1", "5.2", "11.1", "11.4"}
    assert aade.errors == []
    write_xml(file := BytesIO(), (each for invoice in Invoice.objects.all() for each in documents_of(invoice)), "")
    schema = etree.XMLSchema(etree.parse(shared / "schemas/mydata/InvoicesDoc-v2.0.1.xsd"))
    schema.assertValid(etree.fromstring(file.getvalue()))


@pytest.mark.parametrize(
    ("owed", "expected"),
    [
        # A cent of VAT alone; against a credit; and beside a smaller charge that can carry it.
        ({"vat": "0.01"}, [("11.1", ["0.01"], ["0.00"])]),
        ({"supply": "-0.05", "vat": "0.01"}, [("11.1", ["0.01"], ["0.00"]), ("11.4", ["0.05"], ["0.00"])]),
        (
            {"supply": "-0.05", "excise": "0.04", "vat": "0.01"},
            [("11.1", ["0.04"], ["0.01"]), ("11.4", ["0.05"], ["0.00"])],
        ),
        ({"special_duty": "0.01"}, [("11.1", ["0.01"], ["0.00"])]),
    ],
)
def test_a_leftover_cent_needs_no_row_of_zero(aade, monkeypatch, owed, expected):
    sign()
    invoice = bill_one("2025-02-01")
    entries = [Entry(account=account, amount=-D(amount)) for account, amount in owed.items()]
    monkeypatch.setattr(Invoice, "entries", SimpleNamespace(all=lambda: entries))
    write_xml(file := BytesIO(), documents_of(invoice), "")
    documents = list(etree.fromstring(file.getvalue()))
    assert [code for each in documents for code in aade.broken_rules(each)] == []
    assert [
        (field(each, "invoiceType"), amounts(each, "netValue"), amounts(each, "vatAmount")) for each in documents
    ] == [(kind, [*map(D, nets)], [*map(D, vats)]) for kind, nets, vats in expected]
