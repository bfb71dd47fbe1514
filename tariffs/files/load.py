"""Stores and publishes a file's entries: all of them, or none."""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils.translation import gettext as _

from revma import greek
from tariffs import usual, versions
from tariffs.doubts import legal_doubts, relabelling_doubts, rule_doubts
from tariffs.files.read import Entry, refuse_faults
from tariffs.models import Announcement, Ladder, LadderStep, Tariff, TariffVersion
from tariffs.pricing.params import BadParam
from tariffs.pricing.terms import Terms
from tariffs.rises import rise_of
from tariffs.store import headers_of, packages, save_rules, terms_of


@dataclass
class Loaded:
    added: list[models.Model] = field(default_factory=list)
    unchanged: int = 0
    # What changed, and what looks like a slip.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@transaction.atomic
def load(entries: list[Entry]) -> Loaded:
    loaded, entries = Loaded(), sorted(entries, key=lambda entry: entry.header["valid_from"])
    frozen = {ladder.name for ladder in Ladder.objects.all() if ladder.locked}
    # A version refers to other tariffs, and a package to its whole ladder, so those come first.
    for entry in entries:
        _tariff(entry, loaded, [each for each in entries if each.code == entry.code])
    refuse_faults(entries)
    steps = [_step(entry, frozen) if entry.step else None for entry in entries]
    refuse_faults(entries)
    known, tariffs, stored = packages(), Tariff.objects.in_bulk(field_name="code"), []
    for entry, step in zip(entries, steps, strict=True):
        entry.rules += [known[step.pk]] if step else []
        stored.append(_version(entry, tariffs, loaded))
    refuse_faults(entries)
    for entry, version in zip(entries, stored, strict=True):
        for fault in versions.link_faults(version) if version else ():
            entry.fault("follow_on, list_tariff", fault)
        _announcements(entry, tariffs[entry.code], loaded)
    refuse_faults(entries)
    return loaded


def _tariff(entry: Entry, loaded: Loaded, same_tariff: list[Entry]) -> None:
    details: dict[str, Any] = {}
    for each in same_tariff:
        details |= each.details
        if each is not entry and each.header["valid_from"] == entry.header["valid_from"]:
            entry.fault("valid_from", _("Το αρχείο έχει δύο εκδόσεις με αυτή την ημερομηνία."))
    for name in (name for name, value in entry.details.items() if value != details[name]):
        entry.fault(name, _("Διαφέρει από άλλη έκδοση του ίδιου τιμολογίου στο αρχείο."))
    if not (tariff := Tariff.objects.select_for_update(no_key=True).filter(code=entry.code).first()):
        for name in (missing := [name for name in ("name", "use", "colour") if name not in details]):
            entry.fault(name, _("Λείπει."))
        if not missing:
            loaded.added.append(Tariff.objects.create(code=entry.code, **details))
        return
    before = copy(tariff)
    for name, value in ((name, value) for name, value in details.items() if getattr(tariff, name) != value):
        if name in ("use", "floating", "colour") and tariff.subscriptions.exists():
            entry.fault(name, _("Δεν αλλάζει σε τιμολόγιο που έχει συμβάσεις."))
        loaded.notes.append(f"{entry.code}, {name}: {getattr(tariff, name)} → {value}")
        setattr(tariff, name, value)
        tariff.save(update_fields=[name])
    loaded.warnings += [f"{tariff}: {doubt}" for doubt in relabelling_doubts(before, tariff)]


def _step(entry: Entry, frozen: set[str]) -> LadderStep:
    """A ladder that a published version used before this file can only be repeated."""
    ladder, _new = Ladder.objects.get_or_create(entry.ladder, name=entry.ladder["name"])
    differs = any(getattr(ladder, name) != value for name, value in entry.ladder.items())
    for given in (*entry.steps, entry.step):
        defaults = {"name": Tariff.objects.get(code=entry.code).name} | given
        step, new = ladder.steps.get_or_create(defaults=defaults, yearly_kwh=given["yearly_kwh"])
        differs |= (new and ladder.name in frozen) or any(getattr(step, name) != given[name] for name in given)
    try:
        if differs:
            raise ValidationError(_("Διαφέρει από την κλίμακα που υπάρχει με αυτό το όνομα. Δώστε της άλλο."))
        ladder.check_steps(ladder.steps.all())
    except ValidationError as error:
        entry.fault("ladder", error.messages[0])
    return step


