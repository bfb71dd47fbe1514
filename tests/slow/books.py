"""An installation with contracts to bill, and what must hold once they are billed."""

import json
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import psycopg

from tests.desk import contract_row, table
from tests.servers import SUPPLIER, Installation

TARIFFS = ("maxi-home-energy-reward", "volton-smart-300", "picasso-2700", "business-3-max-50")
BILL = ("bill", "--date", "2025-04-01")
MONTHS = 3
START_RUN = """from datetime import date; from billing import tasks; from billing.services import runs
tasks.start_run(runs.create_run(date(2025, 4, 1)).pk)"""


class Books(Installation):
    def fill(self, count, *, supplier=True):
        return self.set_up(supplier=supplier).sign(count)

    def set_up(self, *, supplier=True):
        self.run("setup")
        if supplier:
            self.run(*SUPPLIER)
        return self

    def sign(self, count):
        self.rows = [contract_row(TARIFFS[n % 4], email=f"c{n}@example.com", deposit="") for n in range(count)]
        self.run("import_file", "contracts", self.file("contracts", self.rows))
        return self

    def file(self, name, rows):
        (self.home / f"{name}.csv").write_bytes(table(rows).read())
        return self.home / f"{name}.csv"

    def query(self, sql):
        url = self.environment["DATABASE_URL"]
        with closing(
            psycopg.connect(url, autocommit=True) if url else sqlite3.connect(self.home / "revma.sqlite3")
        ) as db:
            return db.execute(sql).fetchall()

    def issued(self):
        return self.query("SELECT count(*) FROM billing_invoice")[0][0]

    def progress(self):
        return self.issued() + len(list(self.home.glob("documents/**/*.pdf")))

    def invoices(self):
        self.run("verify")
        self.run("export", "invoices", "--format", "json", "--output", self.home / "out.json")
        invoices = json.loads((self.home / "out.json").read_bytes())
        assert sorted(each["sequence"] for each in invoices) == list(range(1, len(invoices) + 1))
        for path in self.home.glob("documents/**/*.pdf"):
            assert path.read_bytes().rstrip().endswith(b"%%EOF"), path
        return invoices

    def assert_complete(self, pdfs=True):
        invoices = self.invoices()
        periods = Counter((each["supply_number"], each["first_day"]) for each in invoices)
        assert (len(periods), set(periods.values())) == (len(self.rows) * MONTHS, {1})
        assert all(each["pdf"] and Path(each["pdf"]).exists() for each in invoices) == pdfs
        assert self.query("SELECT count(*) FROM billing_hold") == [(0,)]

    def mailed(self):
        lines = (line for path in self.home.glob("mail/*") for line in path.read_text().splitlines())
        return Counter(line for line in lines if line.startswith("Message-ID"))
