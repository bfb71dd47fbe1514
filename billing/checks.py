"""What the desk's forms and the imports both check.

A check raises `ValidationError` for what cannot be right. A doubt is a message about what is unusual but possible:
the desk asks for a tick, and an import warns or leaves the matter to a clerk.
"""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing import supply_checks
from billing.models.supplier import SAMPLE_NAME
from contracts.meter import Meter, Point, registers_after
from contracts.models import Contract, Customer, EarlierDetails, Reading, SupplyPoint
from contracts.models.customers import usual_phases
from revma import dated, future, greek
from revma.money import ZERO, cents
from revma.period import DAY, Period, add_months
from tariffs import usual
from tariffs.catalogue import Catalogue
from tariffs.models import MunicipalRate, Rate, StatutoryCharge, Tariff, WeightedPrice, WholesalePrice
from tariffs.pricing.rates import MUNICIPAL_COLUMNS

OPENING = ("opening_day", "opening_night")
# A reading is asked about above so many times the expected use, unless the excess is only a few cold days' worth.
HIGH_USE, SMALL_EXCESS_KWH = 3, 500
HIGH_DEMAND = 2
LARGE_ADVANCE = 2000
LARGEST_PAYMENT = Decimal(10_000_000)
HOURS_A_YEAR = 8760
EARLIEST_YEAR = 2000


def plausible_year(day: date) -> bool:
    return EARLIEST_YEAR <= day.year <= timezone.localdate().year + 3


def plausible_date(day: date) -> None:
    """Catches a mistyped year."""
    if not plausible_year(day):
        raise ValidationError(_("Ελέγξτε το έτος."))


def payment_amount(amount: Decimal) -> None:
    if amount > LARGEST_PAYMENT:
        raise ValidationError(_("Το ποσό ξεπερνά το όριο μιας πληρωμής, %s.") % greek.euros(LARGEST_PAYMENT))
    if amount <= 0 or amount != cents(amount):
        raise ValidationError(_("Το ποσό πρέπει να είναι θετικό, με το πολύ δύο δεκαδικά."))


def far_above_debt(amount: Decimal, owed: Decimal) -> bool:
    return amount > max(owed, ZERO) * 2 + LARGE_ADVANCE


def on_sale(tariff: Tariff) -> None:
    if not tariff.on_sale:
        raise ValidationError(_("Το τιμολόγιο δεν διατίθεται πια."))


def lacks_municipality(given: Mapping[str, Any]) -> bool:
    return bool(given.get("area_m2") and not given.get("municipality"))


def supplier_name(name: str) -> None:
    if name == SAMPLE_NAME:
        raise ValidationError({"name": _("Δώστε την επωνυμία σας.")})


class Known(NamedTuple):
    """What is already on record about a new contract. An import has it at hand for a whole batch."""

    catalogue: Catalogue
    customer: Customer | None
    on_supply: list[Contract]
    voided: Sequence[Contract] = ()

    @classmethod
    def about(cls, given: Mapping[str, Any]) -> "Known":
        contracts = Contract.objects.filter(supply__number=given.get("supply_number", ""))
        live, voided = [each for each in contracts if not each.voided], [each for each in contracts if each.voided]
        return cls(Catalogue(), Customer.objects.filter(tax_id=given.get("tax_id", "")).first(), live, voided)


def contract_doubts(given: Mapping[str, Any], tariff: Tariff, known: Known | None = None) -> Iterator[str]:
    """`given` has the keys of a contracts import."""
    if tariff.night_meter and given.get("opening_night") is None:
        yield _("Το τιμολόγιο είναι για νυχτερινό μετρητή, αλλά δεν δόθηκε ένδειξη νύχτας.")
    if given["yearly_kwh"] > given["kva"] * HOURS_A_YEAR:
        yield _("Η ετήσια κατανάλωση είναι μεγαλύτερη από όση αντέχει η ισχύς της παροχής.")
    if given.get("phases") and given["phases"] < usual_phases(given["kva"]):
        yield _("Παροχή τέτοιας ισχύος είναι κανονικά τριφασική.")
    known = known or Known.about(given)
    yield from name_doubts(known.customer, given.get("name", ""))
    if given.get("start"):
        contract = Contract(**{key: given.get(key) for key in ("start", "billed_until", *OPENING)})
        yield from tariff_doubts(tariff, contract.opening_date + DAY, known.catalogue)
        yield from opening_doubts(contract, known.on_supply)
        yield from supply_checks.of_new_contract(given, tariff.use, known.on_supply, known.catalogue)
        yield from supply_checks.of_voided(given, known.voided, known.on_supply)


