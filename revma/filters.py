"""Template filters that spell stored values the Greek way."""

from datetime import date
from decimal import Decimal

from django import template
from djmoney.money import Money

from revma import greek

register = template.Library()


def _decimal(value: Money | Decimal | str) -> Decimal:
    return value.amount if isinstance(value, Money) else Decimal(value)


@register.filter
def amount(value: Money | Decimal | str) -> str:
    return greek.amount(_decimal(value))


@register.filter
def euros(value: Money | Decimal | str) -> str:
    return greek.euros(_decimal(value)).replace(" ", "\N{NO-BREAK SPACE}")


@register.filter
def number(value: Decimal | str | int, most: int = 3) -> str:
    return greek.number(Decimal(value), most)


@register.filter
def day(value: date | str | None) -> str:
    if not value:
        return "—"
    return greek.day(date.fromisoformat(value) if isinstance(value, str) else value)


@register.filter
def signed(value: Decimal | str) -> str:
    return ("+" if Decimal(value) > 0 else "") + euros(value)


@register.filter
def price(value: Decimal) -> str:
    return greek.price(value)


@register.filter
def month(value: date) -> str:
    return greek.month(value)
