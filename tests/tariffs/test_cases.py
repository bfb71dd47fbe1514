"""Worked quotes and lines printed on real bills, kept as data in tests/cases."""

import json
from decimal import Decimal as D
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from tariffs.catalogue import Catalogue
from tariffs.pricing.lines import amount_of
from tariffs.quotes import as_json, quote

pytestmark = pytest.mark.django_db
CASES = Path(__file__).parents[1] / "cases"


def cases(name):
    return pytest.mark.parametrize("case", json.loads((CASES / name).read_bytes()), ids=lambda case: case["name"][:50])


@cases("quotes.json")
def test_quote_is_right_to_the_cent(case):
    totals = as_json(quote(case, Catalogue()).lines)["totals"]
    assert {name: totals[name] for name in case["expect"]} == case["expect"]


@cases("published-bills.json")
def test_lines_of_a_published_bill(case):
    lines = quote(case, Catalogue()).lines
    assert {code: str(amount_of(lines, code)) for code in case["expect_lines"]} == case["expect_lines"]


def test_the_command_answers_in_order(capsys):
    call_command("quote", CASES / "quotes.json")
    results = json.loads(capsys.readouterr().out)
    expected = json.loads((CASES / "quotes.json").read_bytes())
    assert [result["totals"]["total"] for result in results] == [case["expect"]["total"] for case in expected]
    for result in results:
        assert sum(D(line["amount"]) for line in result["lines"]) == D(result["totals"]["total"])
        assert all(line["formula"] and line["description"] for line in result["lines"])


GOOD = {"tariff": "business-1", "first_day": "2025-04-01", "last_day": "2025-04-30", "kwh_day": "1", "kva": 8}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"tariff": "nothing"}, "tariff: .*nothing"),
        ({"kwh_day": "-1"}, "kwh_day"),
        ({"kwh_day": "NaN"}, "kwh_day"),
        ({"kva": None}, "kva"),
        ({"last_day": "2025-03-31"}, "last_day"),
        ({"kind": "other"}, "kind"),
        ({"paid_on_time": "perhaps"}, "paid_on_time"),
        ({"prices": {"April": 1}}, "prices"),
        ({"first_day": "2023-04-01", "last_day": "2023-04-30"}, "01/04/2023.*transmission"),
        ({"contract_start": "2024-01-01"}, "χονδρικής του μήνα 2025-04"),
    ],
)
def test_a_bad_case_is_named_with_its_cause(tmp_path, change, named):
    path = tmp_path / "cases.json"
    path.write_text(json.dumps([GOOD, GOOD | change]))
    with pytest.raises(CommandError, match=f"Περίπτωση 2: .*{named}"):
        call_command("quote", path)
