"""Turns a file into checked entries. Nothing here is stored."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _

from revma.errors import Refused
from tariffs.models import Ladder, LadderStep, Tariff, TariffVersion
from tariffs.pricing.kinds import KINDS
from tariffs.pricing.params import FLAG, PRICE, BadParam, Choice, Number, params_of
from tariffs.pricing.rule import Rule
from tariffs.versions import HEADER

LARGEST_FILE = 2_000_000
YEARS = range(1990, 2101)
DETAILS = ("name", "use", "colour", "floating", "night_meter", "family", "on_sale")
LADDER = ("name", "method", "floor_fee", "ceiling_fee", "ceiling_kwh", "unit_price", "tolerance_percent")
STEP = ("name", "fee", "yearly_kwh", "max_kwh", "regulated_part")
_KEYS = ("code", "valid_from", "ladder", "announced", *DETAILS, *HEADER, *KINDS)


@dataclass
class Entry:
    """One `[[tariff]]`: a version, with its tariff's details."""

    place: str
    code: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    # `follow_on` and `list_tariff` are codes.
    header: dict[str, Any] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    # Of a yearly package: its ladder, its own step, and the others that the ladder lists.
    ladder: dict[str, Any] = field(default_factory=dict)
    step: dict[str, Any] = field(default_factory=dict)
    steps: list[dict[str, Any]] = field(default_factory=list)
    announced: dict[tuple[date, str], Decimal] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    def fault(self, key: str, message: object) -> None:
        self.faults.append(f"{self.place}, {key}: {message}")


def refuse_faults(entries: Iterable[Entry]) -> None:
    if faults := [fault for entry in entries for fault in entry.faults]:
        raise Refused("\n".join(faults[:50]))


def read(data: bytes) -> list[Entry]:
    if len(data) > LARGEST_FILE:
        raise Refused(_("Το αρχείο ξεπερνά τα 2 MB."))
    try:
        file = tomllib.loads(data.decode("utf-8-sig"), parse_float=Decimal)
    except UnicodeDecodeError:
        raise Refused(_("Το αρχείο δεν είναι κείμενο UTF-8, όπως ορίζει το TOML.")) from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Refused(_("Το αρχείο δεν είναι έγκυρο TOML: %s") % error) from None
    whole = Entry(_("Αρχείο"))
    _table(whole, "", file, ("common", "ladder", "tariff"))
    common = _table(whole, "common", file.get("common", {}), _KEYS)
    if not isinstance(listed := file.get("tariff"), list) or not listed:
        whole.fault("tariff", _("Χρειάζεται τουλάχιστον ένα [[tariff]]."))
    refuse_faults([whole])
    shared = common | ({"ladder": file["ladder"]} if "ladder" in file else {})
    entries = [_entry(number, shared, each) for number, each in enumerate(file["tariff"], 1)]
    refuse_faults(entries)
    return entries


def _entry(number: int, shared: dict[str, Any], given: Any) -> Entry:
    code = given.get("code", shared.get("code")) if isinstance(given, dict) else None
    entry = Entry(f"[[tariff]] {number}" + (f" ({code[:50]})" if isinstance(code, str) else ""))
    values = shared | _table(entry, "", given, _KEYS)
    entry.details = _fields(entry, "", Tariff, values, ("code", *DETAILS), needed=["code"])
    entry.code = entry.details.pop("code", "")
    entry.header = _fields(entry, "", TariffVersion, values, ("valid_from", *HEADER), needed=["valid_from"])
    for key, kind in KINDS.items():
        if key == "package" and key in values:
            _package(entry, values)
        elif key in values and kind.many and not isinstance(values[key], list):
            entry.fault(key, _("Αναμένεται λίστα γραμμών, όπως [{ … }, { … }]."))
        elif key in values:
            for place, row in enumerate(values[key] if kind.many else [values[key]], 1):
                _rule(entry, f"{key}[{place}]" if kind.many else key, kind, row)
    _announced(entry, values.get("announced", {}))
    return entry


