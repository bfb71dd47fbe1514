"""Pricing staff enter a charge, edit sets of rates whole, and are told which rates will be lacking."""

import lxml.html
import pytest
from django.contrib.auth.models import User

from billing.insight.lacking import supply_kinds
from billing.models import AccountCode
from intervals.market import Market
from intervals.models import ZoneHours
from office import checklist
from office.steps import url_of
from revma import dated
from tariffs.models import Category, Municipality, Rate, StatutoryCharge, Subsidy
from tests import law
from tests.desk import MAXI, D, amount, bill, bill_one, must_import, on, quoted, sign, text_of
from tests.intervals import use
from tests.office.test_pricing_desk import form_values

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("today")]
LEVY = {"label": "Πράσινο τέλος", "code": "green", "section": "regulated", "base": "kwh", "vat": "on"}
LEVY |= {"special_duty": "on", "beneficiary": "Ταμείο", "first_day": "01/03/2025", "source": "ΦΕΚ", "rate": "0,01"}
TIERS = {"charge": "public_service", "use": "household"}


@pytest.fixture
def pricing(as_role):
    return as_role("pricing")


@pytest.fixture
def send(pricing, submit):
    """Opens a page, changes some of what its form shows, and submits it."""

    def post(url, **changes):
        page = pricing.get(url, follow=True)
        (form,) = lxml.html.fromstring(page.content.decode()).xpath(
            "//form[contains(@class, 'rv-step') or contains(@id, '_form')]"
        )
        values = {name: value for name, value in form.form_values() if "__prefix__" not in name}
        return submit(pricing, page.redirect_chain[-1][0] if page.redirect_chain else url, **values | changes)

    return post


def line(code, kwh=300, **more):
    return sum(each.amount for each in quoted(MAXI, "2025-04-01", "2025-04-30", kwh, **more).lines if each.code == code)


def test_a_new_charge_shows_its_money_and_is_stored_only_as_shown(pricing, submit):
    url, stored = url_of(StatutoryCharge, "new"), StatutoryCharge.objects.filter(code="green")
    page = submit(pricing, url, **LEVY, shown="")
    # 300 kWh: 3.00, with 0.18 of VAT and 0.02 of 5‰. 1,500 kWh: 15.00, 0.90 and 0.08.
    assert [each.total for each in page.context["trial"]] == [D("3.20"), D("15.98")]
    submit(pricing, url, **LEVY | {"rate": "0,02"}, shown=page.context["shown"])
    assert (stored.exists(), "ήδη εκδοθεί" in text_of(page)) == (False, False)
    submit(pricing, url, **LEVY, shown=page.context["shown"])
    assert (line("green"), AccountCode.objects.filter(account="green").exists()) == (D("3.00"), True)
    assert "Πράσινο τέλος" in text_of(pricing.get(url_of(StatutoryCharge, "changelist")))


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"code": "deposit"}, "χρησιμοποιείται ήδη"),
        ({"code": "Τέλος"}, "Μόνο λατινικά"),
        ({"rate": "10"}, "Πράσινο τέλος: δώσατε 10."),
        ({"vat": ""}, "συνήθως έχουν ΦΠΑ"),
        ({"last_day": "01/01/2025"}, "πριν από την πρώτη"),
        ({"municipal": "on"}, "Στον δήμο αποδίδονται μόνο"),
    ],
)
def test_a_slip_in_a_new_charge(pricing, submit, wrong, said):
    assert said in text_of(submit(pricing, url_of(StatutoryCharge, "new"), **LEVY | wrong))
    assert not Rate.objects.filter(rate="0.01").exists()


