import io
import json
from datetime import timedelta

import pytest
from django.contrib.admin.models import LogEntry
from django.utils import timezone

from api.models import Event, Replay
from billing.models import Import, Mandate, Payment
from billing.services import leaving, payments
from contracts.models import Contract, Customer, Reading
from tests.api import Caller, application, errors
from tests.desk import (
    D,
    balance,
    bill,
    bill_one,
    books_agree,
    market_tariffs,
    on,
    pay,
    pdf_pages,
    read,
    sign,
    wholesale,
)
from tests.sepa import IBAN, OTHER_IBAN, first_bill, line, propose, statement
from tests.servers import ROOT

QUOTE = {
    "tariff": "maxi-home-energy-reward",
    "first_day": "2026-01-01",
    "last_day": "2026-04-30",
    "kwh_day": "1150",
    "kva": "8",
}


@pytest.mark.long
def test_sign_up_read_settle_download_and_pay(agent):
    form = application(name="Ελένη =1+1")
    contract = agent.write("/contracts", form)["contract"]
    agent.write("/readings", {"supply_number": form["supply_number"], "date": "2025-02-28", "day": "600"})
    (number,) = agent.write(f"/contracts/{contract}/settlement")["bills"]
    shown = agent.read(f"/bills/{number}")
    quote = agent.write("/quotes", QUOTE | {"first_day": "2025-01-01", "last_day": "2025-02-28", "kwh_day": "600"}, 200)
    assert (shown["kind"], shown["kwh"], shown["totals"]) == ("settlement", "600", quote["totals"])
    pdf = agent.client.get(shown["pdf"])
    assert "Ελένη =1+1" in pdf_pages(io.BytesIO(b"".join(pdf.streaming_content)))[0]
    due = shown["amount_due"]
    assert agent.read(f"/contracts/{contract}/balance")["unpaid"] == [
        {"bill": number, "due": "2025-03-21", "amount": due}
    ]
    payment = {"transaction_id": "CARD-1", "date": "2025-03-01", "amount": due, "reference": shown["payment_code"]}
    assert agent.write("/payments", payment)["status"] == "matched"
    assert agent.read(f"/contracts/{contract}/balance") == {
        "balance": "0.00",
        "overdue": "0.00",
        "in_collection": "0.00",
        "unpaid": [],
    }
    months = agent.read(f"/contracts/{contract}/consumption")["months"]
    assert [each["measured_kwh"] for each in months[-3:]] == ["315", "285", "0"]
    assert list(LogEntry.objects.values_list("user", flat=True)) == [agent.key.user_id] * 4
    books_agree()


@pytest.mark.long
def test_every_worked_quote_comes_out_through_the_api(agent):
    def as_text(value):
        return str(value) if isinstance(value, int | D) and not isinstance(value, bool) else value

    market_tariffs()
    for case in json.loads((ROOT / "tests/cases/quotes.json").read_text(), parse_float=D):
        body = {key: value if key in ("measured_days", "phases") else as_text(value) for key, value in case.items()}
        expected = body.pop("expect")
        answer = agent.write("/quotes", {key: value for key, value in body.items() if key not in ("name", "note")}, 200)
        assert answer["totals"]["total"] == expected["total"], case["name"]


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("/quotes", QUOTE | {"kwh_day": 1150.1}, "kwh_day"),
        ("/quotes", QUOTE | {"kwh_day": "1.150,5"}, "kwh_day"),
        ("/quotes", QUOTE | {"kwh_nite": "5"}, "kwh_nite"),
        ("/quotes", QUOTE | {"tariff": "none"}, "tariff"),
        ("/quotes", QUOTE | {"last_day": "2025-01-01"}, "last_day"),
        ("/quotes", QUOTE | {"last_day": "2099-01-01"}, "last_day"),
        ("/quotes", QUOTE | {"first_day": 20260101}, "first_day"),
        ("/contracts", application(tax_id="123456789"), "tax_id"),
        ("/contracts", application(name=" "), "name"),
        ("/contracts", application(name="Α\0"), "name"),
        ("/contracts", application(name="Α" * 201), "name"),
        ("/contracts", application(name="\ud800"), "name"),
        ("/contracts", application(tariff="none"), "tariff"),
        ("/contracts", application(kva="-8"), "kva"),
        ("/contracts", application(deposit="1.005"), "deposit"),
        ("/contracts", application(start="2062-01-01"), "start"),
        ("/contracts", application(municipality="Άγνωστος"), "municipality"),
        ("/contracts", application(opening_balance="-500"), "opening_balance"),
        ("/contracts", application(mandate={"iban": "GR00", "signed": "2025-01-01"}), "mandate.iban"),
        ("/readings", {"supply_number": "190000001", "date": "2025-02-01", "day": "5"}, "supply_number"),
        ("/readings", {"supply_number": "190000001", "date": "2025-03-02", "day": "5"}, "date"),
        ("/payments", {"transaction_id": "A", "date": "2025-02-01", "amount": "1.005", "reference": "x"}, "amount"),
        ("/payments", {"transaction_id": "A", "date": "2025-02-01", "amount": "-1", "reference": "x"}, "amount"),
        ("/payments", {"transaction_id": "A", "date": "2025-03-02", "amount": "1", "reference": "x"}, "date"),
        ("/payments", {"transaction_id": "A", "date": "2025-02-01", "amount": "1", "contract": 9}, "contract"),
    ],
)
def test_an_error_names_its_field_and_nothing_is_stored(agent, path, body, field):
    assert errors(agent.post(path, body)) == [(field, "invalid")]
    assert not any(model.objects.exists() for model in (Customer, Payment, Replay, Event, LogEntry))