def _table(entry: Entry, key: str, given: Any, known: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(given, dict):
        entry.fault(key or "tariff", _("Αναμένεται πίνακας, όπως { … }."))
        return {}
    names = list(given if known is None else known)
    for name in (name for name in given if name not in names):
        meant = "".join(" " + _("Μήπως εννοείτε %s;") % each for each in difflib.get_close_matches(name, names, 1))
        entry.fault(_within(key, name[:60]), _("Άγνωστο κλειδί.") + meant)
    return {name: value for name, value in given.items() if name in names}


def _within(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name


def _checked(entry: Entry, key: str, check: Callable[[Any], Any], value: Any) -> Any:
    try:
        return check(value)
    except BadParam as error:
        entry.fault(key, _(error.args[0]) % error.args[1])
    except ValidationError as error:
        entry.fault(key, " ".join(error.messages))


def _rule(entry: Entry, key: str, kind: Any, given: Any) -> None:
    params, count = params_of(kind), len(entry.faults)
    values = _table(entry, key, given, params)
    values = {name: _checked(entry, f"{key}.{name}", params[name].type.check, value) for name, value in values.items()}
    for name in (name for name, each in params.items() if each.required and name not in values):
        entry.fault(f"{key}.{name}", _("Λείπει."))
    if len(entry.faults) == count:
        entry.rules.append(rule := kind(**values))
        for name, message in rule.faults():
            entry.fault(f"{key}.{name}", _(message))


def _fields(
    entry: Entry, key: str, model: Any, given: Mapping[str, Any], names: Iterable[str], needed: Iterable[str]
) -> dict[str, Any]:
    for name in (name for name in needed if name not in given):
        entry.fault(_within(key, name), _("Λείπει."))
    fields = (model._meta.get_field(name) for name in names if name in given)
    return {each.name: _checked(entry, _within(key, each.name), _cleaner(each), given[each.name]) for each in fields}


def _cleaner(field: Any) -> Callable[[Any], Any]:
    """Django would make a value of any type fit its field."""

    def clean(value: Any) -> Any:
        if isinstance(field, models.BooleanField):
            return FLAG.check(value)
        if isinstance(field, models.DateField):
            if type(value) is not date or value.year not in YEARS:
                raise ValidationError(_("Αναμένεται ημερομηνία χωρίς εισαγωγικά, όπως 2026-10-01."))
        elif isinstance(field, models.DecimalField):
            value = round(Number(field.decimal_places, 10**6).check(value), field.decimal_places)
        elif isinstance(field, models.IntegerField):
            value = Number(0, 1200).check(value)
        elif not isinstance(value, str):
            raise ValidationError(_("Αναμένεται κείμενο σε εισαγωγικά."))
        elif unseen := next((each for each in value if not each.isprintable()), ""):
            raise ValidationError(_("Το κείμενο έχει τον αόρατο χαρακτήρα %s.") % f"U+{ord(unseen):04X}")
        if field.choices:
            return Choice(dict(field.choices)).check(value)
        return value if field.is_relation else field.clean(value, None)

    return clean


def _package(entry: Entry, values: dict[str, Any]) -> None:
    def step(key: str, given: Any, *needed: str) -> dict[str, Any]:
        return _fields(entry, key, LadderStep, _table(entry, key, given, STEP), STEP, ["fee", "yearly_kwh", *needed])

    ladder = _table(entry, "ladder", values.get("ladder", {}), (*LADDER, "steps"))
    entry.ladder = _fields(entry, "ladder", Ladder, ladder, LADDER, needed=["name", "method"])
    entry.step = step("package", values["package"])
    if not isinstance(steps := ladder.get("steps", []), list):
        entry.fault("ladder.steps", _("Αναμένεται λίστα γραμμών, όπως [{ … }, { … }]."))
        return
    entry.steps = [step(f"ladder.steps[{place}]", each, "name") for place, each in enumerate(steps, 1)]
    try:
        Ladder(**entry.ladder).clean()
    except ValidationError as error:
        for name, messages in error.message_dict.items() if not entry.faults else ():
            entry.fault(f"ladder.{name}", " ".join(messages))


def _announced(entry: Entry, given: Any) -> None:
    for month, figures in _table(entry, "announced", given).items():
        key = f"announced.{month[:20]}"
        if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", month):
            entry.fault(key, _("Αναμένεται μήνας, όπως 2026-10."))
            continue
        for name, value in _table(entry, key, figures).items():
            entry.announced[date.fromisoformat(f"{month}-01"), name] = _checked(
                entry, f"{key}.{name}", PRICE.check, value
            )
