"""The demo on a laptop's screen: every filter, accessibility, the keyboard, and a day's work."""

import re
import sqlite3
from contextlib import closing

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.utils import timezone
from playwright.sync_api import expect, sync_playwright

from revma import greek
from revma.period import DAY, add_months
from tests.servers import Installation, chromium
from tests.slow.test_browser import choose, confirm, find, go, press

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("screens")]
PAGES = [
    "contracts/customer/7/page/", "contracts/contract/7/change/", "contracts/contract/1/end-contract/",
    "contracts/supplypoint/1/change/", "contracts/reading/5/change/", "billing/invoice/400/change/",
    "billing/invoice/400/rebill/", "billing/hold/1/change/", "billing/correction/1/change/", "billing/payment/1/match/",
    "tariffs/tariffversion/1/change/", "tariffs/rate/add/", "tariffs/municipality/1/change/", "find/?q=papadopoul",
    "tariffs/tariff/start/", "tariffs/subsidy/add/",
]  # fmt: skip
BROKEN_NUMBERS_AND_HIDDEN_AMOUNTS = """() => {
  const texts = document.createTreeWalker(document.getElementById("content"), NodeFilter.SHOW_TEXT), faults = [];
  while (texts.nextNode()) {
    for (const found of texts.currentNode.data.matchAll(/[BCD]-\\d{8}|\\d,\\d\\d/g)) {
      const range = new Range();
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      const boxes = [...range.getClientRects()];
      const broken = new Set(boxes.map((box) => box.top)).size > 1;
      if (broken || boxes.some((box) => box.right > innerWidth - 16)) faults.push(texts.currentNode.data);
    }
  }
  return faults.slice(0, 2);
}"""

BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.querySelector(".rv-table"), NodeFilter.SHOW_TEXT), faults = [];
  while (texts.nextNode()) {
    for (const found of texts.currentNode.data.matchAll(/[\\p{L}\\d/]+/gu)) {
      const range = new Range();
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) faults.push(found[0]);
    }
  }
  return faults.slice(0, 2);
}"""


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("demo")) as installation:
        installation.run("demo")
        installation.url = installation.serve()
        yield installation


@pytest.fixture
def desk(office):
    errors = []
    with sync_playwright() as playwright:
        browser = chromium(playwright)
        expect.set_options(timeout=30_000)

        def open_as(role, **options):
            page = browser.new_page(viewport={"width": 1366, "height": 768}, base_url=f"{office.url}/admin/", **options)
            page.on("pageerror", lambda error: errors.append(error))
            page.goto("")
            page.fill("[name=username]", role)
            page.fill("[name=password]", "demo")
            page.keyboard.press("Enter")
            page.wait_for_url(f"{office.url}/admin/")
            return page

        yield open_as
    assert errors == []


def query(office, sql):
    with closing(sqlite3.connect(office.home / "revma.sqlite3")) as database:
        return database.execute(sql).fetchall()


def menu(page):
    return list(
        dict.fromkeys(page.locator("#nav-sidebar a[href^='/admin/']").evaluate_all("all => all.map(a => a.pathname)"))
    )


def listed(page):
    return int(re.search(r"Εγγραφές: ([0-9.]+)", page.inner_text("#main"))[1].replace(".", ""))


def faults(page):
    found = Axe().run(page).response["violations"]
    serious = [
        (each["id"], each["nodes"][0]["html"][:300]) for each in found if each["impact"] in ("serious", "critical")
    ]
    return serious + page.evaluate(BROKEN_NUMBERS_AND_HIDDEN_AMOUNTS)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_main_pages_are_accessible_and_fit(desk, scheme):
    page, found = desk("admin", color_scheme=scheme), {}
    for url in [*menu(page), *PAGES] if scheme == "light" else ["", *PAGES[:1], "billing/invoice/"]:
        assert page.goto(url).ok, url
        found[url] = faults(page)
    assert {url: each for url, each in found.items() if each} == {}


@pytest.mark.parametrize("report", ["sales", "aged_debt", "third_parties"])
def test_a_reports_amounts_are_on_screen(desk, report):
    page = desk("auditor")
    page.goto("billing/job/report/")
    page.select_option("[name=name]", report)
    confirm(page)
    expect(page.locator("tr.sum")).to_be_visible()
    assert faults(page) == []
    assert page.evaluate(BROKEN_WORDS) == []


def test_every_choice_of_every_filter_is_understood(desk):
    page = desk("admin")
    for url in menu(page):
        page.goto(url)
        everything = page.locator("#changelist-filter").count() and listed(page)
        for choice in page.locator("#changelist-filter a[href^='?']").evaluate_all("all => all.map(a => a.href)"):
            answer = page.request.get(choice)
            assert (answer.url, "Το φίλτρο δεν" in answer.text()) == (choice, False)
            assert int(re.search(r"Εγγραφές: ([0-9.]+)", answer.text())[1].replace(".", "")) <= everything


@pytest.mark.parametrize(
    ("url", "table", "column"),
    [
        ("billing/invoice/", "billing_invoice", "issued"),
        ("billing/payment/", "billing_payment", "date"),
        ("billing/entry/", "billing_entry", "date"),
        ("contracts/reading/", "contracts_reading", "date"),
    ],
)
def test_a_date_filter_takes_what_its_picker_writes(desk, office, url, table, column):
    page, today = desk("auditor"), timezone.localdate()
    first = add_months(today, -1)
    page.goto(url)
    page.get_by_role("button", name="Φίλτρα").click()
    page.fill(f"[name={column}_from]", greek.day(first))
    page.locator(f"[name={column}_to] ~ * a[id^=calendarlink]").click()
    page.locator(".calendarbox:visible td.today a").click()
    page.locator("#filter-form button[type=submit]").click()
    page.wait_for_url(re.compile("_to="))
    last = page.input_value(f"[name={column}_to]").split("/")
    within = query(
        office, f"SELECT count(*) FROM {table} WHERE {column} BETWEEN '{first}' AND '{'-'.join(reversed(last))}'"
    )
    assert [(listed(page),)] == within


def test_the_tariff_filter(desk, office):
    page = desk("auditor")
    page.goto("billing/invoice/")
    page.get_by_role("button", name="Φίλτρα").click()
    choose(page, "tariff__id__exact", "MAXI")
    page.locator("#filter-form button[type=submit]").click()
    page.wait_for_url(re.compile("tariff"))
    maxi = "SELECT count(*) FROM billing_invoice i JOIN tariffs_tariff t ON t.id = tariff_id WHERE code LIKE 'maxi%'"
    assert [(listed(page),)] == query(office, maxi)


def tab_to(page, text, key="Tab"):
    for _ in range(150):
        page.keyboard.press(key)
        if text in page.evaluate("(e => e.ariaLabel || e.innerText || e.name || '')(document.activeElement)"):
            return
    raise AssertionError(f"{text} cannot be reached")


def test_an_agents_day_by_keyboard_alone(desk):
    page = desk("agent")
    expect(page.locator(".rv-find.large input")).to_be_focused()
    page.keyboard.type("190001001")
    go(page)
    page.keyboard.press("Tab")
    expect(page.locator(".rv-skip")).to_be_in_viewport()
    page.keyboard.press("Enter")
    tab_to(page, "Πληρωμή"), go(page)
    expect(page.locator("[name=amount]")).to_be_focused()
    page.keyboard.type("12,34")
    go(page)
    expect(page.locator("#timeline")).to_contain_text("−12,34")
    tab_to(page, "Περισσότερα", "Shift+Tab")
    page.keyboard.press("Enter")
    tab_to(page, "Έκτακτη πίστωση"), go(page)
    expect(page.locator("[name=amount]")).to_be_focused()
    page.keyboard.type("10")
    tab_to(page, "reason")
    page.keyboard.type("Συγγνώμη")
    go(page)
    expect(page.locator("#trial")).to_be_focused()
    tab_to(page, "Επιβεβαίωση"), go(page)
    expect(page.locator("#timeline")).to_contain_text("Συγγνώμη")
    page.goto("billing/invoice/")
    tab_to(page, "Φίλτρα")
    page.keyboard.press("Enter")
    expect(page.locator("#changelist-filter :focus")).to_have_count(1)
    tab_to(page, "Τελικός εκκαθαριστικός"), go(page)
    assert set(page.locator("td.field-kind").all_inner_texts()) == {"Τελικός εκκαθαριστικός"}
    tab_to(page, "agent")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Αλλαγή κωδικού")).to_be_visible()


def test_finances_day(desk, office):
    page = desk("finance")
    page.get_by_role("link", name="Κρατημένοι λογαριασμοί").click()
    page.check("#action-toggle")
    page.select_option("[name=action]", "release")
    page.locator("#changelist-actions button[type=submit]").click()
    promised = page.locator(".rv-stats dd").last.inner_text()
    confirm(page)
    expect(page.locator(".rv-stats").first).to_contain_text("1 / 1")
    page.goto("billing/invoice/")
    assert page.locator("td.field-sum").first.inner_text() == promised

    page.goto("")
    page.get_by_role("link", name="λογαριασμούς προς διόρθωση").click()
    page.locator("th.field-found a").first.click()
    expect(page.get_by_text("Υπόλοιπο μετά")).to_be_visible()
    press(page, "Επανέκδοση", reason="Διόρθωση ένδειξης")
    expect(page.get_by_text("Εκδόθηκαν: C-")).to_be_visible()

    page.goto("")
    page.get_by_role("link", name="Αποκοπές, καταγγελίες").click()
    page.get_by_role("link", name="Προτείνεται εντολή").first.click()
    page.locator(".rv-button", has_text="Έγκριση εντολής").click()
    expect(page.locator("#trial")).to_contain_text("Ληξιπρόθεσμα")
    confirm(page)
    expect(page.get_by_text("Δόθηκε εντολή αποκοπής").first).to_be_visible()

    page.goto("billing/run/")
    page.locator(".rv-button", has_text="Νέα τιμολόγηση").click()
    page.check("[name=dry]")
    confirm(page, date=greek.day(timezone.localdate() + DAY * 32))
    # A page that is still loading has no progress card either.
    expect(page.get_by_role("heading", name="Θα εκδίδονταν")).to_be_visible()
    expect(page.locator("#progress")).to_have_count(0)
    page.get_by_role("link", name="Οι λογαριασμοί της").click()
    page.locator(".rv-table a").first.click()
    expect(page.locator("#trial")).to_contain_text("Σύνολο λογαριασμού")
    office.run("verify")


def test_an_auditors_day(desk):
    page = desk("auditor")
    find(page, "190001005")
    page.locator("#timeline").get_by_role("link", name="Πιστωτικό σημείωμα").first.click()
    page.get_by_role("link", name="Ακυρώνει").click()
    expect(page.get_by_text("Διόρθωση ένδειξης από τον ΔΕΔΔΗΕ").first).to_be_visible()
    expect(page.locator(".rv-button", has_text="Ακύρωση")).to_have_count(0)
    page.goto("billing/entry/?q=190001005")
    assert listed(page) > 50
    page.goto("billing/waiver/")
    expect(page.get_by_text("Βλάβη της τράπεζας")).to_be_visible()
