"""Staff at work in the system's Chromium, against gunicorn."""

import io
import json
from datetime import date, timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect, sync_playwright

from revma import greek
from revma.period import add_months
from tests.desk import contract_row, pdf_pages, table, tax_id
from tests.servers import Installation, chromium

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
START = add_months(timezone.localdate().replace(day=1), -1)
USERS = """from django.contrib.auth.models import Group, User
for role in Group.objects.all():
    User.objects.create_user(role.name, password="correct horse", is_staff=True).groups.add(role)"""


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("office")) as installation:
        installation.run("setup")
        installation.run("shell", "-c", USERS)
        installation.url = installation.serve()
        yield installation


@pytest.fixture
def desk(office):
    """Opens the admin as a role."""
    errors = []
    with sync_playwright() as playwright:
        browser = chromium(playwright)
        expect.set_options(timeout=30_000)

        def open_as(role):
            page = browser.new_page(viewport={"width": 1400, "height": 1000}, base_url=office.url)
            page.on("pageerror", lambda error: errors.append(error))
            page.goto("/")
            page.fill("[name=username]", role)
            page.fill("[name=password]", "correct horse")
            page.keyboard.press("Enter")
            page.wait_for_url(f"{office.url}/admin/")
            return page

        yield open_as
    assert errors == []


def press(page, label, **fields):
    """A step's button, its form, and its confirmation."""
    page.locator(".rv-button", has_text=label).first.click()
    confirm(page, **fields)


def confirm(page, **fields):
    for name, value in fields.items():
        page.fill(f"[name={name}]", str(value))
    page.click("#confirm")


def choose(page, name, text):
    """Picks from a list that has a search box."""
    page.click(f"select[name={name}] + .select2")
    # The box takes the focus a moment after the click, and keys pressed before that are lost.
    expect(page.locator(".select2-container--open .select2-search__field")).to_be_focused()
    page.keyboard.type(text)
    page.locator(".select2-results__option--highlighted", has_text=text).click()


def go(page, key="Enter"):
    """Presses a key and waits for the next page, lest what follows be tried on the one that is being left."""
    with page.expect_navigation():
        page.keyboard.press(key)


def find(page, text):
    page.fill(".rv-find input >> nth=0", text)
    go(page)
    expect(page.locator("#timeline")).to_be_visible()


def run_today(page):
    page.goto("/admin/billing/run/")
    press(page, "Νέα τιμολόγηση")
    expect(page.get_by_role("heading", name="Εκδόθηκαν", exact=True)).to_be_visible()
    expect(page.get_by_text("Δεν έχει ολοκληρωθεί").or_(page.locator("#progress"))).to_have_count(0)
    expect(page.locator("tr.sum")).to_be_visible()


def load(office, kind, row):
    (office.home / "in.csv").write_bytes(table([row]).read())
    office.run("import_file", kind, office.home / "in.csv")


def test_from_sign_up_to_the_first_pdf(desk):
    agent = desk("agent")
    agent.get_by_role("link", name="Νέα σύμβαση").click()
    choose(agent, "tariff", "MAXI")
    details = {
        "address": "Ελιάς 1",
        "postcode": "115 26",
        "city": "Αθήνα",
        "yearly_kwh": 3650,
        "opening_day": "1.234,5",
    }
    confirm(
        agent,
        tax_id=tax_id(70001),
        name="Ευφροσύνη Ψαΐτη",
        supply_number="1 23456789-02 5",
        start=greek.day(START),
        **details,
    )
    expect(agent.get_by_text("Η σύμβαση καταχωρίστηκε")).to_be_visible()
    run_today(desk("finance"))
    find(agent, "ψαιτη")
    pdf = agent.request.get(agent.locator("#timeline").get_by_role("link", name="PDF").get_attribute("href"))
    first, second = pdf_pages(io.BytesIO(pdf.body()))
    assert "Ευφροσύνη Ψαΐτη" in first
    assert "χρεώσεις προμήθειας 45 ημερών για 450 kWh" in second
    assert "110,40" in second, "the deposit: 10.90 × 1.5 + 450 × 0.209"


def test_a_held_bill_is_fixed_and_released(desk, office):
    row = contract_row(start=START, opening_day=1000)
    load(office, "contracts", row)
    load(office, "readings", {"supply_number": row["supply_number"], "date": START + timedelta(9), "day": 150})
    finance = desk("finance")
    run_today(finance)
    finance.goto("/admin/")
    finance.get_by_role("link", name="Κρατημένοι λογαριασμοί").click()
    finance.get_by_role("link", name="Ένδειξη μικρότερη").first.click()
    finance.get_by_role("link", name="Διόρθωση").click()
    finance.fill("[name=day]", "1500")
    finance.click("[name=_save]")
    press(finance, "Διορθώθηκε")
    # Fixed, it is five times the expected use.
    finance.get_by_role("link", name="Επόμενος κρατημένος").click()
    press(finance, "Έγκριση και έκδοση")
    find(finance, row["supply_number"])
    finance.get_by_role("link", name="Εκκαθαριστικός").click()
    expect(finance.get_by_text("500 kWh × 0,209 €/kWh")).to_be_visible()


def add_rule(page, key, **values):
    if page.locator(f"#rule-{key}").is_hidden():
        page.click("#more-rules summary")
    page.click(f"[data-add={key}]:visible")
    row = page.locator(f"#rule-{key} .rv-row:visible").last
    for name, value in values.items():
        field = row.locator(f"[name$='-{name}']")
        if field.is_hidden():
            row.locator("summary").click()
        if value is True:
            field.check()
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)


