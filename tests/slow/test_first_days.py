"""A new installation's first bill, and a pricing clerk's day, by the screens alone."""

import email
import io
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from django.utils import timezone
from playwright.sync_api import expect, sync_playwright

from revma import greek
from revma.period import add_months
from tests.desk import contract_row, pdf_pages, tax_id
from tests.servers import SUPPLIER, Installation, chromium, free_port, wait_until
from tests.slow.test_browser import USERS, choose, confirm, go, load, press

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("first days")]
PASSWORD = "correct horse"


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content))
        return "250 OK"


@pytest.fixture
def mailbox():
    server = Controller(box := Mailbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    box.url = f"smtp://127.0.0.1:{server.port}"
    yield box
    server.stop()


@contextmanager
def logged_in(office, user):
    errors = []
    with sync_playwright() as playwright:
        browser = chromium(playwright)
        expect.set_options(timeout=30_000)
        page = browser.new_page(viewport={"width": 1366, "height": 768}, base_url=office.serve())
        page.on("pageerror", lambda error: errors.append(error))
        page.goto("/")
        fill(page, username=user, password=PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url("**/admin/")
        yield page
    assert errors == []


def fill(page, prefix="", **fields):
    for name, value in fields.items():
        field = page.locator(f"[name='{prefix}{name}']")
        (field.select_option if field.evaluate("field => field.tagName") == "SELECT" else field.fill)(value)


def save(page):
    page.locator("[name=_save]:visible").click()


def follow(page, item):
    page.goto("/admin/")
    page.locator("#checklist").get_by_role("link", name=item).click()


def test_a_new_installation_reaches_a_correct_first_bill(tmp_path, mailbox):
    with Installation(tmp_path, EMAIL_URL=mailbox.url, DJANGO_SUPERUSER_PASSWORD=PASSWORD) as office:
        office.run("setup")
        office.run("createsuperuser", "--noinput", "--username", "chief", "--email", "chief@example.com")
        with logged_in(office, "chief") as page:
            expect(page.locator("#checklist")).to_contain_text("Έτοιμα: 1 από 6")
            follow(page, "Δήμοι")
            fill(page, name="Δοκιμής")
            fill(page, "rates-0-", use="household", valid_from="01/01/2025", fee_rate="139", tax_rate="0,37")
            save(page)
            expect(page.locator("#doubts")).to_contain_text("δώσατε 139")
            fill(page, "rates-0-", fee_rate="1,39")
            save(page)
            follow(page, "Τιμές χονδρικής")
            page.locator("[inputmode=decimal]").fill("105,5")
            confirm(page)
            follow(page, "Ρυθμιζόμενες")
            page.check("#action-toggle")
            page.locator(".question a").click()
            page.select_option("[name=action]", "confirm")
            page.click("#changelist-actions button[type=submit]")
            confirm(page, evidence="Ελέγχθηκε στο ΦΕΚ")
            # A job's page reloads when the job ends, which would undo a click.
            expect(page.locator(".rv-stats").first).to_be_visible()
            expect(page.locator("#progress")).to_have_count(0)

            page.get_by_role("link", name="Νέα σύμβαση").click()
            choose(page, "tariff", "MAXI")
            fill(page, tax_id=tax_id(1), name="Ελένη Ψαΐτη", email="eleni@example.com", supply_number="123456789")
            fill(page, address="Ελιάς 1", postcode="11526", city="Αθήνα", start="01/04/2025")
            confirm(page, yearly_kwh=3650, opening_day=1000, deposit=0)
            expect(page.locator("#doubts")).to_contain_text("δεν θα έχουν δημοτικά τέλη")
            choose(page, "municipality", "Δοκιμής")
            confirm(page, area_m2=80)
            page.goto("/admin/billing/run/")
            press(page, "Νέα τιμολόγηση", date="01/05/2025")
            # 30 days and 300 kWh. Supply: 10.90 + 300 × (0.209 − 0.05 − 0.02) = 52.60.
            # Regulated: 3.00 + 3.92 + 1.04 + 2.07 + 5.10 + 0.02 = 15.15. Excise 0.66; VAT 6% of 68.41, 4.10; 5‰ 0.32.
            # ΕΡΤ 2.96; 80 m² × 1.39 and × 0.37 for 30/365 days, 9.14 and 2.43.
            expect(page.locator("tr.sum")).to_contain_text("87,36")

            page.goto("/admin/")
            expect(page.locator("#checklist")).to_contain_text("Έγγραφα που περιμένουν: 1")
            assert mailbox == []
            follow(page, "Στοιχεία προμηθευτή")
            fill(page, name="Αύρα Α.Ε.", tax_id=tax_id(2), address="Οδός Δοκιμής 9", phone="210 000 0000")
            fill(page, complaints_contact="210 000 0001", email="info@example.com", payment_prefix="92192")
            save(page)
            expect(page.get_by_text("μπορούν πια να σταλούν: 1")).to_be_visible()
            expect(page.locator("#checklist")).to_have_count(0)
            (message,) = wait_until(lambda: mailbox)
            page.goto("/admin/billing/supplier/")
            page.locator(".rv-button", has_text="δοκιμή e-mail").click()
            confirm(page)
            expect(page.get_by_text("δέχτηκε το μήνυμα προς chief@example.com")).to_be_visible()

    (pdf,) = (part for part in message.walk() if part.get_content_type() == "application/pdf")
    text = " ".join(pdf_pages(io.BytesIO(pdf.get_payload(decode=True))))
    assert [each for each in ("Αύρα Α.Ε.", tax_id(2), "87,36", "Δημοτικά τέλη", "9,14") if each not in text] == []
    assert "921928000000000000001" in text.replace(" ", "")


def test_a_pricing_clerks_day(tmp_path, mailbox):
    month = timezone.localdate().replace(day=1)
    with Installation(tmp_path, EMAIL_URL=mailbox.url) as office:
        office.run("setup")
        office.run(*SUPPLIER)
        office.run("shell", "-c", USERS)
        load(office, "contracts", contract_row("special-home", add_months(month, -1), email="eleni@example.com"))
        with logged_in(office, "pricing") as page:
            months = ", ".join(f"{add_months(month, back):%m/%Y}" for back in (-3, -2, -1))
            expect(page.locator("#checklist")).to_contain_text(f"των μηνών {months}.")
            follow(page, "Τιμές χονδρικής")
            for field, price in zip(page.locator("[inputmode=decimal]").all(), ("95", "96", "0,097"), strict=True):
                field.fill(price)
            go(page)
            expect(page.locator("#doubts")).to_contain_text("Μήπως εννοείτε 97;")
            page.locator("[inputmode=decimal]").last.fill("97")
            confirm(page)

            page.goto("/admin/tariffs/rate/add/")
            fill(page, charge="etmear", unit="kwh", use="household", register="day", evidence="ΦΕΚ")
            fill(page, valid_from=greek.day(add_months(month, 1)), rate="0,04")
            go(page)
            expect(page.locator("#doubts")).to_contain_text("δώσατε 0,04. Η τιμή από τις 01/08/2021: 0,017.")
            expect(page.locator("#id_sure")).to_be_focused()
            page.keyboard.press("Space")
            go(page)
            expect(page.locator("#result_list")).to_contain_text("0,04")

            page.goto("/admin/tariffs/tariffversion/?q=special")
            page.locator("#result_list tbody a").first.click()
            press(page, "Αντιγραφή σε πρόχειρη")
            fill(page, "standing-0-", single_phase="5")
            go(page)
            expect(page.get_by_text("4 → 5")).to_be_visible()
            fill(page, "energy-0-", day="240")
            page.get_by_role("button", name="Προσομοίωση").click()
            expect(page.locator("#doubts")).to_contain_text("Μήπως εννοείτε 0,24;")
            fill(page, "energy-0-", day="0,24")
            go(page)
            expect(page.get_by_text("Λείπουν οι τιμές χονδρικής των μηνών")).to_be_visible()
            simulation = page.url
            page.get_by_role("link", name="Συμπλήρωση μηνών").click()
            page.wait_for_load_state()
            for field in page.locator("[inputmode=decimal]").all():
                field.fill("95")
            confirm(page)
            page.goto(simulation)
            page.get_by_role("link", name="Πίσω στην έκδοση").click()
            page.get_by_role("button", name="Προσομοίωση").click()
            # A year of 3,650 kWh × 0.02 and 1 € for each 30 days, 85.17, give or take a leap day and each line's cent.
            difference = page.locator(".rv-stats div", has_text="Διαφορά")
            expect(difference).to_contain_text("+85,")

            page.get_by_role("link", name="Πίσω στην έκδοση").click()
            page.get_by_role("button", name="Δημοσίευση").click()
            expect(page.locator("[name=announce]")).to_be_checked()
            confirm(page)
            expect(page.get_by_text("Η έκδοση δημοσιεύτηκε. Επιστολές: 1.")).to_be_visible()
            (letter,) = wait_until(lambda: mailbox)

    (pdf,) = (part for part in letter.walk() if part.get_content_type() == "application/pdf")
    assert "από 0,22 σε 0,24" in pdf_pages(io.BytesIO(pdf.get_payload(decode=True)))[0]
