"""A wheel, and an install from a git address, work outside the checkout and with no development packages."""

import json
import subprocess
import sys
from decimal import Decimal

import httpx
import pytest

from tests.desk import pdf_pages
from tests.servers import ROOT, SUPPLIER, Installation, Redis, kill, postgres_database, wait_until

pytestmark = pytest.mark.slow
USE = """from django.contrib.auth.models import User; from django.test import Client; import revma
client = Client(HTTP_HOST="localhost"); client.force_login(User.objects.get(username="finance"))
open("bill.pdf", "wb").writelines(client.get("/admin/billing/invoice/1/pdf/").streaming_content)
assert client.get("/static/revma/admin.css").status_code == 200
assert "Φίλτρα" in client.get("/admin/billing/invoice/").content.decode()
client.cookies["django_language"] = "en"
assert "Held bills" in client.get("/admin/").content.decode()
print(revma.__file__)"""
# As a clerk does: upload the file, wait for its preview, and save it.
UPLOAD = """import time; from django.contrib.auth.models import User; from django.test import Client
from billing.models import Job; from office.steps import url_of
client = Client(HTTP_HOST="localhost")
client.force_login(User.objects.get_or_create(username="chief", is_staff=True, is_superuser=True)[0])
def through_a_worker(url, **data):
    assert client.post(url, data).status_code == 302
    for _ in range(1200):
        if (job := Job.objects.latest("pk")).status in ("done", "failed"):
            break
        time.sleep(0.1)
    assert job.status == "done" and not job.result["rejected"], (job.error, job.result)
    return job
for kind, path in {files!r}.items():
    preview = through_a_worker(url_of(Job, "upload"), kind=kind, file=open(path, "rb"))
    assert through_a_worker(url_of(preview, "commit")).result["saved"]"""
ENTRY = """<Ntry><Amt Ccy="EUR">{totals[total]}</Amt><CdtDbtInd>CRDT</CdtDbtInd><Sts><Cd>BOOK</Cd></Sts>
<BookgDt><Dt>2026-01-12</Dt></BookgDt><ValDt><Dt>2026-01-12</Dt></ValDt><AcctSvcrRef>BANK-{sequence}</AcctSvcrRef>
<NtryDtls><TxDtls><RmtInf><Strd><CdtrRefInf><Ref>{payment_code}</Ref></CdtrRefInf></Strd></RmtInf></TxDtls></NtryDtls>
</Ntry>"""
STATEMENT = """<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt><Stmt><Id>1</Id>
<Acct><Id><IBAN>GR1601101250000000012300695</IBAN></Id></Acct>{}</Stmt></BkToCstmrStmt></Document>"""


class Installed(Installation):
    """Runs from a virtual environment of its own, and cannot see the checkout."""

    def __init__(self, venv, home, **environment):
        super().__init__(home, **environment)
        self.interpreter, self.folder = str(venv / "bin/python"), self.home
        self.command = venv / "bin/revma"
        del self.environment["DJANGO_SETTINGS_MODULE"], self.environment["PYTHONPATH"]

    def run(self, *arguments, check=True):
        return self.python(self.command, *arguments, check=check)

    def upload(self, **files):
        self.run("shell", "-c", UPLOAD.format(files={kind: str(path) for kind, path in files.items()}))

    def exported(self, kind):
        self.run("export", kind, "--format", "json", "--output", "out.json")
        return json.loads((self.home / "out.json").read_bytes())


def install(folder, source):
    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    pip = folder / "venv/bin/pip"
    run(sys.executable, "-m", "venv", "venv")
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
        target = next((folder / "dist").glob("revma-*.whl"))
    else:
        target = f"git+{ROOT.as_uri()}"
    # Most modules are never imported, and compiling them all takes longer than installing them.
    run(pip, "install", "--no-compile", "--constraint", ROOT / "requirements.txt", target)
    assert not list(folder.glob("venv/lib/*/site-packages/pytest"))
    return folder / "venv"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return install(tmp_path_factory.mktemp("wheel"), "wheel")


@pytest.mark.parametrize("source", [pytest.param("wheel", marks=pytest.mark.xdist_group("wheel")), "git"])
def test_setup_the_demo_and_a_pdf(request, tmp_path, source):
    venv = request.getfixturevalue("wheel") if source == "wheel" else install(tmp_path, source)
    office = Installed(venv, tmp_path / "home")
    office.run("setup")
    assert "Συμβάσεις: 63" in office.run("demo").stdout
    assert str(venv) in office.run("shell", "-c", USE).stdout
    assert "Αύρα Ενέργεια" in pdf_pages(office.home / "bill.pdf")[0]


@pytest.mark.xdist_group("wheel")
def test_production_from_the_first_import_to_a_restored_backup(wheel, tmp_path):
    with (
        postgres_database() as database,
        postgres_database() as spare,
        Redis() as redis,
        Installed(wheel, tmp_path / "home", DATABASE_URL=database, REDIS_URL=redis.url) as office,
    ):
        office.run("setup")
        office.run(*SUPPLIER)
        health = f"{office.serve()}/health/"
        assert httpx.get(health, trust_env=False, timeout=60).status_code == 503
        office.environment["REVMA_RESUME_SECONDS"] = "2"
        worker, beat = office.worker(), office.beat()

        def done_by_worker(task):
            return sum(f"tasks.{task}[" in line and "succeeded" in line for line in worker.log.read_text().splitlines())

        wait_until(lambda: httpx.get(health, trust_env=False, timeout=60).status_code == 200)
        wait_until(lambda: done_by_worker("resume_lost_work"))
        assert "Sending due task resume-lost-work" in beat.log.read_text()

        office.upload(**{kind: ROOT / f"examples/{kind}.csv" for kind in ("prices", "contracts", "readings")})
        assert "worker" not in office.run("bill", "--date", "2026-01-01").stderr
        wait_until(lambda: done_by_worker("run_job") >= 6 and done_by_worker("render_chunk"))
        bills = office.exported("invoices")
        assert [bool(bill["pdf"]) for bill in bills] == [True] * 21
        assert all(Decimal(each["balance"]) > 0 for each in office.exported("contracts"))

        (tmp_path / "bank.xml").write_text(STATEMENT.format("".join(ENTRY.format(**bill) for bill in bills)))
        office.upload(payments=tmp_path / "bank.xml")
        assert [each["balance"] for each in office.exported("contracts")] == ["0.00"] * 9
        office.run("verify")

        office.run("backup", tmp_path / "monday")
        kill(worker), kill(beat)
        restored = Installed(wheel, tmp_path / "restored", DATABASE_URL=spare)
        restored.run("restore", tmp_path / "monday")
        restored.run("verify")
        assert restored.exported("payments") == office.exported("payments")
        assert [bool(bill["pdf"]) for bill in restored.exported("invoices")] == [True] * 21
