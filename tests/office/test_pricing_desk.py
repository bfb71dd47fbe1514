import lxml.html
import pytest
from django import forms

from billing.insight.simulate import simulate
from office.fields import GreekDecimalField, euros, like
from office.steps import url_of
from revma.errors import Refused
from tariffs import versions
from tariffs.models import Ladder, Rate, TariffVersion
from tariffs.models.rules import EnergyPrice, ExitFee
from tests.desk import MAXI, D, bill, on, read, sign, text_of

pytestmark = pytest.mark.django_db


def version_of(code):
    return TariffVersion.objects.get(tariff__code=code, published=True)


def form_values(page, form_id):
    values = dict(lxml.html.fromstring(page.content.decode()).get_element_by_id(form_id).form_values())
    return {name: value for name, value in values.items() if "__prefix__" not in name}


@pytest.mark.parametrize(
    ("typed", "read_as"), [("0,145", "0.145"), ("0.145", "0.145"), ("6.210", "6.21"), ("6,210", "6.21")]
)
def test_a_unit_price_is_never_taken_for_thousands(typed, read_as):
    assert like(Rate, "rate").clean(typed) == D(read_as)


@pytest.mark.parametrize("typed", ["1.234,56", "1234,56", "1234.56", "1,234.56", "1 234,56 €"])
def test_an_amount_typed_the_greek_way(typed):
    assert euros("").clean(typed) == D("1234.56")


@pytest.mark.parametrize("typed", ["1.234", "12,34,56", "NaN", "1e3"])
def test_a_doubtful_amount_is_refused(typed):
    with pytest.raises(forms.ValidationError):
        GreekDecimalField(decimal_places=2).clean(typed)


def test_a_rate_saved_and_reopened_is_unchanged(as_role, submit):
    pricing, rate = as_role("pricing"), Rate.objects.filter(rate="0.00844").first()
    values = form_values(pricing.get(url_of(rate)), "rate_form")
    assert values["rate"] == "0,00844"
    submit(pricing, url_of(rate), **values)
    rate.refresh_from_db()
    assert rate.rate == D("0.00844")


def test_an_unconfirmed_rate_is_flagged_until_someone_confirms_it(as_role, submit):
    pricing, rate = as_role("pricing"), Rate.objects.get(charge="vat")
    assert "Χωρίς επιβεβαίωση" in text_of(pricing.get(url_of(Rate, "changelist") + "?charge__exact=vat"))
    submit(pricing, url_of(rate, "confirm"), evidence="Κώδικας ΦΠΑ")
    assert "Χωρίς επιβεβαίωση" not in text_of(pricing.get(url_of(Rate, "changelist") + "?charge__exact=vat"))


@pytest.mark.long
def test_a_draft_is_edited_compared_tried_and_published(as_role, submit, today):
    pricing = as_role("pricing")
    page = submit(pricing, url_of(version_of(MAXI), "copy"), valid_from="01/04/2025")
    draft = TariffVersion.objects.get(published=False)
    page = submit(pricing, url_of(draft), **form_values(page, "tariffversion_form") | {"energy-0-day": "0,219"})
    assert "0,209 → 0,219" in text_of(page)
    september = {
        "kind": "settlement",
        "first_day": "01/09/2025",
        "last_day": "30/09/2025",
        "kwh_day": "100",
        "kva": "8",
    }
    assert "100 kWh × 0,219 €/kWh" in text_of(pricing.get(url_of(draft, "calculator"), september))
    submit(pricing, url_of(draft, "publish"), valid_from="01/04/2025")
    old, new = sign(start="2025-03-31"), sign(start="2025-04-01")
    prices = {each.contract: each.lines.get(code="energy_day").unit_price for each in bill("2025-05-01")}
    assert prices == {old: D("0.209"), new: D("0.219")}


def test_a_version_in_use_and_its_ladder_are_read_only(as_role):
    sign("picasso-2700")
    version, pricing = version_of("picasso-2700"), as_role("pricing")
    for url in (url_of(version), url_of(version, "delete"), url_of(Ladder.objects.get(name="Picasso"))):
        assert pricing.post(url).status_code == 403
    with pytest.raises(Refused):
        versions.withdraw(version)
    versions.withdraw(version_of("picasso-1325"))


@pytest.mark.parametrize(
    ("spoil", "day", "cause"),
    [
        (lambda draft: None, "2021-08-01", "αργότερα"),
        (lambda draft: EnergyPrice.objects.filter(version=draft).delete(), "2025-04-01", "τιμή ενέργειας"),
        (
            lambda draft: ExitFee.objects.filter(version=draft, up_to_month=12).delete(),
            "2025-04-01",
            "τελευταίο της μήνα",
        ),
    ],
)
def test_overlaps_and_gaps_are_refused(spoil, day, cause):
    draft = versions.copy_to_draft(version_of(MAXI), on(day))
    spoil(draft)
    with pytest.raises(Refused, match=cause):
        versions.publish(draft, on(day))


def test_overlapping_packages_are_refused(as_role, submit):
    pricing, ladder = as_role("pricing"), versions.copy_ladder(Ladder.objects.get(name="Picasso"), "Νέα")
    values = form_values(pricing.get(url_of(ladder)), "ladder_form") | {"steps-0-max_kwh": "1900"}
    assert "Οι μέγιστες kWh" in text_of(submit(pricing, url_of(ladder), **values))


def test_a_simulation_gives_revenue_spread_and_who_is_hit_hardest():
    small, large = sign(yearly_kwh=1000), sign(yearly_kwh=7300)
    sign("picasso-2700")
    read(large, "2025-01-31", 620)
    draft = versions.copy_to_draft(version_of(MAXI), on("2025-04-01"))
    EnergyPrice.objects.filter(version=draft).update(day="0.229")
    result = simulate(draft, on("2025-03-01"))
    assert result.contracts == sum(result.spread[4:]) == 2
    # 8,300 kWh × 0.02, and a day more in the leap year before the large one's reading
    assert abs(result.revenue_after - result.revenue_before - D("166.40")) < D("0.05")
    assert [hit.supply_number for hit in result.hardest_hit] == [large.supply.number, small.supply.number]
