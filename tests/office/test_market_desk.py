"""Pricing staff's editor, monthly page and files, and the agent's options."""

import pytest
from django.contrib.admin.models import LogEntry
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import Job
from contracts.models import Contract
from office.steps import url_of
from tariffs import versions
from tariffs.models import Announcement, Subsidy, Tariff, TariffVersion, WeightedPrice
from tariffs.store import terms_of
from tests.desk import EXAMPLES, MAXI, D, contract_row, market_tariffs, on, sign, text_of, wholesale
from tests.office.test_pricing_desk import form_values, version_of

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("today")]
MONTH = url_of(Announcement, "month_prices") + "?month=2026-11"


def draft_of(code):
    return versions.copy_to_draft(version_of(code), on("2027-01-01"))


@pytest.mark.long
def test_every_tariff_goes_through_the_editor_unchanged(as_role, submit):
    market_tariffs()
    pricing = as_role("pricing")
    for code in (*(path.stem for path in EXAMPLES.glob("*.toml")), MAXI, "picasso-2700", "business-2-max-35"):
        draft = draft_of(code)
        before = terms_of([draft])
        assert (
            pricing.post(url_of(draft), form_values(pricing.get(url_of(draft)), "tariffversion_form")).status_code
            == 302
        )
        assert terms_of([draft]) == before


@pytest.mark.long
def test_the_live_price_is_of_what_is_typed_and_saves_nothing(as_role):
    pricing, draft = as_role("pricing"), draft_of(MAXI)
    values = form_values(pricing.get(url_of(draft)), "tariffversion_form") | {"energy-0-day": "0,3"}
    assert "300 kWh × 0,30 €/kWh" in text_of(pricing.post(url_of(draft, "live"), values))
    assert "Συμπληρώστε τα πεδία" in text_of(pricing.post(url_of(draft, "live"), values | {"energy-0-day": "0,3x"}))
    assert versions.changes(draft) == []


@pytest.mark.long
def test_a_rule_that_is_wrong_is_not_saved_and_one_that_is_removed_is_logged(as_role, submit):
    pricing, draft = as_role("pricing"), draft_of(MAXI)
    values = form_values(pricing.get(url_of(draft)), "tariffversion_form")
    assert "ίδιο όριο" in text_of(submit(pricing, url_of(draft), **values | {"saving_bands-1-up_to_kwh": "100"}))
    assert "είτε ποσό" in text_of(submit(pricing, url_of(draft), **values | {"exit_fees-0-amount": ""}))
    assert versions.changes(draft) == []
    submit(pricing, url_of(draft), **values | {"punctuality-0-DELETE": "on"})
    assert LogEntry.objects.get().change_message.endswith("0,02 → —")


@pytest.mark.long
def test_a_post_that_names_only_some_kinds_keeps_the_others(as_role, submit):
    market_tariffs("dei-enter")
    pricing, draft = as_role("pricing"), draft_of("dei-enter")
    values = form_values(pricing.get(url_of(draft)), "tariffversion_form")
    submit(pricing, url_of(draft), **{key: value for key, value in values.items() if "discounts" not in key})
    assert versions.changes(draft) == []


@pytest.mark.long
def test_the_month_page_takes_figures_and_shows_the_prices(as_role, submit, today):
    today("2026-10-28")
    market_tariffs("enerwave-special", "nrg-hybrid")
    pricing = as_role("pricing")
    page = pricing.get(MONTH)
    assert "Λείπει η ανακοίνωση «Πρώτο κλιμάκιο»" in text_of(page)
    second, first = sorted(page.context["form"].figures, key=lambda name: page.context["form"][name].label)
    given = {first: "0,181", second: "341", "weightedprice-2026-10": "200"}
    assert "δώσατε 341" in text_of(submit(pricing, MONTH, **given))
    text = text_of(submit(pricing, MONTH, **given | {second: "0,341"}))
    # The floating half is 0.09 + 1.197 × 0.2, with October's price standing in.
    assert all(each in text for each in ("0,181", "0,341", "0,3294", "Προσωρινή"))
    assert "η τιμή ήταν 0,181" in text_of(submit(pricing, MONTH, **{first: ""}))
    submit(pricing, MONTH, **{first: "", "sure": "on"})
    assert (Announcement.objects.filter(month="2026-11-01").get().value, WeightedPrice.objects.count()) == (
        D("0.341"),
        1,
    )
    assert TariffVersion.objects.filter(tariff__code="enerwave-special").count() == 1


def test_a_file_of_tariffs_is_previewed_and_then_saved(as_role, submit):
    pricing, file = as_role("pricing"), (EXAMPLES / "dei-4all.toml").read_bytes()
    page = submit(pricing, url_of(Job, "upload"), kind="tariffs", file=SimpleUploadedFile("new.toml", file))
    assert "νέο τιμολόγιο" in text_of(page)
    assert not Tariff.objects.filter(code="dei-4all").exists()
    submit(pricing, url_of(Job.objects.get(), "commit"))
    assert b"0.211" in pricing.get(url_of(Tariff.objects.get(code="dei-4all"), "export")).getvalue()
    bad = SimpleUploadedFile("bad.toml", file.replace(b"factor", b"factr"))
    assert "market.factr" in text_of(submit(pricing, url_of(Job, "upload"), kind="tariffs", file=bad))


def test_a_subsidy_is_entered_once(as_role, submit):
    row = {"month": "01/01/2025", "use": "household", "green": "on", "up_to_kwh": "500", "rate": "0,015"}
    submit(pricing := as_role("pricing"), url_of(Subsidy, "add"), **row)
    assert "έχει ήδη επιδότηση" in text_of(submit(pricing, url_of(Subsidy, "add"), **row | {"blue": "on"}))
    assert Subsidy.objects.get().colours == ["green"]


@pytest.mark.long
def test_an_agent_signs_up_with_an_option_and_is_asked_before_ending_one_that_is_demanded(as_role, submit):
    market_tariffs("dei-online")
    agent, row = as_role("agent"), contract_row(start="01/03/2025", phases=1)
    row |= {"tariff": Tariff.objects.get(code="dei-online").pk}
    assert "μόνο με: πάγια εντολή" in text_of(submit(agent, url_of(Contract, "sign_up"), **row))
    assert "Πάγια εντολή" in text_of(submit(agent, url_of(Contract, "sign_up"), **row, options=["direct_debit"]))
    contract = Contract.objects.get()
    values = form_values(agent.get(url_of(contract)), "contract_form") | {"options-0-end": "31/03/2025"}
    assert "λείπει στις 01/04/2025" in text_of(submit(agent, url_of(contract), **values))


def test_the_first_page_names_a_weighted_price_that_bills_need(as_role):
    market_tariffs("nrg-hybrid")
    wholesale(100)
    assert "Σταθμισμένη χονδρική:" not in text_of(as_role("pricing").get("/admin/"))
    sign("nrg-hybrid")
    assert "01/2025, 02/2025" in text_of(as_role("pricing").get("/admin/"))
