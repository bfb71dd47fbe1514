"""Making and removing a statutory charge, and what one would add to a bill. Screens and files share it."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from billing import ledger
from billing.insight.explain import RULES
from billing.models import AccountCode, Invoice, InvoiceLine, LedgerAccount
from revma.period import DAY, Period
from tariffs.catalogue import Catalogue
from tariffs.models import Rate, StatutoryCharge
from tariffs.pricing.case import Site, Usage
from tariffs.pricing.lines import Line, Section, amount_of
from tariffs.pricing.rates import CHARGE_NAMES, Dated
from tariffs.pricing.regulated import charge_lines
from tariffs.pricing.statutory import SHIPPED
from tariffs.pricing.taxes import tax_lines

_TYPICAL_DAYS = 30


def check_code(code: str) -> None:
    """Refuses a new charge's code that already means something on a bill, in the ledger or among the rates."""
    meanings = (
        (_("άλλη χρέωση ή τιμή"), {*CHARGE_NAMES, *StatutoryCharge.objects.values_list("code", flat=True)}),
        (_("λογαριασμό του καθολικού"), LedgerAccount.values),
        (_("γραμμή ή σύνολο του λογαριασμού"), {*RULES, *Section, "total"}),
    )
    for meaning, codes in meanings:
        if code in codes:
            message = _("Ο κωδικός «%(code)s» χρησιμοποιείται ήδη για %(meaning)s. Διαλέξτε άλλον.")
            raise ValidationError(message % {"code": code, "meaning": meaning})


def is_fixed(charge: StatutoryCharge) -> bool:
    """Tells whether bills rest on the charge: it is shipped, or one of them has it."""
    return charge.code in SHIPPED or InvoiceLine.objects.filter(code=charge.code).exists()


def billed_since(day: date) -> bool:
    """Tells whether any bill covers that day or a later one."""
    return Invoice.objects.filter(issued__gt=day, last_day__gte=day).exists()


def add(charge: StatutoryCharge) -> None:
    """Stores a new charge, and opens its account."""
    charge.save()
    ledger.open_accounts()


def rename(old: str, new: str) -> None:
    """Moves the rates and the account of a charge that no bill has to its new code, once that is stored."""
    Rate.objects.filter(charge=old).update(charge=new)
    AccountCode.objects.filter(account=old, code=old).delete()
    AccountCode.objects.filter(account=old).update(account=new)
    ledger.open_accounts()


def remove(charge: StatutoryCharge) -> None:
    """Deletes a charge that no bill has, with its rates and its account."""
    Rate.objects.filter(charge=charge.code).delete()
    AccountCode.objects.filter(account=charge.code).delete()
    charge.delete()


class TypicalBill(NamedTuple):
    """What a charge adds to 30 days of a made-up supply."""

    site: Site
    kwh: Decimal
    # The charge's own, and the taxes on them.
    lines: list[Line]

    @property
    def total(self) -> Decimal:
        return amount_of(self.lines)


def typical_bills(code: str, since: date) -> list[TypicalBill]:
    """Prices a stored charge, with its taxes, for a home and for a shop."""
    rates, period, bills = Catalogue().rates, Period(since, since + DAY * (_TYPICAL_DAYS - 1)), []
    for use, kva, kwh, area in (("household", 8, 300, 80), ("business", 25, 1500, 120)):
        site = Site(use, Decimal(kva), area_m2=Decimal(area), zone_price=Decimal(1500), municipal=Dated("", {}))
        lines = charge_lines(rates.charges[code], period, Usage(Decimal(kwh)), site, rates)
        lines += tax_lines(lines, period.last, site, rates, consumption=True)
        bills.append(TypicalBill(site, Decimal(kwh), [line for line in lines if line.amount]))
    return bills
