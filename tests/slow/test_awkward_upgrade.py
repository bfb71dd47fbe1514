"""Awkward books, built by the first release's own code, are dated rightly by the upgrade and go on being billed."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.servers import ROOT, Installation

pytestmark = pytest.mark.slow
RELEASE = "34a203d"


def run_script(office, name):
    office.run("shell", "-c", f"import runpy; runpy.run_path({str(Path(__file__).with_name(name))!r})")


def test_awkward_books_are_upgraded_without_judging_them_again(tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the first release is not in this clone")
    (code := tmp_path / "released").mkdir()
    subprocess.run(["tar", "-x", "-C", code], input=archive.stdout, check=True)
    with Installation(tmp_path / "home", PYTHONPATH=str(code)) as released:
        released.folder = code
        released.run("setup")
        run_script(released, "released_books.py")
    with Installation(tmp_path / "home") as office:
        office.run("setup")
        run_script(office, "upgraded_books.py")
