import os
import subprocess
import sys
from ipaddress import ip_network

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from billing.documents.store import make_pdf
from office.steps import url_of
from revma.proxies import client_address
from tests.desk import bill_one, sign, text_of

pytestmark = pytest.mark.django_db


def log_in(client, password):
    return client.post("/admin/login/?next=/admin/", {"username": "clerk", "password": password})


def test_five_wrong_passwords_lock_the_login_until_it_is_unlocked(client, as_role):
    clerk = User.objects.create_user("clerk", password="right horse", is_staff=True)
    assert [log_in(client, "wrong").status_code for _ in range(5)] == [200] * 4 + [429]
    assert log_in(client, "right horse").status_code == 429
    as_role("admin").post(url_of(clerk, "unlock"))
    assert log_in(client, "right horse").url == "/admin/"


def test_a_required_second_factor_stands_before_every_page(as_role, settings):
    settings.REQUIRE_TWO_FACTOR = True
    agent = as_role("agent")
    assert "Σαρώστε" in text_of(agent.get("/admin/contracts/customer/", follow=True))
    agent.post("/admin/two-factor/", {"code": f"{totp(TOTPDevice.objects.get().bin_key):06}"})
    assert agent.get("/admin/contracts/customer/").status_code == 200

    settings.REQUIRE_TWO_FACTOR = False
    another_browser = as_role("agent")
    assert "Σαρώστε" not in text_of(another_browser.get("/admin/", follow=True)), "the secret is shown once"
    assert "Λάθος κωδικός" in text_of(another_browser.post("/admin/two-factor/", {"code": "abc"}))
    assert another_browser.get("/admin/").url == "/admin/two-factor/"


def test_https_is_required_except_on_the_machine_itself():
    local = Client().get("/admin/login/")
    assert (local.status_code, local.cookies["csrftoken"]["secure"]) == (200, "")
    assert Client(REMOTE_ADDR="192.0.2.1").get("/admin/login/").url.startswith("https://")
    assert Client(HTTP_X_FORWARDED_FOR="192.0.2.1").get("/admin/login/").url.startswith("https://")
    assert Client(HTTP_X_FORWARDED_PROTO="https").get("/admin/login/").cookies["csrftoken"]["secure"]


def test_a_pdf_is_no_public_file(client):
    sign()
    make_pdf(invoice := bill_one("2025-02-01"))
    for prefix in ("", "/media", "/static", "/documents"):
        assert client.get(f"{prefix}/{invoice.pdf_name}").status_code == 404


@pytest.mark.long
def test_a_fresh_installation_is_fit_to_deploy_and_has_its_own_key(tmp_path):
    for name in "ab":
        environment = os.environ | {"REVMA_HOME": str(tmp_path / name), "DJANGO_SETTINGS_MODULE": "revma.settings"}
        subprocess.run(
            [sys.executable, "manage.py", "check", "--deploy", "--fail-level", "WARNING"], env=environment, check=True
        )
    assert (tmp_path / "a/secret_key").read_text() != (tmp_path / "b/secret_key").read_text()
    assert not User.objects.exists()


def test_behind_a_proxy_only_the_client_is_locked_out_whatever_it_claims():
    User.objects.create_user("clerk", password="right horse", is_staff=True)

    def through_proxy(forwarded):
        return Client(HTTP_X_FORWARDED_FOR=forwarded, HTTP_X_FORWARDED_PROTO="https")

    tries = [log_in(through_proxy(f"198.51.100.{n}, 192.0.2.1"), "wrong").status_code for n in range(5)]
    assert tries == [200] * 4 + [429]
    assert log_in(through_proxy("192.0.2.2, 192.0.2.1"), "right horse").status_code == 429
    assert log_in(through_proxy("192.0.2.2"), "right horse").url == "/admin/"


@pytest.mark.parametrize(
    ("peer", "forwarded", "hops", "client"),
    [
        ("192.0.2.1", "198.51.100.1", 1, "192.0.2.1"),
        ("127.0.0.1", "", 1, "127.0.0.1"),
        ("127.0.0.1", "unknown", 1, "127.0.0.1"),
        ("127.0.0.1", "192.0.2.1", 0, "127.0.0.1"),
        ("", "192.0.2.1:5000", 1, "192.0.2.1"),
        ("::ffff:127.0.0.1", "[2001:DB8::1]:5000", 1, "2001:db8::1"),
        ("172.18.0.1", "198.51.100.1, 172.20.0.9", 1, "172.20.0.9"),
        ("172.18.0.1", "198.51.100.1, 192.0.2.1, 203.0.113.1", 2, "192.0.2.1"),
        ("172.18.0.1", "198.51.100.1", 2, "172.18.0.1"),
    ],
)
def test_the_clients_address(rf, settings, peer, forwarded, hops, client):
    settings.PROXIES, settings.PROXY_HOPS = [*settings.PROXIES, ip_network("172.16.0.0/12")], hops
    assert client_address(rf.get("/", REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded)) == client
