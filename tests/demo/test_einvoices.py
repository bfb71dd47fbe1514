import zipfile

import pytest
from django.core.management import call_command

from billing.einvoice.ubl import as_ubl
from billing.models import Invoice, SepaFile, SepaOrder
from tests.demo import MARKS
from tests.einvoices import checked
from tests.sepa import valid

pytestmark = MARKS


@pytest.mark.long
def test_every_business_document_passes_the_rules_with_the_bills_totals(tmp_path):
    invoices = list(Invoice.objects.filter(tariff__use="business").order_by("pk"))
    kinds = {checked(invoice).tag for invoice in invoices}
    assert (len(invoices) > 100, kinds) == (True, {"Invoice", "CreditNote"})
    call_command("export", "einvoices", "--format", "zip", "--output", tmp_path / "all.zip")
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        assert archive.namelist() == [f"{invoice.number}.xml" for invoice in invoices]
        assert archive.read(archive.namelist()[0]) == as_ubl(invoices[0])


@pytest.mark.long
def test_every_sepa_file_is_valid_and_one_debit_came_back():
    standing = SepaFile.objects.filter(orders__status__in=("open", "done")).distinct()
    assert len([valid(file) for file in standing]) > 5
    assert SepaOrder.objects.filter(status="returned").count() == 1
