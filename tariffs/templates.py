"""The rules that a new tariff starts with."""

from datetime import date

from tariffs.files.read import Entry, read
from tariffs.models import Tariff, TariffVersion
from tariffs.shipped import DATA
from tariffs.store import save_rules


def templates() -> dict[str, Entry]:
    return {entry.code: entry for entry in read((DATA / "templates.toml").read_bytes())}


def first_draft(tariff: Tariff, valid_from: date, template: Entry | None = None) -> TariffVersion:
    """By default from the first template of the tariff's colour, if there is one."""
    template = template or next(
        (each for each in templates().values() if each.details["colour"] == tariff.colour), None
    )
    draft = TariffVersion.objects.create(
        tariff=tariff, **(template.header if template else {}) | {"valid_from": valid_from}
    )
    save_rules(draft, template.rules if template else [])
    return draft
