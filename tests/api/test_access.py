"""Keys, roles and limits."""

import re
from unittest import mock

import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group
from django.contrib.sessions.models import Session
from django.test import Client

from api import keys
from api.models import ApiKey
from office.steps import url_of
from tests.api import Caller, errors
from tests.desk import bill_one, pay, sign, text_of, wholesale
from tests.sepa import mandate_for

pytestmark = pytest.mark.django_db
A, F, P, R = "agent", "finance", "pricing", "auditor"
# Who may call each route. One that is missing here fails the test.
ALLOWED = {
    **dict.fromkeys(("GET /tariffs", "POST /quotes"), (A, F, P, R)),
    **dict.fromkeys(
        [
            f"GET {path}"
            for path in (
                "/customers", "/customers/{id}", "/contracts", "/contracts/{id}", "/contracts/{id}/balance",
                "/contracts/{id}/consumption", "/contracts/{id}/readings", "/contracts/{id}/intervals",
                "/contracts/{id}/comparison", "/contracts/{id}/leaving-cost", "/bills", "/bills/{number}",
                "/bills/{number}/pdf", "/bills/{number}/ubl", "/payments", "/payments/{id}", "/mandates",
                "/mandates/{id}", "/events",
            )
        ],
        (A, F, R),
    ),
    "POST /contracts": (A,),
    **dict.fromkeys(
        [
            f"POST {path}"
            for path in (
                "/readings", "/intervals", "/payments", "/contracts/{id}/settlement", "/mandates",
                "/mandates/{id}/amendment", "/mandates/{id}/revocation",
            )
        ],
        (A, F),
    ),
}  # fmt: skip


@pytest.fixture
def call(agent):
    """Calls a route on records that exist, with an empty body."""
    wholesale(100)
    contract = sign("business-1")
    mandate, invoice = mandate_for(contract), bill_one("2025-02-01")
    ids = {
        "customers": contract.customer_id,
        "contracts": contract.pk,
        "payments": pay(invoice).pk,
        "mandates": mandate.pk,
    }

    def call(caller, route):
        method, path = route.split()
        path = path.format(id=ids.get(path.split("/")[1]), number=invoice.number)
        days = {"last_day": "2025-03-01"} if path.endswith(("intervals", "leaving-cost")) else {}
        days |= {"first_day": "2025-01-01"} if path.endswith("intervals") else {}
        return caller.post(path) if method == "POST" else caller.get(path, **days)

    return call


def test_the_table_has_every_route():
    paths = Client().get("/api/v1/openapi.json").json()["paths"]
    assert {f"{method.upper()} {path.removeprefix('/api/v1')}" for path in paths for method in paths[path]} == {
        *ALLOWED
    }


@pytest.mark.long
@pytest.mark.parametrize("role", [A, F, P, R])
def test_every_route_for_a_role(call, role):
    caller = Caller(role)
    for route, roles in ALLOWED.items():
        expected = (403,) if role not in roles else (200,) if route.startswith("GET") else (200, 409, 422)
        assert call(caller, route).status_code in expected, route
    assert role in (A, F) or not LogEntry.objects.exists()


def test_every_route_without_a_key(call, as_role):
    revoked, logged_in = Caller(A), Caller()
    keys.revoke(revoked.key)
    logged_in.client = as_role("admin")
    for caller in (Caller(), Caller(secret="revma_0"), Caller(secret=revoked.key.digest), revoked, logged_in):
        for route in ALLOWED:
            assert errors(call(caller, route), 401) == [("Authorization", "unauthorized")], route


def test_a_key_follows_its_role(agent):
    Group.objects.get(name=A).permissions.filter(codename="view_customer").get().group_set.clear()
    assert errors(agent.get("/customers"), 403) == [(None, "forbidden")]
    sign()
    assert {each["type"].partition(".")[0] for each in agent.every("/events")} == {"contract"}


def test_a_key_is_shown_once_stored_as_a_digest_and_revoked_in_the_admin(as_role, submit):
    admin = as_role("admin")
    page = submit(admin, url_of(ApiKey, "make"), name="Ιστότοπος", role=Group.objects.get(name=A).pk)
    secret, key = re.search("revma_[0-9a-f]{64}", text_of(page))[0], ApiKey.objects.get()
    assert "no-store" in page["Cache-Control"]
    stored = [*ApiKey.objects.values(), *LogEntry.objects.values(), *(s.get_decoded() for s in Session.objects.all())]
    assert secret[14:] not in str(stored) + text_of(admin.get(url_of(key)))
    assert (key.user.is_staff, key.user.has_usable_password()) == (False, False)
    assert Caller(secret=secret).get("/customers").status_code == 200
    submit(admin, url_of(key, "revoke"))
    assert Caller(secret=secret).get("/customers").status_code == 401


def test_a_key_over_its_rate_waits_for_the_next_minute_and_others_do_not(agent, settings):
    settings.API_REQUESTS_A_MINUTE = 2
    with mock.patch("api.access.time") as clock:
        clock.time.return_value = 6000 + 45
        *_, third = (agent.get("/tariffs") for _ in range(3))
        assert (errors(third, 429), third["Retry-After"]) == ([(None, "too_many")], "15")
        assert Caller(A).get("/tariffs").status_code == 200
        clock.time.return_value = 6060
        assert agent.get("/tariffs").status_code == 200


def test_what_is_too_large_is_refused_by_its_limit(agent):
    assert errors(agent.post("/readings", " " * 1_000_001), 413) == [(None, "too_large")]
    assert errors(agent.get("/bills", limit=201)) == [("limit", "invalid")]
    values = [{"start": "2025-01-01T00:00", "kwh": "1"}] * 10_001
    assert errors(agent.post("/intervals", {"supply_number": "190000001", "values": values})) == [("values", "invalid")]


def test_a_wrong_method_and_a_chunked_body_are_explained(agent):
    wrong = agent.client.delete("/api/v1/bills")
    assert (errors(wrong, 405), wrong["Allow"]) == ([(None, "invalid")], "GET")
    chunked = agent.client.generic("POST", "/api/v1/readings", headers={"Transfer-Encoding": "chunked"})
    assert errors(chunked, 411) == [("Content-Length", "invalid")]


def test_the_documentation_needs_no_key_and_no_other_host():
    page = Client().get("/api/v1/").content.decode()
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert [Client().get(address).status_code for address in addresses] == [200] * 4
    assert "//" not in page


@pytest.mark.parametrize("path", ["/nothing", "/customers/", "/bills/B-9/pdf", "/contracts/9"])
def test_an_unknown_address_is_answered_in_json(agent, path):
    assert errors(agent.get(path), 404) == [(None, "not_found")]
