"""The precision of each kind of stored number, in one place."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from djmoney.models.fields import MoneyField

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_NOT_NEGATIVE = MinValueValidator(Decimal(0))


def money(label: "StrOrPromise", **options: Any) -> Any:
    return MoneyField(label, max_digits=12, decimal_places=2, **options)


def amount(label: "StrOrPromise", **options: Any) -> models.DecimalField:
    return models.DecimalField(label, max_digits=12, decimal_places=2, **options)


def fee(label: "StrOrPromise", **options: Any) -> models.DecimalField:
    return amount(label, validators=[_NOT_NEGATIVE], **options)


def unit_price(label: "StrOrPromise", **options: Any) -> models.DecimalField:
    return models.DecimalField(label, max_digits=12, decimal_places=6, validators=[_NOT_NEGATIVE], **options)


def quantity(label: "StrOrPromise", **options: Any) -> models.DecimalField:
    options.setdefault("validators", [_NOT_NEGATIVE])
    return models.DecimalField(label, max_digits=12, decimal_places=3, **options)


def percentage(label: "StrOrPromise", **options: Any) -> models.DecimalField:
    validators = [_NOT_NEGATIVE, MaxValueValidator(Decimal(100))]
    return models.DecimalField(label, max_digits=5, decimal_places=2, validators=validators, **options)
