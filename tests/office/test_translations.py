import ast
import gettext
import re
from pathlib import Path

import pytest
from django.utils import translation

import revma
from tariffs.pricing.lines import SECTION_NAMES
from tariffs.pricing.rates import CHARGE_NAMES, REGISTER_NAMES, USE_NAMES
from tests.desk import text_of

LOCALE = Path(revma.__file__).parent / "locale"
ENGLISH = LOCALE / "en/LC_MESSAGES/django.po"
PLACEHOLDER = re.compile(r"%(?:\(\w+\))?[sdr%]|\{[^}]*\}|</?\w+")
every_catalogue = pytest.mark.parametrize(
    "path", sorted(LOCALE.rglob("*.po")), ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)


def messages(path):
    """The (key, source, translation) of each message of a .po file, keyed as `gettext` keys a .mo file."""
    for block in path.read_text(encoding="utf-8").strip().split("\n\n")[1:]:
        entry = {
            keyword: "".join(ast.literal_eval(line) for line in lines.splitlines())
            for keyword, lines in re.findall(r'^(msg\S+) ((?:".*"\n?)+)', block, re.MULTILINE)
        }
        key = f"{entry['msgctxt']}\x04{entry['msgid']}" if "msgctxt" in entry else entry["msgid"]
        if "msgid_plural" in entry:
            yield (key, 0), entry["msgid"], entry["msgstr[0]"]
            yield (key, 1), entry["msgid_plural"], entry["msgstr[1]"]
        else:
            yield key, entry["msgid"], entry["msgstr"]


@every_catalogue
def test_every_message_is_translated_and_keeps_its_placeholders(path):
    assert not re.search(r"^#,.*fuzzy", path.read_text(encoding="utf-8"), re.MULTILINE)
    for _key, source, text in messages(path):
        assert text, source
        assert sorted(PLACEHOLDER.findall(text)) == sorted(PLACEHOLDER.findall(source)), source


@every_catalogue
def test_the_compiled_catalogue_agrees_with_its_source(path):
    with path.with_suffix(".mo").open("rb") as file:
        compiled = gettext.GNUTranslations(file)._catalog
    del compiled[""]
    assert compiled == {key: text for key, _source, text in messages(path)}


def test_our_own_texts_are_left_alone_in_greek():
    with translation.override("el"):
        assert [source for _key, source, _text in messages(ENGLISH) if translation.gettext(source) != source] == []


def test_the_names_that_pricing_gives_are_in_the_catalogue():
    names = {name for table in (SECTION_NAMES, CHARGE_NAMES, USE_NAMES, REGISTER_NAMES) for name in table.values()}
    assert names <= {source for _key, source, _text in messages(ENGLISH)}


def test_the_dashboard_is_greek_until_english_is_chosen(as_role):
    finance = as_role("finance")
    greek = text_of(finance.get("/admin/", headers={"accept-language": "en"}))
    finance.cookies["django_language"] = "en"
    english = text_of(finance.get("/admin/"))
    for in_greek, in_english in [("Εκκρεμότητες", "To do"), ("Ληξιπρόθεσμα", "Overdue"), ("Σκοτεινό", "Dark")]:
        assert (in_greek in greek, in_english in greek) == (True, False)
        assert (in_greek in english, in_english in english) == (False, True)


def test_the_words_of_other_packages_are_greek_too(as_role):
    text = text_of(as_role("finance").get("/admin/billing/invoice/"))
    assert "Φίλτρα" in text
    assert "Δεν βρέθηκαν αποτελέσματα" in text