def municipal_charge_doubts(given: Mapping[str, Any]) -> Iterator[str]:
    """For the desk; an import counts such contracts instead. With no municipality to choose, the checklist says so."""
    supply = SupplyPoint.objects.filter(number=given.get("supply_number", "")).first()
    stored = dated.on(supply, supply.earlier.all(), given.get("start") or date.max) if supply else SupplyPoint()
    area, zone_price, age_factor = (
        getattr(stored, key) if given.get(key) is None else given[key]
        for key in ("area_m2", "zone_price", "age_factor")
    )
    if not area and MunicipalRate.objects.exists():
        yield _(
            "Δεν δόθηκε εμβαδόν, οπότε οι λογαριασμοί δεν θα έχουν δημοτικά τέλη, ούτε ΤΤΑ (έως το 2026, φόρο και ΤΑΠ)."
        )
    elif not zone_price * age_factor and MunicipalRate.objects.exclude(levy_rate=None, development_rate=None).exists():
        yield supply_checks.no_zone_price()


def name_doubts(customer: Customer | None, name: str) -> Iterator[str]:
    """Accents, the order of the words, and a father's name more or less make no other name."""
    if not customer:
        return
    stored, given = (set(re.findall(r"\w+", greek.fold(each).replace(".", ""))) for each in (customer.name, name))
    if not (stored <= given or given <= stored):
        message = _("Το ΑΦΜ %(tax_id)s έχει ήδη το όνομα «%(stored)s», ενώ δώσατε «%(given)s». "
                    "Η σύμβαση θα μπει σε εκείνον τον πελάτη.")  # fmt: skip
        yield message % {"tax_id": customer.tax_id, "stored": customer.name, "given": name}


def tariff_doubts(tariff: Tariff, first_day: date, catalogue: Catalogue | None = None) -> Iterator[str]:
    if (since := (catalogue or Catalogue()).first_day(tariff.code)) and first_day < since:
        message = _("Το τιμολόγιο «%(tariff)s» ισχύει από τις %(since)s, ενώ η χρέωση αρχίζει στις %(day)s. "
                    "Οι ημέρες πριν δεν έχουν τιμή, και οι λογαριασμοί θα κρατηθούν.")  # fmt: skip
        yield message % {"tariff": tariff, "since": greek.day(since), "day": greek.day(first_day)}


def opening_doubts(contract: Contract, on_supply: Iterable[Contract]) -> Iterator[str]:
    """Against where the tenant before left the meter."""
    earlier = max((each for each in on_supply if each.start < contract.start), key=lambda c: c.start, default=None)
    if not earlier or contract.opening_day is None:
        return
    meter = Meter(earlier, earlier.readings.filter(date__lte=contract.opening_date) if earlier.pk else ())
    last = meter.readings[-1]
    opening = Reading(date=contract.opening_date, day=contract.opening_day, night=contract.opening_night)
    figures = {"new": _registers(opening.day, opening.night), "day": greek.day(last.date)}
    day, night = registers_after(last)
    figures["old"] = _registers(day, night or None)
    if opening.day < day or (opening.night is not None and opening.night < night):
        yield _("Η αρχική ένδειξη, %(new)s, είναι μικρότερη από την τελευταία της προηγούμενης σύμβασης: %(old)s "
                "στις %(day)s. Αν δεν άλλαξε ο μετρητής, οι ίδιες kWh θα χρεωθούν δύο φορές.") % figures  # fmt: skip
        return
    between = opening.day - day + ((opening.night or ZERO) - night if night else ZERO)
    between = meter.multipliers.kwh(between, last.date, opening.date)
    if _far_above(between, earlier.yearly_kwh * (opening.date - last.date).days / 365):
        yield _("Η αρχική ένδειξη, %(new)s, είναι πολύ μεγαλύτερη από την τελευταία της προηγούμενης σύμβασης: "
                "%(old)s στις %(day)s.") % figures  # fmt: skip