def test_a_tiered_floating_tariff_with_an_option_is_entered_from_nothing(desk, office):
    page, month = desk("pricing"), add_months(START.replace(day=1), -30)
    page.goto("/admin/tariffs/tariff/")
    page.get_by_role("link", name="Νέο τιμολόγιο από πρότυπο").click()
    page.get_by_label("Πράσινο: τιμή βάσης").check()
    confirm(page, name="Για όλους", code="for-all")
    expect(page.locator(".rv-rule:visible")).to_have_count(3)
    page.click("#rule-energy [data-remove]")
    expect(page.locator("#live")).to_contain_text("Χρειάζεται ακριβώς ένας κανόνας για την ενέργεια")
    page.click("#rule-market [data-remove]")
    add_rule(page, "tiers", up_to_kwh="500", price="0,155")
    add_rule(page, "tiers", price="0,211")
    add_rule(page, "night", price="0,129")
    add_rule(page, "percent_discounts", percent="2", base_only=True, of="fee_and_energy", option="direct_debit")
    page.locator(".rv-live").get_by_label("Πάγια εντολή").check()
    expect(page.locator("#live")).to_contain_text("300 kWh × 0,155 €/kWh")
    expect(page.locator("#live")).to_contain_text("Έκπτωση (πάγια εντολή, πάγιο και ενέργεια)")
    add_rule(page, "market", factor="1,15", lower="90", upper="100")
    page.locator(".rv-button", has_text="Δημοσίευση").click()
    confirm(page, valid_from=greek.day(month))

    page.goto(f"/admin/tariffs/announcement/month-prices/?month={month:%Y-%m}")
    for back, price in ((2, "133,40"), (1, "156,31")):
        page.fill(f"[name=wholesaleprice-{add_months(month, -back):%Y-%m}]", price)
    page.click("#confirm")
    # The published prices of October 2026, which followed two such months.
    for price in ("0,2461", "0,3021", "0,2201"):
        expect(page.locator("#price-list")).to_contain_text(price)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert "0.29788" in download.value.path().read_text(encoding="utf-8").replace(",2", ".2")


def test_a_new_tariff_is_made_simulated_published_and_billed(desk, office):
    pricing = desk("pricing")
    pricing.goto("/admin/tariffs/tariff/add/")
    pricing.fill("[name=code]", "easy-200")
    pricing.fill("[name=name]", "Easy 200")
    pricing.select_option("[name=use]", "household")
    pricing.select_option("[name=colour]", "blue")
    pricing.click("[name=_save]")
    pricing.fill("[name=term_months]", "12")
    for key in ("standing", "energy"):
        pricing.click(f"#rule-{key} [data-remove]")
    add_rule(pricing, "standing", single_phase="40", three_phase="45")
    add_rule(pricing, "allowance", kwh="200", excess_price="0,25")
    add_rule(pricing, "on_time_discount", standing="12", day="12")
    add_rule(pricing, "exit_fees", up_to_month="6", amount="80")
    add_rule(pricing, "exit_fees", up_to_month="12", amount="40")
    pricing.click("[name=_save]:visible")
    # The fee is far from the template's 5 €, so the editor asks.
    pricing.get_by_label("Το έλεγξα και είναι σωστό").check()
    pricing.click("[name=_save]:visible")
    press(pricing, "Δημοσίευση", valid_from=greek.day(add_months(START, -1)))

    row = contract_row("easy-200", add_months(START, -1))
    load(office, "contracts", row)
    press(pricing, "Αντιγραφή σε πρόχειρη")
    pricing.fill("[name=standing-0-single_phase]", "43")
    pricing.click("[name=_save]:visible")
    pricing.locator(".rv-button", has_text="Προσομοίωση").click()
    # 3 € more for each 30 days of a year, less 12%
    expect(pricing.locator(".rv-stats div", has_text="Διαφορά")).to_contain_text("+32,")
    pricing.get_by_role("link", name="Πίσω στην έκδοση").click()
    press(pricing, "Δημοσίευση")
    expect(pricing.get_by_text("Η έκδοση δημοσιεύτηκε")).to_be_visible()

    last: date = row["start"] + timedelta(29)
    load(office, "readings", {"supply_number": row["supply_number"], "date": last, "day": 300, "final": "yes"})
    run_today(desk("finance"))
    office.run("export", "invoices", "--format", "json", "--output", office.home / "out.json")
    (final,) = (each for each in json.loads((office.home / "out.json").read_bytes()) if each["tariff"] == "easy-200")
    assert (final["totals"]["supply"], final["totals"]["other"]) == ("57.20", "80.00")  # (40 + 100 × 0.25) less 12%


def test_cancel_and_rebill(desk, office):
    row = contract_row(start=START)
    load(office, "contracts", row)
    finance = desk("finance")
    run_today(finance)
    find(finance, row["tax_id"])
    owed = finance.inner_text("#balance")
    finance.get_by_role("link", name="Έναντι").click()
    press(finance, "Ακύρωση και επανέκδοση", reason="Λάθος διεύθυνση")
    expect(finance.get_by_text("Εκδόθηκαν: C-00000001")).to_be_visible()
    find(finance, row["tax_id"])
    expect(finance.locator("#timeline")).to_contain_text("Ακυρώθηκε")
    assert finance.inner_text("#balance") == owed
    office.run("verify")
