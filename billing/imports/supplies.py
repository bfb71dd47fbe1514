"""Dated changes of a supply's details, and of its customer's protection."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Prefetch, Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import checks, supply_checks
from billing.imports.base import SUPPLY_NUMBER, Importer, check, pick, words
from billing.imports.contracts import DETAILS, ContractImporter, check_details
from contracts import details
from contracts.models import Contract, EarlierDetails, EarlierStatus, SupplyPoint
from revma import dated, greek
from revma.period import DAY
from revma.tables.read import Column, Row
from revma.tables.values import day
from tariffs.catalogue import Catalogue
from tariffs.models import Category, Municipality

KEYS = (*DETAILS, "municipality", "meter_number", "smart_meter", "category", *EarlierStatus.FACTS)
EXPORTED = (
    "supply_number", "valid_from", "kva", "phases", "hourly_meter", "ert_exempt", "area_m2", "zone_price", "age_factor",
    "municipality", "category", "multiplier", "ert_reason", *EarlierStatus.FACTS, "stated",
)  # fmt: skip
_MAY_BE_BLANK = {"municipality_id": None, "ert_reason": ""}
_NONE = "none"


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
        # An exported row has every value of its day. This names those that were recorded for that day.
        Column("stated", words(**dict.fromkeys((*KEYS, _NONE), ())), ("Δηλώθηκαν",)),
    )

    def take(self, rows: list[Row]) -> None:
        supplies = SupplyPoint.objects.in_bulk({row.values["supply_number"] for row in rows}, field_name="number")
        self.municipalities = {greek.fold(each.name): each.pk for each in Municipality.objects.all()}
        self._categories, self._catalogue = Category.by_spelling(), Catalogue()
        for row in sorted(rows, key=lambda row: row.values["valid_from"]):
            if not (supply := supplies.get(row.values["supply_number"])):
                row.fault("supply_number", _("Δεν υπάρχει παροχή %s.") % row.values["supply_number"])
            elif not pick(row, *KEYS):
                row.fault("", _("Η γραμμή δεν δίνει κανένα στοιχείο που αλλάζει."))
            else:
                self._change(row, supply, row.values["valid_from"])

    def _change(self, row: Row, supply: SupplyPoint, since: date) -> None:
        changes: list[tuple[Any, dict[str, Any]]] = [(supply, self._details(row, supply, since))]
        if status := pick(row, *EarlierStatus.FACTS):
            if contract := supply.contracts.filter(start__lte=since, voided=None).exclude(end__lt=since).first():
                changes.append((contract, status))
            else:
                row.fault("valid_from", _("Η παροχή δεν έχει σύμβαση στις %s.") % greek.day(since))
        if "stated" in row.values:
            changes = [(record, _as_stated(record, since, values, row.values["stated"])) for record, values in changes]
        for record, values in changes:
            for name in _contradicted(record, since, values):
                message = _("Αλλάζει ήδη σε άλλη τιμή την ίδια ημέρα. Διορθώνεται από τη διαχείριση.")
                row.fault(name.removesuffix("_id"), message)
        if row.faults:
            return
        renumbered = self._renumber(row, supply)
        made = [(record, old) for record, values in changes if (old := dated.change(record, since, **values))]
        for record, old in made:
            new = {
                name: value
                for each, values in changes
                if each is record
                for name, value in record.earlier.model.implied(values).items()
            }
            self.journal.changed(row.number, record, f"{supply.number}, {greek.day(since)}", old, new)
        changed = bool(made) or renumbered
        self.added, self.unchanged = self.added + changed, self.unchanged + (not changed)
        then = dated.on(supply, supply.earlier.all(), since)
        if made and checks.lacks_municipality({"area_m2": then.area_m2, "municipality": then.municipality_id}):
            self.warn(row, _("η παροχή έχει εμβαδόν αλλά όχι δήμο, και οι λογαριασμοί της θα κρατηθούν."))
        for record, old in made:
            for doubt in supply_checks.of_change(supply, since, old, self._catalogue) if record is supply else ():
                self.warn(row, doubt)

    def _renumber(self, row: Row, supply: SupplyPoint) -> bool:
        """The meter's number, and whether it is smart, are not dated: no price depends on them."""
        given = pick(row, "meter_number", "smart_meter")
        if not (old := {key: getattr(supply, key) for key in given if getattr(supply, key) != given[key]}):
            return False
        vars(supply).update(given)
        supply.save(update_fields=list(old))
        self.journal.changed(row.number, supply, supply.number, old)
        return True

    def _details(self, row: Row, supply: SupplyPoint, since: date) -> dict[str, Any]:
        given = pick(row, *DETAILS)
        check(SupplyPoint(**given, **pick(row, "meter_number")), row, clean=EarlierDetails(**given).clean)
        check_details(row, self._categories)
        use = details.use_on(supply.contracts.filter(voided=None), since) if "category" in row.values else ""
        facts = details.facts(given | pick(row, "category"), use)
        if name := row.values.get("municipality"):
            facts["municipality_id"] = self.municipalities.get(greek.fold(name))
            if not facts["municipality_id"]:
                row.fault("municipality", _("Άγνωστος δήμος «%s». Εισαγάγετε πρώτα τους συντελεστές του.") % name)
        return facts


