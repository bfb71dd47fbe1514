"""Guards against a mistyped date in the future."""

import sys
from datetime import date

from django.utils import timezone

from revma import greek
from revma.errors import Refused

MOST_DAYS_AHEAD = 90
_YES = {greek.fold(word) for word in ("ναι", "ν", "yes", "y")}


def too_far(day: date) -> bool:
    return (day - timezone.localdate()).days > MOST_DAYS_AHEAD


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def confirm(question: str) -> None:
    """Asks only at a terminal, so that a script never waits. Anything but a yes is a no."""
    if not can_ask():
        return
    # On stderr, so that it is seen when the output goes to a file.
    print(f"{question} [ναι/ΟΧΙ, y/N] ", end="", file=sys.stderr, flush=True)
    try:
        answer = sys.stdin.readline()
    except (KeyboardInterrupt, UnicodeDecodeError):
        answer = ""
    if greek.fold(answer.strip()) not in _YES:
        raise Refused("Ακυρώθηκε. Δεν άλλαξε τίποτα.")
