"""What the general discounts share: of which charges, on what condition, and for how long."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from revma.period import Period
from tariffs.pricing.charges import Selection
from tariffs.pricing.options import OPTION, OPTION_NAMES
from tariffs.pricing.params import COUNT, FLAG, TEXT, Choice, Choices, param
from tariffs.pricing.rule import Part, Rule
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.wording import gettext_noop as _

if TYPE_CHECKING:
    from tariffs.pricing.terms import Terms

WHEN = Choice(
    {
        "always": _("πάντα"),
        "punctual": _("σε κάθε λογαριασμό που εξοφλείται εμπρόθεσμα"),
        "on_time_cycle": _("στον εκκαθαριστικό εμπρόθεσμου κύκλου"),
    }
)
CUSTOMER = Choice({"new": _("νέους πελάτες"), "existing": _("παλιούς πελάτες")})
SUBJECTS = {
    "energy": ("day", "night"),
    "day": ("day",),
    "night": ("night",),
    "fee": ("fee",),
    "fee_and_energy": ("fee", "day", "night"),
}
OF = Choice(
    {
        "energy": _("ενέργεια"),
        "day": _("ενέργεια ημέρας"),
        "night": _("ενέργεια νύχτας"),
        "fee": _("πάγιο"),
        "fee_and_energy": _("πάγιο και ενέργεια"),
    }
)
# Billing recovers a late bill's discount by its code.
CODES = {"always": "discount", "punctual": "punctuality_discount", "on_time_cycle": "on_time_discount"}


@dataclass(frozen=True, kw_only=True)
class Conditional(Rule):
    many = benefit = True

    of: str = param(_("σε"), OF, "energy")
    when: str = param(_("πότε"), WHEN, "always")
    option: str = param(_("μόνο με"), OPTION, "", given_helps=False)
    options: tuple[str, ...] = param(_("μόνο με όλα μαζί"), Choices(OPTION), (), rare=True, given_helps=False)
    tier: int | None = param(_("μόνο στο κλιμάκιο"), COUNT, None, helps=None, rare=True)
    customer: str = param(_("μόνο για"), CUSTOMER, "", rare=True, given_helps=False)
    first_days: int | None = param(_("ως την ημέρα της διάρκειας"), COUNT, None, helps=True, rare=True)
    after_days: int | None = param(_("μετά την ημέρα της διάρκειας"), COUNT, None, rare=True)
    after_first_bill: bool = param(_("από τον δεύτερο λογαριασμό"), FLAG, False, rare=True, given_helps=False)
    announced: str = param(_("μηνιαία ανακοίνωση με όνομα"), TEXT, "", rare=True)
    afterwards: bool = param(_("που βγαίνει μετά τον μήνα της"), FLAG, False, rare=True)
    name: str = param(_("όνομα στον λογαριασμό"), TEXT, "", rare=True)

    def __post_init__(self) -> None:
        # JSON and forms give a list, which would compare unequal to the same options read from a file.
        object.__setattr__(self, "options", Choices(OPTION).check(self.options))

    @property
    def _needed(self) -> list[str]:
        return [name for name in OPTION_NAMES if name == self.option or name in self.options]

    @property
    def selection(self) -> Selection:
        return Selection(SUBJECTS[self.of], self.tier)

    @property
    def code(self) -> str:
        return CODES[self.when]

    @property
    def line_name(self) -> str:
        name = self.name or ("Έκπτωση" if self.when == "always" else "Έκπτωση συνέπειας")
        details = [" και ".join(OPTION_NAMES[each] for each in self._needed)] if self._needed else []
        details += [OF.labels[self.of], *([f"{self.tier}ο κλιμάκιο"] if self.tier else [])]
        return f"{name} ({', '.join(details)})"

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.first_days and self.after_days and self.first_days <= self.after_days:
            yield "first_days", _("Η έκπτωση τελειώνει πριν αρχίσει.")
        if self.afterwards and not self.announced:
            yield "afterwards", _("Δώστε και το όνομα της μηνιαίας ανακοίνωσης.")

    @classmethod
    def faults_in(cls, rows: Sequence[Self], terms: "Terms") -> Iterator[str]:
        """A discount of charges that the version does not have would silently give nothing, or too much."""
        # Blocks have the kWh beyond their limit as a second tier.
        tiers = (len(its) if kind.many else 2 for kind, its in terms.rules.items() if Part.ROOM_FOR_NIGHT in kind.gives)
        highest = max(tiers, default=0)
        for row in rows:
            if row.of == "fee" and not terms.has(Part.FEE):
                yield _("Η έκπτωση αφορά το πάγιο, αλλά η έκδοση δεν έχει πάγιο.")
            if row.tier and (row.tier > highest or row.of in ("fee", "night")):
                yield _("Η έκπτωση αφορά κλιμάκιο που δεν υπάρχει σε αυτή τη χρέωση.")
            if row.tells_night_from_day() and terms.counts_night_as_day:
                yield Part.NIGHT_PRICE.value

    def rewards_on_time_cycle(self) -> bool:
        return self.when == "on_time_cycle"

    def follows_the_term(self) -> bool:
        return bool(self.customer) or self.after_first_bill

    def tells_night_from_day(self) -> bool:
        return self.of in ("day", "night")

    def granted(
        self, sheet: Sheet, days: Period, figure: Decimal | None
    ) -> Iterator[tuple[Period, date | None, Decimal]]:
        """The days on which it is earned, each with its figure, and its month if that figure is announced."""
        for part in self._earned(sheet, days):
            if not self.announced:
                yield from [(part, None, figure)] if figure else []
            elif sheet.charges(self.selection, part):
                for each, month in sheet.months(part):
                    if value := sheet.announced(self.announced, each, month, figure, afterwards=self.afterwards):
                        yield each, month, value

    def _earned(self, sheet: Sheet, days: Period) -> list[Period]:
        case = sheet.case
        paid = {
            "always": True,
            "punctual": case.bill_on_time,
            "on_time_cycle": case.cycle_on_time and not case.estimate,
        }
        customer = "new" if case.new_customer or case.signed_as_new else "existing"
        if not paid[self.when] or self.customer not in ("", customer):
            return []
        first = case.term_start + timedelta(self.after_days) if self.after_days else date.min
        last = case.term_start + timedelta(self.first_days - 1) if self.first_days else date.max
        within = days.overlap(Period(first, last))
        if within and self.after_first_bill:
            within = case.days_after_first_bill(within)
        earned = [within] if within else []
        for option in self._needed:
            earned = [part for each in earned for part in case.days_with(option, each)]
        return earned
