"""Recognising headings, also where they take two rows."""

import re
from collections.abc import Container
from itertools import zip_longest

from revma import greek
from revma.tables.values import Cell

LONGEST_HEADING = 200
# What a heading may add in brackets that changes how its numbers read.
_UNITS = re.compile(r"[$£€]|\b(?:eur|ευρω|usd|gbp|chf|δολαρια|λεπτα|cents?|χιλιαδεσ|[kmg]?wh)\b")
_DECORATION = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]")


def plain(heading: object) -> str:
    """Without case, accents, punctuation or a unit in brackets."""
    return _DECORATION.sub("", greek.fold(str(heading or "")[:LONGEST_HEADING]))


def units(heading: object) -> set[str]:
    bracketed = " ".join(re.findall(r"[(\[].*", greek.fold(str(heading)[:LONGEST_HEADING])))
    return {"eur" if unit in ("€", "ευρω") else unit for unit in _UNITS.findall(bracketed)}


def stacked(top: list[Cell], bottom: list[Cell], known: Container[str]) -> list[Cell] | None:
    """The headings that two rows make together, or None if the lower row is no part of them.

    A heading that spans several columns stands in the first of them only.
    """
    if any(cell is not None and (not isinstance(cell, str) or re.search("[0-9]", cell)) for cell in bottom):
        return None
    headings: list[Cell] = []
    group, adds = None, False
    for upper, lower in zip_longest(top, bottom):
        group = upper if upper is not None or lower is None else group
        both = f"{group} {lower}" if group is not None else lower
        if lower is None:
            headings.append(upper)
        else:
            headings.append(lower if plain(lower) in known and plain(both) not in known else both)
            adds |= plain(headings[-1]) in known
    return headings if adds else None
