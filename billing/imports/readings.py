from collections import defaultdict
from datetime import date
from functools import partial
from operator import attrgetter

from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import checks
from billing.imports.base import SUPPLY_NUMBER, Importer, check, pick
from billing.services import curves
from billing.services.leaving import end_contract, set_end, settled_beyond
from contracts.models import Contract, EarlierDetails, EndReason, Reading
from contracts.models.readings import CHANGES_NIGHT
from revma import greek
from revma.bulk import among, insert
from revma.errors import Refused
from revma.tables.read import Column, Row
from revma.tables.values import day, flag, number

MEASURES = (
    "day", "night", "max_kw", "system_peak_kw", "network_peak_kw", "power_factor", "rollover", "new_meter_day",
    "new_meter_night", "night_removed", "by_customer", "injected", "produced",
)  # fmt: skip


class ReadingImporter(Importer):
    label, permission = gettext_lazy("Ενδείξεις"), "contracts.add_reading"
    dated = ("date",)
    columns = (
        SUPPLY_NUMBER,
        Column("date", day, ("Ημερομηνία", "Ημ/νία", "Ημερομηνία ένδειξης", "Ημερομηνία μέτρησης"), True, "30/04/2025"),
        Column(
            "day",
            number,
            ("Ένδειξη ημέρας", "Ημέρας", "Ημερήσια ένδειξη", "Ένδειξη", "day reading"),
            True,
            "11150",
            unit="kwh",
        ),
        Column(
            "night",
            number,
            ("Ένδειξη νύχτας", "Ένδειξη νύκτας", "Νύχτας", "Νυχτερινή ένδειξη", "night reading"),
            unit="kwh",
        ),
        Column("max_kw", number, ("Μέγιστη ζήτηση (kW)", "Μέγιστη ισχύς", "Μέγιστη ζήτηση kW")),
        Column("final", flag, ("Τελική", "Τελική ένδειξη")),
        Column("rollover", flag, ("Μηδενισμός",)),
        Column("new_meter_day", number, ("Νέος μετρητής ημέρας",)),
        Column("new_meter_night", number, ("Νέος μετρητής νύχτας",)),
        Column("night_removed", flag, ("Κατάργηση νυχτερινού",)),
        Column("by_customer", flag, ("Από τον πελάτη", "Ένδειξη πελάτη")),
        Column("system_peak_kw", number, ("Αιχμή συστήματος (kW)",)),
        Column("network_peak_kw", number, ("Αιχμή δικτύου (kW)",)),
        Column("power_factor", number, ("Συνφ", "cosφ")),
        Column("injected", number, ("Ένδειξη έγχυσης", "Έγχυση"), unit="kwh"),
        Column("produced", number, ("Ένδειξη παραγωγής", "Παραγωγή"), unit="kwh"),
    )

    def take(self, rows: list[Row]) -> None:
        on_supply: dict[str, list[Contract]] = defaultdict(list)
        contracts = Contract.objects.filter(supply__number__in={row.values["supply_number"] for row in rows})
        for contract in contracts.filter(voided=None).select_related("supply").order_by("start"):
            on_supply[contract.supply.number].append(contract)
        ids = [contract.pk for each in on_supply.values() for contract in each]
        stored = {
            (each.contract_id, each.date): each for each in _neighbours(ids, [row.values["date"] for row in rows])
        }
        new, finals, checked = [], [], []
        curve_until = {
            each.contract_id: each.date
            for each in sorted(stored.values(), key=attrgetter("date"))
            if each.from_intervals
        }
        night_changes = defaultdict(list)
        for each in Reading.objects.filter(CHANGES_NIGHT, contract__in=among(ids)):
            night_changes[each.contract_id].append(each)
        for row in sorted(rows, key=lambda row: row.values["date"]):
            if not (owner := _contract(row, on_supply[row.values["supply_number"]])):
                continue
            reading = Reading(contract=owner, **pick(row, "date", *MEASURES))
            same, added_up = stored.get((owner.pk, reading.date)), None
            if reading.date <= curve_until.get(owner.pk, date.min) and (not same or same.from_intervals):
                if self._covered_by_curve(row, reading):
                    continue
                added_up, same = same, None
            if not same and reading.date == owner.opening_date:
                same = Reading(day=owner.opening_day, night=owner.opening_night)
            if same:
                self._repeats(row, same, reading)
            elif check(reading, row, clean=partial(reading.fit, night_changes[owner.pk])):
                night_changes[owner.pk] += [reading] if reading.changes_night else []
                stored[owner.pk, reading.date] = reading
                checked.append((row, reading))
            if row.faults:
                continue
            if added_up:
                added_up.delete()
            if row.values.get("final") and owner.end != reading.date:
                self.unchanged -= bool(same)
                finals.append((row, owner, None if same else reading))
            elif not same:
                new.append(reading)
                self.journal.added(row.number, reading, row.values["supply_number"])
        self.added += len(insert(new))
        behind = {
            each.contract_id: each.date
            for each in reversed(new)
            if each.date < curve_until.get(each.contract_id, date.min)
        }
        if behind:
            curves.count_on(behind)
            stored |= {
                (each.contract_id, each.date): each
                for each in Reading.objects.filter(contract__in=behind, from_intervals=True)
            }
        for row, owner, last in finals:
            self._end(row, owner, last)
        of_contract = defaultdict(list)
        for each in stored.values():
            of_contract[each.contract_id].append(each)
        earlier = defaultdict(list)
        for details in EarlierDetails.objects.filter(
            supply__in=among({each.contract.supply_id for _row, each in checked})
        ):
            earlier[details.supply_id].append(details)
        for row, reading in checked:
            others = [each for each in of_contract[reading.contract_id] if each is not reading]
            for doubt in checks.reading_doubts(reading.contract, reading, others, earlier[reading.contract.supply_id]):
                self.warn(row, doubt)

    def _covered_by_curve(self, row: Row, reading: Reading) -> bool:
        """The curve has measured the day. A reading counts only if it ends the contract or tells what no curve does."""
        tells_more = (
            reading.changes_night or reading.new_meter_day is not None or reading.contract.nets_on(reading.date)
        )
        if not (row.values.get("final") or tells_more):
            self.note(row, _("η ημέρα έχει μετρηθεί από την καμπύλη, οπότε η ένδειξη δεν χρειάζεται."))
            self.unchanged += 1
            return True
        return False

    def _repeats(self, row: Row, stored: Reading, given: Reading) -> None:
        figures = {key: getattr(stored, key) for key in MEASURES if key != "by_customer"}
        self.repeats(row, figures, _("Διορθώνεται από τη διαχείριση."))
        # The operator confirms what the customer had read.
        if stored.by_customer and not given.by_customer and stored.pk and not row.faults:
            stored.by_customer = False
            stored.save(update_fields=["by_customer"])
            self.journal.changed(row.number, stored, row.values["supply_number"], {"by_customer": True})

    def _end(self, row: Row, contract: Contract, reading: Reading | None) -> None:
        try:
            with transaction.atomic():
                if contract.end == row.values["date"]:
                    self.unchanged += 1
                    return
                old = {"end": contract.end, "end_reason": contract.end_reason}
                terminated = contract.awaits_last_reading() and row.values["date"] > contract.span.last
                if reading:
                    reading.save()
                if terminated:
                    set_end(contract, row.values["date"], EndReason.DEBT)
                else:
                    end_contract(contract, row.values["date"])
                if bill := settled_beyond(contract, row.values["date"]):
                    self.warn(row, _("ο εκκαθαριστικός %s φτάνει πέρα από τη λήξη, και θα αντικατασταθεί.") % bill)
                elif later := contract.readings.filter(date__gt=row.values["date"]).first():
                    self.warn(row, _("η ένδειξη %s είναι μετά τη λήξη, και δεν θα τιμολογηθεί.") % later)
                self.added += 1
                if reading:
                    self.journal.added(row.number, reading, row.values["supply_number"])
                self.journal.changed(row.number, contract, row.values["supply_number"], old)
        except Refused as error:
            row.fault("final", str(error))


def _neighbours(contracts: list[int], days: list[date]) -> QuerySet[Reading]:
    """The stored readings from the last one before those days on."""
    first = min(days, default=date.max)
    before = Reading.objects.filter(contract=OuterRef("contract"), date__lt=first).order_by("-date").values("date")[:1]
    return Reading.objects.filter(contract__in=among(contracts), date__gte=Coalesce(Subquery(before), first))


def _contract(row: Row, contracts: list[Contract]) -> Contract | None:
    """The one running on the reading's day, else one terminated before it and not yet read, else one that it opens."""
    when = row.values["date"]
    begun = [each for each in contracts if each.start <= when][-1:]
    found = [each for each in begun if when in each.span or each.awaits_last_reading()]
    found = found or [each for each in contracts if when == each.opening_date]
    if not contracts:
        row.fault("supply_number", _("Δεν υπάρχει παροχή %s.") % row.values["supply_number"])
    elif not found:
        row.fault("date", _("Η παροχή δεν έχει σύμβαση στις %s.") % greek.day(when))
    return found[0] if found else None
