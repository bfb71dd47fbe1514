"""A wheel, and an install from a git address, work outside the checkout."""

import os
import subprocess
import sys

import pytest

from tests.desk import pdf_pages
from tests.servers import ROOT

pytestmark = pytest.mark.slow
USE = """from django.contrib.auth.models import User; from django.test import Client; import revma
client = Client(HTTP_HOST="localhost"); client.force_login(User.objects.get(username="finance"))
open("bill.pdf", "wb").writelines(client.get("/admin/billing/invoice/1/pdf/").streaming_content)
assert client.get("/static/revma/admin.css").status_code == 200
assert "Φίλτρα" in client.get("/admin/billing/invoice/").content.decode()
client.cookies["django_language"] = "en"
assert "Held bills" in client.get("/admin/").content.decode()
print(revma.__file__)"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_setup_the_demo_and_a_pdf(tmp_path, source):
    environment = {
        name: value for name, value in os.environ.items() if name not in ("DJANGO_SETTINGS_MODULE", "PYTHONPATH")
    }
    environment |= {"REVMA_HOME": str(tmp_path / "home"), "DATABASE_URL": ""}

    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    scripts = tmp_path / "venv/bin"
    run(sys.executable, "-m", "venv", "venv")
    if source == "wheel":
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
        target = next((tmp_path / "dist").glob("revma-*.whl"))
    else:
        target = f"git+{ROOT.as_uri()}"
    run(scripts / "pip", "install", "--constraint", ROOT / "requirements.txt", target)
    run(scripts / "revma", "setup")
    assert "Συμβάσεις: 60" in run(scripts / "revma", "demo")
    assert str(tmp_path) in run(scripts / "revma", "shell", "-c", USE)
    assert "Αύρα Ενέργεια" in pdf_pages(tmp_path / "bill.pdf")[0]
