"""Do two lines describe one payment? No field says so alone.

A bank's reference may be a placeholder, serve a whole batch, restart in each account, or be in one file and not in the
next. Payers choose their own ids. So all the clues are weighed together, and what stays unclear goes to a clerk.
"""

import re
from datetime import date, timedelta
from enum import IntEnum
from typing import NamedTuple

from billing.models import BankLine

Channel = BankLine.Channel
# A booking date and a value date, or the desk's date and the bank's, can be a long weekend apart.
NEAR = timedelta(days=5)
CAMT = {Channel.STATEMENT, Channel.ADVICE}


class Likeness(IntEnum):
    DIFFERENT = 0
    # One of them does not say whom it is for.
    POSSIBLE = 1
    LIKELY = 2
    LIKELY_SAME_DAY = 3
    # A camt.053 repeats every entry of its camt.054s, so equal facts are enough between the two.
    SAME_FACTS = 4
    SAME_ENTRY = 5
    SAME_TRANSACTION = 6

    @property
    def certain(self) -> bool:
        return self >= Likeness.SAME_FACTS


class Seen(NamedTuple):
    line: BankLine
    # The contracts that it may be for.
    payees: set[int]


def differ(one: str, other: str) -> bool:
    """Only what both sides state can disagree."""
    return bool(one and other) and one.lstrip("0") != other.lstrip("0")


def days_of(line: BankLine) -> tuple[date, date]:
    return line.date, line.booked or line.date


def is_counter(reference: str) -> bool:
    """A bank's reference of a few digits starts again in the next file."""
    return reference.isdigit() and len(reference) <= 3


def _accounts_differ(one: str, other: str) -> bool:
    """An account number is the end of its IBAN. Only two whole IBANs, or two whole numbers, can be told apart."""
    one, other = (re.sub(r"[ \-./]", "", each.upper()) for each in (one, other))
    masked = re.search(r"\W|XXX", one + other)
    return not masked and one[:2].isalpha() == other[:2].isalpha() and differ(one, other)


def other_account(one: BankLine, other: BankLine) -> bool:
    return _accounts_differ(one.account, other.account)


def _other_payee(new: Seen, old: Seen) -> bool:
    return bool(new.payees and old.payees and new.payees.isdisjoint(old.payees)) or other_account(new.line, old.line)


def _other_payer(one: BankLine, other: BankLine) -> bool:
    return differ(one.end_to_end_id, other.end_to_end_id) or _accounts_differ(one.payer_account, other.payer_account)


def contradict(new: Seen, old: Seen) -> bool:
    return _other_payee(new, old) or _other_payer(new.line, old.line)


def likeness(new: Seen, known: list[Seen]) -> Likeness:
    """Of a line to a payment, given every line that the payment has been seen as."""
    verdicts = [_compare(new, old) for old in known]
    best = max(verdicts)
    if best < Likeness.SAME_ENTRY and Likeness.DIFFERENT in verdicts:
        return Likeness.DIFFERENT
    if best == Likeness.SAME_FACTS and any(old.line.channel == new.line.channel for old in known):
        return Likeness.LIKELY_SAME_DAY
    return best


def _compare(new: Seen, old: Seen) -> Likeness:
    one, other = new.line, old.line
    if one.amounts.isdisjoint(other.amounts) or _other_payee(new, old):
        return Likeness.DIFFERENT
    if all(abs(its - others) > NEAR for its in days_of(one) for others in days_of(other)):
        return Likeness.DIFFERENT
    same_channel, both_camt = one.channel == other.channel, {one.channel, other.channel} <= CAMT
    other_id, other_entry = differ(one.bank_id, other.bank_id), differ(one.entry, other.entry)
    if same_channel and (other_id or other_entry):
        return Likeness.DIFFERENT
    # One export may have a value date that another lacks.
    same_day = one.date == other.date if same_channel and one.channel != Channel.EXPORT else bool(one.days & other.days)
    same_payee = bool(new.payees & old.payees) or one.text == other.text
    shared = one.references & other.references
    if _other_payer(one, other):
        # Two kinds of file may word the payer's side of one entry differently.
        return Likeness.LIKELY if shared and same_day and not same_channel and not other_id else Likeness.DIFFERENT
    if same_channel and both_camt and all(map(is_counter, shared)):
        shared = set()
    if shared and same_day and (same_payee or not same_channel) and not (both_camt and other_id):
        return Likeness.SAME_TRANSACTION if one.bank_id and other.bank_id and not other_id else Likeness.SAME_ENTRY
    if not same_day:
        # Within one kind of file a payment keeps its date, unless the bank corrects it under the same reference.
        return Likeness.LIKELY if same_payee and (shared or not same_channel) else Likeness.DIFFERENT
    if not same_payee:
        return Likeness.POSSIBLE if shared or not same_channel else Likeness.DIFFERENT
    if both_camt and not same_channel and one.account and other.account and not (other_id or other_entry):
        return Likeness.SAME_FACTS
    return Likeness.LIKELY_SAME_DAY
