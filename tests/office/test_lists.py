"""Filters, and acting on many rows at once."""

import pytest
from django.contrib.admin.models import LogEntry

from billing import jobs
from billing.models import ArrearsCase, Correction, Hold, Invoice, Job, Notice
from billing.services import bulk, rechecks
from contracts.models import Reading
from office.steps import url_of
from tariffs.models import Rate
from tests.desk import D, bill, books_agree, contract_row, must_import, on, sign, text_of

pytestmark = pytest.mark.django_db
BILLS = "/admin/billing/invoice/"


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    ("first", "last", "count"),
    [
        ("01/03/2025", "31/03/2025", 1),
        ("1/3/25", "", 2),
        ("01/02", "28/02", 1),
        ("", "2025-03-01", 2),
        ("02/01/2025", "01/04/2025", 3),
    ],
)
def test_date_filters_read_greek_dates_and_the_zip_follows(as_role, today, first, last, count):
    sign()
    bill("2025-02-01"), bill("2025-03-01"), bill("2025-04-01")
    finance, query = as_role("finance"), {"issued_from": first, "issued_to": last}
    assert finance.get(BILLS, query).context["cl"].result_count == count
    assert f"Λογαριασμοί: {count}." in text_of(finance.get(f"{BILLS}zip/", query))


@pytest.mark.parametrize(
    "query", [{"issued_from": "31/02/2025"}, {"issued_to": "χθες"}, {"issued_from": "1/3/25", "issued_to": "1/2/25"}]
)
def test_a_date_that_is_not_understood_shows_and_packs_nothing(as_role, submit, query):
    sign()
    bill("2025-02-01")
    page = as_role("finance").get(BILLS, query)
    assert (page.context["cl"].result_count, "Το φίλτρο ημερομηνίας δεν ισχύει" in text_of(page)) == (0, True)
    submit(as_role("finance"), f"{BILLS}zip/?{page.request['QUERY_STRING']}")
    assert not Job.objects.exists()


@pytest.mark.parametrize(
    "url", ["/admin/billing/hold/?show=nonsense", f"{BILLS}?colour=red", f"{BILLS}?tariff__id__exact=x"]
)
def test_any_other_filter_that_is_not_understood_says_so(as_role, url):
    assert "Το φίλτρο δεν αναγνωρίστηκε" in text_of(as_role("finance").get(url, follow=True))


@pytest.fixture
def on_all(as_role, submit):
    """Selects a whole list, reads the confirmation, and confirms it."""

    def act(model, action, role="finance", **given):
        client, url = as_role(role), url_of(model, "changelist")
        chosen = {"action": action, "select_across": 1, "_selected_action": 1, "index": 0}
        page = client.post(url, chosen).context
        job = submit(client, url, confirmed=page["ids"], **chosen, **given).context["original"]
        return len(page["rows"]), page["sum"], job.result

    return act


def many(count, register):
    rows = [contract_row(start="2025-09-01", yearly_kwh=365) for _ in range(count)]
    must_import("contracts", *rows)
    must_import(
        "readings", *({"supply_number": row["supply_number"], "date": "2025-09-30", "day": register} for row in rows)
    )


@pytest.mark.long
@pytest.mark.parametrize("count", [3, pytest.param(200, marks=pytest.mark.slow)])
def test_holds_are_released_and_their_bills_corrected_at_once(on_all, today, count):
    today("2025-10-02")
    many(count, register=250)
    bill("2025-10-01")
    estimated = sum(each.total.amount for each in Invoice.objects.all())
    # A 30-day bill is 66.45 for 250 kWh and 33.67 for 100.
    assert on_all(Hold, "release") == (
        count,
        count * D("66.45") - estimated,
        {"done": count, "refused": [], "of": count},
    )
    Reading.objects.update(day=100)
    rechecks.work_off(on("2025-10-02"))
    assert on_all(Correction, "correct", reason="Διόρθωση")[:2] == (count, count * D("-32.78"))
    assert sum(each.total.amount for each in Invoice.objects.all()) == count * D("33.67")
    # Each contract's estimate is deducted, so only its settlement can be rebilled.
    listed, change, result = on_all(Invoice, "rebill", reason="Ξανά")
    assert (listed, change, result["done"], len(result["refused"])) == (2 * count, 0, count, count)
    assert (
        LogEntry.objects.filter(change_message__startswith="Έγκριση και έκδοση", content_type__model="hold").count()
        == count
    )
    books_agree()


@pytest.mark.long
@pytest.mark.parametrize("count", [3, pytest.param(200, marks=pytest.mark.slow)])
def test_disconnections_are_postponed_and_ordered_at_once(on_all, today, count):
    must_import("contracts", *(contract_row("volton-smart-600") for _ in range(count)))
    bill("2025-02-01"), bill("2025-03-01"), bill("2025-03-22")
    today("2025-03-24")
    assert on_all(ArrearsCase, "postpone", day="26/03/2025")[2]["done"] == count
    # 122.34, 110.50 and 0.27 of interest
    assert on_all(ArrearsCase, "order")[:2] == (count, count * D("233.11"))
    assert Notice.objects.filter(kind="disconnection").count() == 2 * count


@pytest.mark.parametrize("count", [0, pytest.param(200, marks=pytest.mark.slow)])
def test_rates_are_confirmed_at_once(on_all, count):
    Rate.objects.bulk_create(
        Rate(charge="ert", unit="year", valid_from=f"{2100 + n}-01-01", rate=36) for n in range(count)
    )
    waiting = dict(Rate.objects.filter(confirmed=False).values_list("pk", "evidence"))
    assert on_all(Rate, "confirm", "pricing", evidence="ΦΕΚ Β 1/2025")[0] == len(waiting) > count
    assert dict(Rate.objects.filter(confirmed=True, pk__in=waiting).values_list("pk", "evidence")) == {
        pk: f"{old} · ΦΕΚ Β 1/2025" if old else "ΦΕΚ Β 1/2025" for pk, old in waiting.items()
    }


@pytest.mark.parametrize("role", ["agent", "auditor"])
def test_an_action_needs_its_permission(as_role, submit, role):
    rate = Rate.objects.filter(confirmed=False).first()
    submit(
        as_role(role),
        url_of(Rate, "changelist"),
        action="confirm",
        index=0,
        _selected_action=rate.pk,
        confirmed=rate.pk,
        evidence="x",
    )
    assert not Job.objects.exists()


def test_a_cancelled_job_stops_and_says_how_far_it_got(on_all, monkeypatch):
    act = bulk.act

    def act_and_cancel(*arguments):
        jobs.cancel(Job.objects.get())
        return act(*arguments)

    monkeypatch.setattr(bulk, "act", act_and_cancel)
    monkeypatch.setattr(jobs, "REPORT_SECONDS", 0)
    assert (
        on_all(Rate, "confirm", "pricing", evidence="ΦΕΚ")[2]["done"]
        == Rate.objects.filter(evidence__endswith=" · ΦΕΚ").count()
        == 1
    )
    assert Job.objects.get().status == "cancelled"


def test_a_job_that_is_cancelled_while_it_waits_never_starts(as_role):
    sign()
    bill("2025-02-01")
    finance = as_role("finance")
    finance.post(f"{BILLS}zip/")
    finance.post(url_of(job := Job.objects.get(), "cancel"))
    jobs.run(job.pk)
    assert ("δεν άλλαξε τίποτα" in text_of(finance.get(url_of(job))), Job.objects.get().files) == (True, [])