def reading_doubts(
    contract: Contract, reading: Reading, others: list[Reading], earlier: Iterable[EarlierDetails] | None = None
) -> Iterator[str]:
    """`earlier` are the supply's earlier details, which an import reads for a whole batch."""
    meter = Meter(contract, [*others, reading], earlier)
    if step := meter.backward_step(reading.date - DAY, reading.date + DAY):
        before, after = (f"{_registers(each.day, each.night)} ({greek.day(each.date)})" for each in step)
        message = _("Με αυτή την ένδειξη ο μετρητής γυρίζει προς τα πίσω, από %(before)s σε %(after)s, "
                    "και ο λογαριασμός θα κρατηθεί.")  # fmt: skip
        yield message % {"before": before, "after": after}
    if position := meter.dates.index(reading.date):
        yield from _high_use(contract, meter, position)
        yield from _more_than_produced(*meter.points[position - 1 : position + 1])
    if reading.max_kw and reading.max_kw > contract.supply.kva * HIGH_DEMAND:
        figures = {"kw": greek.number(reading.max_kw), "kva": greek.number(contract.supply.kva)}
        yield _("Η μέγιστη ζήτηση, %(kw)s kW, είναι πολύ μεγαλύτερη από την ισχύ της παροχής, %(kva)s kVA.") % figures


def _more_than_produced(before: Point, after: Point) -> Iterator[str]:
    injected, produced = after.injected - before.injected, after.produced - before.produced
    if injected > produced >= 0:
        message = _("Η έγχυση, %(injected)s kWh, ξεπερνά την παραγωγή, %(produced)s kWh. "
                    "Μήπως οι δύο ενδείξεις είναι ανάποδα;")  # fmt: skip
        yield message % {"injected": greek.number(injected), "produced": greek.number(produced)}


def _high_use(contract: Contract, meter: Meter, position: int) -> Iterator[str]:
    """Against what was declared or what has been used so far, whichever is more."""
    before, after = meter.points[position - 1 : position + 1]
    days, days_so_far = (after.date - before.date).days, (before.date - contract.opening_date).days
    expected = max(contract.yearly_kwh / 365, before.kwh / max(days_so_far, 1)) * days
    if _far_above(after.kwh - before.kwh, expected):
        last, new = meter.readings[position - 1 : position + 1]
        message = _("Η ένδειξη %(new)s σημαίνει %(kwh)s kWh σε %(days)s ημέρες, ενώ αναμένονται περίπου %(expected)s. "
                    "Η προηγούμενη ήταν %(old)s, στις %(day)s.")  # fmt: skip
        if (multiplier := meter.multipliers.over(last.date, new.date)[-1][1]) != 1:
            message += " " + _("Ο πολλαπλασιαστής του μετρητή είναι %s.") % greek.number(multiplier)
        yield message % {
            "new": _registers(new.day, new.night),
            "kwh": greek.number(after.kwh - before.kwh, 0),
            "days": days,
            "expected": greek.number(expected, 0),
            "old": _registers(last.day, last.night),
            "day": greek.day(last.date),
        }


def _far_above(kwh: Decimal, expected: Decimal) -> bool:
    return kwh > max(expected * HIGH_USE, expected + SMALL_EXCESS_KWH)


def _registers(day: Decimal, night: Decimal | None) -> str:
    return greek.number(day) + ("" if night is None else f" / {greek.number(night)}")


def rate_doubts(rate: Rate, title: str = "") -> Iterator[str]:
    """Asks about an unusual rate. `title` names one whose charge is not stored yet."""
    series = rate.series().filter(above_kwh=rate.above_kwh)
    before = _compared(series, rate, "rate")
    if (range_ := usual.of_rate(rate.key)) and (
        doubt := range_.doubt(title or rate.key_in_words(), rate.rate, *before)
    ):
        yield doubt
    elif rate.charge.startswith("vat") and rate.rate not in usual.VAT_PERCENTS:
        figures = {"value": greek.percent(rate.rate), "known": ", ".join(f"{each}%" for each in usual.VAT_PERCENTS)}
        yield _("Δώσατε ΦΠΑ %(value)s. Οι γνωστοί συντελεστές είναι %(known)s.") % figures
    yield from _overridden(rate)


