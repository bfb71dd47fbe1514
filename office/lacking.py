"""Puts the rates that will be lacking into a few sentences, each with the page where they are entered."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from billing.insight.lacking import Kinds, Lack, lacking_rates
from office.rate_links import new_rate_url
from office.steps import url_of
from revma import greek
from revma.period import Period
from tariffs.catalogue import Catalogue
from tariffs.models import BillingConventions, Category, Municipality, MunicipalRate, Rate, StatutoryCharge
from tariffs.pricing.rates import HOURLY, MUNICIPAL_COLUMNS, USE_NAMES, CannotPrice, RateKey, rate_keys

_MOST_NAMED, _MOST_LINKED = 5, 100
# All that the answer depends on, besides the supplies.
_READ = (StatutoryCharge, Rate, Category, Municipality, MunicipalRate, BillingConventions)


class Sentence(NamedTuple):
    text: str
    # The permission and the page, for looking and for entering.
    view: tuple[str, str]
    fix: tuple[str, str]


def sentences(kinds: Kinds) -> tuple[Sentence, ...]:
    """Returns one for each day and group of supplies, with all the charges that they lack from it."""
    if not kinds:
        return ()
    tables = tuple(repr(list(model._default_manager.order_by("pk").values_list())) for model in _READ)
    return _remembered(kinds, tables, get_language())


# Trying every municipality in the country takes a second, and reading these tables a few milliseconds.
@lru_cache(maxsize=2)
def _remembered(kinds: Kinds, tables: tuple[str, ...], language: str) -> tuple[Sentence, ...]:
    return tuple(_sentences(kinds))


def _sentences(kinds: Kinds) -> Iterator[Sentence]:
    catalogue, by_charge, by_whom = Catalogue(), defaultdict(list), defaultdict(list)
    for lack in lacking_rates(kinds, catalogue):
        by_charge[lack.day, lack.charge.code].append(lack)
    for (day, code), lacks in by_charge.items():
        whom = tuple(sorted({_whom(lack, catalogue) for lack in lacks}))
        by_whom[day, whom, code in MUNICIPAL_COLUMNS, lacks[0].charge.estimate_may_omit].append(lacks)
    for (day, whom, in_columns, may_omit), charges in by_whom.items():
        more = [_("και %s ακόμη") % len(whom[_MOST_NAMED:])] if whom[_MOST_NAMED:] else []
        figures = {
            "day": greek.day(day),
            "charges": ", ".join(f"«{_(lacks[0].charge.label)}»" for lacks in charges),
            "whom": "· ".join([*whom[:_MOST_NAMED], *more]),
        }
        text = _("Από τις %(day)s δεν έχει τιμή: %(charges)s, για: %(whom)s. Οι λογαριασμοί τους θα την περιμένουν.")
        if may_omit:
            text = _("Από τις %(day)s δεν έχει τιμή: %(charges)s, για: %(whom)s. "
                     "Οι έναντι θα εκδίδονται χωρίς αυτήν, και οι εκκαθαριστικοί θα την περιμένουν.")  # fmt: skip
        yield Sentence(text % figures, *(_towns(charges[0]) if in_columns else _rates(charges[0], day, catalogue)))


def _whom(lack: Lack, catalogue: Catalogue) -> str:
    kind = lack.kind
    town = catalogue.municipalities.get(kind.municipality_id)
    category = None if lack.charge.municipal else catalogue.rates.categories.get(kind.category or "")
    words = (
        town and _("δήμος %s") % town,
        _("κατηγορία %s") % category if category else not kind.hourly_meter and _(USE_NAMES[kind.use]),
        kind.hourly_meter and _(USE_NAMES[HOURLY]),
        kind.night and _("νύχτα"),
    )
    return ", ".join(word for word in words if word)


def _towns(lacks: list[Lack]) -> list[tuple[str, str]]:
    ids, url = sorted({lack.kind.municipality_id or 0 for lack in lacks}), url_of(Municipality, "changelist")
    if len(ids) == 1:
        url = url_of(Municipality(pk=ids[0]))
    elif len(ids) <= _MOST_LINKED:
        url += f"?id__in={','.join(map(str, ids))}"
    return [("tariffs.view_municipality", url), ("tariffs.change_municipality", url)]


def _rates(lacks: list[Lack], day: date, catalogue: Catalogue) -> list[tuple[str, str]]:
    """Leads to the first rate that is lacking or, for a charge that has none at all, to one for everybody."""
    _day, charge, kind = lacks[0]
    use, town = HOURLY if kind.hourly_meter else kind.use, catalogue.municipalities.get(kind.municipality_id)
    category = "" if charge.municipal else kind.category or ""
    keys = [
        RateKey.of(charge.code, key.unit, use, key.register, category, town.name if town else "")
        for key in rate_keys(charge.code, catalogue.rates.charges)
        if key.use == use
    ]
    key = next((key for key in keys if not _has_rate(key, day, catalogue)), keys[0])
    if not Rate.objects.filter(charge=charge.code).exists() and not kind.hourly_meter:
        key, day = RateKey(key.charge, key.unit), charge.first_day or day
    listed = f"{url_of(Rate, 'changelist')}?charge__exact={charge.code}"
    return [("tariffs.view_rate", listed), ("tariffs.add_rate", new_rate_url(Rate(**key._asdict()), day))]


def _has_rate(key: RateKey, day: date, catalogue: Catalogue) -> bool:
    try:
        return bool(catalogue.rates.tiers(key, Period(day, day)))
    except CannotPrice:
        return False
