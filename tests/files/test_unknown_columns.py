import io

import pytest
from django.core.management import call_command

from billing import exports
from billing.imports.run import IMPORTERS, import_file
from contracts.models import Contract
from tests.desk import change_supply, contract_row, must_import, on, read, sign, table, try_import

pytestmark = pytest.mark.django_db
WARNING = "Η στήλη «Ξένη» δεν είναι γνωστή και αγνοήθηκε."


@pytest.mark.parametrize("kind", sorted(set(IMPORTERS) - {"tariffs", "sepa_results"}))
def test_every_table_warns_of_a_column_that_it_does_not_know(kind):
    row = {column.key: column.example for column in IMPORTERS[kind].columns if column.required}
    outcome = try_import(kind, row | {"Ξένη": "40"})
    assert (WARNING in outcome.warnings, WARNING in outcome.notes) == (True, False)


def test_the_command_warns_and_a_terminal_would_be_asked(tmp_path, capsys):
    row = contract_row() | {"Ξένη": "40"}
    assert not try_import("contracts", row, unless_warned=True).saved
    (tmp_path / "new.csv").write_bytes(table([row]).read())
    call_command("import_file", "contracts", tmp_path / "new.csv")
    assert f"Προσοχή. {WARNING}" in capsys.readouterr().err
    assert Contract.objects.count() == 1


def test_our_own_exports_have_no_unknown_column():
    read(contract := sign(), "2025-01-31", 300)
    change_supply(contract, "2025-02-01", kva=12)
    must_import(
        "payments", {"transaction_id": "1", "date": "2025-01-05", "amount": 5, "reference": contract.supply.number}
    )
    for kind in sorted(set(exports.RECORDS) & set(IMPORTERS)):
        exports.export(kind, "csv", file := io.BytesIO(), on("2025-03-01"))
        assert import_file(kind, file, on("2025-03-01")).warnings == []
