"""What a tariff's kWh cost in one month, found by pricing a consumption in each of its tiers."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from revma import greek
from revma.errors import Refused
from revma.period import DAY, Period, add_months
from tariffs.catalogue import Catalogue
from tariffs.models import Tariff
from tariffs.pricing.case import Case, Site, StandIn, Usage
from tariffs.pricing.charges import ENERGY, FEE, POWER, Charge, Unit
from tariffs.pricing.kwh_price import KwhPrice
from tariffs.pricing.options import OPTION_NAMES
from tariffs.pricing.rates import Rates
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.supply import fill_sheet
from tariffs.pricing.terms import Terms

KEYS = ("month", "code", "name", "colour", "charge", "unit", "listed", "on_time", "with_options", "note")
PROBE_KWH, PROBE_KW = Decimal(1000), Decimal(100)
UNITS = {
    Unit.FEE: gettext_noop("€/30 ημέρες"),
    Unit.KW: gettext_noop("€/kW/30 ημέρες"),
    Unit.KWH: "€/kWh",
    Unit.BLOCK: gettext_noop("€ ανά δέσμη"),
}


class Row(NamedTuple):
    charge: str
    unit: str
    # For a late payer with no option, for a punctual one, and for a punctual one with every option.
    listed: Decimal
    on_time: Decimal
    with_options: Decimal


class Priced(NamedTuple):
    tariff: Tariff
    rows: list[Row]
    # Why it has no rows, or what else a reader of them must know.
    note: str


def floating_prices(catalogue: Catalogue, month: date) -> Iterator[Priced]:
    last = add_months(month, 1) - DAY
    for tariff in catalogue.tariffs.values():
        if tariff.floating and catalogue.has_version(tariff.code, last):
            try:
                terms = catalogue.terms(catalogue.version_for(tariff.code, last))
                if not terms.by_intervals:
                    yield Priced(tariff, *prices(terms, tariff.use, month, catalogue.rates))
            except Refused as error:
                yield Priced(tariff, [], str(error))


def records(catalogue: Catalogue, month: date) -> Iterator[list[object]]:
    """Under `KEYS`."""
    for tariff, rows, note in floating_prices(catalogue, month):
        for row in [*map(list, rows)] or [[None] * len(Row._fields)]:
            yield [f"{month:%Y-%m}", tariff.code, tariff.name, tariff.colour, *row, note]


def prices(terms: Terms, use: str, month: date, rates: Rates) -> tuple[list[Row], str]:
    """For a customer in the second year, who has used up any introductory price."""
    period, since = Period(month, add_months(month, 1) - DAY), add_months(month, -12)
    for figure in terms.figures().values():
        if not (figure.optional or figure.afterwards) and month not in terms.announced.get(figure.name, {}):
            raise Refused(_("Λείπει η ανακοίνωση «%s».") % figure.name)
    site, parts = Site(use, Decimal(8)), ((period, replace(terms, clause=None)),)
    limits = sorted({limit for rule in terms.rows() if (limit := getattr(rule, "up_to_kwh", None))})
    beyond = (max(limits, default=0) + PROBE_KWH) * period.days / 30
    # Each price, with the highest limit up to which it is met. None: there is no such limit.
    found: dict[Row, Decimal | None] = {}
    stand_ins: set[StandIn] = set()
    for limit, usage in (
        *((each, Usage(each * period.days / 30, max_kw=PROBE_KW)) for each in limits),
        (None, Usage(beyond, beyond, PROBE_KW)),
    ):
        sheets = _sheets(Case(period, usage, site, parts, since, since, projection=True), rates)
        stand_ins.update(*(each.stand_ins for each in sheets))
        charges = ([one for of in (FEE, POWER, ENERGY) for one in each.charges(of, period)] for each in sheets)
        for same in zip(*charges, strict=True):
            net = (_net(*each) for each in zip(sheets, same, strict=True))
            found[Row(_label(same[0]), _(UNITS[same[0].unit]), *net)] = limit
    rows = [
        row._replace(charge=f"{row.charge}, {_('για κατανάλωση έως')} {greek.kwh(limit)}") if limit else row
        for row, limit in sorted(found.items(), key=lambda each: each[0].unit != _(UNITS[Unit.FEE]))
    ]
    return rows, " ".join(dict.fromkeys(_notes(terms, stand_ins)))


def _notes(terms: Terms, stand_ins: set[StandIn]) -> Iterator[str]:
    for each in sorted(stand_ins):
        if each.announced:
            yield _("Προσωρινή: η ανακοίνωση «%s» του μήνα δεν έχει βγει.") % each.series
        else:
            yield _("Προσωρινή: η χονδρική του μήνα δεν έχει βγει.")
    if terms.clause:
        yield _("Χωρίς τη ρήτρα χονδρικής.")
    for rule in terms.rows():
        if isinstance(rule, KwhPrice) and rule.first_price is not None:
            figures = {"days": rule.first_days, "price": greek.price(rule.first_price)}
            yield _("Τις πρώτες %(days)s ημέρες: %(price)s €/kWh.") % figures
    yield from map(_, terms.demands().values())


def _sheets(case: Case, rates: Rates) -> list[Sheet]:
    """One for each of a row's prices."""
    late = replace(case.terms, on_time_prices=None)
    return [
        fill_sheet(replace(case, parts=((case.period, late),), cycle_on_time=False, bill_on_time=False), rates),
        fill_sheet(case, rates),
        fill_sheet(replace(case, options=tuple((name, case.period) for name in OPTION_NAMES)), rates),
    ]


def _net(sheet: Sheet, charge: Charge) -> Decimal:
    price = charge.price
    for each in sheet.entries:
        if isinstance(each, Charge) and each.reduces and each.reduces.holds(charge):
            if each.unit == Unit.EUROS:
                price += each.price * (charge.base_price if each.of_base else price)
            elif each.unit == charge.unit:
                price += each.price
            price = max(price, min(charge.price, Decimal(0)))
    return Decimal(f"{round(price, 6).normalize():f}")


def _label(charge: Charge) -> str:
    names = {"fee": _("Πάγιο"), "power": _("Χρέωση ισχύος"), "night": _("Ενέργεια νύχτας")}
    name = names.get(charge.subject, _("Ενέργεια"))
    return f"{name}, {charge.part}" if charge.part else name
