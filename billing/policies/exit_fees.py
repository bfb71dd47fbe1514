"""Leaving the supplier before a term is complete costs its fee. A change of tariff does not end the old term."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from revma.period import DAY, add_months
from tariffs.pricing.lines import Line
from tariffs.pricing.term_ends import exit_lines
from tariffs.pricing.terms import Terms

MONTHS_TO_LEAVE = 2


class Stay(NamedTuple):
    """A tariff that took effect."""

    term_start: date
    terms: Terms
    # What it saved against its list tariff; asked only where the fee is a share of that.
    savings: Callable[[], Decimal]


class Announced(NamedTuple):
    """A notice of changed terms, as sent to one customer."""

    sent: date
    effective: date
    tariff_id: int
    prices_only: bool


def highest(stays: list[Stay], last_day: date) -> list[Line]:
    """Only the highest fee is charged. That holds within a family too, whose tariffs share a term."""
    fees = (line for stay in stays for line in exit_lines(stay.terms, stay.term_start, last_day, stay.savings))
    return sorted(fees, key=lambda line: line.amount)[-1:]


def frees(notice: Announced, tariff_id: int, floating: bool, last_day: date) -> bool:
    """From the notice until two months after the change, if it changes the tariff that the customer has.

    New prices change nothing for a customer who has signed fixed ones.
    """
    lasts_until = add_months(max(notice.effective, notice.sent), MONTHS_TO_LEAVE)
    concerns = notice.tariff_id == tariff_id and (floating or not notice.prices_only)
    return concerns and notice.sent - DAY <= last_day <= lasts_until
