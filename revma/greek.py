"""Greek spelling of numbers, dates and text."""

import unicodedata
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

MONTHS = (
    "Ιανουάριος", "Φεβρουάριος", "Μάρτιος", "Απρίλιος", "Μάιος", "Ιούνιος",
    "Ιούλιος", "Αύγουστος", "Σεπτέμβριος", "Οκτώβριος", "Νοέμβριος", "Δεκέμβριος",
)  # fmt: skip
SHORT_MONTHS = ("Ιαν", "Φεβ", "Μαρ", "Απρ", "Μάι", "Ιούν", "Ιούλ", "Αύγ", "Σεπ", "Οκτ", "Νοε", "Δεκ")
_SEPARATORS = str.maketrans(",.-", ".,−")


# Bills spell the same rates and prices again and again.
@lru_cache(maxsize=4096)
def number(value: Decimal | int, most: int = 3, least: int = 0) -> str:
    """`1.234,5`: between `least` and `most` decimals."""
    rounded = Decimal(value).quantize(Decimal(1).scaleb(-most), ROUND_HALF_UP)
    units, _, decimals = f"{rounded or abs(rounded):,f}".partition(".")
    decimals = decimals.rstrip("0").ljust(least, "0")
    return (f"{units}.{decimals}" if decimals else units).translate(_SEPARATORS)


def amount(value: Decimal) -> str:
    return number(value, 2, 2)


def euros(value: Decimal) -> str:
    return f"{amount(value)} €"


def price(value: Decimal) -> str:
    return number(value, 6, 2)


def kwh(value: Decimal) -> str:
    return f"{number(value)} kWh"


def percent(value: Decimal) -> str:
    return f"{number(value)}%"


def day(value: date) -> str:
    return f"{value.day:02}/{value.month:02}/{value.year}"


def month(value: date) -> str:
    return f"{MONTHS[value.month - 1]} {value.year}"


def fold(text: str) -> str:
    """Text without case, accents or repeated spaces, for comparing and searching."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())