@pytest.mark.long
def test_a_billed_charge_keeps_its_arithmetic_and_can_only_end(pricing, submit, send):
    charge, _contract = law.levy("2025-01-01", "0.01", vat=True), sign()
    assert amount(bill_one("2025-02-01"), "green") == D("3.10")
    late = LEVY | {"code": "late", "first_day": "15/01/2025", "shown": ""}
    assert "ήδη εκδοθεί" in text_of(submit(pricing, url_of(StatutoryCharge, "new"), **late))
    send(url_of(charge), code="other_code", base="days", label="Νέο όνομα")
    assert "δεν διαγράφεται" in text_of(submit(pricing, url_of(charge, "delete"), post="yes"))
    assert StatutoryCharge.objects.filter(code="green", base="kwh", vat=True, label="Νέο όνομα").exists()
    send(url_of(charge, "new_rate"), valid_from="06/04/2025", rate_0="0,02", evidence="ΦΕΚ")
    send(url_of(charge, "end"), last_day="10/04/2025")
    # 50 kWh at 0.01 and 50 at 0.02.
    assert line("green") == D("1.50")


@pytest.mark.long
def test_an_unbilled_charge_takes_its_rates_and_account_with_it(pricing, submit, send):
    charge = law.levy("2025-03-01", "0.01", vat=True)
    send(url_of(charge), code="blue")
    assert line("blue") == D("3.00")
    assert "θα διαγραφούν: 1" in text_of(send(url_of(charge), base="days"))
    submit(pricing, url_of(charge, "delete"), post="yes")
    assert not Rate.objects.filter(charge__in=["green", "blue"]).exists()
    assert not AccountCode.objects.filter(account__in=["green", "blue"]).exists()


def test_a_categorys_code_stays(send):
    send(url_of(Category, "add"), code="plant", name="Βιομηχανική")
    send(url_of(Category.objects.get(code="plant")), code="mill", name="Βιομηχανίες")
    assert Category.objects.get(code="plant").name == "Βιομηχανίες"


@pytest.mark.long
def test_a_new_date_opens_with_every_tier_and_they_move_and_go_together(pricing, submit, send):
    new = Rate.objects.filter(**TIERS).exclude(valid_from="2021-08-01")
    send(
        url_of(Rate.objects.filter(**TIERS).first(), "new_date"),
        valid_from="01/04/2025",
        rate_0="0,008",
        evidence="ΦΕΚ",
    )
    # The limits of 30 days are 400 and 500 kWh: 400 × 0.008 + 100 × 0.05 + 100 × 0.085.
    assert (new.count(), line("public_service", 600)) == (6, D("16.70"))
    send(url_of(new.first()), valid_from="05/04/2025")
    assert set(new.values_list("valid_from", flat=True)) == {on("2025-04-01")}
    assert "πρώτο κλιμάκιο" in text_of(send(url_of(new.first(), "edit_set"), rate_0="", evidence="Λάθος"))
    assert "ήταν 3 και γίνονται 2" in text_of(send(url_of(new.first(), "edit_set"), rate_1="", evidence="Λάθος"))
    assert "Υπάρχουν ήδη" in text_of(send(url_of(new.first(), "edit_set"), valid_from="01/08/2021", evidence="Λάθος"))
    send(url_of(new.first(), "edit_set"), valid_from="01/05/2025", evidence="Διόρθωση")
    assert list(new.values_list("valid_from", "evidence")) == [(on("2025-05-01"), "ΦΕΚ · Διόρθωση")] * 6
    submit(pricing, url_of(new.last(), "delete"), post="yes")
    assert (new.count(), Rate.objects.filter(**TIERS).count()) == (0, 6)


@pytest.mark.parametrize("above", ["0", "1600"])
def test_one_tier_is_not_saved_alone(send, above):
    row = TIERS | {"unit": "kwh", "register": "day", "valid_from": "01/04/2025", "rate": "0,01", "evidence": "ΦΕΚ"}
    assert "Δώστε όλα τα κλιμάκια μαζί" in text_of(send(url_of(Rate, "add"), **row, above_kwh=above, sure="on"))
    assert "«νύχτα»" in text_of(send(url_of(Rate, "add"), **row | {"charge": "etmear"}))
    assert not Rate.objects.filter(valid_from="2025-04-01").exists()


