"""What is unusual is asked about, with its comparison. What is ordinary never is."""

import csv
import io
from dataclasses import replace

import pytest
from django.core.management import call_command

from billing import checks
from billing.insight.simulate import simulate
from billing.models import Job, Notice, TermsChange
from contracts.models import Contract, Reading
from office.steps import url_of
from revma.errors import Refused
from tariffs import usual, versions
from tariffs.doubts import rule_doubts
from tariffs.models import Ladder, LadderStep, Municipality, Rate, Tariff, TariffVersion, WholesalePrice
from tariffs.models.rules import EnergyPrice, PunctualityDiscount, StandingCharge, WholesaleClause
from tariffs.pricing.params import params_of
from tariffs.rises import Rise, rise_of
from tariffs.store import terms_of
from tests.desk import (
    MAXI,
    D,
    contract_row,
    market_tariffs,
    must_import,
    on,
    quoted,
    read,
    sign,
    table,
    text_of,
    wholesale,
)
from tests.office.test_first_run import TOWN
from tests.office.test_pricing_desk import form_values, version_of

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("today")]
ETMEAR = {"charge": "etmear", "unit": "kwh", "use": "household", "register": "day"}
VAT = {"charge": "vat", "unit": "percent"}
NEW_RATE = {"valid_from": "01/04/2025", "above_kwh": "0", "evidence": "ΦΕΚ"}


def asked(page):
    form = page.context["adminform"].form if "adminform" in page.context else page.context.get("form")
    return " ".join(getattr(form, "doubts", ()))


def edit(client, submit, record, **changes):
    values = form_values(client.get(url_of(record)), f"{record._meta.model_name}_form")
    return submit(client, url_of(record), **values | changes)


def draft_of(code, day="2025-04-01"):
    return versions.copy_to_draft(version_of(code), on(day))


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize(
    ("kind", "typed", "shown"),
    [
        (
            ETMEAR,
            "17",
            "δώσατε 17. Η τιμή από τις 01/08/2021: 0,017. Οι συνήθεις τιμές είναι από 0,002 έως 0,06. Μήπως",
        ),
        (ETMEAR, "0,17", "Μήπως εννοείτε 0,017;"),
        (ETMEAR, "0,05", "δώσατε 0,05. Η τιμή από τις 01/08/2021: 0,017."),
        (ETMEAR, "0", "δώσατε 0."),
        (VAT, "0,06", "Μήπως εννοείτε 6;"),
        (VAT, "7", "γνωστοί συντελεστές"),
        ({"charge": "special_duty", "unit": "percent"}, "5", "Μήπως εννοείτε 0,5;"),
        ({"charge": "ert", "unit": "year"}, "3", "01/08/2021: 36."),
    ],
)
def test_a_rate_is_asked_about_and_saved_once_ticked(as_role, submit, kind, typed, shown):
    pricing, count = as_role("pricing"), Rate.objects.count()
    page = submit(pricing, url_of(Rate, "add"), **kind, **NEW_RATE, rate=typed)
    assert (shown in text_of(page), Rate.objects.count()) == (True, count)
    submit(pricing, url_of(Rate, "add"), **form_values(page, "rate_form"), sure="on")
    assert Rate.objects.count() == count + 1


def test_a_tick_does_not_cover_a_second_slip(as_role, submit):
    pricing = as_role("pricing")
    page = submit(pricing, url_of(Rate, "add"), **ETMEAR, **NEW_RATE, rate="17")
    page = submit(pricing, url_of(Rate, "add"), **form_values(page, "rate_form") | {"rate": "1,7", "sure": "on"})
    assert "δώσατε 1,7." in asked(page)
    assert "sure" not in form_values(page, "rate_form")


@pytest.mark.long
def test_putting_a_slip_right_or_leaving_it_alone_asks_nothing(as_role, submit):
    pricing, rate = as_role("pricing"), Rate.objects.create(**ETMEAR, valid_from="2025-04-01", rate=17, evidence="?")
    edit(pricing, submit, rate, evidence="ΦΕΚ")
    edit(pricing, submit, rate, rate="0,018")
    assert Rate.objects.filter(pk=rate.pk, evidence="ΦΕΚ", rate="0.018").exists()


