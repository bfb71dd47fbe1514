import re

import pytest

from office.search import matching_customers
from revma import sounds
from tests.desk import sign, text_of

pytestmark = pytest.mark.django_db
PEOPLE = {
    "Χρήστος Παπαδόπουλος": ("Ερμού 12", "Αθήνα"),
    "Ευαγγελία Θεοχάρη": ("Ερμού 120", "Αθήνα"),
    "Γιάννης Μπουζιάνης": ("Τσιμισκή 8", "Θεσσαλονίκη"),
    "Ξένια Ψαΐτη": ("Αγίου Ανδρέου 3", "Πάτρα"),
}


@pytest.fixture(autouse=True)
def people(db):
    for name, (address, city) in PEOPLE.items():
        sign(name=name, address=address, city=city)


@pytest.mark.parametrize(
    ("name", "queries"),
    [
        (
            "Χρήστος",
            "papadopoulos; Xristos Papadopulos; hristos; Christos Pap; Παπαδόπουλως; Παπαδάπουλος; Παπαόδπουλος",
        ),
        ("Χρήστος", "Ερμού 12; ermou 12 athina; παπαδοπουλος αθηνα; papadoboulos; Πααπδόπουλος"),
        ("Ευαγγελία", "evangelia; Euaggelia 8eoxari; theochari; Theohari; ΘΕΩΧΑΡΥ; Ερμού 120"),
        ("Γιάννης", "yiannis bouzianis; giannhs mpouzianhs; Τσιμισκη; thessaloniki tsimiski 8; Μπουζιάλης"),
        ("Ξένια", "ksenia; 3enia psaiti; Xenia Patra; αγιου ανδρεου"),
    ],
)
def test_by_address_in_greeklish_and_with_a_letter_wrong(name, queries):
    found = {query: [each.name.split()[0] for each in matching_customers(query)] for query in queries.split("; ")}
    assert found == {query: [name] for query in found}


@pytest.mark.parametrize("query", ["Καραγιώργης", "Ερμού 1", "papadopoulos patra", "(((*[", "ι", "αβ" * 100])
def test_what_nobody_has_finds_nobody_by_sound(query):
    assert [each for each in matching_customers(query) if query not in each.search_key] == []


def test_a_match_by_sound_is_shown_and_not_opened(as_role):
    agent = as_role("agent")
    assert agent.get("/admin/find/", {"q": "παπαδοπουλος"}).status_code == 302
    assert "παρόμοιο όνομα" in text_of(agent.get("/admin/find/", {"q": "papadopoulos"}))


@pytest.mark.parametrize("word", ["blax", "kanenas", "papadoplos"])
def test_the_pieces_that_the_index_is_asked_for_survive_every_slip(word):
    places = range(len(word))
    slips = {word[:at] + new + word[at + gone :] for at in places for new in ("", "z") for gone in (0, 1)}
    slips |= {word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in places[:-1]}
    for key in (f" {slip}" for slip in slips):
        assert re.search(sounds.with_one_slip(word), key)
        assert any(start in key and rest in key for start, rest in sounds.left_whole(word))