@pytest.mark.long
def test_zone_hours_are_a_whole_years(pricing, submit, send):
    url, new = url_of(ZoneHours, "add"), ZoneHours.objects.exclude(valid_from="2021-08-01")
    assert "Μήνες χωρίς ώρες: Απρίλιος" in text_of(send(url, valid_from="01/04/2025", from_hour_0="", from_hour_1=""))
    assert "από 1 έως 12" in text_of(send(url, valid_from="01/04/2025", last_month_0="13"))
    send(url, valid_from="01/04/2025", from_hour_0="1")
    send(url_of(new.first()), valid_from="01/05/2025")
    assert [sorted(Market().night_hours(on(day)))[0] for day in ("2025-04-30", "2025-05-01")] == [2, 1]
    assert new.count() == 4
    submit(pricing, url_of(new.first(), "delete"), post="yes")
    assert ZoneHours.objects.count() == 4


def test_a_month_that_stored_hours_leave_out_holds_its_bill(today):
    today("2026-12-01")
    ZoneHours.objects.create(valid_from="2026-04-01", first_month=4, last_month=10, from_hour=2, to_hour=4)
    use(contract := sign(start="2026-11-01", opening_night=0), "2026-11-01", "2026-11-30", "0.5", minutes=60)
    assert "settlement" not in [each.kind for each in bill("2026-12-01")]
    assert "δεν καλύπτουν τον μήνα Νοέμβριος 2026" in contract.holds.get().message
    ZoneHours.objects.create(valid_from="2026-04-01", first_month=11, last_month=3, from_hour=2, to_hour=4)
    # Two hours of half a kWh, for 30 days.
    assert bill_one("2026-12-02").lines.get(code="energy_night").quantity == 30


def test_hours_for_past_days_split_the_curve_again(pricing, send):
    use(contract := sign(start="2025-02-01", opening_night=0), "2025-02-01", "2025-02-28", "0.5", minutes=60)
    # Six hours of half a kWh, for 28 days, and then a seventh for the last eight.
    assert bill_one("2025-03-01").lines.get(code="energy_night").quantity == 84
    send(url_of(ZoneHours, "add"), valid_from="21/02/2025", from_hour_2="1")
    assert list(contract.readings.values_list("day", "night")) == [(248, 88)]


@pytest.mark.long
def test_a_months_subsidy_is_copied_and_deleted_whole(pricing, submit, send):
    for limit, rate in ((500, "0.05"), (None, "0.01")):
        first = Subsidy.objects.create(month=on("2025-03-01"), up_to_kwh=limit, rate=rate, blue=True)
    alone = {"month": "01/04/2025", "rate": "0,05", "up_to_kwh": "500"}
    assert "τον προηγούμενο μήνα ήταν 2" in text_of(send(url_of(Subsidy, "add"), **alone))
    assert "έχει ήδη επιδότηση" in text_of(send(url_of(first, "new_month"), up_to_kwh_1="500"))
    send(url_of(first, "new_month"), rate_0="0,04")
    # 500 × 0.04 + 100 × 0.01
    assert line("state_subsidy", 600) == D("-21.00")
    send(url_of(first, "edit_set"), category="farm")
    assert Subsidy.objects.filter(month="2025-03-01", category="farm").count() == 2
    submit(pricing, url_of(first, "delete"), post="yes")
    assert list(Subsidy.objects.values_list("month", flat=True)) == [on("2025-04-01")] * 2


@pytest.mark.parametrize(
    ("old", "after"),
    [("ΦΕΚ", "ΦΕΚ · Απόφαση"), ("α" * 293, "α" * 293 + " · Από…"), ("α" * 300, "α" * 300), ("Απόφαση", "Απόφαση")],
    ids=["short", "long", "full", "same"],
)
def test_confirming_adds_to_the_evidence(send, old, after):
    (vat := Rate.objects.filter(charge="vat")).update(evidence=old)
    send(url_of(vat.get(), "confirm"), evidence="Απόφαση")
    assert vat.values_list("evidence", "confirmed").get() == (after, True)


