"""Every admin address against every role, and what each list costs."""

import getpass
import re
from datetime import date
from types import SimpleNamespace

import lxml.html
import pytest
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group, User
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import NoReverseMatch, reverse
from django.utils import timezone

from api.keys import make_key
from billing.closing import acts
from billing.models import Invoice, Job, TermsChange, Transmission
from contracts.models import Customer, Reading
from office import urls
from office.steps import log, url_of
from tariffs.models import Ladder, Tariff, TariffVersion
from tariffs.versions import copy_ladder, copy_to_draft
from tests.demo import MARKS
from tests.desk import must_import, text_of

pytestmark = MARKS
A, F, P, R = "agent", "finance", "pricing", "auditor"
ROLES = (A, F, P, R)
# Who may open what, by the address's name. The first match counts; a name that matches nothing fails the test.
ALLOWED = {
    r"index|password_change(_done)?|jsi18n|search|two_factor": ROLES,
    r"find": (A, F, R),
    r"auth_.*|api_apikey_(make|revoke)": (),
    r"(api_apikey|billing_sepafile)_(changelist|change|history)": (F, R),
    r"billing_invoice_einvoices?": (A, F, R),
    r"contracts_contract_sign_mandate|billing_mandate_(amend|suspend|resume|revoke)": (A, F),
    r"admin_logentry_(changelist|change|history)": (R,),
    r"tariffs_\w+_(changelist|change|history|calculator)": ROLES,
    r"intervals_(priceday|zonehours)_(changelist|change|history|customer_prices)": ROLES,
    r"intervals_zonehours_(add|delete)": (P,),
    r"billing_invoice_working": (A, F, R),
    r"tariffs_tariff_export(_all)?|tariffs_announcement_price_list": ROLES,
    r"tariffs_(ladderstep|announcement|billingconventions)_(add|delete)": (),
    r"tariffs_.*|billing_termschange_announce": (P,),
    r"billing_termschange_(changelist|change|history)|billing_job_(changelist|change|history|file|cancel)": ROLES,
    r"billing_job_(upload|template|commit|commit_good_rows|declare_decimal)": (A, F, P),
    r"billing_run_(bills|trial_bill)": (F, R),
    r"billing_closing_(changelist|change|history|overview)": (F, R),
    r"billing_closing_(close|reopen)": (F,),
    r"billing_job_report|billing_(entry|run|accountcode|transmission|import\w*)_(changelist|change|history)": (
        F,
        R,
    ),
    r"\w+_(changelist|change|history|pdf|zip|page|statement|best_tariff|leaving_cost)": (A, F, R),
    r"contracts_reading_(add|delete)|contracts_contract_(reading|payment|settle|plan|dispute|adjust)": (A, F),
    r"contracts_customer_note|billing_\w+_resend|billing_payment_record|billing_dispute_close": (A, F),
    r"contracts_contract_(add|delete|sign_up|change_tariff|end_contract|take_back_end|new_request)": (A,),
    r"billing_changerequest_(accept|refuse)": (A,),
    r"contracts_contract_(move_house|change_tenant|transfer)": (A,),
    r"contracts_customer_(ticket|export)|billing_ticket_(close|assign)": (A, F),
    r"contracts_customer_(merge|erase)": (F,),
    r"contracts_contract_(bill|refund|write_off|\w+_deposit|void)|billing_movement_reverse": (F,),
    r"billing_supplier_try_mail": (F,),
    r"billing_billdesign_edit|billing_fuelmix_(add|delete)": (F,),
    r"\w+_(add|delete)": (),
    r"billing_(invoice|correction|payment|arrearscase|run|hold|mail|transmission|job|import|sepa\w+)_\w+": (F,),
}
# Their address alone names nothing to show.
NEED_A_QUERY = ("billing_job_file", "billing_run_trial_bill")
# They take no record of ours, or check the permission of the model they are asked about.
APART = {"login", "logout", "autocomplete", "view_on_site", "app_list", None}


@pytest.fixture
def records(db):
    """One record of each kind, in the state that allows most."""
    draft = copy_to_draft(TariffVersion.objects.first(), timezone.localdate())
    ladder = copy_ladder(Ladder.objects.first(), "Αντίγραφο")
    TermsChange.objects.create(tariff=Tariff.objects.first(), announced="2026-01-01", effective="2026-04-01")
    Transmission.objects.create(invoice=Invoice.objects.first())
    must_import("prices", {"month": "2020-01", "eur_mwh": 50})
    log(SimpleNamespace(user=User.objects.first()), draft, "Δοκιμή")
    make_key("Ιστότοπος", Group.objects.get(name=A))
    acts.close(date(2020, 1, 1), timezone.localdate())
    unsettled = Reading.objects.filter(contract__holds__reason="backward").latest("date")
    return {TariffVersion: draft, Ladder: ladder, Reading: unsettled}


def addresses(records, user):
    failed = {"status": "failed", "error": "Απέτυχε."}
    job = Job.objects.create(kind="zip", title="Δοκιμή", permission="billing.view_job", user=user, **failed)
    for pattern in [*admin.site.get_urls(), *urls.urlpatterns[4:-1]]:
        for each in getattr(pattern, "url_patterns", [pattern]):
            if each.name in APART:
                continue
            name = each.name if each in urls.urlpatterns else f"admin:{each.name}"
            try:
                yield each.name, reverse(name)
            except NoReverseMatch:
                model = next(
                    m
                    for m in admin.site._registry
                    if each.name.startswith(f"{m._meta.app_label}_{m._meta.model_name}_")
                )
                record = job if model is Job else records.get(model) or model.objects.latest("pk")
                yield each.name, reverse(name, args=[record.pk])


