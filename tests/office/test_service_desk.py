"""What an agent does with a caller on the line."""

import pytest
from django.contrib.admin.models import LogEntry

from billing.cycle.load import load_account
from billing.insight.compare import compare
from billing.insight.explain import difference
from billing.insight.outlook import outlook
from billing.models import Mail, Supplier
from contracts.models import Contract, Customer
from office.search import matching_customers
from office.steps import url_of
from tariffs.models import Rate, Tariff
from tests.desk import MAXI, D, balance, bill, bill_months, bill_one, on, pay, read, sign, tax_id, text_of, wholesale

pytestmark = pytest.mark.django_db
SIGN_UP = {
    "tax_id": tax_id(800001), "name": "Ευφροσύνη Ψαΐτη", "supply_number": "1 23456789-02 5", "address": "Ελιάς 1",
    "postcode": "115 26", "city": "Αθήνα", "kva": "8", "phases": "1", "start": "01/01/2025", "yearly_kwh": "3650",
    "opening_day": "1.234,5",
}  # fmt: skip


def tariff(code):
    return Tariff.objects.get(code=code).pk


@pytest.mark.parametrize(
    "query",
    [
        "παπαδοπουλος",
        "ΚΩΣ",
        "παπαδ κώστας",
        "{tax_id}",
        "+30 690 000 0001",
        "{supply}",
        "{printed}",
        "{number}",
        "{code}",
    ],
)
def test_one_search_finds_the_customer(query):
    contract = sign(name="ΚΩΣΤΑΣ Παπαδόπουλος", phone="6900000001")
    invoice, supply = bill_one("2025-02-01"), contract.supply.number
    sign(name="Μαρία 100% Νικολάου")
    values = {"tax_id": contract.customer.tax_id, "supply": supply, "printed": f"{supply[0]} {supply[1:]}-02 5"}
    assert list(matching_customers(query.format(**values, number=invoice, code=invoice.payment_code))) == [
        contract.customer
    ]


def test_signing_up_is_one_form(as_role, submit, today):
    page = submit(as_role("agent"), url_of(Contract, "sign_up"), **SIGN_UP, tariff=tariff(MAXI))
    contract = Contract.objects.get()
    assert (contract.supply.number, contract.supply.postcode, contract.opening_day) == (
        "123456789",
        "11526",
        D("1234.5"),
    )
    assert contract.new_customer
    assert "MAXI Home Energy Reward" in text_of(page)


@pytest.mark.parametrize(
    ("field", "value"), [("tax_id", "123456789"), ("yearly_kwh", "3.650"), ("kva", "0"), ("start", "01/06/2025")]
)
def test_a_bad_sign_up_names_its_field_and_stores_nothing(as_role, submit, field, value):
    sign(supply_number="123456789", start="2025-03-01")
    data = SIGN_UP | {"tariff": tariff(MAXI), field: value}
    assert field in submit(as_role("agent"), url_of(Contract, "sign_up"), **data).context["form"].errors
    assert Customer.objects.count() == 1


@pytest.mark.long
def test_reading_payment_settlement_and_end_from_the_customer_page(as_role, submit, today):
    contract, agent = sign("volton-smart-300"), as_role("agent")
    submit(agent, url_of(contract, "reading"), date="31/01/2025", day="300")
    assert "Νέα παραστατικά: 1" in text_of(submit(agent, url_of(contract, "settle"), date="28/02/2025", day="590"))
    owed = balance(contract)
    for _sent_twice in range(2):
        submit(agent, url_of(contract, "payment"), amount="1.234,56", date="01/03/2025", transaction_id="DESK-1")
    assert balance(contract) == owed - D("1234.56")
    today("2025-03-11")
    submit(as_role("agent"), url_of(contract, "end_contract"), date="10/03/2025", day="700", reason="customer")
    assert contract.invoices.latest("pk").kind == "final"
    assert "Ποσό, €: 1234.56" in LogEntry.objects.get(change_message__startswith="Πληρωμή").change_message


def test_a_refused_step_says_why_and_keeps_nothing(as_role, submit, today):
    contract = sign()
    read(contract, "2025-02-20", 500)
    page = submit(as_role("agent"), url_of(contract, "end_contract"), date="10/02/2025", day="400", reason="customer")
    assert "Υπάρχει ένδειξη μετά" in text_of(page)
    assert contract.readings.count() == 1


@pytest.mark.long
def test_a_bill_is_sent_again(as_role, submit, mailoutbox):
    sign()
    submit(as_role("agent"), url_of(bill_one("2025-02-01"), "resend"), to="other@example.com")
    assert [message.to for message in mailoutbox] == [["other@example.com"]]
    assert Mail.objects.filter(status="sent").count() == 1


@pytest.mark.long
def test_customers_text_stays_text(as_role, submit, today):
    markup = "<img src=x onerror=alert(1)>"
    contract, agent = sign(name=markup, address=markup), as_role("agent")
    invoice = bill_one("2025-02-01")
    submit(agent, url_of(contract.customer, "note"), text=markup)
    for url in (
        url_of(contract.customer, "page"),
        url_of(invoice),
        url_of(type(invoice), "changelist"),
        url_of(contract, "payment"),
    ):
        page = agent.get(url)
        assert markup in text_of(page)
        assert markup not in page.content.decode()


