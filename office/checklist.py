"""What an installation needs before its bills are right and reach people."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from billing.delivery import email, outbox
from billing.insight.announcements import Needed, needed_announcements, not_entered
from billing.insight.lacking import Kinds, supply_kinds
from billing.insight.wholesale import first_months, missing_months
from billing.models import Mail, Supplier
from contracts.models import Contract, SupplyPoint
from office import lacking
from office.steps import url_of
from tariffs.models import Announcement, Municipality, MunicipalRate, Rate, WeightedPrice, WholesalePrice
from tariffs.pricing.rates import WEIGHTED

MOST_NAMED = 5


@dataclass(frozen=True)
class Item:
    title: str
    # What goes wrong until it is done; empty once it is.
    trouble: str
    # Who is told of it and where they can look; who can put it right and where.
    view: tuple[str, str]
    fix: tuple[str, str]
    # Once billing has begun, it is counted among the day's tasks and needs no warning.
    is_task: bool = False


def without_municipal_charges(supplies: QuerySet[SupplyPoint], today: date) -> QuerySet[SupplyPoint]:
    """Those being supplied whose bills have none, because they have no area."""
    running = Contract.objects.filter(supply=OuterRef("pk"), voided=None).exclude(end__lt=today)
    return supplies.filter(Exists(running), area_m2=0)


class Needs(NamedTuple):
    """What the contracts call for. It takes a pass over them all, and changes slowly."""

    # By wholesale series, the first month that any bill needs.
    first_months: dict[str, date]
    # Those with a supply that pays their charges.
    municipalities: list[int]
    announcements: tuple[Needed, ...] = ()
    supplies: Kinds = ()


def needs(today: date) -> Needs:
    charged = SupplyPoint.objects.filter(municipality__isnull=False, area_m2__gt=0)
    towns = list(charged.values_list("municipality", flat=True).distinct())
    return Needs(first_months(today), towns, tuple(needed_announcements(today)), supply_kinds(today))


def items(today: date, needed: Needs | None = None) -> Iterator[Item]:
    supplier, needed = Supplier.current(), needed or needs(today)
    see, change = ("billing.view_supplier", url_of(supplier)), ("billing.change_supplier", url_of(supplier))
    yield Item(_("Στοιχεία προμηθευτή"), outbox.why_nothing_goes(), see, change)
    no_code = _("Χωρίς τον κωδικό οργανισμού της ΔΙΑΣ, οι τράπεζες δεν δέχονται τους κωδικούς RF των λογαριασμών.")
    yield Item(
        _("Κωδικός τραπεζών"),
        "" if supplier.has_organisation_code else no_code,
        see,
        (change[0], f"{change[1]}#id_payment_prefix"),
    )
    yield Item(
        _("Αποστολή e-mail"),
        email.server_trouble(),
        ("billing.view_mail", url_of(Mail, "changelist")),
        ("billing.change_supplier", url_of(supplier, "try_mail")),
    )
    rates = f"{url_of(Rate, 'changelist')}?confirmed__exact=0"
    yield Item(
        _("Ρυθμιζόμενες τιμές και φόροι"),
        _unconfirmed_rates(),
        ("tariffs.view_rate", rates),
        ("tariffs.change_rate", rates),
        is_task=True,
    )
    yield Item(
        _("Τιμές χονδρικής"),
        missing_prices(missing_months(today, needed=needed.first_months)),
        ("tariffs.view_wholesaleprice", url_of(WholesalePrice, "changelist")),
        ("tariffs.add_wholesaleprice", url_of(WholesalePrice, "fill_in")),
    )
    if months := missing_months(today, series=WEIGHTED, needed=needed.first_months):
        page = f"{url_of(Announcement, 'month_prices')}?month={months[0]:%Y-%m}"
        yield Item(
            _("Σταθμισμένη χονδρική"),
            f"{_('Σταθμισμένη χονδρική')}: {missing_prices(months)}",
            ("tariffs.view_weightedprice", url_of(WeightedPrice, "changelist")),
            ("tariffs.change_announcement", page),
        )
    if missing := not_entered(needed.announcements):
        yield Item(
            _("Μηνιαίες ανακοινώσεις"),
            _missing_announcements(missing),
            ("tariffs.view_announcement", url_of(Announcement, "changelist")),
            ("tariffs.change_announcement", f"{url_of(Announcement, 'month_prices')}?month={missing[0].month:%Y-%m}"),
        )
    towns = url_of(Municipality, "changelist")
    yield Item(
        _("Δήμοι και δημοτικά τέλη"),
        _municipal_trouble(needed.municipalities),
        ("tariffs.view_municipality", towns),
        ("tariffs.add_municipality", towns if Municipality.objects.exists() else url_of(Municipality, "add")),
    )
    for sentence in lacking.sentences(needed.supplies):
        yield Item(_("Χρεώσεις χωρίς τιμή"), *sentence)


def _unconfirmed_rates() -> str:
    text = _("Τιμές χωρίς επιβεβαίωση: %s. Χρεώνονται όπως είναι, οπότε μια λάθος τιμή περνά σε κάθε λογαριασμό.")
    return text % count if (count := Rate.objects.filter(confirmed=False).count()) else ""


def missing_prices(months: list[date]) -> str:
    named = ", ".join(f"{month:%m/%Y}" for month in months)
    if len(months) > 1:
        return _("Λείπουν οι τιμές χονδρικής των μηνών %s. Όσοι λογαριασμοί τις χρειάζονται κρατούνται.") % named
    return named and _("Λείπει η τιμή χονδρικής του μήνα %s. Όσοι λογαριασμοί τη χρειάζονται κρατούνται.") % named


def _missing_announcements(missing: list[Needed]) -> str:
    months: dict[str, list[str]] = {}
    for each in missing:
        months.setdefault(f"{each.tariff}, «{each.name}»", []).append(f"{each.month:%m/%Y}")
    named = "· ".join(f"{figure}: {', '.join(its)}" for figure, its in months.items())
    return _("Λείπουν μηνιαίες ανακοινώσεις. %s. Όσοι λογαριασμοί τις χρειάζονται κρατούνται.") % named


def _municipal_trouble(charged: list[int]) -> str:
    if not MunicipalRate.objects.exists():
        return _("Κανένας δήμος δεν έχει συντελεστές, οπότε κανένας λογαριασμός δεν έχει δημοτικά τέλη, φόρο και ΤΑΠ.")
    names = list(Municipality.objects.filter(pk__in=charged, rates=None).values_list("name", flat=True))
    named = ", ".join(names[:MOST_NAMED]) + ("…" if names[MOST_NAMED:] else "")
    return named and _("Δήμοι χωρίς συντελεστές: %s. Οι λογαριασμοί των παροχών τους κρατούνται.") % named
