"""Backups between real installations, on both databases."""

import shutil
import sqlite3
import subprocess
from contextlib import ExitStack
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.servers import ROOT, postgres_database
from tests.slow.books import BILL, MONTHS, Books

pytestmark = pytest.mark.slow
FIRST_RELEASE = "34a203d"
both_databases = pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])


@pytest.fixture
def installation(tmp_path):
    with ExitStack() as stack:

        def make(name, postgres):
            database = {"DATABASE_URL": stack.enter_context(postgres_database())} if postgres else {}
            return Books(tmp_path / name, **database)

        yield make


def refusal(office, *arguments):
    done = office.run(*arguments, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr


def dump_in(folder):
    return next(path for path in folder.iterdir() if path.name in ("revma.sqlite3", "database.dump"))


@both_databases
def test_a_restore_takes_the_place_of_what_setup_made_and_of_nothing_else(installation, tmp_path, postgres):
    office, new, monday = installation("old", postgres).fill(2), installation("new", postgres), tmp_path / "a #1?"
    office.run(*BILL)
    office.run("backup", monday)
    assert not [path for path in (monday, *monday.rglob("*")) if path.stat().st_mode & 0o077]
    assert "υπάρχει ήδη" in refusal(office, "backup", monday)
    assert "δεν είναι άδεια" in refusal(office, "restore", monday)
    assert "DATABASE_URL" in refusal(installation("other", not postgres), "restore", monday)
    assert "δεν είναι αντίγραφο" in refusal(new, "restore", monday / "documents")

    cut = dump_in(shutil.copytree(monday, tmp_path / "cut"))
    cut.write_bytes(cut.read_bytes()[:-5000])
    assert ("pg_restore" if postgres else "κατεστραμμένο") in refusal(new, "restore", cut.parent)
    assert not (new.home / "documents").exists()

    new.run("setup")
    new.run("restore", monday)
    new.rows = office.rows
    new.assert_complete()
    assert (new.home / "secret_key").read_text() == (office.home / "secret_key").read_text()
    with pytest.raises((psycopg.Error, sqlite3.Error), match="never change"):
        new.query("DELETE FROM billing_entry")
    new.run("bill", "--date", "2025-05-01", "--no-pdf")
    assert len(new.invoices()) == 2 * (MONTHS + 1)


@both_databases
def test_a_backup_by_the_first_release_and_its_script_restores(installation, tmp_path, postgres):
    old, new, monday = installation("old", postgres), installation("new", postgres), tmp_path / "monday"
    subprocess.run(["git", "archive", f"--output={tmp_path}/release.tar", FIRST_RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(tmp_path / "release.tar", tmp_path / "release")
    old.folder = old.environment["PYTHONPATH"] = tmp_path / "release"
    old.fill(1, supplier=False).run(*BILL, "--no-pdf")
    old.script("backup", monday)
    old.folder = old.environment["PYTHONPATH"] = ROOT
    old.run("backup", tmp_path / "before-the-upgrade")
    new.run("setup")
    new.run("restore", monday)
    new.run("setup")
    assert len(new.invoices()) == MONTHS


def test_a_failed_dump_leaves_nothing_and_shows_no_password(installation, tmp_path):
    office, tools, backups = installation("home", True), tmp_path / "tools", tmp_path / "backups"
    tools.mkdir(), backups.mkdir()
    address = office.environment["DATABASE_URL"]
    if not (password := urlsplit(address).password or office.environment.get("PGPASSWORD")):
        office.environment["DATABASE_URL"] += f"?password={(password := 'open-sesame')}"
    message = refusal(office, "backup", backups / "monday")
    assert (address.rpartition("/")[2] in message, "άδεια" in message, password in message) == (True, True, False)
    office.run("setup")
    office.environment["PATH"] = str(tools)
    assert "Δεν βρέθηκε το pg_dump" in refusal(office, "backup", backups / "monday")
    (tools / "pg_dump").write_text('#!/bin/sh\necho "given $* and ${PGPASSWORD:+a password}" >&2; exit 1')
    (tools / "pg_dump").chmod(0o700)
    message = refusal(office, "backup", backups / "monday")
    assert ("and a password" in message, password in message, list(backups.iterdir())) == (True, False, [])
