"""Direct debit as an agent and finance use it."""

import pytest
from django.contrib.admin.models import LogEntry
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import Job, Mandate, SepaFile, SepaOrder
from office.steps import url_of
from revma import greek
from tests.desk import balance, bill_one, books_agree, sign, text_of
from tests.sepa import IBAN, OTHER_IBAN, first_bill, propose, report, states, valid


@pytest.mark.long
def test_an_agent_signs_amends_and_revokes(as_role, submit, today):
    agent, contract = as_role("agent"), sign()
    form = {"iban": IBAN[:-1] + "6", "signed": "01/03/2025", "scheme": "core"}
    assert "δεν είναι έγκυρο IBAN" in text_of(submit(agent, url_of(contract, "sign_mandate"), **form))
    page = text_of(submit(agent, url_of(contract, "sign_mandate"), **form | {"iban": IBAN}))
    assert "GR16…0695" in page
    mandate = Mandate.objects.get()
    assert OTHER_IBAN in text_of(submit(agent, url_of(mandate, "amend"), iban=OTHER_IBAN))
    assert "Σε αναστολή" in text_of(submit(agent, url_of(mandate, "suspend"), reason="Το ζήτησε"))
    assert "Πάγιες εντολές σε αναστολή" in text_of(agent.get("/admin/"))
    submit(agent, url_of(mandate, "resume"))
    assert "Ανακλήθηκε" in text_of(submit(agent, url_of(mandate, "revoke")))
    assert LogEntry.objects.count() == 5


@pytest.mark.long
def test_finance_previews_downloads_and_imports_the_answer(as_role, submit, today):
    finance, (_contract, invoice) = as_role("finance"), first_bill()
    today("2025-02-17")
    assert "περιμένουν αρχείο είσπραξης" in text_of(finance.get("/admin/"))
    page = text_of(submit(finance, url_of(SepaFile, "preview"), kind="core", until="24/02/2025"))
    assert f"21/02/2025{greek.amount(invoice.total.amount)}" in page.replace(" ", "")
    assert not SepaFile.objects.exists()
    preview = Job.objects.get()
    assert "Το αρχείο είναι έτοιμο" in text_of(submit(finance, url_of(preview, "make_sepa_file")))
    assert "ήδη σε αρχείο" in text_of(submit(finance, url_of(preview, "make_sepa_file")))
    file, order = SepaFile.objects.get(), SepaOrder.objects.get()
    download = b"".join(finance.get(url_of(file, "xml")).streaming_content)
    assert valid(download).findtext(".//InstdAmt") == str(invoice.total.amount)
    answer = SimpleUploadedFile("answer.xml", report(file, (order, "RJCT", "AM04")).encode())
    submit(finance, url_of(Job, "upload"), kind="sepa_results", file=answer)
    assert states(order) == ["open"]
    submit(finance, url_of(Job.objects.latest("pk"), "commit"))
    assert "δεν επαρκεί το υπόλοιπο" in text_of(finance.get(url_of(order)))
    link = f"{url_of(SepaOrder, 'changelist')}?file__id__exact={file.pk}&status__exact=rejected"
    assert order.end_to_end_id in text_of(finance.get(link))


@pytest.mark.long
def test_finance_records_results_by_hand_but_not_before_their_day(as_role, submit, today):
    finance, (contract, _invoice) = as_role("finance"), first_bill()
    proposal = propose()
    (order,) = proposal.orders
    today("2025-02-20")
    submit(finance, url_of(proposal.file, "complete"))
    assert states(order) == ["open"]
    today("2025-02-28")
    assert "Συναλλαγές SEPA χωρίς αποτέλεσμα" in text_of(finance.get("/admin/"))
    submit(finance, url_of(proposal.file, "complete"))
    assert balance(contract) == 0
    submit(finance, url_of(order, "fail"), reason="MD06")
    assert (balance(contract), states(order)) == (order.amount, ["returned"])
    assert "έχει ανασταλεί" in text_of(finance.get(url_of(bill_one("2025-03-01"))))
    books_agree()