@pytest.mark.parametrize("content", ["{", b"\xff", "[" * 100_000])
def test_a_body_that_is_not_json_is_refused(agent, content):
    assert errors(agent.post("/quotes", content), 400) == [(None, "invalid")]


def test_what_the_desk_would_ask_about_needs_a_confirmation(agent):
    reading = {"supply_number": sign(opening_day=500).supply.number, "date": "2025-02-01", "day": "400"}
    response = agent.post("/readings", reading, "same")
    assert (errors(response), Reading.objects.count()) == ([(None, "doubt")], 0)
    assert response.json()["errors"][0]["message"].startswith("Με αυτή την ένδειξη ο μετρητής γυρίζει")
    assert agent.post("/readings", reading | {"confirm": True}, "same").status_code == 201
    assert Reading.objects.get().by_customer


def test_a_repeated_write_gets_its_first_answer_and_counts_once(agent):
    contract = sign()
    payment = {"transaction_id": "CARD-1", "date": "2025-02-01", "amount": "100", "contract": contract.pk}
    first, again = (agent.post("/payments", payment, "one") for _ in range(2))
    assert (again.status_code, again.content, again["Idempotent-Replayed"]) == (201, first.content, "true")
    assert errors(agent.post("/payments", payment | {"transaction_id": "B"}, "one"), 409) == [
        ("Idempotency-Key", "conflict")
    ]
    assert errors(agent.post("/payments", payment, "")) == [("Idempotency-Key", "invalid")]
    # Under another name, or from another key, it is known by its own id.
    assert Caller("finance").write("/payments", payment, 200)["payment"] == first.json()["payment"]
    assert errors(agent.post("/payments", payment | {"amount": "101"})) == [("amount", "invalid")]
    assert (balance(contract), LogEntry.objects.count()) == (-100, 1)


def test_a_sign_up_that_comes_again_is_the_same_contract(agent, today):
    form = application(mandate={"iban": IBAN, "signed": "2025-01-01"})
    first = agent.write("/contracts", form)
    Replay.objects.update(created=timezone.now())
    today("2025-03-09")
    assert agent.write("/contracts", form, 200) == first | {"notes": []}
    assert (Contract.objects.count(), Mandate.objects.count(), Replay.objects.count()) == (1, 1, 1)
    assert agent.read(f"/contracts/{first['contract']}")["options"] == ["direct_debit"]


def test_a_payment_that_names_nobody_or_may_be_a_repeat_waits(agent):
    contract = sign()
    payments.record(
        [Payment(transaction_id="DESK-1", date=on("2025-02-01"), amount=50, contract=contract)], on("2025-02-01")
    )
    for name, reference in (("A", "ρεύμα"), ("B", contract.supply.number)):
        payment = {"transaction_id": name, "date": "2025-02-01", "amount": "50.00", "reference": reference}
        assert agent.write("/payments", payment)["status"] == "waiting"
    assert balance(contract) == -50


