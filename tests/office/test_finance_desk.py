import io
import zipfile
from datetime import timedelta
from unittest import mock

import lxml.html
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing import jobs
from billing.models import ArrearsCase, Hold, Invoice, Job, Payment, Run
from contracts.models import Contract
from office.steps import url_of
from revma import greek
from tests.desk import bill, bill_one, contract_row, must_import, pdf_pages, read, sign, table, text_of

pytestmark = pytest.mark.django_db


def download(client, page, name):
    return io.BytesIO(b"".join(client.get(url_of(page.context["original"], "file"), {"name": name}).streaming_content))


def test_the_dashboard_lists_what_needs_a_person(as_role, today):
    sign("volton-smart-600"), sign("business-1", start="2024-09-01", municipality="Άγνωστος", area_m2=1)
    bill("2025-02-01")
    must_import("payments", {"transaction_id": "1", "date": "2025-02-05", "amount": 10, "reference": "?"})
    page = as_role("finance").get("/admin/")
    tasks = {task["url"].split("/")[3]: task["count"] for task in page.context["tasks"]}
    assert (tasks["hold"], tasks["payment"], tasks["contract"]) == (1, 1, 1)
    text = text_of(page)
    assert "Ληξιπρόθεσμα122,34 €" in text
    assert "Λείπει η τιμή χονδρικής του μήνα 02/2025" in text
    assert "Η ημερήσια έκδοση λογαριασμών δεν έχει γίνει" in text
    assert "Ληξιπρόθεσμα" not in text_of(as_role("agent").get("/admin/"))


@pytest.mark.long
def test_a_dry_run_then_the_run_with_its_totals_by_tariff(as_role, submit, today, client):
    sign("volton-smart-600", start="2025-02-01")
    finance = as_role("finance")
    assert "Volton Smart 6001110,50 €" in text_of(submit(finance, url_of(Run, "start"), date="01/03/2025", dry="on"))
    assert (Invoice.objects.count(), client.get("/health/daily-run/").status_code) == (0, 503)
    assert "Μελλοντική" in text_of(submit(finance, url_of(Run, "start"), date="02/03/2025"))
    submit(finance, url_of(Run, "start"), date="01/03/2025")
    assert (Invoice.objects.count(), client.get("/health/daily-run/").status_code) == (1, 200)
    assert client.get("/health/").json() == {"database": True}


def test_a_held_bill_is_released(as_role, submit, today):
    read(sign(start="2025-02-01"), "2025-02-20", 5000)
    bill("2025-02-21")
    submit(as_role("finance"), url_of(Hold.objects.get(), "release"))
    assert (Invoice.objects.get().kwh, Hold.objects.get().released_by.username) == (5000, "finance")


@pytest.mark.long
def test_arrears_from_order_to_reconnection(as_role, submit, today):
    today("2025-03-24")
    contract, finance = sign(), as_role("finance")
    for day in ("2025-02-01", "2025-03-01", "2025-03-22"):
        bill(day)
    case = ArrearsCase.objects.get()
    submit(finance, url_of(case, "order"))
    assert "από τις 03/04/2025" in text_of(submit(finance, url_of(case, "terminate")))
    submit(finance, url_of(case, "disconnected_on"), day="24/03/2025")
    submit(finance, url_of(Payment, "record"), reference="?", amount="500", date="24/03/2025", transaction_id="1")
    submit(finance, url_of(Payment.objects.get(), "match"), contract=contract.pk)
    submit(finance, url_of(case, "reconnect"), cost="0")
    assert ArrearsCase.objects.get().stage == "closed"
    (letter,) = pdf_pages(
        io.BytesIO(b"".join(finance.get(url_of(contract.notices.earliest("pk"), "pdf")).streaming_content))
    )
    assert "από τις 03/04/2025 μπορούμε να καταγγείλουμε" in letter


def test_the_filtered_bills_come_as_one_zip_for_their_owner_alone(as_role, submit, today):
    read(sign(), "2025-01-31", 300)
    settlement, _estimate = bill("2025-03-01")
    finance = as_role("finance")
    page = submit(finance, url_of(Invoice, "zip") + "?kind__exact=settlement")
    assert zipfile.ZipFile(download(finance, page, "bills.zip")).namelist() == [f"{settlement}.pdf"]
    job = Job.objects.get()
    assert as_role("auditor").get(url_of(job, "file"), {"name": "bills.zip"}).status_code == 404
    assert finance.get(url_of(job, "file"), {"name": "../../secret_key"}).status_code == 404
    Job.objects.update(created=job.created - timedelta(days=31))
    jobs.forget_old()
    assert not Job.objects.exists()


