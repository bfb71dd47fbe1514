"""Admin pages."""

from django.contrib.auth.models import User
from django.db import connection
from django.test import Client

from bench.meters import analyse, seconds
from billing.models import Invoice
from contracts.models import Contract


def multiply_bills() -> int:
    """Nine copies of every bill and of its entry on the customer's account: enough for pages, not for `verify`."""
    same = "kind, contract_id, tariff_id, issued, due, first_day, last_day, kwh, total, total_currency, payment_code"
    same += ", reason, is_checkpoint, basis, printed"
    with connection.cursor() as cursor:
        cursor.execute(
            f"""INSERT INTO billing_invoice (number, series, sequence, position, {same})
            SELECT n || number, n || series, sequence, position + n, {same}
            FROM billing_invoice, generate_series(1, 9) n"""
        )
        cursor.execute(
            """INSERT INTO billing_entry (date, event, account, amount, contract_id, invoice_id)
            SELECT issued, 'invoice', 'customer', total, contract_id, id FROM billing_invoice WHERE position > 1"""
        )
    analyse()
    return Invoice.objects.count()


def admin_pages() -> dict[str, float]:
    client, contract = Client(HTTP_HOST="localhost"), Contract.objects.order_by("pk")[500]
    client.force_login(User.objects.get_or_create(username="bench", is_staff=True, is_superuser=True)[0])
    addresses = {
        "customer list": "contracts/customer/",
        "contract list": "contracts/contract/",
        "bill list": "billing/invoice/",
        "bill list, filtered": "billing/invoice/?kind__exact=settlement",
        "ledger": "billing/entry/",
        "search by name": "find/?q=δοκιμης",
        "search, no match": "find/?q=κανενας",
        "search by supply": f"find/?q={contract.supply.number}",
        "customer page": f"contracts/customer/{contract.customer_id}/page/",
    }

    def fetch(address: str) -> None:
        assert client.get(f"/admin/{address}", follow=True).status_code == 200

    return {name: min(seconds(lambda url=url: fetch(url)) for _ in range(7)) for name, url in addresses.items()}
