"""Shades of the supplier's colour that stay readable, whatever the colour is."""

from typing import NamedTuple

# WCAG 2's least contrast for small text.
READABLE = 4.5
WHITE, BLACK = "#ffffff", "#000000"


class Palette(NamedTuple):
    # Filled areas, and the text on them.
    main: str
    on_main: str
    # Pale panels; headings and bars, on white or on a panel; the bars of estimates.
    tint: str
    ink: str
    soft: str


def palette(colour: str) -> Palette:
    ink = colour
    while contrast(ink, tint := _mix(ink, WHITE, 0.93)) < READABLE:
        ink = _mix(ink, BLACK, 0.05)
    # A colour too pale to be seen as a fill gives way to its darker shade.
    main = colour if contrast(colour, WHITE) >= 1.25 else ink
    on_main = WHITE if contrast(main, WHITE) >= READABLE else BLACK
    return Palette(main, on_main, tint, ink, _mix(ink, WHITE, 0.62))


def contrast(one: str, other: str) -> float:
    darker, lighter = sorted(map(_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(colour: str) -> float:
    levels = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    red, green, blue = (each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in levels)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _mix(colour: str, other: str, share: float) -> str:
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(int(own + (its - own) * share) for own, its in pairs).hex()
