"""The demo databases of the releases open whole and go on billing."""

import json
import lzma
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

from tests.desk import pdf_pages
from tests.servers import Installation

pytestmark = pytest.mark.slow
RELEASE = Path(__file__).parents[1] / "cases" / "released-34a203d"
# The demo was last billed on 20 December 2026. By this day every running contract is due a bill.
LATER = "2027-02-05"


def unpacked(name):
    return lzma.decompress((RELEASE / name).read_bytes())


def export(office, kind):
    office.run("export", kind, "--format", "json", "--output", office.home / "out.json")
    return json.loads((office.home / "out.json").read_bytes())


def to_correct(office):
    lines = office.run("verify").stdout.splitlines()
    return [line.partition("παροχή ")[2] for line in lines if line.startswith("Περιμένει διόρθωση")]


def cut_to(new, old):
    """Without the keys that later versions have added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: cut_to(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [cut_to(*pair) for pair in zip(new, old, strict=True)]
    return new


def test_the_released_demo_upgrades_whole(tmp_path):
    released = json.loads(unpacked("records.json.xz"))
    with Installation(tmp_path) as office:
        (office.home / "revma.sqlite3").write_bytes(unpacked("demo.sqlite3.xz"))
        office.run("setup")
        for kind, records in released.items():
            assert cut_to(export(office, kind), records) == records, kind
        # Only ΕΡΤ's exemption changes a bill: this one's 44 days from 1 September, at 36 € a year, are 4.34.
        assert to_correct(office) == ["190001002: B-00000644, 15/06/2026 – 14/10/2026: 210,44 € αντί για 214,78 €."]

        (prices := office.home / "prices.csv").write_text("month,eur_mwh\n2026-12,110\n2027-01,110\n")
        office.run("import_file", "prices", prices, "--allow-future")
        office.run("bill", "--date", LATER, "--no-pdf", "--allow-future", "--no-input")
        office.run("verify")
        invoices = export(office, "invoices")
    old, new = ([each for each in invoices if (each["issued"] == LATER) == later] for later in (False, True))
    assert cut_to(old, released["invoices"]) == released["invoices"]
    running = {each["supply_number"] for each in released["contracts"] if not each["end"]}
    assert running <= {each["supply_number"] for each in new}
    assert [each["number"] for each in new if each["cancels"]] == []
    assert [each["number"] for each in new for line in each["lines"] if line["code"] == "cycle_correction"] == []


def test_the_second_release_bills_across_new_year(tmp_path):
    """From files to the PDF, the ledger and myDATA, for a home of 51 m² that is worth 51 × 1,100 × 0.8 = 44,880 €."""
    files = {
        "municipalities": "municipality,use,valid_from,fee_rate,tax_rate,development_rate\n"
        "Επίδειξης,household,2027-01-01,1.40,,0.0005\n",
        "readings": "supply_number,date,day,injected,produced\n190001042,2027-01-14,11709,3393,4591\n",
    }
    with Installation(tmp_path) as office:
        demo = RELEASE.with_name("released-b7d0337") / "demo.sqlite3.xz"
        (office.home / "revma.sqlite3").write_bytes(lzma.decompress(demo.read_bytes()))
        office.run("setup")
        for kind, text in files.items():
            (path := office.home / f"{kind}.csv").write_text(text, encoding="utf-8")
            office.run("import_file", kind, path, "--allow-future")
        office.run("bill", "--date", "2027-01-15", "--no-pdf", "--allow-future", "--no-input")
        office.run("verify", "--faults-only")
        bill = [each for each in export(office, "invoices") if each["supply_number"] == "190001042"][-1]
        day = ("--from", "2027-01-15", "--to", "2027-01-15", "--output", office.home / "out")
        office.run("export", "third_parties", "--format", "json", *day)
        owed = {(row["account"], row["municipality"]): row for row in json.loads((office.home / "out").read_bytes())}
        office.run("export", "mydata", "--format", "xml", *day)
        filed = etree.parse(office.home / "out").xpath(f"//*[*/*[local-name()='aa']='{bill['sequence']}']")
        script = "from billing.models import Invoice; from billing.documents.store import make_pdf\n"
        office.run("shell", "-c", f"{script}make_pdf(Invoice.objects.get(number='{bill['number']}'))")
        printed = " ".join(pdf_pages(next(office.home.rglob(f"{bill['number']}*.pdf"))))
    # 78 days of 2026 and 14 of 2027.
    expected = {"municipal_fee": "18.00", "municipal_tax": "1.63", "property_levy": "2.88", "development_levy": "0.86"}
    assert [(line["code"], line["amount"]) for line in bill["lines"] if line["code"] in expected] == [*expected.items()]
    assert "51 m² × 1.100 €/m² × 0,8 × 0,0005 × 14/365 ημέρες 0,86" in printed
    assert Decimal(owed["development_levy", "Επίδειξης"]["billed"]) >= Decimal("0.86")
    signs = {"11.1": 1, "11.4": -1}
    gross = (
        signs[each.findtext(".//{*}invoiceType")] * Decimal(each.findtext(".//{*}totalGrossValue")) for each in filed
    )
    assert sum(gross) == Decimal(bill["totals"]["total"])
