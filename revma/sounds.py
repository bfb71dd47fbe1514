"""Words by their sound, so that Greek, Greeklish and most misspellings meet."""

import re

from revma import greek

_LATIN = str.maketrans(
    dict(zip("αβγδεζηικλμνξοπρστυφχω", "avgdeziiklmnxoprstufxo", strict=True)) | {"θ": "th", "ψ": "ps"}
)
# In order. Greeklish has no one spelling, so what it confuses is merged, and the many ways to write «ι» are dropped.
_RULES = [
    (re.compile(pattern), sound)
    for pattern, sound in (
        (r"(?<=[a-z])8|8(?=[a-z]{2})", "th"),
        (r"(?<=[a-z])3|3(?=[a-z]{2})", "x"),
        ("w", "o"),
        (r"\by(?=[aeio])", "g"),
        ("(?<=[ae])[uyv]|ph", "f"),
        (r"ch|kh|ks|\bh(?=r)|(?<![a-gi-z])h(?=[aeiouy])|(?<=[aeiouyrs])h(?=[aeiouy])", "x"),
        ("a[ih]", "e"),
        ("o[uy]|[eo]i|[iuyh]", ""),
        ("m[pb]|v", "b"),
        ("n[td]", "d"),
        ("[gn]g|gk", "g"),
        ("c|q", "k"),
        ("t?z|j", "z"),
        (r"([a-z])\1+", r"\1"),
    )
]


def words(text: str) -> list[str]:
    text = greek.fold(text).translate(_LATIN)
    for pattern, sound in _RULES:
        text = pattern.sub(sound, text)
    return re.findall("[a-z0-9]+", text)


def key(text: str) -> str:
    """A blank before each word, so that a search can ask for the start of one."""
    return "".join(f" {word}" for word in words(text))


def with_one_slip(word: str) -> str:
    """A regular expression for the word with one sound wrong, missing, added, or swapped with the next."""
    slips = [f"{word[:at]}[a-z]?{word[at + 1 :]}|{word[:at]}[a-z]{word[at:]}" for at in range(len(word))]
    swaps = [f"{word[:at]}{word[at + 1]}{word[at]}{word[at + 2 :]}" for at in range(len(word) - 1)]
    return f" ({'|'.join(slips + swaps)})"


def left_whole(word: str) -> list[tuple[str, str]]:
    """Pairs of pieces, such that a key with that one slip holds both of some pair. An index can find pieces."""
    at_the_start = [("", word[1:]), (f" {word[1]}{word[0]}", word[2:])]
    return [*at_the_start, *((f" {word[:at]}", word[at + 2 :]) for at in range(1, len(word)))]
