"""A back office for tests: short ways to sign up, read, bill and pay, through the product's own services."""

import csv
import io
import re
from datetime import date, timedelta
from decimal import Decimal
from itertools import count
from pathlib import Path

import lxml.html
from pypdf import PdfReader
from stdnum.gr import vat

from billing import ledger, verify
from billing.cycle.load import load_account
from billing.imports.run import import_file
from billing.models import Entry, Hold, Invoice, Payment
from billing.services import changes, corrections, payments, runs, visits
from contracts.models import Contract
from revma.period import add_months
from tariffs.catalogue import Catalogue
from tariffs.models import Tariff, WholesalePrice
from tariffs.quotes import as_json, quote

D = Decimal
EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "tariffs"
MAXI = "maxi-home-energy-reward"
_serial = count(1)


def on(day):
    return date.fromisoformat(day) if isinstance(day, str) else day


def tax_id(number):
    body = f"{99100000 + number}"
    return body + vat.calc_check_digit(body)


def table(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows(rows)
    return io.BytesIO(text.getvalue().encode())


def try_import(kind, *rows, **options):
    return import_file(kind, table(rows), date(2025, 1, 1), **options)


def must_import(kind, *rows):
    outcome = try_import(kind, *rows)
    assert outcome.faults == []
    return outcome


def contract_row(tariff=MAXI, start="2025-01-01", **more):
    number = next(_serial)
    return {
        "tax_id": tax_id(number),
        "name": f"Πελάτης {number}",
        "supply_number": str(700000000 + number),
        "address": "Οδός Δοκιμής 1",
        "postcode": "11526",
        "city": "Αθήνα",
        "use": "business" if "business" in tariff or tariff.startswith("dei-g2") else "household",
        "kva": 8,
        "tariff": tariff,
        "start": start,
        # Ten a day, so that estimates are easy to work out.
        "yearly_kwh": 3650,
        "opening_day": 0,
        "deposit": 0,
        "new_customer": "no",
    } | more


def sign(tariff=MAXI, start="2025-01-01", **more):
    must_import("contracts", contract_row(tariff, start, **more))
    return Contract.objects.latest("pk")


def read(contract, day, register, **more):
    must_import("readings", {"supply_number": contract.supply.number, "date": day, "day": register} | more)
    contract.refresh_from_db()
    return contract.readings.filter(date=day).first()


def try_tariffs(text, **options):
    return import_file("tariffs", io.BytesIO(text.encode()), date(2025, 1, 1), **options)


def market_tariffs(*codes):
    """Imports those of the examples, or all."""
    paths = [EXAMPLES / f"{code}.toml" for code in codes] or sorted(EXAMPLES.glob("*.toml"))
    return try_tariffs("".join(path.read_text(encoding="utf-8") for path in paths))


def wholesale(price, first="2024-01-01", months=48):
    WholesalePrice.objects.bulk_create(
        WholesalePrice(month=add_months(on(first), n), eur_mwh=price) for n in range(months)
    )


def bill(day):
    """Runs the day, for the contracts that a daily run would look at, and returns what it issued."""
    before = set(Invoice.objects.values_list("pk", flat=True))
    visits.spread(on(day))
    runs.bill(Contract.objects.filter(pk__in=[each.pk for each in visits.due(on(day))]), on(day))
    assert not Hold.objects.filter(reason=Hold.Reason.ERROR).exists()
    return list(Invoice.objects.exclude(pk__in=before).order_by("pk"))


def bill_one(day):
    (invoice,) = bill(day)
    return invoice


def pay(invoice, day=None, amount=None, *, late=0, recorded=None):
    """By default the bill's own total, on its due date."""
    day = on(day or invoice.due + timedelta(late))
    amount = invoice.total.amount if amount is None else D(amount)
    if amount <= 0:
        return None
    payment = Payment(transaction_id=f"T{next(_serial)}", date=day, amount=amount, reference=invoice.number)
    payments.record([payment], on(recorded or day))
    return payment


def bill_months(first, months, *, late=()):
    """A run on the same day of each month. Each bill is paid on its due date, or three days after if listed."""
    issued = []
    for number in range(months):
        for invoice in bill(add_months(on(first), number)):
            issued.append(invoice)
            pay(invoice, late=3 if len(issued) in late else 0)
    return issued


def totals(*invoices):
    lines = [line for invoice in invoices for line in invoice.plain_lines()]
    return {name: D(amount) for name, amount in as_json(lines)["totals"].items()}


def amount(invoices, *codes):
    invoices = invoices if isinstance(invoices, list) else [invoices]
    return sum((line.amount for each in invoices for line in each.lines.all() if line.code in codes), D("0.00"))


def days(invoices):
    return [(each.kind, str(each.first_day), str(each.last_day)) for each in invoices]


def quoted(tariff, first_day, last_day, kwh_day, **more):
    request = {"tariff": tariff, "first_day": first_day, "last_day": last_day, "kwh_day": kwh_day, "kva": 8} | more
    return quote(request, Catalogue())


def quoted_totals(*args, **more):
    return {name: D(value) for name, value in as_json(quoted(*args, **more).lines)["totals"].items()}


def balance(contract, account="customer"):
    return ledger.balance(contract.pk, account)


def books_agree():
    assert list(verify.faults()) == []
    assert abs(sum(Entry.objects.values_list("amount", flat=True))) == 0


def text_of(response):
    """A page's visible text, on one line."""
    assert response.status_code == 200
    visible = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", response.content.decode())
    return " ".join(lxml.html.fromstring(visible).text_content().split())


def posted(page, form_id):
    """What a page's form would send as it stands, with every ticked box of a list."""
    values = {}
    for name, value in lxml.html.fromstring(page.content.decode()).get_element_by_id(form_id).form_values():
        if "__prefix__" not in name:
            values.setdefault(name, []).append(value)
    return values


def pdf_pages(file):
    return [" ".join(page.extract_text().split()) for page in PdfReader(file).pages]


def change_supply(contract, valid_from, **details):
    return must_import("supplies", {"supply_number": contract.supply.number, "valid_from": valid_from} | details)


def change_tariff(contract, code, effective, today):
    changes.change_tariff(contract, Tariff.objects.get(code=code), on(effective), on(today))


def differences(contract, day):
    return [(each.number, each.amount) for each in corrections.differences(load_account(contract, on(day)))]


def overdue(contract, day):
    return load_account(contract, on(day)).debts().overdue()


def charged(contract):
    """All that its documents add up to, by section."""
    return totals(*contract.invoices.all())