def _version(entry: Entry, tariffs: dict[str, Tariff], loaded: Loaded) -> TariffVersion | None:
    header = dict(entry.header)
    for name in (name for name in ("follow_on", "list_tariff") if name in header):
        if not (other := tariffs.get(header[name])):
            entry.fault(name, _("Άγνωστο τιμολόγιο «%s».") % header[name])
        header[name] = other
    version = TariffVersion.objects.create(tariff=tariffs[entry.code], **header)
    terms = headers_of([version])[version.pk].with_rules(entry.rules)
    for key, message in () if entry.faults else terms.faults_by_key():
        entry.fault(key, _(message))
    if entry.faults:
        return None
    save_rules(version, entry.rules)
    published = version.tariff.versions.filter(published=True)
    same_day = published.filter(valid_from=version.valid_from).first()
    if same_day and _terms(same_day, version.pk) == _terms(version, version.pk):
        version.delete()
        loaded.unchanged += 1
        return None
    earlier = same_day or versions.previous_of(version)
    changes = versions.differences(versions.described(earlier) if earlier else {}, versions.described(version))
    if same_day and same_day.locked:
        listed = "· ".join(f"{each.what}: {each.before} → {each.after}" for each in changes)
        entry.fault("valid_from", _("Η έκδοση αυτής της ημέρας είναι σε χρήση και δεν αλλάζει. Διαφορές: %s") % listed)
    elif later := published.filter(valid_from__gt=version.valid_from).order_by("valid_from").last():
        message = _("Η τελευταία έκδοση ισχύει από τις %s· η νέα πρέπει να αρχίζει αργότερα.")
        entry.fault("valid_from", message % greek.day(later.valid_from))
    else:
        _publish(version, terms, same_day, loaded)
        what = _("αντικαθιστά την έκδοση") if same_day else _("νέα έκδοση") if earlier else _("νέο τιμολόγιο")
        loaded.notes.append(f"{version}: {what}.")
        loaded.notes += [f"{entry.code}: {each.what}: {each.before} → {each.after}" for each in changes]
    return version


def _terms(version: TariffVersion, pk: int) -> Terms:
    return replace(terms_of([version])[version.pk], version_id=pk)


def _publish(version: TariffVersion, terms: Terms, replaced: TariffVersion | None, loaded: Loaded) -> None:
    if replaced:
        versions.withdraw(replaced)
        replaced.delete()
    previous = versions.previous_of(version)
    doubts = list(rule_doubts(terms, _terms(previous, previous.pk) if previous else None))
    doubts += legal_doubts(version.tariff, terms)
    if version.tariff.floating and version.tariff.subscriptions.exists() and rise_of(version):
        doubts.append(_("Η έκδοση είναι ακριβότερη. Η επιστολή στους πελάτες στέλνεται από τη σελίδα της."))
    loaded.warnings += [f"{version}: {doubt}" for doubt in doubts]
    version.published = True
    version.save()
    loaded.added.append(version)


def _announcements(entry: Entry, tariff: Tariff, loaded: Loaded) -> None:
    every = terms_of(tariff.versions.all()).values() if entry.announced else ()
    figures = {name: figure for terms in every for name, figure in terms.figures().items()}
    for (month, name), value in entry.announced.items():
        key = f"announced.{month:%Y-%m}.{name[:60]}"
        if name not in figures:
            entry.fault(key, _("Κανένας κανόνας δεν έχει ανακοίνωση με αυτό το όνομα."))
            continue
        try:
            figures[name].type.check(value)
        except BadParam as error:
            entry.fault(key, _(error.args[0]) % error.args[1])
        row, new = Announcement.objects.get_or_create({"value": value}, tariff=tariff, month=month, name=name)
        if new:
            loaded.added.append(row)
            loaded.notes.append(f"{row}: {greek.number(value, 6)} {figures[name].unit}")
            loaded.warnings += filter(None, [usual.of_param(figures[name].usual).doubt(row, value)])
        elif row.value != value:
            entry.fault(
                key, _("Υπάρχει ήδη με άλλη τιμή (%s). Διορθώνεται από τις τιμές του μήνα.") % greek.price(row.value)
            )