@pytest.mark.long
def test_every_shipped_figure_is_usual_and_a_thousand_times_it_is_not():
    for rate in Rate.objects.all():
        assert rate.rate in usual.of_rate(rate.key), rate
        assert not rate.rate or list(
            checks.rate_doubts(Rate(**rate.key._asdict(), valid_from=on("2027-01-01"), rate=rate.rate * 1000))
        )
    for row in (*Ladder.objects.all(), *LadderStep.objects.all()):
        for name in usual.FIGURES[row._meta.model_name]:
            assert list(checks.figure_doubts(row, name, title="")) == []
            if value := getattr(row, name):
                setattr(row, name, value * 1000)
                assert list(checks.figure_doubts(row, name, title="")), (row, name)
    market_tariffs()
    for terms in terms_of(TariffVersion.objects.all()).values():
        assert list(rule_doubts(terms)) == []
        for rule in terms.rows():
            for name in (name for name in params_of(type(rule)) if rule.usual(name) and getattr(rule, name)):
                slip = replace(rule, **{name: getattr(rule, name) * 1000})
                assert list(rule_doubts(terms.with_rules(slip if each is rule else each for each in terms.rows()))), (
                    slip
                )


def test_six_years_of_real_wholesale_prices_raise_no_doubt(shared, today):
    today("2026-12-01")
    with (shared / "samples/prices.csv").open() as file:
        assert must_import("prices", *csv.DictReader(file)).warnings == []


def test_a_wholesale_price_in_the_wrong_unit(as_role, submit, tmp_path):
    wholesale(110, "2024-12-01", 1)
    page = submit(as_role("pricing"), url_of(WholesalePrice, "add"), month="01/01/2025", eur_mwh="0,105")
    assert "δώσατε 0,105. Δεκέμβριος 2024: 110. Οι συνήθεις τιμές είναι από 15 έως 600. Μήπως εννοείτε 105;" in asked(
        page
    )
    (tmp_path / "in.csv").write_bytes(table([{"month": "2025-01", "eur_mwh": "0.1050"}]).read())
    call_command("import_file", "prices", tmp_path / "in.csv", stderr=(errors := io.StringIO()), stdout=io.StringIO())
    assert "Μήπως εννοείτε 105;" in errors.getvalue()
    assert WholesalePrice.objects.count() == 2, "a script is warned, and goes on"


def test_a_municipal_rate(as_role, submit):
    assert must_import("municipalities", TOWN, TOWN | {"valid_from": "2024-06-01", "fee_rate": "1.4"}).warnings == []
    (warning,) = must_import("municipalities", TOWN | {"valid_from": "2025-01-01", "fee_rate": 14}).warnings
    assert "δώσατε 14. Η τιμή από τις 01/06/2024: 1,4." in warning
    page = edit(as_role("pricing"), submit, Municipality.objects.get(), **{"rates-0-tax_rate": "37"})
    assert "Δοκιμής, οικιακή, δημοτικός φόρος, €/m²/έτος: δώσατε 37." in asked(page)


def test_a_new_municipality_is_checked_too(as_role, submit):
    pricing, url = as_role("pricing"), url_of(Municipality, "add")
    row = {"rates-0-use": "household", "rates-0-valid_from": "01/01/2025", "rates-0-tax_rate": "0,2"}
    values = form_values(pricing.get(url), "municipality_form") | row | {"name": "Νέος"}
    assert "δώσατε 139." in asked(submit(pricing, url, **values | {"rates-0-fee_rate": "139"}))
    submit(pricing, url, **values | {"rates-0-fee_rate": "1,39"})
    assert Municipality.objects.get().rates.get().fee_rate == D("1.39")


@pytest.mark.long
@pytest.mark.parametrize(
    ("code", "field", "typed", "shown"),
    [
        (MAXI, "energy-0-day", "209", "Στην προηγούμενη έκδοση: 0,209."),
        (MAXI, "energy-0-night", "0,5", "δώσατε 0,5."),
        (MAXI, "standing-0-single_phase", "109", "Μήπως εννοείτε 10,9;"),
        (MAXI, "saving_bands-1-per_kwh", "7", "Πριν από την αλλαγή: 0,07."),
        ("business-1", "on_time_discount-0-day", "0,1", "Μήπως εννοείτε 10;"),
        ("special-home", "market-0-lower", "0,09", "Μήπως εννοείτε 90;"),
        (MAXI, "energy-0-day", "0,289", ""),
        (MAXI, "punctuality-0-per_kwh", "0,07", ""),
        ("volton-smart-600", "standing-0-single_phase", "135", ""),
    ],
)
def test_a_tariffs_figures(as_role, submit, code, field, typed, shown):
    page = edit(as_role("pricing"), submit, draft := draft_of(code), **{field: typed})
    assert shown in asked(page)
    assert bool(asked(page)) == bool(shown) != bool(versions.changes(draft))


def test_a_packages_fee(as_role, submit):
    ladder = versions.copy_ladder(Ladder.objects.get(name="Picasso"), "Νέα")
    assert "Μήπως εννοείτε 29,99;" in asked(edit(as_role("pricing"), submit, ladder, **{"steps-0-fee": "299,9"}))