def _overridden(rate: Rate) -> Iterator[str]:
    """Asks where an older, more particular rate will go on being billed in the place of a newer, general one."""
    rows = Rate.objects.filter(charge=rate.charge, unit=rate.unit).exclude(pk=rate.pk).select_related("municipality")
    latest = {row.key: row for row in sorted([*rows, rate], key=lambda row: row.valid_from)}
    own = latest[rate.key]
    pairs = [*((other, rate) for other in latest.values()), *((own, other) for other in latest.values())]
    message = _("Η τιμή «%(general)s» δεν θα χρεωθεί όπου ισχύει η παλαιότερη «%(particular)s», γιατί εκείνη είναι "
                "ειδικότερη. Αν αλλάζει κι εκείνη, δώστε της νέα τιμή.")  # fmt: skip
    for particular, general in pairs:
        if particular.valid_from < general.valid_from and particular.key.overrides(general.key):
            yield message % {"general": general, "particular": particular}


def wholesale_doubts(
    price: WholesalePrice | WeightedPrice, others: Mapping[date, Decimal] | None = None
) -> Iterator[str]:
    """`others` are the known prices by month. Only the months beside it say much about a price."""
    others = dict(type(price).objects.values_list("month", "eur_mwh")) if others is None else others
    beside = ((greek.month(month), others.get(month)) for month in (add_months(price.month, n) for n in (-1, 1)))
    if doubt := usual.WHOLESALE.doubt(f"{greek.month(price.month)}, €/MWh", price.eur_mwh, *beside):
        yield doubt


def municipal_doubts(
    rates: MunicipalRate, changed: Container[str] = ("fee_rate", "tax_rate", "development_rate")
) -> Iterator[str]:
    series = MunicipalRate.objects.filter(municipality=rates.municipality_id or 0, use=rates.use)
    for name in (name for name in usual.FIGURES["municipalrate"] if name in changed):
        title = f"{rates.municipality}, {rates.get_use_display().lower()}"
        yield from figure_doubts(rates, name, *_compared(series, rates, name), title=title)


def municipal_warnings(rates: MunicipalRate) -> Iterator[str]:
    """Compares a stored row with the charges of its days: one may lack its rate, or be abolished by then."""
    series = MunicipalRate.objects.filter(municipality=rates.municipality_id, use=rates.use).order_by("valid_from")
    before, after = (
        series.filter(valid_from__lt=rates.valid_from).last(),
        series.filter(valid_from__gt=rates.valid_from).first(),
    )
    period, charges = Period(rates.valid_from, after.valid_from - DAY if after else date.max), StatutoryCharge.by_code()
    for code, column in MUNICIPAL_COLUMNS.items():
        charge, name = charges[code], f"{column}_rate"
        figures = {"what": f"{rates.municipality}, {rates}", "charge": charge.label}
        if not (days := charge.days_in(period)):
            if getattr(rates, name) and charge.last_day and charge.last_day < period.first:
                message = _(
                    "%(what)s: η χρέωση «%(charge)s» έληξε στις %(day)s, οπότε ο συντελεστής της δεν θα χρεωθεί."
                )
                yield message % (figures | {"day": greek.day(charge.last_day)})
        elif getattr(rates, name) is None:
            # A charge that is still far off has no rates to give yet.
            new = charge.first_day and (days.first == period.first or not future.too_far(days.first))
            if new or getattr(before, name, None):
                message = _("%(what)s: λείπει ο συντελεστής της χρέωσης «%(charge)s» από τις %(day)s. "
                            "Οι εκκαθαριστικοί των παροχών με τιμή ζώνης θα τον περιμένουν.")  # fmt: skip
                yield message % (figures | {"day": greek.day(days.first)})


def figure_doubts(row: Model, name: str, *before: tuple[object, Decimal | None], title: object) -> Iterator[str]:
    """For a figure of a package or a municipality."""
    range_, value = usual.FIGURES[str(row._meta.model_name)].get(name), getattr(row, name, None)
    if range_ and value is not None:
        label = getattr(row._meta.get_field(name), "verbose_name", name)
        if doubt := range_.doubt(f"{title}, {label}", value, *before):
            yield doubt


def _compared(series: QuerySet[Any], row: Any, name: str) -> list[tuple[str, Decimal]]:
    """The figure in force before the row, else the next one; and what the row itself holds until it is saved."""
    others, day = series.exclude(pk=row.pk).order_by("valid_from"), row.valid_from
    nearest = others.filter(valid_from__lt=day).last() or others.first()
    rows = filter(None, (nearest, series.filter(pk=row.pk).first()))
    return [(_("Η τιμή από τις %s") % greek.day(each.valid_from), getattr(each, name)) for each in rows]
