"""The demo's reports against its ledger, and its bills against AADE's schema."""

import io
import json
from collections import Counter
from decimal import Decimal as D

import pytest
from django.core.management import call_command
from django.utils import timezone
from lxml import etree

from billing.models import Entry, Invoice
from billing.mydata.documents import NAMESPACE, documents_of, write_xml
from billing.reports.journals import FOR_OTHERS
from contracts.models import Customer
from revma.period import add_months
from tests.demo import MARKS
from tests.desk import totals

pytestmark = MARKS


@pytest.fixture(params=[0, 5], ids=["to today", "to five months ago"])
def period(request):
    return add_months(timezone.localdate(), -9), add_months(timezone.localdate(), -request.param)


@pytest.fixture
def report(tmp_path, period):
    def rows(name, *more):
        dates = ("--from", str(period[0]), "--to", str(period[1]))
        call_command("export", name, "--format", "json", "--output", tmp_path / "out", *dates, *more)
        return json.loads((tmp_path / "out").read_bytes())

    return rows


def column(rows, key):
    return sum(D(row[key] or 0) for row in rows)


def ledger(**filters):
    return sum(Entry.objects.filter(**filters).values_list("amount", flat=True))


def test_sales(report, period):
    rows = report("sales")
    assert column(rows, "total") == ledger(date__range=period, account="customer", event="invoice")
    assert column(rows, "vat") == -ledger(date__range=period, account="vat")
    assert {row["vat_percent"] for row in rows} >= {"6.00", "4.00"}


def test_third_parties_down_to_the_municipality(report, period):
    rows = report("third_parties")
    assert column(rows, "billed") == -ledger(date__range=period, account__in=FOR_OTHERS)
    for row in (row for row in rows if row["municipality"]):
        assert D(row["billed"]) == -ledger(
            date__range=period, account=row["account"], municipality__name=row["municipality"]
        )
    assert column(rows, "closing") == column(report("aged_debt"), "for_others")


def test_aged_debt(report, period):
    rows = report("aged_debt")
    assert column(rows, "balance") == ledger(date__lte=period[1], account="customer")
    for row in rows:
        ages = sum(D(row[key]) for key in ("not_due", "days_1_30", "days_31_60", "days_61_90", "days_over_90"))
        assert ages == D(row["own"]) + D(row["for_others"]) + D(row["unclassified"]) == max(D(row["balance"]), 0)


def test_deposits(report, period):
    assert column(report("deposits"), "held") == -ledger(date__lte=period[1], account="deposit")


def test_every_article_of_the_journal_balances(report, period):
    rows, articles = report("journal"), Counter()
    for row in rows:
        articles[row["article"]] += D(row["debit"]) - D(row["credit"])
    assert set(articles.values()) == {0}
    assert column(rows, "debit") == ledger(date__range=period, amount__gt=0)


def test_statement(report, period):
    customer = Customer.objects.filter(contracts__payments__bounced__isnull=False).get()
    rows = report("statement", "--customer", customer.tax_id)
    assert D(rows[-1]["balance"]) == ledger(date__lte=period[1], account="customer", contract__customer=customer)


def all_as_xml():
    invoices = Invoice.objects.prefetch_related("entries", "lines")
    file = io.BytesIO()
    write_xml(file, (document for invoice in invoices for document in documents_of(invoice)), "")
    return invoices, etree.fromstring(file.getvalue())


def test_every_bill_is_valid_mydata(shared):
    schema = etree.XMLSchema(etree.parse(shared / "schemas/mydata/InvoicesDoc-v2.0.1.xsd"))
    invoices, root = all_as_xml()
    schema.assertValid(root)
    assert invoices.filter(kind="settlement", total__lt=0).exists()
    assert {each.text for each in root.iter(f"{{{NAMESPACE}}}invoiceType")} == {"1.1", "5.1", "11.1", "11.4"}


def test_mydata_totals_are_the_bills():
    invoices, root = all_as_xml()
    sums = Counter()
    for element in root:
        series, number, kind = (element.findtext(f".//{{*}}{tag}") for tag in ("series", "aa", "invoiceType"))
        assert (element.find("{*}counterpart") is not None) == (kind in ("1.1", "5.1"))
        assert element.find(".//{*}name") is None
        for tag in ("totalGrossValue", "totalVatAmount", "totalOtherTaxesAmount", "totalFeesAmount"):
            sums[series, int(number), tag] += D(element.findtext(f".//{{*}}{tag}")) * (
                -1 if kind in ("5.1", "11.4") else 1
            )
    for invoice in invoices:
        sections = totals(invoice)
        found = [
            sums[invoice.series, invoice.sequence, f"total{tag}"]
            for tag in ("GrossValue", "VatAmount", "OtherTaxesAmount", "FeesAmount")
        ]
        assert found == [sections[name] for name in ("total", "vat", "special_duty", "third_party")]
