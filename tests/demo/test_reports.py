"""The demo's reports against its ledger."""

import json
from collections import Counter
from decimal import Decimal as D

import pytest
from django.core.management import call_command
from django.utils import timezone

from billing.models import Entry
from billing.reports.journals import FOR_OTHERS
from contracts.models import Customer
from revma.period import add_months
from tests.demo import MARKS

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
    customer = Customer.objects.get(contracts__payments__bounced__isnull=False, contracts__mandates=None)
    rows = report("statement", "--customer", customer.tax_id)
    assert D(rows[-1]["balance"]) == ledger(date__lte=period[1], account="customer", contract__customer=customer)
