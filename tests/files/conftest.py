import pytest

from billing.imports.run import import_file
from tests.aade import aade
from tests.clock import clock
from tests.desk import bill, books_agree, on
from tests.files.bank import CASES

__all__ = ["aade", "clock"]


@pytest.fixture
def rf(db):
    """The codes of two contracts, on supplies 700000001 and 700000002, that each owe 78.47."""
    with (CASES / "contracts.csv").open("rb") as file:
        import_file("contracts", file, on("2026-02-01"))
    yield [each.payment_code for each in bill("2026-02-01")]
    books_agree()
