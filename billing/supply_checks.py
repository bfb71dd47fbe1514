"""Doubts about a supply's category, its exemption from ΕΡΤ and its multiplier. See `billing.checks`."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.utils.translation import gettext as _

from contracts import details
from contracts.models import Contract, EarlierDetails, Reading, SupplyPoint
from contracts.models.customers import SupplyDetails
from revma import dated, greek
from revma.period import DAY, Period
from tariffs.catalogue import Catalogue
from tariffs.pricing.case import Site, Usage
from tariffs.pricing.lines import Section
from tariffs.pricing.rates import USE_NAMES, USES, CannotPrice
from tariffs.pricing.regulated import section_lines
from tariffs.pricing.third_parties import third_parties

# What a supply has because of who its customer is, or of what they do there.
_THE_CUSTOMERS = ("category_id", "ert_exempt")


class Advice(str):
    """A doubt that the API gives as a note, because programs already sign up such contracts without `confirm`."""


def of_new_contract(
    given: Mapping[str, Any], use: str, on_supply: Iterable[Contract], catalogue: Catalogue
) -> Iterator[str]:
    """Yields the doubts about a contract, which `given` has under an import's keys, and about what it inherits."""
    start, facts = given["start"], details.facts(given, use)
    former = max((each for each in on_supply if each.start < start), key=attrgetter("start"), default=None)
    if not former and not any(map(facts.get, _THE_CUSTOMERS)):
        return
    supply = former.supply if former else SupplyPoint()
    then = details.on(supply, start)
    if former and former.customer.tax_id != given.get("tax_id"):
        yield from _inherited(supply, start, [name for name in _THE_CUSTOMERS if name not in facts])
    if facts.get("ert_exempt") and not facts.get("ert_reason", then.ert_reason):
        yield _unexplained()
    if category := facts.get("category_id", then.category_id):
        hourly = facts.get("hourly_meter", then.hourly_meter)
        first_day = given["billed_until"] + DAY if given.get("billed_until") else start
        yield from _without_rates(category, use, first_day, catalogue, hourly=hourly)


def of_voided(given: Mapping[str, Any], voided: Iterable[Contract], on_supply: list[Contract]) -> Iterator[str]:
    """Yields a doubt for the details that the next contract after a voided one leaves as that one gave them.

    They may be another supply's, if its number was the mistake, or right, if something else was.
    """
    latest = max((each.start for each in on_supply), default=date.min)
    left = {name for each in voided if each.start > latest for name in details.left_by(each, given["start"])}
    # The power is always given, and the phases follow it.
    stated = {"kva", "phases", *details.facts(given, ""), *(["municipality_id"] if given.get("municipality") else [])}
    if names := [name for name in EarlierDetails.FACTS if name in left - stated]:
        message = _("Η παροχή κρατά στοιχεία από σύμβαση που ακυρώθηκε: %s. Αν δεν ισχύουν, δώστε τα σωστά.")
        labels = {field.attname: str(field.verbose_name) for field in EarlierDetails._meta.fields}
        yield Advice(message % "· ".join(labels[name] for name in names))


def of_change(supply: SupplyPoint, day: date, changed: Container[str], catalogue: Catalogue) -> Iterator[str]:
    """Yields the doubts about the facts that have just been given other values from the day."""
    then, contracts = details.on(supply, day), list(supply.contracts.filter(voided=None).order_by("start"))
    if "ert_exempt" in changed and then.ert_exempt and not then.ert_reason:
        yield _unexplained()
    if any(name in changed for name in ("area_m2", "zone_price", "age_factor")) and details.lacks_zone_price(then):
        yield no_zone_price()
    if not (theirs := [each for each in contracts if day <= each.span.last]):
        return
    contract, *later = theirs
    if "category_id" in changed and then.category_id:
        first_day, use = max(day, contract.opening_date + DAY), details.use_on(theirs, day)
        yield from _without_rates(then.category_id, use, first_day, catalogue, hourly=then.hourly_meter)
        if then.category_id in USES and then.category_id != use:
            yield other_use(then.category_id)
    if "multiplier" in changed and day > contract.opening_date + DAY and not _read_at_the_change(contract, day):
        message = _("Ο πολλαπλασιαστής αλλάζει στις %s χωρίς ένδειξη της προηγούμενης ημέρας, οπότε η διαφορά των "
                    "ενδείξεων θα μοιραστεί ανάλογα με τις ημέρες. "
                    "Αν ίσχυε πάντα, δώστε την έναρξη της σύμβασης.")  # fmt: skip
        yield message % greek.day(day)
    yield from passed_on(supply, day, changed, contract.customer.tax_id if later else "", later)