def test_a_reading_that_is_too_high_on_every_way_in(as_role, submit):
    contract, agent = sign(), as_role("agent")
    shown = "Η ένδειξη 999.999 σημαίνει 999.999 kWh σε 31 ημέρες, ενώ αναμένονται περίπου 310. Η προηγούμενη ήταν 0"
    values = {"date": "31/01/2025", "day": "999999"}
    for name in ("reading", "settle", "end_contract"):
        assert shown in asked(submit(agent, url_of(contract, name), **values, reason="customer"))
    assert shown in asked(submit(agent, url_of(Reading, "add"), **values, contract=contract.pk))
    assert shown in asked(edit(agent, submit, read(contract, "2025-01-31", 300), day="999999"))
    row = {"supply_number": contract.supply.number, "date": "2025-02-28", "day": 999999, "max_kw": 80}
    high, demand = must_import("readings", row).warnings
    assert ("999.699 kWh σε 28 ημέρες" in high, "80 kW" in demand) == (True, True)


@pytest.mark.parametrize(
    "readings", [{"2025-01-02": 150}, {"2025-04-30": 3000}, {"2025-01-31": 900, "2025-02-28": 2500}]
)
def test_a_cold_spell_or_a_heavy_user_is_not_asked_about(today, readings):
    today("2025-05-01")
    number = sign().supply.number
    for day, register in readings.items():
        assert must_import("readings", {"supply_number": number, "date": day, "day": register}).warnings == []


def sign_up(client, submit, row, **more):
    tariff = Tariff.objects.get(code=row["tariff"]).pk
    return submit(client, url_of(Contract, "sign_up"), **row | {"tariff": tariff, "phases": 1} | more)


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    ("change", "shown"),
    [
        (
            {"opening_day": 130},
            "Η αρχική ένδειξη, 130, είναι μικρότερη από την τελευταία της προηγούμενης σύμβασης: 1.300",
        ),
        ({"opening_day": 13000}, "πολύ μεγαλύτερη από την τελευταία της προηγούμενης σύμβασης: 1.300 στις 31/01/2025"),
        ({"name": "Κώστας Αλεξίου"}, "έχει ήδη το όνομα «Ελένη Ψαΐτη», ενώ δώσατε «Κώστας Αλεξίου»"),
        ({"tariff": "later"}, "ισχύει από τις 01/04/2025, ενώ η χρέωση αρχίζει στις 01/02/2025"),
        ({"name": "ΨΑΙΤΗ ΕΛΕΝΗ του Νικολάου", "opening_day": 1320}, ""),
    ],
)
def test_a_new_contract_at_the_desk_and_in_a_file(as_role, submit, change, shown):
    later_tariff()
    row = contract_row(name="Ελένη Ψαΐτη", opening_day=1000)
    must_import("contracts", row)
    read(Contract.objects.get(), "2025-01-31", 1300, final="yes")
    row |= {"start": "2025-02-01", "opening_day": 1300} | change
    if shown:
        assert shown in text_of(sign_up(as_role("agent"), submit, row))
        assert Contract.objects.count() == 1
    assert [shown in each for each in must_import("contracts", row).warnings] == [True] * bool(shown)


def later_tariff():
    tariff = Tariff.objects.create(code="later", name="Αργότερα", use="household", colour="blue")
    versions.publish(versions.copy_to_draft(version_of(MAXI), on("2025-04-01"), tariff), on("2025-04-01"))
    return tariff


@pytest.mark.long
def test_the_other_screens_that_set_a_tariff_a_name_or_an_opening(as_role, submit):
    first, tariff, admin = (
        sign(opening_day=1000, end="2025-01-31", name="Ελένη Ψαΐτη"),
        later_tariff(),
        as_role("admin"),
    )
    second = sign(start="2025-02-01", supply_number=first.supply.number, opening_day=1000)
    given = {
        "tariff": tariff.pk,
        "effective": "31/03/2025",
        "kind": "tariff",
        "received": "01/03/2025",
        "reason": "Λάθος",
    }
    for name in ("change_tariff", "new_request", "void"):
        assert "ισχύει από τις 01/04/2025" in asked(submit(admin, url_of(second, name), **given))
    page = submit(admin, url_of(second, "void"), reason="Λάθος", tax_id=first.customer.tax_id, name="Κώστας Αλεξίου")
    assert "«Ελένη Ψαΐτη»" in asked(page)
    assert "μικρότερη από την τελευταία" in asked(edit(admin, submit, second, opening_day="100"))


def test_a_contract_with_no_area_is_asked_about(as_role, submit):
    must_import("municipalities", TOWN)
    agent, row = as_role("agent"), contract_row()
    assert "δεν θα έχουν δημοτικά τέλη" in asked(sign_up(agent, submit, row))
    sign_up(agent, submit, row, area_m2=80, municipality=Municipality.objects.get().pk)
    assert Contract.objects.get().supply.area_m2 == 80