def test_intervals_go_in_as_an_import_and_come_back(agent):
    contract = sign()
    values = [{"start": f"2025-02-01T{hour:02}:00+02:00", "kwh": "1.200"} for hour in range(24)]
    body = {"supply_number": contract.supply.number, "values": values}
    assert [agent.write("/intervals", body, status)["added"] for status in (201, 200)] == [24, 0]
    assert Import.objects.latest("pk").user == agent.key.user
    found = agent.read(f"/contracts/{contract.pk}/intervals", first_day="2025-02-01", last_day="2025-02-02")["values"]
    assert (len(found), found[1]) == (24, {"start": "2025-02-01T01:00:00+02:00", "minutes": 60, "kwh": "1.2"})
    values[3]["start"] = "2025-02-01T03:07"
    assert errors(agent.post("/intervals", body)) == [("values.3.start", "invalid")]
    assert errors(agent.post("/intervals", body | {"values": values[:1], "supply_number": "190000001"})) == [
        ("supply_number", "invalid")
    ]


def test_a_mandate_is_signed_amended_and_revoked(agent):
    contract = sign()
    consent = {"contract": contract.pk, "iban": IBAN, "signed": "2025-02-01"}
    path = f"/mandates/{agent.write('/mandates', consent)['mandate']}"
    agent.write("/mandates", consent, 200)
    agent.write(f"{path}/amendment", {"iban": OTHER_IBAN}, 200)
    assert agent.read(path)["masked_iban"] == "DE89…3000"
    agent.write(f"{path}/revocation", status=200)
    assert errors(agent.post(f"{path}/revocation"), 409) == [(None, "refused")]
    assert [each["revoked"] for each in agent.every("/mandates", contract=contract.pk)] == ["2025-03-01"]


def test_the_comparison_and_the_cost_of_leaving_are_the_desks(agent):
    wholesale(100)
    contract = sign(deposit=80)
    read(contract, "2025-01-31", 310)
    bill("2025-02-01")
    offers = agent.read(f"/contracts/{contract.pk}/comparison")["offers"]
    assert [each["saving"] for each in offers if each["current"]] == ["0.00"]
    assert [D(each["yearly"]) for each in offers] == sorted(D(each["yearly"]) for each in offers)
    cost = agent.read(f"/contracts/{contract.pk}/leaving-cost", last_day="2025-03-31")
    assert (cost["omitted"], cost["deposit"], D(cost["total"])) == (
        [],
        "-80.00",
        leaving.leaving_cost(contract, on("2025-03-31"), on("2025-03-01")).total,
    )
    assert errors(agent.get(f"/contracts/{contract.pk}/leaving-cost", last_day="2024-01-01"), 409) == [
        (None, "refused")
    ]


def test_customers_are_found_as_at_the_desk(agent):
    contract, _other = sign(name="Κώστας Παπαδόπουλος"), sign()
    for query in ({"q": "papadopoulos"}, {"q": contract.supply.number}, {"tax_id": contract.customer.tax_id}):
        assert [each["contracts"] for each in agent.every("/customers", **query)] == [[contract.pk]]
    assert agent.every("/customers", tax_id="") == agent.every("/contracts", supply_number="x") == []


def test_a_list_is_paged_in_a_fixed_number_of_queries_and_read_since(agent, django_assert_max_num_queries):
    contracts = [sign() for _ in range(7)]
    for invoice in bill("2025-02-01"):
        pay(invoice)
    assert [each["id"] for each in agent.every("/contracts", limit=3)] == [each.pk for each in contracts]
    for path in ("/customers", "/contracts", "/bills", "/payments", "/tariffs"):
        with django_assert_max_num_queries(8):
            assert len(agent.read(path)["items"]) >= 7
    Event.objects.update(at=timezone.now() - timedelta(days=2))
    leaving.end_contract(contracts[2], on("2025-06-30"))
    for since in ("2025-03-01", "2025-03-01T00:00:00+02:00", "2025-03-01T00:00:00 02:00"):
        assert [each["id"] for each in agent.every("/contracts", since=since)] == [contracts[2].pk]
    assert agent.every("/bills", since="2025-03-01") == []


