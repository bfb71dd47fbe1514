"""A made-up levy, from the pricing desk to the PDF and the ledger, in the system's Chromium."""

import io
import json

import pytest
from playwright.sync_api import expect

from revma import greek
from revma.period import DAY, add_months
from tests.desk import D, contract_row, pdf_pages
from tests.slow.test_browser import START, confirm, desk, find, load, office, run_today  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("levy")]


def test_a_levy_reaches_the_pdf_and_the_ledger_and_leaves_the_month_before_alone(desk, office):  # noqa: F811
    # Two months to bill, of which the levy has the last 20 days.
    row, first_day = contract_row(start=add_months(START, -1)), add_months(START, 1) - DAY * 20
    load(office, "contracts", row)
    office.run("bill", "--date", START, "--no-pdf")
    pricing = desk("pricing")
    pricing.get_by_role("link", name="Χρεώσεις του νόμου").click()
    pricing.get_by_role("link", name="Νέα χρέωση").click()
    pricing.select_option("[name=section]", "regulated")
    pricing.select_option("[name=base]", "kwh")
    pricing.check("[name=vat]")
    record = {"label": "Πράσινο τέλος", "code": "green_levy", "beneficiary": "Πράσινο Ταμείο", "source": "ΦΕΚ Α 1"}
    confirm(pricing, **record, first_day=greek.day(first_day), rate="0,015")
    # 300 kWh × 0.015, and 6% of VAT.
    expect(pricing.locator("#trial")).to_contain_text("4,77")
    confirm(pricing)
    expect(pricing.locator("#rates")).to_contain_text("0,015")

    run_today(finance := desk("finance"))
    find(finance, row["supply_number"])
    links = finance.locator("#timeline").get_by_role("link", name="PDF").all()
    later, earlier = (
        " ".join(pdf_pages(io.BytesIO(finance.request.get(link.get_attribute("href")).body()))) for link in links
    )
    assert ("Πράσινο τέλος" in later, "200 kWh × 0,015" in later, "Πράσινο" in earlier) == (True, True, False)
    file = office.home / "owed.json"
    office.run("export", "third_parties", "--from", add_months(START, -1), "--format", "json", "--output", file)
    (owed,) = (each for each in json.loads(file.read_bytes()) if each["account"] == "green_levy")
    assert D(str(owed["billed"])) == D("3.00")
    finance.goto("/admin/billing/entry/")
    expect(finance.locator("#result_list")).to_contain_text("Πράσινο Ταμείο: Πράσινο τέλος")
    finance.goto("/admin/billing/correction/")
    expect(finance.locator("#content")).not_to_contain_text(row["supply_number"])
    office.run("verify")