def test_the_admin_is_configured_soundly():
    assert admin.site.check(None) == []


@pytest.mark.long
def test_without_a_login_every_address_leads_to_the_login(records):
    found = list(addresses(records, User.objects.first()))
    assert len(found) > 200
    for _name, url in found:
        for request in (Client().get, Client().post):
            assert request(url).url.startswith("/admin/login/"), url


@pytest.mark.long
@pytest.mark.parametrize("role", ROLES)
def test_every_address_for_a_role(records, as_role, role):
    client, wrong = as_role(role), []
    for name, url in addresses(records, User.objects.get(username=role)):
        allowed = role in next(roles for pattern, roles in ALLOWED.items() if re.fullmatch(pattern, name))
        response = client.get(url, follow=True)
        expected = (404 if name in NEED_A_QUERY else 200) if allowed else 403
        if response.status_code != expected or (not allowed and client.post(url, follow=True).status_code != 403):
            wrong.append((name, response.status_code))
        elif expected == 200 and "html" in response["Content-Type"] and response.content:
            page = lxml.html.fromstring(response.content)
            wrong += [(name, "long drop-down", menu.name) for menu in page.iter("select") if len(menu) > 16]
            if page.xpath("//*[@id='modal-overlay']") and not page.xpath("normalize-space(//*[@id='content'])"):
                wrong.append((name, "blank"))
    assert wrong == []


@pytest.mark.long
def test_an_auditor_changes_nothing_by_posting_everywhere(records, as_role):
    client, logged = as_role(R), LogEntry.objects.count()
    for name, url in addresses(records, User.objects.get(username=R)):
        if name.endswith("_change") and name != "password_change":
            assert client.post(url).status_code == 403, name
    assert LogEntry.objects.count() == logged


def test_a_search_box_offers_only_what_its_user_may_see(as_role):
    query = {"app_label": "billing", "model_name": "payment", "field_name": "contract", "term": "ΨΑΙΤΗ"}
    assert as_role(P).get(reverse("admin:autocomplete"), query).status_code == 403
    assert "Ψαΐτη" in as_role(F).get(reverse("admin:autocomplete"), query).json()["results"][0]["text"]


@pytest.mark.long
def test_every_list_takes_at_most_20_queries(records, as_role):
    client = as_role("admin")
    lists = [url for name, url in addresses(records, User.objects.get(username="admin")) if name.endswith("changelist")]
    lists += [f"/admin/contracts/contract/?{query}" for query in ("show=refund", "show=unread", "q=ελενη")]
    lists += ["/admin/billing/invoice/?p=9&kind__exact=estimate", "/admin/billing/arrearscase/?show=waiting"]
    for url in lists:
        with transaction.atomic(), CaptureQueriesContext(connection) as queries:
            assert client.get(url).status_code in (200, 302)
        # Two more for a user whose permissions have to be read.
        assert len(queries) + 2 <= 20, url


@pytest.mark.long
def test_every_customers_page_opens(as_role):
    client = as_role(A)
    for customer in Customer.objects.all():
        assert customer.tax_id in text_of(client.get(url_of(customer, "page")))


# Names, units, file formats and the demo's own ids.
LATIN = {
    "Revma", "MAXI", "Home", "Energy", "Reward", "Volton", "Smart", "Picasso", "Small", "Medium", "Large", "MAX",
    "kWh", "kVA", "MWh", "myDATA", "PDF", "ZIP", "CSV", "XLSX", "XLS", "ODS", "HTML", "IBAN", "mail", "camt",
    "BANK", "DESK", "STRAY", "admin", "agent", "finance", "pricing", "auditor", "English",
    "esc", "JPEG", "PNG", "WebP", "SHA", "banking", "TOML", "Maxima", "Plan", "Zenith", "Night", "nrg", "Hybrid",
    "Dynamic", "Eunice", "Enter", "Two", "Blue", "Simple", "SEPA", "CORE", "API", "XML", "pain",
}  # fmt: skip


@pytest.mark.long
def test_greek_screens_have_no_english_or_internal_codes(records, as_role):
    admin, strangers = as_role("admin"), {}
    # What staff type in their files, and who ran a command.
    codes = [*Tariff.objects.order_by("-code").values_list("code", flat=True), getpass.getuser()]
    for name, url in addresses(records, User.objects.get(username="admin")):
        response = admin.get(url, follow=True)
        # The administrator's pages show Django's own names of permissions.
        if not name.startswith("auth_") and "html" in response.get("Content-Type", "") and response.content:
            page = lxml.html.fromstring(response.content)
            for unread in page.xpath("//script|//style|//template|//code|//*[contains(@class, 'material-symbols')]"):
                unread.drop_tree()
            text = re.sub(r"\S+[@.]\w\S*", "", " ".join(page.itertext()))
            text = re.sub("|".join(codes), "", text)
            strangers |= dict.fromkeys(
                set(re.findall(r"\b[A-Za-z][A-Za-z_]{2,}\b", text)) - LATIN - set(strangers), name
            )
    assert not strangers, str(strangers)
