"""What the words of a bank's export mean where no known heading explains them."""

import re

from billing.imports import bank_columns as bank
from revma import greek
from revma.tables.headings import plain
from revma.tables.values import Cell

_SIGNS = {"+": 1, "-": -1, "−": -1}
_SYMBOLS = {"€": "eur", "$": "usd", "£": "gbp"}
_STATED_CURRENCY = re.compile(r"(?:νομισμα|currency)(?: λογαριασμου)?\W{1,5}([a-z]{3})\b")
_ABOUT_CURRENCY = re.compile("νομισμ|currency|valuta|ccy")
_NO = {"", "οχι", "no", "n", "ο", "false", "ψευδεσ"}
_CARD = {"καρτα", "card"}


def _words(cell: Cell) -> list[str]:
    return [_SYMBOLS.get(word, word) for word in re.findall(r"\w+|[€$£]", greek.fold(str(cell or "")[:2000]))]


def direction(cell: Cell) -> int:
    """1 for money in, -1 for money out, and 0 if the cell says neither."""
    return _SIGNS.get(str(cell)) or (plain(cell) in bank.MONEY_IN) - (plain(cell) in bank.MONEY_OUT)


def is_euro(cell: Cell) -> bool:
    return cell == "€" or plain(cell) in bank.EURO or set(_words(cell)) <= bank.EURO


def currency_of(title: str) -> str:
    """Blank if the title names none."""
    if stated := _STATED_CURRENCY.search(greek.fold(title)):
        return stated[1]
    words = {word for word in _words(title) if word.isalpha()}
    return min(words & bank.OTHER_CURRENCIES or words & bank.EURO, default="")


def casts_doubt(heading: Cell, cell: Cell, direction_known: bool) -> bool:
    """Whether a cell of an unknown column says that its row is not euros paid in."""
    against = bank.OTHER_CURRENCIES | bank.NOT_DONE | bank.TAKEN_BACK | (set() if direction_known else bank.MONEY_OUT)
    words = _words(cell)
    if plain(cell) in against or cell in ("$", "£") or ("+" in str(heading) and direction(cell) < 0):
        return True
    # A code of three letters may be part of a name.
    if any(len(word) > 3 and word in bank.OTHER_CURRENCIES for word in words):
        return True
    # «Εξερχόμενο έμβασμα» is money out, but «Άμεση χρέωση» and «Χρεωστική κάρτα» are ways to pay us.
    if words and len(words[0]) > 3 and words[0] in against and _CARD.isdisjoint(words):
        return True
    if plain(cell).strip("0") in _NO:
        return False
    if _ABOUT_CURRENCY.search(plain(heading)):
        return not is_euro(cell) and not re.search("[0-9][.,][0-9]", str(cell))
    return not (bank.NOT_DONE | bank.TAKEN_BACK).isdisjoint(_words(heading))
