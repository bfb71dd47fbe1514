"""The demo database of the first release, with what that release exported from it, opens whole and goes on billing."""

import json
import lzma
from pathlib import Path

import pytest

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
        assert "Περιμένει διόρθωση" not in office.run("verify").stdout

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
