"""What looks like a slip in a version's rules, whether they were typed or imported."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from revma import greek
from tariffs import usual
from tariffs.models import Colour, Tariff, Use
from tariffs.pricing.kinds.fee_bands import FeeBand
from tariffs.pricing.params import params_of
from tariffs.pricing.terms import Terms
from tariffs.store import terms_of

_HIGHEST_GREEN_FEE = Decimal(5)


def rule_doubts(new: Terms, previous: Terms | None = None, saved: Terms | None = None) -> Iterator[str]:
    """`saved` is the same version before this edit. What it already had was asked about then."""
    before = ((_("Στην προηγούμενη έκδοση"), previous), (_("Πριν από την αλλαγή"), saved))
    for kind, rows in new.rules.items():
        for name, param in params_of(kind).items():
            kept = [getattr(row, name) for row in saved.of(kind)] if saved else []
            # Rows are compared by their place, which means nothing once one has come or gone.
            alike = [(label, old.of(kind)) for label, old in before if old and len(old.of(kind)) == len(rows)]
            for place, row in enumerate(rows):
                olds = [(label, getattr(old[place], name)) for label, old in alike[-1 if rows[1:] else 0 :]]
                if (its := row.usual(name)) and (value := getattr(row, name)) is not None and value not in kept:
                    range_ = usual.of_param(its, covers_kwh=bool(new.included_kwh(30)))
                    if doubt := range_.doubt(f"{_(kind.title)}, {_(param.label)}", value, *olds):
                        yield doubt


def legal_doubts(tariff: Tariff, new: Terms, accepted: Terms | None = None) -> list[str]:
    """What breaks article 138Α of law 4951/2022, unless the `accepted` terms did so in the same way.

    The article's title speaks of 2024, so it may no longer bind: hence a question, and no refusal.
    """
    known = set(_against_the_law(tariff, accepted)) if accepted else set()
    return [doubt for doubt in _against_the_law(tariff, new) if doubt not in known]


def relabelling_doubts(old: Tariff, new: Tariff) -> list[str]:
    """What another colour, use or `floating` makes the tariff's latest version break."""
    if (old.colour, old.use, old.floating) == (new.colour, new.use, new.floating):
        return []
    latest = terms_of(old.versions.filter(published=True).order_by("-valid_from")[:1]).values()
    known = {doubt for terms in latest for doubt in _against_the_law(old, terms)}
    return [doubt for terms in latest for doubt in _against_the_law(new, terms) if doubt not in known]


def _against_the_law(tariff: Tariff, terms: Terms) -> Iterator[str]:
    fees = [row.fee for row in terms.of(FeeBand)]
    if standing := terms.standing:
        fees += [standing.single_phase, standing.three_phase]
    if (tariff.colour, tariff.use) == (Colour.GREEN, Use.HOUSEHOLD) and fees and max(fees) > _HIGHEST_GREEN_FEE:
        message = _("Το πάγιο είναι %s. Ο ν. 4951/2022, άρθρο 138Α, ορίζει έως 5 € για το πράσινο οικιακό τιμολόγιο.")
        yield message % greek.euros(max(fees))
    fixed = tariff.colour == Colour.BLUE and not tariff.floating and not any(rule.varies() for rule in terms.rows())
    if not fixed and any(row.amount or row.percent_of_savings for row in terms.exit_fees):
        yield _("Ο ν. 4951/2022, άρθρο 138Α, επιτρέπει ρήτρα αποχώρησης μόνο με σταθερή τιμή, και αυτή δεν είναι.")