def passed_on(
    supply: SupplyPoint, day: date, changed: Container[str], tax_id: str, later: Iterable[Contract]
) -> Iterator[str]:
    """Yields a doubt for what one customer has just been given from the day, if it runs on into another's contract."""
    if heirs := [each.start for each in later if each.customer.tax_id != tax_id]:
        earlier, start = list(supply.earlier.all()), min(heirs)
        names = (name for name in _THE_CUSTOMERS if name in changed)
        yield from _inherited(supply, start, [n for n in names if dated.last_day(supply, earlier, day, n) >= start])


def _inherited(supply: SupplyPoint, start: date, names: list[str]) -> Iterator[str]:
    then: SupplyDetails = details.on(supply, start)
    own = dated.stated_on(supply, supply.earlier.all(), start) if supply.pk else []
    kept = [name for name in names if getattr(then, name) and name not in own]
    if "category_id" in kept:
        message = _("Η κατηγορία «%(category)s» του προηγούμενου πελάτη θα ισχύει και για τον νέο, από τις %(day)s. "
                    "Αν δεν τη δικαιούται, δώστε από τότε την κατηγορία της χρήσης του.")  # fmt: skip
        yield message % {"category": then.category, "day": greek.day(start)}
    if "ert_exempt" in kept:
        message = _("Η απαλλαγή του προηγούμενου πελάτη από την ΕΡΤ (%(reason)s) θα ισχύει και για τον νέο, από τις "
                    "%(day)s. Αν δεν τη δικαιούται, δηλώστε ότι από τότε δεν υπάρχει απαλλαγή.")  # fmt: skip
        yield Advice(message % {"reason": then.get_ert_reason_display() or _("χωρίς λόγο"), "day": greek.day(start)})


def of_new_use(supply: SupplyPoint, day: date) -> Iterator[str]:
    """Yields a doubt for a category or an exemption that would outlast the use which earned it."""
    then = details.on(supply, day)
    if then.category:
        message = _("Η κατηγορία «%s» θα ισχύει και με τη νέα χρήση. Αν δεν πρέπει, αλλάξτε την πρώτα στην παροχή.")
        yield message % then.category
    if then.ert_exempt:
        yield _("Η απαλλαγή από την ΕΡΤ θα ισχύει και με τη νέα χρήση. Αν δεν πρέπει, αλλάξτε την πρώτα στην παροχή.")


def other_use(category: str) -> str:
    """Returns the doubt about a supply that pays the rates of another use than its tariff's."""
    message = _("Μια αλλαγή της παροχής τής δίνει χρεώσεις για %s, ενώ το τιμολόγιό της είναι άλλης χρήσης. "
                "Αν δεν πρέπει, διορθώστε την κατηγορία στη σελίδα της.")  # fmt: skip
    return Advice(message % _(USE_NAMES[category]))


def no_zone_price() -> str:
    return Advice(
        _("Δεν δόθηκε τιμή ζώνης, ή ο συντελεστής παλαιότητας είναι 0: οι λογαριασμοί δεν θα έχουν ΤΑΠ ή ΤΤΑ.")
    )


def _unexplained() -> str:
    return Advice(_("Η απαλλαγή από την ΕΡΤ δεν έχει λόγο. Δώστε τον στη στήλη ert_reason ή στη σελίδα της παροχής."))


def _without_rates(category: str, use: str, day: date, catalogue: Catalogue, *, hourly: bool) -> Iterator[str]:
    """Prices one kWh of the day, so that it asks for just the rates that a bill will."""
    site = Site(use, Decimal(1), hourly_meter=hourly, conventions=catalogue.conventions)
    own = _lacking(replace(site, category=category), day, catalogue)
    if own and own != _lacking(site, day, catalogue):
        message = _(
            "Η κατηγορία «%(category)s» δεν έχει όλες τις τιμές της, και οι λογαριασμοί θα κρατηθούν. %(first)s"
        )
        yield message % {"category": catalogue.rates.categories.get(category, category), "first": own}


def _lacking(site: Site, day: date, catalogue: Catalogue) -> str:
    period, usage = Period(day, day), Usage(Decimal(1))
    try:
        for section in (Section.REGULATED, Section.EXCISE):
            section_lines(section, period, usage, site, catalogue.rates)
        third_parties(period, site, catalogue.rates, usage)
    except CannotPrice as error:
        return str(error)
    return ""


def _read_at_the_change(contract: Contract, day: date) -> bool:
    readings = Reading.objects.filter(contract=contract)
    return readings.filter(date=day - DAY).exists() or readings.filter(date=day, new_meter_day__isnull=False).exists()
