import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image
from pypdf import PdfReader

from billing.documents import pages
from billing.models import BillDesign, FuelMix
from billing.models.design import STANDARD_TEXTS
from office.steps import url_of
from tests.desk import bill_one, pdf_pages, sign, text_of
from tests.files.tagged import structure

pytestmark = pytest.mark.django_db
EDIT = "/admin/billing/billdesign/edit/"
AS_IT_IS = STANDARD_TEXTS | {"colour": "#125675"}


def picture(size=(2000, 500), colour="#c2410c", format="PNG", mode="RGBA"):
    Image.new(mode, size, colour).save(file := io.BytesIO(), format)
    return file.getvalue()


def upload(data):
    return SimpleUploadedFile("logo.png", data)


@pytest.mark.long
def test_finance_previews_and_saves_a_design_and_only_later_bills_have_it(as_role, submit):
    finance, chosen = as_role("finance"), AS_IT_IS | {"colour": "#ffd400", "faults": "Καλέστε <b>μας</b>."}
    sign()
    earlier = bill_one("2025-02-01")
    assert "energycost.gr" in text_of(finance.get(EDIT))
    preview = finance.post(EDIT, chosen | {"logo": upload(picture()), "preview": ""})
    assert "Καλέστε <b>μας</b>." in pdf_pages(io.BytesIO(preview.getvalue()))[1]
    assert BillDesign.objects.count() == 1

    page = text_of(submit(finance, EDIT, **chosen, logo=upload(picture())))
    assert "Με αυτή την έκδοση εκδίδονται" in page
    assert "Λείπει το μείγμα καυσίμων" in page
    assert finance.get(url_of(BillDesign.current(), "pdf"))["X-Frame-Options"] == "SAMEORIGIN"
    old, new = (pages.render(each) for each in (earlier, bill_one("2025-03-01")))
    assert [structure(each).all("Figure")[0].alt.startswith("Λογότυπο") for each in (old, new)] == [False, True]
    yellow = [
        b"1 0.831373 0 rg" in PdfReader(io.BytesIO(each)).pages[0].get_contents().get_data() for each in (old, new)
    ]
    assert yellow == [False, True]


def test_the_logo_stays_until_it_is_removed(as_role, submit):
    finance = as_role("finance")
    submit(finance, EDIT, **AS_IT_IS, logo=upload(picture(format="JPEG", mode="CMYK")))
    assert "Καμία αλλαγή" in text_of(submit(finance, EDIT, **AS_IT_IS))
    submit(finance, EDIT, **AS_IT_IS | {"faults": "Άλλο"})
    assert Image.open(io.BytesIO(BillDesign.current().logo)).size == (708, 177)
    submit(finance, EDIT, **AS_IT_IS, no_logo="on")
    assert not BillDesign.current().logo


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (lambda: {"logo": upload(b"<svg xmlns='http://www.w3.org/2000/svg'/>")}, "PNG, JPEG ή WebP."),
        (lambda: {"logo": upload(picture()[:300])}, "ακέραιη εικόνα"),
        (lambda: {"logo": upload(picture(colour="#00000000"))}, "λευκή ή διαφανής"),
        (lambda: {"logo": upload(picture((32, 32)))}, "πολύ μικρή"),
        (lambda: {"logo": upload(picture((6000, 6000), 0, mode="1"))}, "25 megapixel"),
        (lambda: {"logo": upload(picture() + bytes(5 * 2**20))}, "5 MB"),
        (lambda: {"colour": "red}"}, "όπως το #125675"),
        (lambda: {"switching": "α" * 501}, "500"),
        (lambda: {"switching": ""}, "απαραίτητο"),
    ],
)
def test_what_cannot_be_printed_is_refused_with_its_reason(as_role, given, reason):
    response = as_role("finance").post(EDIT, AS_IT_IS | given())
    assert reason in str(response.context["form"].errors)
    assert BillDesign.objects.count() == 1


@pytest.mark.long
def test_the_longest_texts_still_fit_two_pages(as_role):
    longest = AS_IT_IS | dict.fromkeys(STANDARD_TEXTS, "ΜΕΓΑΛΟΥΣ, " * 50)
    assert len(pdf_pages(io.BytesIO(as_role("finance").post(EDIT, longest | {"preview": ""}).getvalue()))) == 2


def test_a_fuel_mix_adds_up(as_role, submit):
    mix = dict.fromkeys(FuelMix.SOURCES, "0") | {"year": 2024, "co2": "250", "renewables": "60,1", "lignite": "30"}
    assert "άθροισμα 90,1%, αντί για 100%" in text_of(submit(as_role("finance"), url_of(FuelMix, "add"), **mix))
    submit(as_role("finance"), url_of(FuelMix, "add"), **mix | {"oil": "10"})
    assert FuelMix.objects.get().year == 2024
