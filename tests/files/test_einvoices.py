import io
import zipfile

import pytest
from django.core.management import CommandError, call_command

from billing.einvoice.ubl import as_ubl
from billing.models import Invoice, Job, Transmission
from billing.mydata.documents import documents_of
from billing.services import adjustments, corrections
from office.steps import url_of
from tariffs.models import Municipality, Rate
from tests.desk import D, bill, bill_one, change_supply, on, read, sign, text_of, wholesale
from tests.einvoices import broken_rules, checked, marks
from tests.sepa import CREDITOR_ID, OUR_IBAN, mandate_for, open_an_account

pytestmark = pytest.mark.django_db


@pytest.fixture
def shop():
    wholesale(100)
    return sign("business-1", name="Α & Β <Ο.Ε.>", deposit=50)


def receipt(mark):
    return {"mark": mark, "uid": "U", "qr_url": f"https://example.com/{mark}"}


@pytest.mark.long
def test_a_bill_has_the_greek_id_its_mark_and_its_lines(shop):
    open_an_account()
    invoice = bill_one("2025-02-01")
    assert marks(checked(invoice)) == []
    Transmission.objects.create(invoice=invoice, receipts={"1.1": receipt("400001")})
    root = checked(Invoice.objects.get())
    assert (root.findtext("ID"), marks(root)) == ("990000002|01/02/2025|0|1.1|B|1", ["400001"])
    assert root.findtext("AccountingCustomerParty//Name") == "Α & Β <Ο.Ε.>"
    assert root.findtext("PaymentMeans/PayeeFinancialAccount/ID") == OUR_IBAN
    deposit = root.xpath("InvoiceLine[Item/Name='Εγγύηση']")[0]
    assert (deposit.findtext("LineExtensionAmount"), deposit.findtext(".//ClassifiedTaxCategory/ID")) == ("50.00", "E")
    assert "310.000" in root.xpath("InvoiceLine/InvoicedQuantity[@unitCode='KWH']/text()")


def test_the_stylesheet_does_notice_a_wrong_total(shop):
    content = as_ubl(bill_one("2025-02-01"))
    assert "BR-CO-16" in broken_rules(
        content.replace(b'PayableAmount currencyID="EUR">', b'PayableAmount currencyID="EUR">1')
    )


def test_a_cancellation_is_a_credit_note_that_names_its_bill(shop):
    read(shop, "2025-01-31", 400)
    first = bill_one("2025-02-01")
    Transmission.objects.create(invoice=first, receipts={"1.1": receipt("400001")})
    note, new = map(checked, corrections.rebill(first, "Λάθος\x0b ένδειξη", on("2025-02-05")))
    assert (note.tag, note.findtext("ID")) == ("CreditNote", "990000002|05/02/2025|0|5.1|C|1")
    assert {each.findtext("BillingReference//ID") for each in (note, new)} == {"990000002|01/02/2025|0|1.1|B|1"}


@pytest.mark.parametrize(("status", "kind"), [("queued", "5.1"), ("refused", "5.2")])
def test_a_credit_note_exported_before_its_bill_is_filed_has_the_id_that_it_will_keep(shop, status, kind):
    first = bill_one("2025-02-01")
    Transmission.objects.create(invoice=first, status=status)
    note = corrections.cancel(first, "Λάθος", on("2025-02-05"))
    assert checked(note).findtext("ID") == f"990000002|05/02/2025|0|{kind}|C|1"
    # Nothing is sent as correlated until there is a MARK to name.
    assert [each.type for each in documents_of(note)] == ["5.2"]


def test_a_settlement_below_its_estimates_is_a_credit_note_with_the_credits_mark(shop):
    bill("2025-03-01")
    read(shop, "2025-02-28", 100)
    adjustments.adjust(shop, D(5), "Έξοδα", on("2025-03-01"), vat=False)
    settlement = bill_one("2025-03-02")
    Transmission.objects.create(invoice=settlement, receipts={"1.1": receipt("7"), "5.2": receipt("8")})
    root = checked(Invoice.objects.get(pk=settlement.pk))
    assert (root.tag, root.findtext("ID").split("|")[3], marks(root)) == ("CreditNote", "5.2", ["8"])
    assert len(root.findall("BillingReference")) == 2


def test_a_bill_with_two_vat_rates_has_a_subtotal_for_each(shop):
    Municipality.objects.create(name="Νησί", reduced_vat=True)
    change_supply(shop, "2025-01-11", municipality="Νησί")
    invoice = bill_one("2025-02-01")
    taxed = {
        each.findtext(".//Percent"): D(each.findtext("TaxAmount")) for each in checked(invoice).iter("TaxSubtotal")
    }
    on_the_bill = {f"{line.unit_price * 100:.0f}": line.amount for line in invoice.lines.filter(code="vat")}
    assert (taxed, len(on_the_bill)) == (on_the_bill | {"0": 0}, 2)


def test_a_direct_debit_names_its_mandate(shop):
    open_an_account()
    mandate = mandate_for(shop)
    root = checked(bill_one("2025-02-01"))
    paths = ("PaymentMeans/PaymentMeansCode", "PaymentMeans/PaymentMandate/ID", ".//PartyIdentification/ID")
    assert [root.findtext(path) for path in paths] == ["59", mandate.reference, CREDITOR_ID]


def test_the_command_exports_one_and_says_that_it_has_no_mark(shop, tmp_path, capsys):
    sign()
    business, household = bill("2025-02-01")
    options = ("export", "einvoices", "--format", "xml", "--output", tmp_path / "one.xml", "--invoice")
    call_command(*options, business.number)
    assert ((tmp_path / "one.xml").read_bytes(), "χωρίς ΜΑΡΚ" in capsys.readouterr().err) == (as_ubl(business), True)
    with pytest.raises(CommandError, match="οικιακό"):
        call_command(*options, household.number)


def test_finance_downloads_one_or_a_period(shop, as_role, submit, today):
    finance, invoice = as_role("finance"), bill_one("2025-02-01")
    assert b"".join(finance.get(url_of(invoice, "einvoice")).streaming_content) == as_ubl(invoice)
    step = url_of(Invoice, "einvoices")
    assert "Δεν εκδόθηκε κανένα" in text_of(submit(finance, step, first="01/01/2025", last="31/01/2025"))
    assert "Χωρίς ΜΑΡΚ" in text_of(submit(finance, step, first="01/02/2025", last="28/02/2025"))
    download = finance.get(url_of(Job.objects.get(), "file"), {"name": "einvoices.zip"})
    assert zipfile.ZipFile(io.BytesIO(b"".join(download.streaming_content))).namelist() == [f"{invoice.number}.xml"]


def test_a_credit_note_without_vat_needs_no_mydata_category(shop):
    Rate.objects.create(charge="vat", unit="percent", valid_from="2025-01-01", rate=0)
    note = corrections.cancel(bill_one("2025-02-01"), "Λάθος", on("2025-02-02"))
    assert broken_rules(as_ubl(note)) == []
