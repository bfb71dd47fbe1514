"""Every bill of the demo, through the stand-in for AADE and against its schema."""

from collections import Counter
from datetime import date

import pytest
from django.core.management import call_command
from lxml import etree

from billing.models import Invoice
from billing.mydata import submit
from tests.aade import CREDITS, aade, amounts, field, number
from tests.demo import MARKS
from tests.desk import totals

__all__ = ["aade"]
pytestmark = MARKS


@pytest.fixture
def export(tmp_path):
    def documents():
        call_command("export", "mydata", "--format", "xml", "--output", tmp_path / "all.xml")
        return etree.parse(tmp_path / "all.xml").getroot()

    return documents


@pytest.mark.long
def test_every_bill_is_filed_once_without_an_error_and_as_the_export_shows(aade, export):
    submit.queue_since(date(2000, 1, 1))
    submit.submit_due()
    assert aade.errors == []
    aade.assert_holds_once(Invoice.objects.select_related("transmission"))
    assert {field(each, "invoiceType") for each in aade.recorded} >= {"1.1", "5.1", "11.1", "11.4"}
    without_marks = [list(each.itertext())[1:] for each in aade.recorded]
    assert sorted(without_marks) == sorted(list(each.itertext()) for each in export())


@pytest.mark.long
def test_every_bill_is_valid(shared, export):
    etree.XMLSchema(etree.parse(shared / "schemas/mydata/InvoicesDoc-v2.0.1.xsd")).assertValid(export())
    assert Invoice.objects.filter(kind="settlement", total__lt=0).exists()


@pytest.mark.long
def test_the_totals_are_the_bills(export):
    sums = Counter()
    for each in export():
        kind = field(each, "invoiceType")
        assert (each.find("{*}counterpart") is not None) == (kind in ("1.1", "5.1", "5.2"))
        assert field(each, "name") is None
        untaxed = [row for row in each.iter("{*}invoiceDetails") if field(row, "vatCategory") == "7"]
        parts = {
            "total": amounts(each, "totalGrossValue"),
            "vat": amounts(each, "totalVatAmount"),
            "untaxed": amounts(each, "taxAmount") + [amounts(row, "netValue")[0] for row in untaxed],
        }
        for name, values in parts.items():
            sums[number(each), name] += -sum(values) if kind in CREDITS else sum(values)
    for invoice in Invoice.objects.prefetch_related("lines"):
        bill = totals(invoice)
        expected = [bill["total"], bill["vat"], bill["special_duty"] + bill["third_party"] + bill["other"]]
        assert [sums[invoice.number, name] for name in ("total", "vat", "untaxed")] == expected, invoice.number
