"""Checks of rows that hold only together: a date's rates and a month's subsidy. Screens and files share them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from django.utils.translation import gettext as _

from revma import greek
from revma.period import add_months
from tariffs.models import Rate, Subsidy
from tariffs.pricing.rates import REGISTER_NAMES


def first_tier_fault(rates: Sequence[Rate]) -> str:
    """Says which register of a set has no rate for its first kWh, if any has none."""
    begun = {rate.register for rate in rates if not rate.above_kwh}
    lacking = next((rate for rate in rates if rate.register not in begun), None)
    return _("%s: λείπει το πρώτο κλιμάκιο, από 0 kWh.") % lacking if lacking else ""


def dropped_tiers(rates: Sequence[Rate]) -> Iterator[str]:
    """Names each register of a set that has fewer tiers than on the day before."""
    message = _("%(what)s: τα κλιμάκια ήταν %(before)s και γίνονται %(now)s. Η νέα ημερομηνία αντικαθιστά όλα τα "
                "παλιά, οπότε όσα δεν δίνονται καταργούνται.")  # fmt: skip
    for register, count in Counter(rate.register for rate in rates).items():
        rate = next(each for each in rates if each.register == register)
        if count < (before := _tiers_before(rate, [each.pk for each in rates if each.pk])):
            yield message % {"what": rate, "before": before, "now": count}


def _tiers_before(rate: Rate, own: list[int]) -> int:
    earlier = Rate.objects.filter(charge=rate.charge, valid_from__lt=rate.valid_from).exclude(pk__in=own)
    rows = list(earlier.select_related("municipality"))
    for key in rate.key.with_fallbacks():
        if starts := [each.valid_from for each in rows if each.key == key]:
            return starts.count(max(starts))
    return 0


def lone_register(rates: Sequence[Rate]) -> Iterator[str]:
    """Asks about a set that prices the day and not the night, or the night and not the day."""
    given = {rate.register for rate in rates}
    if len(given) == 1 and "" not in given:
        (other,) = set(REGISTER_NAMES) - given
        message = _("%(what)s: από την ίδια ημέρα δεν δίνεται τιμή και για τη ζώνη «%(other)s».")
        yield message % {"what": rates[0], "other": _(REGISTER_NAMES[other])}


def dropped_subsidy_tiers(rows: Sequence[Subsidy]) -> Iterator[str]:
    """Asks about a month's subsidy that has fewer tiers than the month before, for a colour that both have."""
    first = rows[0]
    earlier = first.series().filter(month=add_months(first.month, -1)).exclude(pk__in=[r.pk for r in rows if r.pk])
    before, now = _tiers_by_colour(earlier), _tiers_by_colour(rows)
    if colour := next((colour for colour in now if now[colour] < before[colour]), None):
        message = _("%(what)s: τα κλιμάκια είναι %(now)s, ενώ τον προηγούμενο μήνα ήταν %(before)s. Κάθε μήνας "
                    "χρειάζεται όλα τα δικά του.")  # fmt: skip
        yield message % {"what": first, "before": before[colour], "now": now[colour]}


def narrowed_subsidy_tiers(new: Subsidy, stored: Iterable[Subsidy]) -> Iterator[str]:
    """Asks about a tier that takes the first kWh of a stored one, since each begins where the one below it ends."""
    limit = new.up_to_kwh
    above = (each for each in stored if limit and (each.up_to_kwh is None or each.up_to_kwh > limit))
    if limit and any(set(each.colours) & set(new.colours) for each in above):
        message = _("%(what)s: υπάρχει ήδη κλιμάκιο με μεγαλύτερο όριο, που θα αρχίζει πλέον από τις %(limit)s kWh.")
        yield message % {"what": new, "limit": greek.number(limit)}


def _tiers_by_colour(rows: Iterable[Subsidy]) -> Counter[str]:
    return Counter(colour for row in rows for colour in row.colours)
