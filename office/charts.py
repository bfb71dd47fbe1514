"""Bar charts for templates/office/bars.html."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from revma import greek


def bars(
    labels: Sequence[Any], series: Mapping[Any, Sequence[Decimal | int]], *, stacked: bool = False, places: int = 0
) -> dict[str, Any]:
    columns = list(zip(*series.values(), strict=True))
    tallest = max((sum(values) if stacked else max(values) for values in columns), default=0)
    return {
        "stacked": stacked,
        "legend": list(series) if len(series) > 1 else [],
        "columns": [
            {
                "label": label,
                "figure": greek.number(sum(values) if stacked else values[0], places),
                "bars": [
                    {
                        "height": max(0, round(100 * value / tallest)) if tallest > 0 else 0,
                        "title": f"{name}: {greek.number(value, places)}",
                    }
                    for name, value in zip(series, values, strict=True)
                ],
            }
            for label, values in zip(labels, columns, strict=True)
        ],
    }
