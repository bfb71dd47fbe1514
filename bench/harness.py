"""Throw-away installations, and measurements made in them by a process of their own."""

import json
import os
import statistics
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from tests.servers import Installation, postgres_database

PAIRS = int(os.environ.get("BENCH_PAIRS", 3))
# The parts at full size take some tens of minutes a pair.
LARGE_PAIRS = int(os.environ.get("BENCH_LARGE_PAIRS", 1))
# The number of contracts in them.
LARGE = int(os.environ.get("BENCH_CONTRACTS", 100_000))


def measure(office: Installation, function: str, *arguments: object) -> Any:
    """Calls a function of this package, named as `module.function`, with its arguments as text."""
    return json.loads(office.python("-m", "bench.measure", function, *arguments).stdout)


@contextmanager
def installation(*, postgres: bool = True, **environment: str) -> Iterator[Installation]:
    with ExitStack() as stack:
        environment |= {"DATABASE_URL": stack.enter_context(postgres_database())} if postgres else {}
        office = stack.enter_context(Installation(stack.enter_context(TemporaryDirectory()), **environment))
        office.run("setup")
        yield office


@contextmanager
def portfolio(
    contracts: int, month: int, *, start_days: int = 1, postgres: bool = True, **environment: str
) -> Iterator[Installation]:
    with installation(postgres=postgres, **environment) as office:
        measure(office, "portfolio.prepare", contracts, month, start_days)
        yield office


@contextmanager
def copy_of(office: Installation) -> Iterator[Installation]:
    """Of one on PostgreSQL, so that a measurement that changes it can be made again."""
    with postgres_database(office.environment["DATABASE_URL"]) as address, TemporaryDirectory() as home:
        yield Installation(home, DATABASE_URL=address)


def row(what: str, figures: str, result: str = "") -> None:
    print(f"| {what} | {figures} | {result} |", flush=True)


def compare(what: str, pairs: Iterable[Sequence[float]], unit: str = ".1f") -> None:
    """Prints the pair whose ratio is the median, with the range of the ratios."""
    ranked = sorted((first / second, first, second) for first, second in pairs)
    median, *figures = statistics.median_high(ranked)
    spread = f"{ranked[0][0]:.3g} to {ranked[-1][0]:.3g} in {len(ranked)} pairs" if ranked[1:] else "one pair"
    row(what, " and ".join(format(figure, unit) for figure in figures), f"{median:.3g} ({spread})")


def compare_sizes(what: str, large: Installation, small: Installation, function: str, *arguments: object) -> None:
    """For a function that gives its `seconds` and `megabytes`, and can be repeated."""
    trials = [[measure(office, function, *arguments) for office in (large, small)] for _each in range(LARGE_PAIRS)]
    compare(what, [(many["seconds"], few["seconds"]) for many, few in trials])
    row("Their peak memory", "{} and {} MB".format(*(each["megabytes"] for each in trials[-1])))
