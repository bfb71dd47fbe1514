"""Admin pages."""

import random
import statistics
from datetime import datetime
from unittest import mock

from django.contrib.auth.models import User
from django.db.models import Max
from django.test import Client

from bench import portfolio
from bench.meters import analyse, seconds
from billing.models import Invoice
from contracts.models import Contract, Customer, Subscription, SupplyPoint
from office import search, tasks
from office.demo.people import FIRST_NAMES, tax_id
from revma.bulk import insert
from tariffs.models import Tariff

SYLLABLES = [consonant + vowel for consonant in "βγδζθκλμνπρστφχ" for vowel in ("α", "ε", "ι", "ο", "ου")]
ENDINGS = ("πουλος", "πούλου", "κης", "κη", "δης", "δου", "ς", "του", "ρης")
# Ordinary names, which the made-up ones only come near.
NOBODY = ("Τριανταφυλλίδης", "Mpartzokas", "Παπαχριστοδουλόπουλος")


def people(count: str) -> None:
    """Customers with varied names and addresses, each with a contract."""
    chance = random.Random(1)

    def word(ending: str) -> str:
        return ("".join(chance.choices(SYLLABLES, k=chance.randint(2, 4))) + ending).capitalize()

    numbers = range(int(count))
    names = (f"{chance.choice(chance.choice(FIRST_NAMES))} {word(chance.choice(ENDINGS))}" for _each in numbers)
    customers = insert(Customer(tax_id=tax_id(n), name=name, email=f"c{n}@example.com") for n, name in enumerate(names))
    supplies = insert(
        SupplyPoint(number=str(500_000_000 + n), address=f"{word('ς')} {n % 90}", postcode="11526", city="Αθήνα", kva=8)
        for n in numbers
    )
    contracts = insert(
        Contract(customer=customer, supply=supply, start=portfolio.START, yearly_kwh=3650, opening_day=0)
        for customer, supply in zip(customers, supplies, strict=True)
    )
    tariff = Tariff.objects.get(code="special-home")
    insert(Subscription(contract=each, tariff=tariff, start=each.start, term_start=each.start) for each in contracts)
    analyse()


def searches() -> dict[str, float]:
    assert not any(search.matching_customers(name) for name in NOBODY)
    nobody = _milliseconds({name: f"find/?q={name}" for name in NOBODY})
    others = {
        "a common first name": "find/?q=Μαρία",
        "a common name in Greeklish": "find/?q=giorgos",
        "a supply number": "find/?q=500000500",
    }
    return {"a name that nobody has": statistics.mean(nobody.values())} | _milliseconds(others)


def pages() -> dict[str, float]:
    """On the day of the last bills, once the hourly survey has been taken."""
    addresses = {
        "dashboard": "",
        "customer list": "contracts/customer/",
        "contract list": "contracts/contract/",
        "bill list": "billing/invoice/",
        "bill list, filtered": "billing/invoice/?kind__exact=settlement",
        "ledger": "billing/entry/",
        "customer page": f"contracts/customer/{Contract.objects.order_by('pk')[500].customer_id}/page/",
    }
    noon = datetime.fromisoformat(f"{Invoice.objects.aggregate(day=Max('issued'))['day']}T12:00+02:00")
    with mock.patch("django.utils.timezone.now", return_value=noon):
        tasks.take_survey()
        return _milliseconds(addresses)


def _milliseconds(addresses: dict[str, str]) -> dict[str, float]:
    """The best of five."""
    client = Client(HTTP_HOST="localhost")
    client.force_login(User.objects.get_or_create(username="bench", is_staff=True, is_superuser=True)[0])

    def fetch(address: str) -> None:
        assert client.get(f"/admin/{address}", follow=True).status_code == 200

    return {name: 1000 * min(seconds(lambda url=url: fetch(url)) for _ in range(5)) for name, url in addresses.items()}