@pytest.mark.long
def test_an_upload_is_previewed_and_its_good_rows_taken(as_role, submit, today):
    agent = as_role("agent")
    file = SimpleUploadedFile("new.csv", table([contract_row(), contract_row("nothing")]).read())
    preview = submit(agent, url_of(Job, "upload"), kind="contracts", file=file)
    assert "Γραμμή 3, tariff: Άγνωστο τιμολόγιο «nothing»" in text_of(preview)
    submit(agent, url_of(preview.context["original"], "commit"))
    assert not Contract.objects.exists()
    done = submit(agent, url_of(preview.context["original"], "commit_good_rows"))
    assert Contract.objects.count() == 1
    mended = download(agent, done, "rejected.csv").read().replace(b";nothing;", b";picasso-2700;")
    again = submit(agent, url_of(Job, "upload"), kind="contracts", file=SimpleUploadedFile("rejected.csv", mended))
    submit(agent, url_of(again.context["original"], "commit"))
    assert Contract.objects.count() == 2


def test_an_upload_needs_the_permission_of_its_kind(as_role, submit):
    page = submit(as_role("agent"), url_of(Job, "upload"), kind="prices", file=SimpleUploadedFile("p.csv", b"month"))
    assert "kind" in page.context["form"].errors


@pytest.mark.long
@pytest.mark.parametrize("format", ["xlsx", "csv"])
def test_every_template_imports_as_it_comes(as_role, submit, today, format):
    admin = as_role("admin")
    for kind in ("contracts", "readings", "payments", "prices", "municipalities"):
        content = b"".join(admin.get(url_of(Job, "template"), {"kind": kind, format: ""}).streaming_content)
        preview = submit(admin, url_of(Job, "upload"), kind=kind, file=SimpleUploadedFile("file", content))
        done = submit(admin, url_of(preview.context["original"], "commit")).context["original"]
        assert (done.result["added"], done.result["saved"]) == (1, True)


def test_a_report_on_screen_and_as_files(as_role, submit, today):
    contract, auditor = sign("volton-smart-600"), as_role("auditor")
    bill_one("2025-02-01")
    dates = {"first": "01/01/2025", "last": "01/03/2025"}
    page = submit(auditor, url_of(Job, "report"), name="statement", customer=contract.customer_id, **dates)
    assert "122,34" in text_of(page)
    assert "Υπόλοιπο 122,34 €" in pdf_pages(download(auditor, page, "statement-2025-03-01.pdf"))[0]
    assert len(page.context["original"].files) == 3


@pytest.mark.long
def test_a_run_that_fails_says_why_and_is_resumed(as_role, submit, today):
    sign(start="2025-02-01")
    finance = as_role("finance")
    with mock.patch("os.fsync", side_effect=OSError("disk full")):
        assert "disk full" in text_of(submit(finance, url_of(Run, "start"), date="01/03/2025"))
    submit(finance, url_of(Run.objects.get(), "resume"))
    assert (Run.objects.get().error, Invoice.objects.count()) == ("", 1)


def test_the_third_party_report_keeps_its_english_keys_for_the_files(as_role, submit, today):
    sign()
    bill_one("2025-02-01")
    auditor = as_role("auditor")
    page = submit(auditor, url_of(Job, "report"), name="third_parties", first="01/01/2025", last="01/03/2025")
    rows = lxml.html.fromstring(page.content.decode()).xpath("//table[@class='rv-table']//tr")
    assert ([row[0].text_content() for row in rows[:3]], len({len(row) for row in rows})) == (
        ["Δικαιούχος", "Σύνολο", "ΑΔΜΗΕ: σύστημα μεταφοράς"],
        1,
    )
    assert "transmission" not in text_of(page)
    assert b"transmission" in download(auditor, page, "third_parties-2025-03-01.csv").read()


def test_each_amount_of_the_sales_report_stands_under_its_heading(as_role, submit, today):
    sign()
    january = bill_one("2025-02-01")
    page = submit(as_role("auditor"), url_of(Job, "report"), name="sales", first="01/01/2025", last="01/03/2025")
    rows = lxml.html.fromstring(page.content.decode()).xpath("//table[@class='rv-table']//tr")
    headings, *others = ([cell.text_content() for cell in row] for row in rows)
    totals = [dict(zip(headings, row, strict=True))["Σύνολο"] for row in others]
    assert totals == [greek.amount(january.total.amount)] * 2
