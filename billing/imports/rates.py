"""Wholesale prices, subsidies and municipalities' rates."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import checks
from billing.imports import island_vat
from billing.imports.base import USE, Importer, check, choice, pick, words
from billing.imports.sets import Added, SetImporter
from revma import greek
from revma.tables.read import Column, Row
from revma.tables.values import Cell, day, flag, month, number, text
from tariffs import sets, usual
from tariffs.models import SERIES, Category, Colour, Municipality, MunicipalRate, Subsidy, WeightedPrice, WholesalePrice
from tariffs.pricing.rates import WEIGHTED, whom_for

MUNICIPAL_RATES = ("fee_rate", "tax_rate", "levy_rate", "development_rate")


class PriceImporter(Importer):
    label, permission = gettext_lazy("Τιμές χονδρικής"), "tariffs.add_wholesaleprice"
    dated = ("month",)
    columns = (
        Column("month", month, ("Μήνας",), True, "2025-01"),
        Column(
            "eur_mwh",
            number,
            ("Τιμή (€/MWh)", "€/MWh", "Μέση τιμή", "Τιμή χονδρικής", "price"),
            True,
            "100,50",
            unit="eur/mwh",
        ),
        Column("series", choice(plain=("mean", "απλή"), weighted=("σταθμισμένη",)), ("Σειρά",)),
    )

    def take(self, rows: list[Row]) -> None:
        for series, model in SERIES.items():
            self._take(model, [row for row in rows if (row.values.get("series") == WEIGHTED) == (series == WEIGHTED)])

    def _take(self, model: type[WholesalePrice | WeightedPrice], rows: list[Row]) -> None:
        stored: dict[date, Any] = model.objects.in_bulk(field_name="month")
        added = []
        for row in rows:
            if same := stored.get(row.values["month"]):
                self.repeats(row, {"eur_mwh": same.eur_mwh}, _("Διορθώνεται από τη διαχείριση."))
            elif check(price := model(**pick(row, "month", "eur_mwh")), row):
                price.save()
                self.journal.added(row.number, price, str(price))
                stored[price.month] = price
                added.append((row, price))
        self.added += len(added)
        known = {each.month: each.eur_mwh for each in stored.values()}
        for row, price in added:
            for doubt in checks.wholesale_doubts(price, known):
                self.warn(row, doubt)


class SubsidyImporter(SetImporter):
    label, permission = gettext_lazy("Κρατικές επιδοτήσεις"), "tariffs.add_subsidy"
    dated, when, place = ("month",), "month", ("up_to_kwh", "colours")
    columns = (
        Column("month", month, ("Μήνας",), True, "2025-01"),
        replace(USE, required=False),
        Column(
            "colours",
            words(blue=("μπλε",), green=("πράσινο", "πράσινα"), yellow=("κίτρινο", "κίτρινα"), orange=("πορτοκαλί",)),
            ("Χρώματα",),
            True,
            "πράσινο κίτρινο",
        ),
        Column("rate", number, ("Επιδότηση (€/kWh)", "Επιδότηση"), True, "0,015", unit="eur/kwh"),
        Column("up_to_kwh", number, ("Έως kWh",), example="500", unit="kwh"),
        Column("social", flag, ("ΚΟΤ",)),
        Column("category", text, ("Κατηγορία", "Κατηγορία χρεώσεων")),
    )

    def take(self, rows: list[Row]) -> None:
        self._categories = {word: each.code for word, each in Category.by_spelling().items()}
        for row in rows:
            if (typed := row.values.get("category")) and greek.fold(typed) not in self._categories:
                row.fault("category", _("Άγνωστη κατηγορία «%s».") % typed)
            elif not typed and "use" not in row.values:
                row.fault("use", _("Δώστε τη χρήση ή την κατηγορία."))
        super().take([row for row in rows if not row.faults])

    def set_of(self, row: Row) -> dict[str, Any]:
        category = self._categories.get(greek.fold(row.values.get("category", "")), "")
        use, category = whom_for(row.values.get("use", ""), category)
        return {
            "month": row.values.get("month"),
            "use": use,
            "category": category,
            "social": row.values.get("social", False),
        }

    def store(self, rows: list[Row]) -> list[Added]:
        added = []
        for row in rows:
            colours = {name: name in row.values["colours"].split() for name in Colour.values}
            whom = {key: value for key, value in self.set_of(row).items() if value}
            subsidy = Subsidy(**colours, **pick(row, "use", "rate", "up_to_kwh") | whom)
            if twin := subsidy.twin():
                stored = {"rate": twin.rate, "colours": " ".join(sorted(twin.colours))}
                self.repeats(row, stored, _("Διορθώνεται από τη διαχείριση."))
            elif check(subsidy, row):
                subsidy.save()
                added.append((row, subsidy))
        return added

    def review(self, added: list[Added]) -> None:
        whole, new = list(added[0][1].fellows()), [subsidy for _row, subsidy in added]
        for row, subsidy in added:
            narrowed = sets.narrowed_subsidy_tiers(subsidy, (each for each in whole if each not in new))
            for doubt in (*usual.subsidy_doubts(subsidy, subsidy.rate, subsidy.up_to_kwh), *narrowed):
                self.warn(row, doubt)
        for doubt in sets.dropped_subsidy_tiers(whole):
            self.warn(added[0][0], doubt)


def _fraction(cell: Cell) -> Decimal:
    """Reads a rate far below one. It has no thousands, so either mark is its decimal mark, even in one column."""
    return number(cell, "," if "," in str(cell) else ".")


class MunicipalityImporter(Importer):
    label, permission = gettext_lazy("Συντελεστές δήμων"), "tariffs.add_municipalrate"
    dated = ("valid_from",)
    columns = (
        Column("municipality", text, ("Δήμος",), True, "Δοκιμαστικός"),
        USE,
        Column("valid_from", day, ("Ισχύει από", "Από", "from"), True, "01/01/2025"),
        Column("fee_rate", number, ("Δημοτικά τέλη (€/m²)",), True, "1,39"),
        Column("tax_rate", number, ("Δημοτικός φόρος (€/m²)",), example="0,37"),
        Column("levy_rate", _fraction, ("Συντελεστής ΤΑΠ", "ΤΑΠ"), example="0,00035"),
        Column("development_rate", _fraction, ("Συντελεστής ΤΤΑ", "ΤΤΑ"), example="0,0005"),
        Column("reduced_vat", flag, ("Μειωμένος ΦΠΑ",)),
    )

    def __init__(self, today: date) -> None:
        super().__init__(today)
        self._saved: dict[int, tuple[Row, MunicipalRate]] = {}

    def take(self, rows: list[Row]) -> None:
        known = {greek.fold(each.name): each for each in Municipality.objects.all()}
        stored = {(each.municipality_id, each.use, each.valid_from): each for each in MunicipalRate.objects.all()}
        earliest = {town: day for town, _use, day in sorted(stored, key=lambda key: key[2], reverse=True)}
        for row in sorted(rows, key=lambda row: row.values["valid_from"]):
            name = row.values["municipality"]
            municipality = known.get(greek.fold(name)) or Municipality(name=name)
            rate = MunicipalRate(**pick(row, "use", "valid_from", *MUNICIPAL_RATES))
            if same := stored.get((municipality.pk, rate.use, rate.valid_from)):
                self._repeat(row, same)
            elif check(municipality, row, {"name": "municipality"}) and check(rate, row):
                if not municipality.pk:
                    municipality.save()
                    self.journal.added(row.number, municipality, name)
                rate.municipality = known[greek.fold(name)] = municipality
                for doubt in checks.municipal_doubts(rate):
                    self.warn(row, doubt)
                rate.save()
                self.journal.added(row.number, rate, name)
                stored[municipality.pk, rate.use, rate.valid_from] = rate
                self._saved[rate.pk] = row, rate
                self.added += 1
            if not row.faults:
                self._set_vat(row, municipality, earliest.get(municipality.pk))
                earliest[municipality.pk] = min(rate.valid_from, earliest.get(municipality.pk, date.max))

    def _repeat(self, row: Row, stored: MunicipalRate) -> None:
        """Checks that the row says what is stored. It may give a rate that was left blank, as yet undecided."""
        blank = [key for key in MUNICIPAL_RATES if getattr(stored, key) is None]
        new = pick(row, *blank) if self.may("tariffs.change_municipalrate") else {}
        same = {key: getattr(stored, key) for key in MUNICIPAL_RATES if key not in new}
        self.repeats(row, same, _("Διορθώνεται από τη διαχείριση."))
        if row.faults or not new:
            return
        self.unchanged -= 1
        if check(MunicipalRate(valid_from=stored.valid_from, use=stored.use, **same | new), row):
            for key, value in new.items():
                setattr(stored, key, value)
            for doubt in checks.municipal_doubts(stored, new):
                self.warn(row, doubt)
            stored.save()
            self.journal.changed(row.number, stored, stored.municipality.name, dict.fromkeys(new), new)
            self._saved[stored.pk] = row, stored
            self.added += 1

    def finish(self) -> list[Row]:
        # Only now is it known until when each row holds.
        for row, rate in self._saved.values():
            for warning in checks.municipal_warnings(rate):
                self.warn(row, warning)
        self._saved.clear()
        return []

    def _set_vat(self, row: Row, municipality: Municipality, earliest: date | None) -> None:
        if old := island_vat.record(municipality, row.values["valid_from"], row.values.get("reduced_vat"), earliest):
            self.journal.changed(
                row.number, municipality, municipality.name, old, {"reduced_vat": not old["reduced_vat"]}
            )
            if "reduced_vat" not in row.values:
                message = _("ο δήμος θα έχει μειωμένο ΦΠΑ μόνο από τις %s. Αν τον είχε και πριν, δώστε το reduced_vat.")
                self.warn(row, message % greek.day(earliest or date.min))
