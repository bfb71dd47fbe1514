"""Statutory charges, and their dated rates."""

from collections import Counter
from datetime import date
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import checks, levies
from billing.imports.base import Importer, check, choice, pick
from billing.imports.sets import Added, SetImporter
from revma import future, greek
from revma.period import DAY
from revma.tables.read import Column, Row
from revma.tables.values import day, flag, number, text
from tariffs import sets
from tariffs.models import Category, Municipality, Rate, StatutoryCharge
from tariffs.pricing.lines import SECTION_NAMES, TAXABLE
from tariffs.pricing.rates import CHARGE_NAMES, HOURLY, UNIT_NAMES, USE_NAMES, whom_for
from tariffs.pricing.statutory import BASE_NAMES

_SHORT_SECTIONS = {"regulated": ("ρυθμιζόμενη",), "excise": ("φόρος κατανάλωσης",), "third_party": ("υπέρ τρίτων",)}


class _Announced(Importer):
    """For what is announced before it applies, so that a day in the near future is no slip."""

    def check_dates(self, row: Row) -> None:
        days = [row.values[key] for key in self.dated if key in row.values]
        if any(future.too_far(each) or not checks.plausible_year(each) for each in days):
            super().check_dates(row)

    def _warn_if_billed(self, row: Row, since: date) -> None:
        if levies.billed_since(since):
            message = _("Έχουν ήδη εκδοθεί λογαριασμοί για ημέρες από τις %s. Όσοι αλλάζουν θα πάνε στις διορθώσεις.")
            self.warn(row, message % greek.day(since))


class ChargeImporter(_Announced):
    label, permission = gettext_lazy("Χρεώσεις του νόμου"), "tariffs.add_statutorycharge"
    dated = ("first_day",)
    columns = (
        Column("code", text, ("Κωδικός",), True, "green_levy"),
        Column("label", text, ("Όνομα", "Όνομα στον λογαριασμό", "name"), True, "Δοκιμαστικό τέλος"),
        Column(
            "section",
            choice(**{key.value: (name, *_SHORT_SECTIONS.get(key, ())) for key, name in SECTION_NAMES.items()}),
            ("Ενότητα",),
            True,
            "υπέρ τρίτων",
        ),
        Column("base", choice(**{key.value: (name,) for key, name in BASE_NAMES.items()}), ("Βάση",), True, "ανά kWh"),
        Column("vat", flag, ("ΦΠΑ",), example="όχι"),
        Column("special_duty", flag, ("Ειδικό τέλος", "Ειδικό τέλος 5‰"), example="όχι"),
        Column("beneficiary", text, ("Δικαιούχος",), True, "Δοκιμαστικό Ταμείο"),
        Column("first_day", day, ("Πρώτη ημέρα", "Ισχύει από", "Από", "from"), True, "01/01/2025", blank=True),
        Column("last_day", day, ("Τελευταία ημέρα", "Έως")),
        Column("source", text, ("Πηγή", "Τεκμηρίωση", "evidence"), True, "ΦΕΚ Α 1/2025"),
        Column("account", text, ("Λογαριασμός καθολικού",)),
        Column("explanation", text, ("Εξήγηση",)),
        Column("municipal", flag, ("Αποδίδεται στον δήμο",)),
        Column("social_waiver", choice(a=("α",), abc=("αβγ", "κάθε ΚΟΤ")), ("Απαλλαγή ΚΟΤ",)),
        Column("on_own_production", flag, ("Και στην ιδιοκατανάλωση",)),
        Column("estimate_may_omit", flag, ("Έναντι χωρίς τιμή",)),
    )

    def take(self, rows: list[Row]) -> None:
        for row in rows:
            if stored := StatutoryCharge.objects.filter(code=row.values["code"]).first():
                self._repeat(row, stored)
            else:
                self._add(row)

    def _add(self, row: Row) -> None:
        # Unless the row says otherwise, it is taxed like the rest of its section.
        taxes = dict.fromkeys(("vat", "special_duty"), row.values["section"] in TAXABLE)
        charge = StatutoryCharge(**taxes | row.values)
        try:
            levies.check_code(charge.code)
        except ValidationError as error:
            row.fault("code", error.messages[0])
        if check(charge, row):
            levies.add(charge)
            self.journal.added(row.number, charge, str(charge))
            self.added += 1
            self.note(
                row, _("Η χρέωση «%s» δεν έχει ακόμη τιμή. Οι λογαριασμοί των ημερών της θα την περιμένουν.") % charge
            )
            self._warn_if_billed(row, row.values["first_day"])

    def _repeat(self, row: Row, stored: StatutoryCharge) -> None:
        """Checks that the row says what is stored. It may add a last day, which ends the charge."""
        ends = "last_day" in row.values and not stored.last_day and self.may("tariffs.change_statutorycharge")
        same = {key: getattr(stored, key) for key in row.values if key != "last_day" or not ends}
        self.repeats(row, same, _("Διορθώνεται από τη διαχείριση."))
        if ends and not row.faults:
            self.unchanged -= 1
            stored.last_day = row.values["last_day"]
            if check(stored, row):
                stored.save()
                self.journal.changed(row.number, stored, str(stored), {"last_day": None})
                self.added += 1
                self._warn_if_billed(row, row.values["last_day"] + DAY)


