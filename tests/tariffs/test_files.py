"""Tariffs as TOML."""

import io
import tomllib
from dataclasses import replace

import pytest
from django.core.management import call_command

from revma.errors import Refused
from tariffs.catalogue import Catalogue
from tariffs.files.write import as_toml
from tariffs.models import Announcement, Ladder, Tariff, TariffVersion
from tariffs.pricing.kinds import KINDS
from tariffs.templates import first_draft, templates
from tariffs.versions import faults_of
from tests.desk import EXAMPLES, D, market_tariffs, on, sign, try_tariffs

pytestmark = pytest.mark.django_db
SIMPLE = (EXAMPLES / "heron-blue-simple.toml").read_text(encoding="utf-8")


def all_terms():
    catalogue = Catalogue()
    found = {(each.tariff.code, each.valid_from): catalogue.terms(pk) for pk, each in catalogue.versions.items()}
    return {key: (replace(terms, version_id=0), terms.announced) for key, terms in found.items()}


@pytest.mark.long
def test_an_export_imports_as_the_same_tariffs_here_and_in_an_empty_installation(tmp_path):
    market_tariffs()
    before = all_terms()
    assert {kind.key for terms, _announced in before.values() for kind in terms.rules} == set(KINDS)
    call_command("export", "tariffs", "--format", "toml", "--output", tmp_path / "all.toml")
    text = (tmp_path / "all.toml").read_text(encoding="utf-8")
    again = try_tariffs(text)
    assert (again.added, again.unchanged, again.notes) == (0, len(before), [])
    for model in (TariffVersion, Tariff, Ladder):
        model.objects.all().delete()
    try_tariffs(text)
    assert all_terms() == before
    assert as_toml(Tariff.objects.all()).decode() == text


def test_a_preview_shows_the_difference_and_saves_nothing():
    try_tariffs(SIMPLE)
    outcome = try_tariffs(
        SIMPLE.replace("2024-01-01", "2025-06-01").replace("day = 0.158", "day = 0.168"), dry_run=True
    )
    assert outcome.notes[1:] == ["heron-blue-simple: Τιμή ενέργειας: ημέρα, €/kWh: 0,158 → 0,168"]
    assert TariffVersion.objects.filter(tariff__code="heron-blue-simple").count() == 1


def test_a_version_can_be_replaced_until_it_is_in_use():
    try_tariffs(SIMPLE)
    try_tariffs(SIMPLE.replace("0.158", "0.159"))
    sign("heron-blue-simple")
    with pytest.raises(Refused, match=r"σε χρήση.*0,159 → 0,158"):
        try_tariffs(SIMPLE)
    assert TariffVersion.objects.get(tariff__code="heron-blue-simple").energy.day == D("0.159")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("energy =", "enrgy =", "enrgy: Άγνωστο κλειδί. Μήπως εννοείτε energy"),
        ("day = 0.158", 'day = "0,158"', "energy.day: Αναμένεται αριθμός"),
        ("day = 0.158", "day = nan", "energy.day: Αναμένεται αριθμός"),
        ("day = 0.158", "day = 1e400", "energy.day: Αναμένεται αριθμός από"),
        ("day = 0.158", "day = -0.158", "energy.day"),
        ("day = 0.158", "day = 0.1234567", "energy.day: Επιτρέπονται έως 6"),
        ("day = 0.158, ", "", "energy.day: Λείπει"),
        ("day = 0.158", "day = 0,158", "TOML"),
        ("2024-01-01", '"2024-01-01"', "valid_from"),
        ("2024-01-01", "2024-01-01T10:00:00", "valid_from"),
        ("Blue Simple", "Blue\u00a0Simple", "name: .* αόρατο χαρακτήρα U.00A0"),
        ('"blue"', '"red"', "colour: Αναμένεται ένα από"),
        ('name = "ΗΡΩΝ Blue Simple"', "", "name: Λείπει"),
        ("term_months = 12", "term_months = true", "term_months"),
        ("term_months = 12", "term_months = 0", "term_months"),
        ("term_months = 12", 'term_months = 12\nfollow_on = "none"', "follow_on: Άγνωστο"),
        ("term_months = 12", 'term_months = 12\nfollow_on = "business-1"', "ίδιας χρήσης"),
        ("term_months = 12", "tiers = [{ price = 0.1 }]", "energy: Χρειάζεται ακριβώς ένας"),
        ("energy = { day = 0.158, night = 0.158 }", "tiers = { price = 0.1 }", "tiers: Αναμένεται λίστα"),
        ("energy = { day = 0.158, night = 0.158 }", "tiers = [{ up_to_kwh = 9, price = 0.1 }]", "tiers: Τα όρια"),
        ("energy = { day = 0.158, night = 0.158 }", "tiers = [{ price = 0.1, factor = 1 }]", r"tiers\[1\].index"),
        ("energy = { day = 0.158, night = 0.158 }", "indexed = [{ percent = 60, price = 0.1 }]", "100%"),
        ("term_months = 12", "punctuality = { per_kwh = 0.2 }", "ξεπερνούν"),
        ("term_months = 12", "announced.2026-10 = { x = 1 }", "announced.2026-10.x"),
        ("term_months = 12", "announced.october = {}", "announced.october"),
        ("term_months = 12", "package = { fee = 9 }", "package.yearly_kwh"),
        ("[[tariff]]", "[tariff]", "τουλάχιστον ένα"),
    ],
)
def test_a_fault_names_its_key_and_nothing_is_saved(old, new, named):
    good = (EXAMPLES / "dei-enter.toml").read_text(encoding="utf-8") if old != "[[tariff]]" else ""
    count = Tariff.objects.count()
    with pytest.raises(Refused, match=named):
        try_tariffs(good + SIMPLE.replace(old, new), good_rows=True, rejects=io.BytesIO())
    assert Tariff.objects.count() == count


def test_a_price_in_the_wrong_unit_is_warned_of():
    assert "δώσατε 158" in try_tariffs(SIMPLE.replace("0.158", "158"), dry_run=True).warnings[0]


def test_a_later_file_adds_announcements_but_changes_none():
    text = (EXAMPLES / "heron-basic.toml").read_text(encoding="utf-8")
    try_tariffs(text)
    assert try_tariffs(text.replace("announced.2026-10", "announced.2026-11")).added == 1
    with pytest.raises(Refused, match="Υπάρχει ήδη με άλλη τιμή"):
        try_tariffs(text.replace("0.13022", "0.12"))
    assert [each.value for each in Announcement.objects.all()] == [D("0.13022")] * 2


def test_a_ladder_in_use_is_not_altered():
    text = as_toml(Tariff.objects.filter(code="picasso-2700")).decode()
    assert len(tomllib.loads(text)["tariff"][0]["ladder"]["steps"]) == 9
    with pytest.raises(Refused, match="ladder: Διαφέρει"):
        try_tariffs(text.replace("picasso-2700", "other").replace("yearly_kwh = 2700", "yearly_kwh = 2600"))


@pytest.mark.parametrize("code", ["blue", "blue-punctual", "blue-tiers", "green", "yellow", "yellow-announced"])
def test_a_template_is_ready_to_publish(code):
    template = templates()[code]
    assert (
        faults_of(first_draft(Tariff.objects.create(code=code, **template.details), on("2025-01-01"), template)) == []
    )
