"""The API as other programs meet it: through gunicorn, on PostgreSQL."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psycopg
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.api import application
from tests.desk import pdf_pages
from tests.sepa import CREDITOR_ID, IBAN, OUR_IBAN
from tests.servers import ROOT, chromium
from tests.slow.books import BILL, MONTHS

pytestmark = pytest.mark.slow
KEY = """from api.keys import make_key; from django.contrib.auth.models import Group
print(make_key("test", Group.objects.get(name="agent"))[1])"""


def serve(office):
    office.environment["REVMA_API_RATE"] = "1000000"
    office.run("supplier", "--iban", OUR_IBAN, "--creditor-id", CREDITOR_ID)
    office.secret, office.url = office.run("shell", "-c", KEY).stdout.split()[-1], office.serve()
    headers = {"Authorization": f"Bearer {office.secret}"}
    return httpx.Client(base_url=f"{office.url}/api/v1", headers=headers, trust_env=False, timeout=120)


def test_the_manuals_script_signs_up_reads_and_downloads_the_bill(books, tmp_path):
    office = books(1, postgres=False)
    serve(office)
    script = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1]
    environment = {"REVMA_URL": office.url, "REVMA_KEY": office.secret, "PATH": os.environ["PATH"]}
    done = subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    number, amount = done.stdout.split()
    page = pdf_pages(tmp_path / f"{number}.pdf")[0]
    assert f"{amount.replace('.', ',')} €" in page
    assert "Ελένη Δοκιμαστική" in page


@pytest.mark.parametrize("postgres", [True, False])
def test_concurrent_writes_count_once(books, postgres):
    office = books(1, postgres=postgres)
    api = serve(office)

    def at_once(path, body, names):
        with ThreadPoolExecutor(8) as pool:
            return list(pool.map(lambda name: api.post(path, json=body, headers={"Idempotency-Key": name}), names))

    payment = {"transaction_id": "A", "date": "2025-02-01", "amount": "10.00", "contract": 1}
    answers = at_once("/payments", payment, ["same"] * 8)
    assert {(each.status_code, each.text) for each in answers} == {(201, answers[0].text)}
    assert sum("Idempotent-Replayed" in each.headers for each in answers) == 7
    reading = {"supply_number": office.rows[0]["supply_number"], "date": "2025-02-28", "day": "600"}
    mandate = {"contract": 1, "iban": IBAN, "signed": "2025-01-01"}
    writes = {"/payments": payment | {"transaction_id": "B"}, "/contracts": application(), "/readings": reading}
    for path, body in (writes | {"/mandates": mandate, "/contracts/1/settlement": {}}).items():
        statuses = [each.status_code for each in at_once(path, body, [f"{path}{n}" for n in range(8)])]
        assert (statuses.count(201), max(statuses) < 500) == (1, True), (path, statuses)
    tables = ("billing_payment", "contracts_contract", "contracts_reading", "billing_mandate")
    assert [office.query(f"SELECT count(*) FROM {table}")[0][0] for table in tables] == [2, 2, 1, 1]
    office.run("verify")


def test_the_feed_neither_skips_nor_repeats_under_concurrent_runs(books):
    office = books(24)
    api = serve(office)

    def follow(finished):
        events, page = [], {"next": "0"}
        while True:
            last_round = finished()
            events += (page := api.get("/events", params={"cursor": page["next"], "limit": 7}).json())["items"]
            if last_round and not page["more"]:
                return events

    with psycopg.connect(office.environment["DATABASE_URL"]) as slow, ThreadPoolExecutor(2) as pool:
        # It gets its id before every bill, and is committed after them all.
        slow.execute("UPDATE contracts_customer SET phone = '2100000000' WHERE id = 1")
        runs = [office.start("manage.py", *BILL, "--no-pdf") for _ in range(3)]
        readers = [pool.submit(follow, lambda: slow.closed) for _ in range(2)]
        codes = [run.wait(300) for run in runs]
        api.get("/events")
        slow.commit()
        slow.close()
    one, other = (reader.result() for reader in readers)
    assert (codes, one, one[-1]["type"]) == ([0] * 3, other, "customer.changed")
    assert len(one) == len({each["cursor"] for each in one}) == office.query("SELECT count(*) FROM api_event")[0][0]
    numbers = sorted(each["record"] for each in one if each["type"] == "bill.issued")
    assert numbers == [f"B-{n:08}" for n in range(1, 24 * MONTHS + 1)]


def test_two_files_made_at_once_share_no_debt(books):
    office = books(8)
    serve(office)
    rows = [{"supply_number": row["supply_number"], "iban": IBAN, "signed": "2025-01-01"} for row in office.rows]
    office.run("import_file", "mandates", office.file("mandates", rows))
    office.run(*BILL, "--no-pdf")
    files = [office.start("manage.py", "sepa_file", "core", "--output", office.home / f"{n}.xml") for n in range(3)]
    assert [each.wait(300) for each in files] == [0] * 3
    assert office.query("SELECT sum(amount) FROM billing_sepaorder") == office.query(
        "SELECT sum(total) FROM billing_invoice"
    )
    assert len(list(office.home.glob("*.xml"))) == 1


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_description(books, tmp_path):
    office = books(4)
    office.run(*BILL, "--no-pdf")
    serve(office)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{office.url}/api/v1/openapi.json"]
    command += [
        "--seed",
        "1",
        "--checks",
        checks,
        "--max-examples",
        "30",
        "--header",
        f"Authorization: Bearer {office.secret}",
    ]
    done = subprocess.run(command, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + office.processes[0].log.read_text()[-3000:]
    assert int(re.search(r"(\d+) generated", done.stdout)[1]) > 1000
    office.run("verify", "--faults-only")


def test_the_documentation_opens_with_no_other_host(books):
    office = books(1, postgres=False)
    serve(office)
    with sync_playwright() as playwright:
        browser = chromium(playwright)
        page, asked = browser.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{office.url}/api/v1/")
        page.get_by_text("Submit reading").click()
        expect(page.get_by_text("Idempotency-Key", exact=False).last).to_be_visible(timeout=30_000)
    assert [url for url in asked if not url.startswith((office.url, "data:"))] == []
