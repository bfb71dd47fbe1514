"""Words in columns as plain lines of text, aligned with measured blanks. For labels of charts, not tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import zip_longest

from fontTools.ttLib import TTFont

from billing.documents.pdf import FONT_FILES

MM_PER_POINT = 25.4 / 72
WIDE, PLAIN, NARROW = "\N{FIGURE SPACE}", " ", "\N{NARROW NO-BREAK SPACE}"
LEFT, CENTRE, RIGHT = 0, 0.5, 1
REGULAR, BOLD = 400, 600
GUTTER_EMS = 0.8


@dataclass(frozen=True)
class Grid:
    points: float
    # Each column's width in millimetres and its alignment. Text on the left wraps.
    columns: tuple[tuple[float, float], ...]

    def row(self, *cells: str, weight: int = REGULAR) -> str:
        widths = [mm / MM_PER_POINT / self.points for mm, _align in self.columns]
        wrapped = (
            _wrap(cell, width - GUTTER_EMS, weight) if align == LEFT else [cell]
            for cell, width, (_mm, align) in zip(cells, widths, self.columns, strict=True)
        )
        return "\n".join(self._line(parts, widths, weight) for parts in zip_longest(*wrapped, fillvalue=""))

    def _line(self, parts: tuple[str, ...], widths: list[float], weight: int) -> str:
        line, used, edge = "", 0.0, 0.0
        for part, width, (_mm, align) in zip(parts, widths, self.columns, strict=True):
            if part:
                length = _ems(part, weight)
                blanks = _blanks(round(edge + (width - length) * align - used, 2), weight) or (PLAIN if line else "")
                line, used = line + blanks + part, used + _ems(blanks, weight) + length
            edge += width
        return line


def _wrap(text: str, ems: float, weight: int) -> Iterator[str]:
    line = ""
    for word in [text] if _ems(text, weight) <= ems else text.split():
        if line and _ems(f"{line} {word}", weight) > ems:
            yield line
            line = WIDE
        line = f"{line} {word}" if line else word
    yield line


@lru_cache(maxsize=4096)
def _blanks(ems: float, weight: int) -> str:
    """The run of spaces that comes nearest to the width."""
    wide = max(0, int(ems / _ems(WIDE, weight)) - 1)
    rest = ems - wide * _ems(WIDE, weight)
    endings = (PLAIN * plain + NARROW * narrow for plain in range(6) for narrow in range(4))
    return WIDE * wide + min(endings, key=lambda ending: abs(rest - _ems(ending, weight)))


@lru_cache(maxsize=4096)
def _ems(text: str, weight: int) -> float:
    letters = _letters(weight)
    return sum(letters.get(letter, 1) for letter in text)


@cache
def _letters(weight: int) -> dict[str, float]:
    with TTFont(FONT_FILES[weight], lazy=True) as font:
        widths, em = font["hmtx"], font["head"].unitsPerEm
        return {chr(code): widths[glyph][0] / em for code, glyph in font.getBestCmap().items()}
