"""The guided flows, complaints and callbacks, as staff meet them."""

import pytest
from django.contrib.auth.models import User

from billing.models import Invoice, Ticket
from contracts.models import Contract, Customer
from office.steps import url_of
from revma import greek
from tariffs.models import Municipality, MunicipalRate, Tariff
from tests.desk import MAXI, balance, bill_one, on, pay, quoted_totals, sign, tax_id, text_of

pytestmark = pytest.mark.django_db
READ = {"date": "28/02/2025", "day": "590"}
MOVE = READ | {"supply_number": "123456789", "start": "01/03/2025", "opening_day": "100", "yearly_kwh": "3650"}
ADDRESS = {"address": "Μυρτιάς 2", "postcode": "546 24", "city": "Παράδειγμα", "kva": "8"}
NEWCOMER = {"tax_id": tax_id(800003), "name": "Ειρήνη Βλάχου", "yearly_kwh": "2000"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "given", "fee", "fate"),
    [
        ("move_house", MOVE | ADDRESS, 0, "μένει στην παλιά σύμβαση, με την προθεσμία της"),
        ("change_tenant", READ | NEWCOMER, 110, "μένει σε αυτόν τον πελάτη"),
        ("transfer", READ | NEWCOMER | {"reason": "death"}, 0, "κληρονόμους"),
    ],
)
def test_a_flow_shows_its_money_and_only_then_acts(as_role, submit, today, name, given, fee, fate):
    contract, agent = sign(deposit=50), as_role("agent")
    paid = pay(bill_one("2025-02-01")).amount.amount
    given = given | {"tariff": Tariff.objects.get(code=MAXI).pk}
    total = quoted_totals(MAXI, "2025-01-01", "2025-02-28", 590)["total"] + fee - paid
    preview = submit(agent, url_of(contract, name), **given, shown="")
    assert f"Σύνολο{greek.euros(total)}".replace("\xa0", " ") in text_of(preview)
    assert fate in text_of(preview)
    assert [model.objects.count() for model in (Contract, Customer, Invoice)] == [1, 1, 1]
    submit(agent, url_of(contract, name), **given, shown=preview.context["shown"])
    assert [each.end for each in Contract.objects.order_by("pk")] == [on("2025-02-28"), None]
    assert sum(map(balance, Contract.objects.all())) == total


def test_a_move_asks_for_the_address_only_of_an_unknown_supply_and_refuses_a_taken_one(as_role, submit, today):
    url, agent = url_of(sign(), "move_house"), as_role("agent")
    assert set(submit(agent, url, **MOVE).context["form"].errors) == set(ADDRESS)
    sign(supply_number="123456789")
    assert "Η παροχή έχει άλλη σύμβαση" in text_of(submit(agent, url, **MOVE))
    assert not Contract.objects.filter(readings__isnull=False).exists()


@pytest.mark.long
def test_a_move_asks_before_it_leaves_the_new_home_without_municipal_charges(as_role, submit, today):
    town = Municipality.objects.create(name="Παράδειγμα")
    MunicipalRate.objects.create(municipality=town, use="household", valid_from="2025-01-01", fee_rate=1, tax_rate=0)
    url, agent = url_of(sign(), "move_house"), as_role("agent")
    assert "Δεν δόθηκε εμβαδόν" in text_of(submit(agent, url, **MOVE, **ADDRESS))
    assert Contract.objects.count() == 1
    submit(agent, url, **MOVE, **ADDRESS, municipality=town.pk, area_m2="80")
    assert Contract.objects.count() == 2


def test_a_known_tax_id_under_another_name_is_asked_about(as_role, submit, today):
    contract, other = sign(), sign(name="Κώστας Μακρής").customer
    given = READ | NEWCOMER | {"tax_id": other.tax_id, "reason": "transfer"}
    assert "Κώστας Μακρής" in text_of(submit(as_role("agent"), url_of(contract, "transfer"), **given))
    assert Contract.objects.count() == 2


def test_a_merge_names_the_likely_duplicate_and_shows_both_balances_first(as_role, submit, today):
    kept, twice = (sign(name="Ελένη Ψαΐτη", billed_until="2025-01-31", opening_balance=owed) for owed in (10, 32))
    finance, url = as_role("finance"), url_of(kept.customer, "merge")
    assert twice.customer.tax_id in text_of(finance.get(url))
    assert "42,00" in text_of(submit(finance, url, tax_id=twice.customer.tax_id))
    assert Customer.objects.count() == 2
    submit(finance, url, tax_id=twice.customer.tax_id, sure="on")
    assert Customer.objects.get() == kept.customer


@pytest.mark.long
@pytest.mark.parametrize(("kind", "due"), [("callback", "2025-03-10"), ("complaint", "2025-03-21")])
def test_a_ticket_is_its_owners_until_it_is_closed(as_role, submit, today, kind, due):
    today("2025-03-07")
    customer, agent = sign().customer, as_role("agent")
    as_role("finance")
    mine, theirs = (User.objects.get(username=name).pk for name in ("agent", "finance"))
    assert "Ρωτά για τον Μάρτιο" in text_of(
        submit(agent, url_of(customer, "ticket"), kind=kind, text="Ρωτά για τον Μάρτιο", owner=mine)
    )
    ticket = Ticket.objects.get()
    assert ticket.due == on(due)

    def dashboards(text):
        return [text in text_of(client.get("/admin/")) for client in map(as_role, ("agent", "finance"))]

    today(due)
    assert (dashboards("Ρωτά για"), dashboards("Εκπρόθεσμα παράπονα")) == ([True, False], [False, False])
    today("2025-03-22")
    agent, finance = as_role("agent"), as_role("finance")
    submit(agent, url_of(ticket, "assign"), owner=theirs, due=greek.day(ticket.due))
    assert (dashboards("Ρωτά για"), dashboards("Εκπρόθεσμα παράπονα")) == ([False, True], [True, True])
    for show, listed in (("mine", False), ("overdue", True)):
        assert ("Ρωτά για" in text_of(agent.get(url_of(Ticket, "changelist"), {"show": show}))) == listed
    assert f"Έληξε {greek.day(on(due))}" in text_of(agent.get(url_of(Ticket, "changelist")))
    assert "Εξηγήθηκε" in text_of(submit(finance, url_of(ticket, "close"), outcome="Εξηγήθηκε"))
    assert dashboards("Ρωτά για") == [False, False]
    assert "Έχει ήδη κλείσει" in text_of(submit(agent, url_of(ticket, "close"), outcome="Ξανά"))


def test_the_way_out_of_a_complaints_page_does_not_read_as_closing_it(as_role, today):
    agent = as_role("agent")
    ticket = Ticket.objects.create(
        customer=sign().customer, subject="Παράπονο", opened="2025-03-01", due="2025-03-14", owner=User.objects.get()
    )
    text = text_of(agent.get(url_of(ticket)))
    assert ("Πίσω στη λίστα" in text, "Κλείσιμο" in text) == (True, False)


def test_a_ticket_needs_an_owner_who_can_close_it(as_role, submit, today):
    as_role("auditor")
    given = {"kind": "callback", "text": "Κλήση", "owner": User.objects.get().pk, "due": "01/01/2025"}
    page = submit(as_role("agent"), url_of(sign().customer, "ticket"), **given)
    assert set(page.context["form"].errors) == {"owner", "due"}
