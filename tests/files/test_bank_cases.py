"""Small files that were once misread, with what each must leave in the books."""

import io
import json

import pytest

from billing import exports
from billing.imports.run import import_file
from billing.references import find_code, payment_code
from contracts.models import Contract
from tests.desk import on
from tests.files.bank import CASES, attempt


@pytest.mark.sampled(every=8)
@pytest.mark.parametrize("order", [1, -1], ids=["as listed", "backwards"])
@pytest.mark.parametrize("case", json.loads((CASES / "cases.json").read_text()), ids=lambda case: case["files"][0])
def test_a_case(rf, case, order):
    def own_codes(content):
        # The files quote contracts 1 and 2, with the usage digit that older bills printed.
        for number, code in enumerate(rf, 1):
            old, new = (payment_code("90000", pk, "0").encode() for pk in (number, find_code(code)[1]))
            content = content.replace(old, b"<%d>" % number).replace(b"<%d>" % number, new.lower())
        return content

    contents = [own_codes((CASES / name).read_bytes()) for name in case["files"][::order]]
    # The second round must change nothing. Backwards, a return first waits for its payment.
    outcomes = [attempt(content) for content in contents * 2]
    assert outcomes[-1].saved != case.get("refused", False)
    standing = [each for each in exports.payments(on("2026-02-28")) if not each["bounced"]]
    found = [[each["supply_number"], str(each["amount"]), str(each["date"])] for each in standing]
    assert sorted(found) == sorted(case["credited"])


def test_a_dot_in_another_column_does_not_turn_thousands_into_units(db):
    content = (CASES / "contracts-mixed-marks.csv").read_bytes()
    faults = import_file("contracts", io.BytesIO(content), on("2026-02-01")).faults
    assert ["«3.000» είναι αμφίσημο" in faults[0], "«10.000» είναι αμφίσημο" in faults[1]] == [True, True]
    import_file("contracts", io.BytesIO(content.replace(b"0.8", b"0,8")), on("2026-02-01"))
    assert list(Contract.objects.values_list("yearly_kwh", "opening_day")) == [(3000, 10000)]