@pytest.mark.long
def test_a_simulation_saves_the_edits_first(as_role, submit):
    sign(yearly_kwh=7300)
    draft, pricing = draft_of(MAXI), as_role("pricing")
    page = edit(pricing, submit, draft, then="simulate", **{"energy-0-day": "229"})
    assert (form_values(page, "tariffversion_form")["then"], Job.objects.count()) == ("simulate", 0)
    page = edit(pricing, submit, draft, then="simulate", **{"energy-0-day": "0,229"})
    assert "Διαφορά+146," in text_of(page), "7,300 kWh × 0.02"


def test_a_simulation_and_a_quote_name_every_missing_month():
    sign("special-home")
    wholesale(100, "2024-02-01", 10)
    months = simulate(draft_of("special-home"), on("2025-03-01")).missing_months
    assert months == [on("2024-01-01"), on("2024-12-01"), on("2025-01-01")]
    with pytest.raises(Refused, match=r"των μηνών 2024-12, 2025-01, 2025-02, 2025-03\."):
        quoted("special-home", "2025-01-01", "2025-04-30", 100)


@pytest.mark.parametrize(
    ("change", "rise"),
    [
        (lambda draft: None, Rise.NONE),
        (lambda draft: EnergyPrice.objects.filter(version=draft).update(day="0.2"), Rise.NONE),
        (lambda draft: StandingCharge.objects.filter(version=draft).delete(), Rise.NONE),
        (lambda draft: PunctualityDiscount.objects.filter(version=draft).update(per_kwh="0.08"), Rise.NONE),
        (lambda draft: EnergyPrice.objects.filter(version=draft).update(day="0.2", night="0.23"), Rise.PRICES),
        (lambda draft: PunctualityDiscount.objects.filter(version=draft).update(per_kwh="0.06"), Rise.PRICES),
        (lambda draft: PunctualityDiscount.objects.filter(version=draft).delete(), Rise.TERMS),
        (
            lambda draft: WholesaleClause.objects.create(
                version=draft, lower=4, upper=5, factor=1, addition=0, after_months=0
            ),
            Rise.TERMS,
        ),
    ],
)
def test_what_counts_as_a_rise(change, rise):
    change(draft := draft_of("special-home"))
    assert rise_of(draft) == rise


def dearer(code):
    sign(code)
    EnergyPrice.objects.filter(version=(draft := draft_of(code))).update(day="0.25")
    return draft


def publishing(client, draft):
    page = client.get(url_of(draft, "publish"))
    return text_of(page), {field.name: field.value() for field in page.context["form"]}


def test_a_floating_rise_is_published_with_its_letter(as_role, submit):
    draft, pricing = dearer("special-home"), as_role("pricing")
    _text, values = publishing(pricing, draft)
    assert "Επιστολές: 1." in text_of(submit(pricing, url_of(draft, "publish"), **values))
    opening, text, right = Notice.objects.get().printed["paragraphs"]
    assert ("01/04/2025" in opening, "από 0,22 σε 0,25" in text, "χωρίς επιβάρυνση" in right) == (True, True, True)


@pytest.mark.long
def test_a_rise_published_without_a_letter_keeps_offering_it(as_role, submit):
    draft, pricing = dearer("special-home"), as_role("pricing")
    url = submit(pricing, url_of(draft, "publish"), valid_from="01/04/2025").context["notice_url"]
    submit(pricing, url, **{field.name: field.value() for field in pricing.get(url).context["form"]})
    assert (TermsChange.objects.get().notices.count(), pricing.get(url_of(draft)).context["notice_url"]) == (1, "")


def test_a_fixed_rise_needs_no_letter(as_role):
    text, values = publishing(as_role("pricing"), dearer(MAXI))
    assert ("αφορά μόνο νέες συμβάσεις" in text, list(values)) == (True, ["valid_from"])


@pytest.mark.long
def test_a_lost_discount_needs_sixty_days(as_role, submit):
    draft, pricing = dearer("special-home"), as_role("pricing")
    PunctualityDiscount.objects.filter(version=draft).delete()
    url, values = url_of(draft, "publish"), publishing(pricing, draft)[1]
    assert "από τις 30/04/2025" in submit(pricing, url, **values).context["form"].firm_errors()[0]
    assert "60 ημέρες" in asked(submit(pricing, url, valid_from="01/04/2025"))
    assert not TariffVersion.objects.get(pk=draft.pk).published
    submit(pricing, url, **values | {"valid_from": "30/04/2025"})
    assert (TermsChange.objects.get().prices_only, Notice.objects.count()) == (False, 1)