def test_the_feed_tells_each_change_once_and_in_order(agent):
    contract, invoice = first_bill()
    (order,) = propose().orders
    statement(line(order), line(order, "2025-02-24", reason="AM04"))
    payment, events = Payment.objects.get(), agent.every("/events", limit=2)
    assert [(each["type"], each["record"]) for each in events[-3:]] == [
        ("bill.issued", invoice.number),
        ("payment.matched", str(payment.pk)),
        ("payment.returned", str(payment.pk)),
    ]
    assert "AM04" in agent.read(f"/payments/{payment.pk}")["return_reason"]
    cursor = events[-1]["cursor"]
    assert agent.read("/events", cursor=cursor) == {"items": [], "next": cursor, "more": False}
    Contract.objects.update(vulnerable=True)
    assert [(each["type"], each["contract"]) for each in agent.read("/events", cursor=cursor)["items"]] == [
        ("contract.changed", contract.pk)
    ]


def test_a_waiting_payment_is_told_again_when_a_clerk_matches_it(agent):
    contract = sign()
    payments.record([payment := Payment(transaction_id="T", date=on("2025-02-01"), amount=5)], on("2025-02-01"))
    payments.match(payment, contract, on("2025-02-02"))
    assert [(each["type"], each["contract"]) for each in agent.every("/events")[-2:]] == [
        ("payment.received", None),
        ("payment.matched", contract.pk),
    ]


def test_an_event_with_a_lower_id_that_comes_later_is_not_skipped(agent):
    sign()
    bill_one("2025-02-01")
    late = Event.objects.filter(type="contract.created").values().get()
    Event.objects.filter(pk=late["id"]).delete()
    cursor = agent.read("/events")["next"]
    Event.objects.create(**late)
    assert [each["type"] for each in agent.read("/events", cursor=cursor)["items"]] == ["contract.created"]


def test_a_consent_that_comes_again_does_not_undo_its_revocation(agent):
    consent = {"iban": IBAN, "signed": "2025-01-01"}
    first = agent.write("/contracts", form := application(mandate=consent))
    agent.write(f"/mandates/{first['mandate']}/amendment", {"iban": OTHER_IBAN}, 200)
    assert "DE89…3000" in agent.write("/contracts", form, 200)["notes"][0]
    agent.write(f"/mandates/{first['mandate']}/revocation", status=200)
    assert "ανακληθεί" in agent.write("/contracts", form, 200)["notes"][0]
    consent = consent | {"contract": first["contract"]}
    assert "ανακληθεί" in agent.write("/mandates", consent, 200)["notes"][0]
    assert not Mandate.objects.filter(revoked=None)
    agent.write("/mandates", consent | {"signed": "2025-03-01"})


def test_what_a_route_would_pass_over_is_refused(agent):
    assert errors(agent.get("/customers", taxid="990000014")) == [("taxid", "invalid")]
    assert errors(agent.get("/events", since="2025-01-01")) == [("since", "invalid")]
    assert errors(agent.post("/mandates/1/revocation", {"date": "2025-06-01"})) == [(None, "invalid")]
    assert agent.read("/bills", since="2025-03-01T13:03:40.5 02:00")["items"] == []


@pytest.mark.parametrize("name", ["0", "999999", "N/A", "0/77"])
def test_a_payment_needs_an_id_that_tells_it_from_others(agent, name):
    payment = {"transaction_id": name, "date": "2025-02-10", "amount": "30", "contract": sign().pk}
    assert errors(agent.post("/payments", payment)) == [("transaction_id", "invalid")]


def test_confirming_does_not_pass_what_the_desk_forbids(agent):
    assert errors(agent.post("/contracts", application(area_m2="80", confirm=True))) == [("municipality", "invalid")]
    assert errors(agent.post("/contracts", application(deposit="99999999", confirm=True))) == [("deposit", "invalid")]
    last = {"supply_number": sign().supply.number, "date": "2025-02-01", "day": "300", "final": True}
    assert errors(Caller("finance").post("/readings", last), 403) == [(None, "forbidden")]
