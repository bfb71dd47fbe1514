import lxml.html
import pytest
from django.utils import timezone

from billing.models import Mail, Supplier
from office.steps import url_of
from tariffs.models import Rate, WholesalePrice
from tests.desk import bill, contract_row, must_import, sign, text_of, wholesale
from tests.files.test_issuer import DETAILS
from tests.office.test_pricing_desk import form_values

pytestmark = pytest.mark.usefixtures("new_installation", "today")
TOWN = {"municipality": "Δοκιμής", "use": "household", "valid_from": "2024-01-01", "fee_rate": 1, "tax_rate": 0}


def undone(client):
    return {item.title: url for item, url in client.get("/admin/").context["checklist"] if item.trouble}


def save_supplier(client, submit, **details):
    url = url_of(Supplier.current())
    return submit(client, url, **form_values(client.get(url), "supplier_form") | details)


@pytest.mark.long
def test_the_checklist_leads_to_each_screen_and_goes_when_all_is_done(as_role, submit, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    admin = as_role("admin")
    assert [admin.get(url).status_code for url in undone(admin).values()] == [200] * 6
    assert "Έτοιμα: 2 από 6" in text_of(save_supplier(admin, submit, **DETAILS))
    settings.EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
    Rate.objects.update(confirmed=True)
    submit(admin, url_of(WholesalePrice, "fill_in"), **{"2025-02": "154,08"})
    assert list(undone(admin)) == ["Δήμοι και δημοτικά τέλη"]
    must_import("municipalities", TOWN)
    assert "Πριν από τον πρώτο λογαριασμό" not in text_of(admin.get("/admin/"))


@pytest.mark.long
@pytest.mark.parametrize("role", ["agent", "finance", "pricing", "auditor"])
def test_each_role_is_led_only_where_it_may_go(as_role, role):
    client = as_role(role)
    page = lxml.html.fromstring(client.get("/admin/").content)
    links = page.xpath("//*[@id='checklist']//a/@href | //a[contains(@class, 'rv-alert')]/@href")
    assert {client.get(url, follow=True).status_code for url in links} == {200}


@pytest.mark.long
def test_saving_the_supplier_sends_what_waited_but_asks_about_the_bank_code(as_role, submit, mailoutbox):
    sign(email="a@example.com")
    bill("2025-02-01")
    Mail.objects.update(next_attempt=timezone.now())
    finance = as_role("finance")
    assert "χωρίς εκδότη: 1" in text_of(finance.get(url_of(Supplier.current())))
    assert "Έγγραφα που περιμένουν: 1" in text_of(finance.get("/admin/billing/mail/"))
    page = save_supplier(finance, submit, **DETAILS | {"payment_prefix": "90000"})
    assert ("δεν δέχονται οι τράπεζες" in text_of(page), mailoutbox) == (True, [])
    save_supplier(finance, submit, **DETAILS)
    assert "Αύρα Α.Ε." in mailoutbox[0].body


def test_a_trial_message(as_role, submit, settings, mailoutbox):
    url, finance = url_of(Supplier.current(), "try_mail"), as_role("finance")
    assert "δέχτηκε το μήνυμα" in text_of(submit(finance, url, to="me@example.com"))
    assert mailoutbox[0].to == ["me@example.com"]
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    assert "Δεν έχει οριστεί" in submit(finance, url, to="me@example.com").context["form"].firm_errors()[0]


def test_bills_without_municipal_charges_are_never_a_secret(as_role):
    must_import("municipalities", TOWN)
    rows = (
        contract_row(),
        contract_row(municipality="Δοκιμής", area_m2=80),
        contract_row(municipality="Νέος", area_m2=9),
    )
    assert "χωρίς εμβαδόν: 1" in must_import("contracts", *rows).notes[-1]
    agent = as_role("agent")
    page = agent.get("/admin/")
    assert "Δήμοι χωρίς συντελεστές: Νέος" in text_of(page)
    (task,) = (each for each in page.context["tasks"] if "δημοτικά" in each["title"])
    assert [each.number for each in agent.get(task["url"]).context["cl"].result_list] == [rows[0]["supply_number"]]


def test_missing_wholesale_months_are_named_together_and_entered_together(as_role, submit):
    wholesale(100, "2024-11-01", 1)
    contract, pricing = sign("special-home", start="2024-12-01"), as_role("pricing")
    assert bill("2025-03-01") == []
    # December needs October and November; February, the last month to bill, December and January.
    assert contract.holds.get().message == "Λείπουν οι τιμές χονδρικής των μηνών 2024-10, 2024-12, 2025-01."
    assert "των μηνών 10/2024, 12/2024, 01/2025, 02/2025." in text_of(pricing.get("/admin/"))
    prices = {"2024-10": "90,05", "2024-12": "129,83", "2025-01": "0,135"}
    assert "Μήπως εννοείτε 135;" in text_of(submit(pricing, url_of(WholesalePrice, "fill_in"), **prices))
    submit(pricing, url_of(WholesalePrice, "fill_in"), **prices | {"2025-01": "135,13"})
    assert len(bill("2025-03-01")) == 3