def change(invoice):
    found = difference(load_account(invoice.contract, invoice.issued), invoice)
    names = ("days", "consumption", "prices", "lost_discounts", "one_off", "estimates")
    return {name: str(getattr(found, name)) for name in names if getattr(found, name)}


def test_why_is_my_bill_so_high_names_each_cause():
    contract = sign(start="2025-09-01", deposit=50)
    for day, register in (("2025-09-30", 100), ("2025-10-30", 350), ("2025-11-29", 600), ("2026-01-28", 1100)):
        read(contract, day, register)
    pay(bill_one("2025-10-01"))
    more_use = bill_one("2025-10-31")
    assert change(more_use) == {"consumption": "32.78", "one_off": "-50.00"}  # 66.45 − 33.67
    pay(more_use, late=1)
    Rate.objects.create(
        charge="etmear", unit="kwh", use="household", register="day", valid_from="2025-10-31", rate="0.021"
    )
    dearer = bill_one("2025-11-30")
    # 250 × 0.004 with VAT; 5.00 with VAT and 5‰; a day's interest
    assert change(dearer) == {"prices": "1.06", "lost_discounts": "5.32", "one_off": "0.02"}
    pay(dearer)
    assert set(change(bill_one("2026-01-29"))) == {"days", "lost_discounts", "one_off"}


def test_the_best_tariff_is_ranked_on_the_last_year(as_role, today):
    wholesale(95)
    contract = sign("picasso-2700")
    read(contract, "2025-12-31", 3200)
    comparison = compare(load_account(contract, on("2026-01-10")))
    offers = {offer.tariff.code: offer for offer in comparison.offers}
    assert (comparison.kwh, offers["picasso-2700"].total, offers["picasso-2700"].current) == (3200, D("843.86"), True)
    assert [offer.total for offer in comparison.offers] == sorted(offer.total for offer in comparison.offers)
    assert len(offers) == 1 + 1 + 4 + 9 + 9, "no business tariffs, and none for a night meter"
    today("2026-01-10")
    assert "843,86 €" in text_of(as_role("agent").get(url_of(contract, "best_tariff")))


def test_an_exit_fee_counts_in_the_ranking_where_a_change_has_one():
    Supplier.objects.update(exit_fee_on_change=True)
    offers = compare(load_account(sign(), on("2025-03-10"))).offers
    assert {(offer.current, offer.total - offer.yearly) for offer in offers} == {(True, 0), (False, 100)}


def test_a_package_shows_the_settlement_it_is_heading_for():
    contract = sign("picasso-2700")
    read(contract, "2025-03-14", 640)  # a fifth of the year
    bill_months("2025-02-01", 3)
    ahead = outlook(load_account(contract, on("2025-04-01")))
    assert (ahead.used, round(ahead.allowed_so_far), ahead.heading_for) == (640, 540, 3200)
    assert ahead.adjustment == D("91.89")  # 15 × 12 × 365/715


@pytest.mark.long
def test_a_corrected_reading_leads_to_its_bills_and_finance_rebills_them(as_role, submit, today):
    contract, finance = sign(), as_role("finance")
    reading = read(contract, "2025-01-31", 300)
    bill("2025-02-01")
    listed = submit(finance, url_of(reading), day="250")
    assert "B-00000001" in text_of(listed)
    assert (
        "ένδειξη ημέρας: 300 → 250"
        in LogEntry.objects.get(object_id=reading.pk, content_type__model="reading").change_message.lower()
    )
    submit(finance, url_of(listed.context["original"], "rebill"), reason="Διόρθωση")
    assert [each.kind for each in contract.invoices.order_by("pk")] == ["settlement", "credit", "settlement"]


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("payment", {"amount": "10", "date": "01/03/2025", "transaction_id": "AGAIN"}),
        ("payment", {"amount": "99999", "date": "01/03/2025", "transaction_id": "LARGE"}),
        ("reading", {"date": "28/02/2025", "day": "5"}),
    ],
)
def test_what_is_unusual_is_asked_about_once(as_role, submit, today, name, data):
    contract, agent = sign(opening_day=1000), as_role("agent")
    submit(agent, url_of(contract, "payment"), amount="10", date="01/03/2025", transaction_id="FIRST")
    assert "Το έλεγξα" in text_of(submit(agent, url_of(contract, name), **data))
    assert contract.payments.count() + contract.readings.count() == 1
    submit(agent, url_of(contract, name), **data, sure="on")
    assert contract.payments.count() + contract.readings.count() == 2


def test_a_mistyped_year_is_refused(as_role, submit):
    page = submit(
        as_role("agent"), url_of(sign(), "change_tariff"), tariff=tariff("picasso-2700"), effective="31/12/9999"
    )
    assert "Ελέγξτε το έτος" in text_of(page)