class RateImporter(_Announced, SetImporter):
    label, permission = gettext_lazy("Ρυθμιζόμενες τιμές και φόροι"), "tariffs.add_rate"
    dated, when, place = ("from",), "from", ("register", "above_kwh")
    columns = (
        Column("charge", text, ("Χρέωση",), True, "ert"),
        Column(
            "use",
            choice(
                household=("οικιακή", "οικιακό", "οικιακός", USE_NAMES["household"]),
                business=("επαγγελματική", "επαγγελματικό", "επαγγελματικός", USE_NAMES["business"]),
                hourly=("ωριαίος", USE_NAMES[HOURLY]),
            ),
            ("Χρήση",),
        ),
        Column("register", choice(day=("ημέρα", "ημέρας"), night=("νύχτα", "νύχτας")), ("Ζώνη",)),
        Column("from", day, ("Ισχύει από", "Από", "valid_from"), True, "01/01/2025"),
        Column("unit", choice(**{key: (name,) for key, name in UNIT_NAMES.items()}), ("Μονάδα",), True, "€/έτος"),
        Column("above_kwh", number, ("Πάνω από kWh",), unit="kwh"),
        Column("rate", number, ("Τιμή",), True, "36", unit="eur/kwh"),
        Column("evidence", text, ("Τεκμηρίωση", "Πηγή", "source"), True, "Παράδειγμα, χωρίς επιβεβαίωση"),
        Column("category", text, ("Κατηγορία", "Κατηγορία χρεώσεων")),
        Column("municipality", text, ("Δήμος",)),
    )

    @cached_property
    def _charges(self) -> dict[str, str]:
        """Returns the codes by folded name and code. A name that two charges share gives neither."""
        names = CHARGE_NAMES | dict(StatutoryCharge.objects.values_list("code", "label"))
        shared = Counter(map(greek.fold, names.values()))
        by_name = {
            word: code if shared[word] == 1 else "" for code, name in names.items() if (word := greek.fold(name))
        }
        return by_name | {code: code for code in names}

    @cached_property
    def _municipalities(self) -> dict[str, Municipality]:
        return {greek.fold(each.name): each for each in Municipality.objects.all()}

    def take(self, rows: list[Row]) -> None:
        self._categories = {word: each.code for word, each in Category.by_spelling().items()}
        # Before the sets are formed: a row with a misspelt name may belong to any of them.
        for row in rows:
            if greek.fold(charge := row.values["charge"]) not in self._charges:
                row.fault("charge", _("Άγνωστη χρέωση «%s». Καταχωρίστε πρώτα τη χρέωση.") % charge)
            elif not self._charges[greek.fold(charge)]:
                row.fault("charge", _("Δύο χρεώσεις έχουν το όνομα «%s». Δώστε τον κωδικό.") % charge)
            if (town := row.values.get("municipality")) and greek.fold(town) not in self._municipalities:
                row.fault("municipality", _("Άγνωστος δήμος «%s». Καταχωρίστε πρώτα τον δήμο.") % town)
        super().take([row for row in rows if not row.faults])

    def set_of(self, row: Row) -> dict[str, Any]:
        charge, category, town = (greek.fold(row.values.get(key, "")) for key in ("charge", "category", "municipality"))
        use, category = whom_for(row.values.get("use", ""), self._categories.get(category, category))
        whom = {"municipality": town, "category": category, "use": use}
        return {
            "from": row.values.get("from"),
            "charge": self._charges.get(charge),
            "unit": row.values.get("unit"),
        } | whom

    def may_lack(self, rows: list[Row], faulty: Row) -> bool:
        # A rate with no register has no tiers either, so it is a whole set.
        alone = faulty.values and not {"register", "above_kwh"} & {*faulty.values, *dict(faulty.faults)}
        return not alone and any("register" in row.values for row in rows) and super().may_lack(rows, faulty)

    def store(self, rows: list[Row]) -> list[Added]:
        name, added = self.set_of(rows[0]), self._new_category(rows[0])
        if rows[0].faults:
            for row in rows[1:]:
                row.fault(*rows[0].faults[0])
            return []
        category = name["category"] and Category.by_spelling()[greek.fold(name["category"])].code
        shared = {key: name[key] for key in ("charge", "unit", "use")} | {"valid_from": name["from"]}
        shared |= {"category": category, "municipality": self._municipalities.get(name["municipality"])}
        stored = {(each.register, each.above_kwh): each for each in Rate(**shared).fellows()}
        for row in sorted(rows, key=lambda row: (row.values.get("register", ""), row.values.get("above_kwh", 0))):
            rate = Rate(**shared, **pick(row, "register", "above_kwh", "rate", "evidence"))
            if same := stored.get((rate.register, rate.above_kwh)):
                self.repeats(row, {"rate": same.rate}, _("Διορθώνεται από τη διαχείριση."))
            elif check(rate, row, {"valid_from": "from"}):
                rate.confirmed = Rate.vouches(rate.evidence)
                rate.save()
                stored[rate.register, rate.above_kwh] = rate
                added.append((row, rate))
        if added and not any(row.faults for row in rows) and (fault := sets.first_tier_fault(list(stored.values()))):
            begun = {register for register, above in stored if not above}
            next((row for row in rows if row.values.get("register", "") not in begun), rows[0]).fault(
                "above_kwh", fault
            )
        return added

    def _new_category(self, row: Row) -> list[Added]:
        typed = row.values.get("category")
        if not typed or greek.fold(typed) in Category.by_spelling():
            return []
        category = Category(code=typed, name=typed)
        if not self.may("tariffs.add_category"):
            row.fault("category", _("Άγνωστη κατηγορία «%s».") % typed)
        if not check(category, row, {"code": "category", "name": "category"}):
            return []
        category.save()
        return [(row, category)]

    def review(self, added: list[Added]) -> None:
        rates = [(row, record) for row, record in added if isinstance(record, Rate)]
        for row, category in (each for each in added if each not in rates):
            self.note(row, _("Δημιουργήθηκε η κατηγορία «%s».") % category)
        for row, rate in rates:
            for doubt in checks.rate_doubts(rate):
                self.warn(row, doubt)
        row, rate = rates[0]
        whole = list(rate.fellows())
        for doubt in (*sets.dropped_tiers(whole), *sets.lone_register(whole)):
            self.warn(row, doubt)
        self._warn_if_billed(row, rate.valid_from)