def lacking(client):
    page = client.get("/admin/").context
    items = [(item.trouble, url) for item, url in page["checklist"]] if "checklist" in page else page["warnings"]
    return [(text, url) for text, url in items if "δεν έχει τιμή" in text]


@pytest.mark.long
def test_the_development_levy_is_named_sixty_days_ahead(today, as_role, pricing, send):
    law.town(), law.town("Κάτω"), law.town("Άδειος")
    sign(**law.HOME), sign(municipality="Κάτω", area_m2=80)
    today("2026-11-01")
    pricing.force_login(User.objects.get(username="pricing"))
    assert lacking(pricing) == []
    today("2026-11-02")
    pricing.force_login(User.objects.get(username="pricing"))
    ((text, url),) = lacking(pricing)
    assert text.startswith("Από τις 01/01/2027 δεν έχει τιμή: «Τέλος Τοπικής Ανάπτυξης (ΤΤΑ)», για: δήμος Άνω, οικιακή")
    assert text.endswith("Οι έναντι θα εκδίδονται χωρίς αυτήν, και οι εκκαθαριστικοί θα την περιμένουν.")
    assert (lacking(as_role("finance")), url) == ([(text, url)], url_of(Municipality.objects.get(name="Άνω")))
    household = next(
        key for key, value in form_values(pricing.get(url), "municipality_form").items() if value == "household"
    )
    assert "λείπει ο συντελεστής" in text_of(send(url, **{household.replace("use", "fee_rate"): "1,5"}))
    send(url, **{household.replace("use", "development_rate"): "0,0005"})
    assert lacking(pricing) == []


@pytest.mark.long
def test_a_category_that_a_supply_will_have_is_named_and_its_link_enters_a_rate(pricing, send):
    contract = sign()
    dated.change(contract.supply, on("2025-04-10"), category_id="farm")
    ((text, url),) = lacking(pricing)
    assert ("10/04/2025" in text, "ΕΤΜΕΑΡ" in text, "ΕΦΚ" in text, "Αγροτική" in text) == (True, True, False, True)
    send(url, rate_0="0", evidence="ΦΕΚ")
    assert Rate.objects.filter(
        charge="transmission", unit="kva_year", category="farm", valid_from="2025-04-10"
    ).exists()
    law.farm_rates()
    assert lacking(pricing) == []


def test_a_levy_an_hourly_meter_and_a_night_register_without_a_rate(pricing):
    sign(opening_night=0), sign("business-1", hourly_meter="yes")
    dated.change(sign(end="2025-02-01").supply, None, category_id="farm")
    law.levy("2025-03-20", "0.01")
    Rate.objects.filter(charge="green").update(register="day")
    row = {"code": "blue", "label": "Μπλε", "section": "third_party", "base": "days", "beneficiary": "Τ", "source": "Φ"}
    must_import("charges", row | {"first_day": "2025-04-01"})
    hourly, night, levy = (text for text, _url in lacking(pricing))
    assert "01/03/2025 δεν έχει τιμή: «Σύστημα μεταφοράς (ΧΧΣ)», για: ωριαίος μετρητής." in hourly
    assert "20/03/2025 δεν έχει τιμή: «Πράσινο τέλος», για: οικιακή χρήση, νύχτα." in night
    assert "01/04/2025 δεν έχει τιμή: «Μπλε», για: επαγγελματική χρήση· οικιακή χρήση." in levy


def test_like_supplies_count_once_and_an_older_survey_still_serves(django_assert_num_queries):
    sign(), sign(), sign(start="2025-03-15")
    with django_assert_num_queries(2):
        assert len(supply_kinds(on("2025-03-01"))) == 1
    assert list(checklist.items(on("2025-03-01"), checklist.Needs({}, [])))
