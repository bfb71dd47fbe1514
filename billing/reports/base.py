from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from contracts.models import Customer
from revma.period import Period

Rows = Iterator[Sequence[Any]]


@dataclass(frozen=True)
class Scope:
    """A report of a position uses only the period's last day."""

    period: Period
    customer: Customer | None = None


@dataclass(frozen=True)
class Report:
    title: Any
    # English key, for JSON, and heading.
    columns: dict[str, Any]
    summed: tuple[str, ...]
    rows: Callable[[Scope], Rows]
    # Columns for programs, which the screen leaves out.
    files_only: tuple[str, ...] = ()