def _as_stated(record: Any, since: date, values: dict[str, Any], stated: str) -> dict[str, Any]:
    """Returns the values that the row states or changes. One that it states with a blank cell is taken away."""
    named = [name for name in record.earlier.model.FACTS if name.removesuffix("_id") in stated.split()]
    values = {name: blank for name, blank in _MAY_BE_BLANK.items() if name in named} | values
    return {name: values[name] for name in named if name in values} | dated.differing(record, since, values)


def _contradicted(record: Any, since: date, values: dict[str, Any]) -> list[str]:
    """The facts that already change on the day, to another value."""
    earlier = list(record.earlier.all())
    before, then = (dated.on(record, earlier, each) for each in (since - DAY, since))
    return [name for name, value in values.items() if getattr(then, name) not in (getattr(before, name), value)]


def changes() -> Iterator[dict[str, Any]]:
    """Under the import's keys: every state of each supply that has had more than one, or whose contracts have."""
    with_status = EarlierStatus.objects.values("contract__supply")
    supplies = SupplyPoint.objects.filter(Q(pk__in=EarlierDetails.objects.values("supply")) | Q(pk__in=with_status))
    contracts = Contract.objects.filter(voided=None).prefetch_related("earlier", "subscriptions__tariff")
    rows = supplies.select_related("municipality").prefetch_related(
        "earlier__municipality", Prefetch("contracts", contracts)
    )
    for supply in rows.order_by("pk").iterator(500):
        if supply.contracts.all():
            yield from _states(supply, list(supply.contracts.all()))


def _states(supply: SupplyPoint, contracts: list[Contract]) -> Iterator[dict[str, Any]]:
    earlier, first = list(supply.earlier.all()), min(each.start for each in contracts)
    dated_status = [each for each in contracts if each.earlier.all()]
    days = {first, *(row.until + DAY for row in earlier), *(each.start for each in dated_status)}
    days |= {row.until + DAY for each in dated_status for row in each.earlier.all() if row.until + DAY in each.span}
    for since in sorted(each for each in days if each >= first):
        then, stated = dated.on(supply, earlier, since), dated.stated_on(supply, earlier, since)
        if since == first:
            # The contracts' export has the latest details, and a blank cell alone would not take one away.
            stated += [name for name in _MAY_BE_BLANK if getattr(supply, name) and not getattr(then, name)]
        status = dict.fromkeys(EarlierStatus.FACTS)
        for contract in (each for each in dated_status if since in each.span):
            status = {name: getattr(dated.on(contract, contract.earlier.all(), since), name) for name in status}
            stated += dated.stated_on(contract, contract.earlier.all(), since)
        yield {
            "supply_number": supply.number,
            "valid_from": since,
            **{key: getattr(then, key) for key in DETAILS},
            "municipality": then.municipality and then.municipality.name,
            "category": then.category_id or details.use_on(contracts, since),
            **status,
            "stated": " ".join(sorted({name.removesuffix("_id") for name in stated})) or _NONE,
        }
