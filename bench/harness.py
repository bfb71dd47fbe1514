"""Throw-away installations, and measurements made in them by a process of their own."""

import json
import statistics
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from tests.servers import Installation, postgres_database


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
def portfolio(contracts: int, month: int, *, postgres: bool = True, **environment: str) -> Iterator[Installation]:
    with installation(postgres=postgres, **environment) as office:
        measure(office, "portfolio.prepare", contracts, month)
        yield office


def row(what: str, figures: str, result: str = "") -> None:
    print(f"| {what} | {figures} | {result} |", flush=True)


def compare(what: str, pair: Callable[[], tuple[float, float]], times: int = 3, unit: str = ".1f") -> None:
    """Measures several pairs, and prints the one whose ratio is the median, with the range of the ratios."""
    pairs = {first / second: (first, second) for first, second in (pair() for _each in range(times))}
    median = statistics.median_low(pairs)
    spread = f" ({min(pairs):.3g} to {max(pairs):.3g} in {times} pairs)" if times > 1 else " (one pair)"
    row(what, " and ".join(format(figure, unit) for figure in pairs[median]), f"{median:.3g}{spread}")
