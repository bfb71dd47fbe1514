"""Dated changes of a supply's details, and of its customer's protection."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Min
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import checks
from billing.imports.base import SUPPLY_NUMBER, Importer, check, pick
from billing.imports.contracts import DETAILS, ContractImporter
from contracts.models import EarlierDetails, EarlierStatus, SupplyPoint
from revma import dated, greek
from revma.period import DAY
from revma.tables.read import Column, Row
from revma.tables.values import day
from tariffs.models import Municipality

KEYS = (*DETAILS, "municipality", "meter_number", "smart_meter", *EarlierStatus.FACTS)


class SupplyImporter(Importer):
    label, permission = gettext_lazy("Αλλαγές παροχών"), "contracts.change_supplypoint"
    dated = ("valid_from",)
    columns = (
        SUPPLY_NUMBER,
        Column("valid_from", day, ("Ισχύει από", "Από", "from"), True, "01/02/2025"),
        *(
            Column(each.key, each.read, each.names, example="12" if each.key == "kva" else "", unit=each.unit)
            for each in ContractImporter.columns
            if each.key in KEYS
        ),
    )

    def take(self, rows: list[Row]) -> None:
        supplies = SupplyPoint.objects.in_bulk({row.values["supply_number"] for row in rows}, field_name="number")
        self.municipalities = {greek.fold(each.name): each.pk for each in Municipality.objects.all()}
        for row in sorted(rows, key=lambda row: row.values["valid_from"]):
            if not (supply := supplies.get(row.values["supply_number"])):
                row.fault("supply_number", _("Δεν υπάρχει παροχή %s.") % row.values["supply_number"])
            elif not pick(row, *KEYS):
                row.fault("", _("Η γραμμή δεν δίνει κανένα στοιχείο που αλλάζει."))
            else:
                self._change(row, supply, row.values["valid_from"])

    def _change(self, row: Row, supply: SupplyPoint, since: date) -> None:
        changes: list[tuple[Any, dict[str, Any]]] = [(supply, self._details(row))]
        if status := pick(row, *EarlierStatus.FACTS):
            if contract := supply.contracts.filter(start__lte=since, voided=None).exclude(end__lt=since).first():
                changes.append((contract, status))
            else:
                row.fault("valid_from", _("Η παροχή δεν έχει σύμβαση στις %s.") % greek.day(since))
        for record, values in changes:
            for name in _contradicted(record, since, values):
                message = _("Αλλάζει ήδη σε άλλη τιμή την ίδια ημέρα. Διορθώνεται από τη διαχείριση.")
                row.fault(name.removesuffix("_id"), message)
        if row.faults:
            return
        renumbered = self._renumber(row, supply)
        made = [(record, old) for record, values in changes if (old := dated.change(record, since, **values))]
        for record, old in made:
            new = {name: value for each, values in changes if each is record for name, value in values.items()}
            self.journal.changed(row.number, record, f"{supply.number}, {greek.day(since)}", old, new)
        changed = bool(made) or renumbered
        self.added, self.unchanged = self.added + changed, self.unchanged + (not changed)
        then = dated.on(supply, supply.earlier.all(), since)
        if made and checks.lacks_municipality({"area_m2": then.area_m2, "municipality": then.municipality_id}):
            self.warn(row, _("η παροχή έχει εμβαδόν αλλά όχι δήμο, και οι λογαριασμοί της θα κρατηθούν."))

    def _renumber(self, row: Row, supply: SupplyPoint) -> bool:
        """The meter's number, and whether it is smart, are not dated: no price depends on them."""
        given = pick(row, "meter_number", "smart_meter")
        if not (old := {key: getattr(supply, key) for key in given if getattr(supply, key) != given[key]}):
            return False
        vars(supply).update(given)
        supply.save(update_fields=list(old))
        self.journal.changed(row.number, supply, supply.number, old)
        return True

    def _details(self, row: Row) -> dict[str, Any]:
        details = pick(row, *DETAILS)
        check(SupplyPoint(**details, **pick(row, "meter_number")), row, clean=EarlierDetails(**details).clean)
        if name := row.values.get("municipality"):
            details["municipality_id"] = self.municipalities.get(greek.fold(name))
            if not details["municipality_id"]:
                row.fault("municipality", _("Άγνωστος δήμος «%s». Εισαγάγετε πρώτα τους συντελεστές του.") % name)
        return details


def _contradicted(record: Any, since: date, values: dict[str, Any]) -> list[str]:
    """The facts that already change on the day, to another value."""
    earlier = list(record.earlier.all())
    before, then = (dated.on(record, earlier, each) for each in (since - DAY, since))
    return [name for name, value in values.items() if getattr(then, name) not in (getattr(before, name), value)]


def changes() -> Iterator[dict[str, Any]]:
    """Under the import's keys: every state of each supply that has had more than one."""
    supplies = SupplyPoint.objects.filter(pk__in=EarlierDetails.objects.values("supply")).select_related("municipality")
    rows = supplies.annotate(first=Min("contracts__start")).prefetch_related("earlier__municipality").order_by("pk")
    for supply in rows.iterator(500):
        earlier = [each for each in supply.earlier.all() if each.until >= (supply.first or date.max)]
        starts = [supply.first, *(each.until + DAY for each in earlier)]
        for since, then in zip(starts, [*earlier, supply], strict=True) if earlier else ():
            details = {key: getattr(then, key) for key in DETAILS}
            name = then.municipality and then.municipality.name
            yield {"supply_number": supply.number, "valid_from": since, **details, "municipality": name}
