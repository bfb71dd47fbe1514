"""What looks like a slip in a version's rules, whether they were typed or imported."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from tariffs import usual
from tariffs.pricing.params import params_of
from tariffs.pricing.terms import Terms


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
