from bench.harness import LARGE, PAIRS, compare, compare_sizes, copy_of, installation, measure, portfolio
from tests.servers import Installation

MONTH_END = (
    "survey", "sales", "journal", "third_parties", "subsidies", "aged_debt", "deposits", "unbilled",
    "faults", "remarks",
)  # fmt: skip


def search() -> None:
    with installation() as large, installation() as small:
        measure(large, "browsing.people", LARGE)
        measure(small, "browsing.people", 1000)
        _compare_pages(f"Milliseconds to search {LARGE:,} customers, and 1,000, for", "browsing.searches", large, small)


def books() -> None:
    """Ten months of 1,000 contracts, and copies of them."""
    with portfolio(1000, 10) as small:
        measure(small, "running.run", 10)
        with copy_of(small) as medium, copy_of(small) as large:
            fewer = measure(medium, "copying.multiply", LARGE // 10_000)
            bills = measure(large, "copying.multiply", LARGE // 1000)
            _compare_pages(f"Milliseconds with {bills:,} bills, and 10,000:", "browsing.pages", large, small)
            for name in MONTH_END:
                compare_sizes(
                    f"Seconds with {bills:,} bills, and {fewer:,}: {name}", large, medium, "closing.timed", name
                )


def _compare_pages(what: str, function: str, large: Installation, small: Installation) -> None:
    trials = [(measure(large, function), measure(small, function)) for _each in range(PAIRS)]
    for page in trials[0][0]:
        compare(f"{what} {page}", [(many[page], few[page]) for many, few in trials], ".0f")
