"""Each kind of damage is found, and work that is merely waiting is reported without failing."""

from types import SimpleNamespace

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.models import F

from billing import guards, ledger, verify
from billing.closing import acts
from billing.models import Entry, Invoice, Movement, Payment
from billing.services import corrections, movements, payments, rechecks
from contracts.models import Contract
from tariffs.models import Municipality, Rate
from tests.desk import D, bill, bill_months, books_agree, must_import, on, pay, read, sign

pytestmark = pytest.mark.django_db
DAY = on("2025-03-10")


@pytest.fixture
def books():
    must_import(
        "municipalities",
        {"municipality": "Δοκιμής", "use": "household", "valid_from": "2024-01-01", "fee_rate": 1, "tax_rate": 1},
    )
    contract = sign(municipality="Δοκιμής", area_m2=80)
    other = sign(start="2024-06-01", billed_until="2025-02-28", opening_balance=42, deposit=30)
    (estimate,) = bill("2025-02-01")
    read(contract, "2025-02-28", 700)
    (wrong,) = bill("2025-03-01")
    note, settlement = corrections.rebill(wrong, "δοκιμή", on("2025-03-02"))
    acts.close(on("2025-02-01"), DAY)
    late, paid, bounced = pay(estimate, "2025-02-20", 20), pay(estimate, DAY, 30), pay(estimate, DAY, 40)
    payments.bounce(bounced, DAY)
    payments.record([matched := Payment(transaction_id="M", date=DAY, amount=5, fee=1)], DAY)
    payments.match(matched, other, on("2025-03-12"))
    write_off = payments.write_off(contract, D(7), "επισφάλεια", DAY)
    write_back = movements.reverse_write_off(write_off, "λάθος", DAY)
    books_agree()
    connection.check_constraints()
    guards.drop()
    return SimpleNamespace(**locals())


def post(event, debit="customer", credit="supply", day=DAY, **links):
    Entry.objects.bulk_create(ledger.transfer(event, day, D(9), debit=debit, credit=credit, earliest=day, **links))


def change(record, **values):
    type(record).objects.filter(pk=record.pk).update(**values)


def restate(invoice, kwh, *, metered=False):
    """Other kWh everywhere that the bill states them."""
    invoice.basis["usage"]["day"] = str(kwh)
    if metered:
        invoice.basis["metered"]["day"] = str(kwh)
    change(invoice, basis=invoice.basis, kwh=kwh)
    invoice.lines.filter(code="excise").update(quantity=kwh)


def shift(entries, source, target):
    """Balanced, and within one section."""
    entries.filter(account=source).update(amount=F("amount") + 1)
    entries.filter(account=target).update(amount=F("amount") - 1)


def misdeduct(invoice):
    for section, step in (("supply", 1), ("vat", -1)):
        invoice.lines.filter(code="estimate_deducted", section=section).update(amount=F("amount") + step)


# What is done to the books, and what one of the faults must say.
DAMAGE = {
    "a bill's entries are gone": (lambda b: b.estimate.entries.all().delete(), "B-00000001: οι εγγραφές"),
    "a bill is posted on another day": (lambda b: b.estimate.entries.update(date="2025-02-02"), "02/02/2025"),
    "a bill's entries claim a value date": (
        lambda b: b.estimate.entries.update(date="2025-03-01", value_date="2025-02-01"),
        "B-00000001: οι εγγραφές",
    ),
    "a bill is posted to another contract": (
        lambda b: b.estimate.entries.filter(account="vat").update(contract=b.other),
        "λείπει vat",
    ),
    "a bill is posted as another event": (lambda b: b.estimate.entries.update(event="refund"), "(refund"),
    "one beneficiary has another's euro": (lambda b: shift(b.settlement.entries, "etmear", "transmission"), "etmear"),
    "a note does not mirror its bill": (lambda b: shift(b.note.entries, "etmear", "transmission"), "C-00000001"),
    "another municipality is credited": (
        lambda b: b.estimate.entries.filter(account="municipal_fee").update(
            municipality=Municipality.objects.create(name="Άλλος")
        ),
        "λείπει municipal_fee",
    ),
    "a settlement deducts other amounts": (lambda b: misdeduct(b.settlement), "αφαιρεί άλλα ποσά"),
    "income with no document": (lambda b: post("invoice", "bank", contract=b.contract), "χωρίς παραστατικό"),
    "a posting of nobody's": (lambda b: post("payment", "bank"), "δεν ανήκει σε σύμβαση ή πληρωμή"),
    "a refund with no movement": (lambda b: post("refund", credit="bank", contract=b.other), "περισσεύει bank"),
    "a payment's entries are gone": (lambda b: b.matched.entries.all().delete(), "Πληρωμή M"),
    "a payment was never posted": (
        lambda b: Payment.objects.create(transaction_id="N", date=DAY, amount=1),
        "Πληρωμή N",
    ),
    "a payment is posted twice": (lambda b: post("payment", "bank", "suspense", payment=b.matched), "Πληρωμή M"),
    "a payment is on another account": (
        lambda b: b.paid.entries.filter(account="bank").update(account="supply"),
        "λείπει bank 30,00",
    ),
    "a payment is posted on another day": (lambda b: b.paid.entries.update(date="2025-03-11"), "11/03/2025"),
    "a payment has another value date": (lambda b: change(b.late, date="2025-02-19"), "19/02/2025"),
    "a late payment is past the first open day": (lambda b: b.late.entries.update(date="2025-03-02"), "02/03/2025"),
    "a late payment is in the closed month": (
        lambda b: b.late.entries.update(date="2025-02-20", value_date=None),
        "σε μήνα που ήταν κλεισμένος",
    ),
    "a payment changed hands unposted": (lambda b: change(b.matched, contract=b.contract), "Πληρωμή M"),
    "a match precedes its payment": (
        lambda b: b.matched.entries.filter(event="match").update(date="2025-03-09"),
        "09/03",
    ),
    "a fee differs": (lambda b: change(b.matched, fee=2), "λείπει bank_fees 2,00"),
    "a return's fee has no line": (lambda b: post("bounce", "bank_fees", "bank", payment=b.bounced), "bank_fees 9,00"),
    "a bounce was never posted": (lambda b: change(b.paid, bounced=DAY), "λείπει customer 30,00 € (bounce"),
    "a bounce has another day": (lambda b: change(b.bounced, bounced="2025-03-15"), "15/03/2025"),
    "a write-off's entries are gone": (lambda b: b.write_off.entries.all().delete(), "λείπει write_off 7,00"),
    "a write-off is on another account": (
        lambda b: b.write_off.entries.filter(account="write_off").update(account="bank"),
        "περισσεύει bank 7,00",
    ),
    "a write-off has another day": (lambda b: Movement.objects.update(date="2025-03-11"), "11/03/2025"),
    "a write-back is posted as a refund": (
        lambda b: b.write_back.entries.filter(account="write_off").update(account="bank"),
        "λείπει write_off −7,00",
    ),
    "an opening balance differs": (lambda b: change(b.other, opening_balance=43), "λείπει customer 43,00"),
    "a voided contract keeps its opening": (lambda b: change(b.other, voided=DAY), "λείπει customer −42,00"),
    "a deposit was not moved in": (lambda b: change(b.other, deposit=31), "λείπει opening 31,00"),
    "a bill states other kWh": (lambda b: change(b.estimate, kwh=1), "δεν έχουν 310 kWh"),
    "a line prices other kWh": (lambda b: b.settlement.lines.filter(code="excise").update(quantity=1), "700 kWh"),
    "billed kWh are not the measured": (lambda b: restate(b.settlement, 650), "δεν συμφωνούν με τον μετρητή"),
    "measured kWh are not the readings'": (
        lambda b: restate(b.settlement, 650, metered=True),
        "δεν συμφωνούν με τον μετρητή",
    ),
    "a bill cannot be read": (lambda b: change(b.estimate, basis={}), "δεν διαβάζονται"),
}


@pytest.mark.sampled(every=8)
@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_found(books, name):
    damage, named = DAMAGE[name]
    damage(books)
    faults = list(verify.faults())
    assert any(named in fault for fault in faults), faults
    with pytest.raises(CommandError, match="Ασυμφωνίες"):
        call_command("verify")


def remarks(day):
    return [(each.kind, each.text) for each in verify.remarks(on(day))]


def test_a_reading_corrected_after_billing_awaits_correction_and_is_no_damage(today, capsys):
    contract = sign()
    read(contract, "2025-01-31", 300)
    (january,) = bill("2025-02-01")
    contract.readings.update(day=350)
    read(contract, "2025-02-28", 700)
    bill("2025-03-01")
    call_command("verify")
    assert f"Περιμένει διόρθωση: παροχή {contract.supply.number}: {january.number}" in capsys.readouterr().out
    call_command("verify", "--faults-only")
    assert capsys.readouterr().out == "Όλα συμφωνούν. Παραστατικά: 2.\n"
    corrections.rebill_affected(contract, "ένδειξη", on("2025-03-01"))
    assert remarks("2025-03-01") == []
    books_agree()


def test_a_correction_that_finance_dismissed_is_reported_only_if_its_price_changes_again():
    contract = sign()
    read(contract, "2025-01-31", 300)
    bill("2025-02-01")
    contract.readings.update(day=301)
    rechecks.work_off(on("2025-02-02"))
    rechecks.dismiss(contract.corrections.get(), "ασήμαντο", None, on("2025-02-02"))
    assert remarks("2025-02-02") == []
    contract.readings.update(day=400)
    assert [kind for kind, _text in remarks("2025-02-02")] == ["Περιμένει διόρθωση"]


def test_a_bill_that_can_no_longer_be_priced_awaits_correction():
    contract = sign()
    read(contract, "2025-01-31", 300)
    bill("2025-02-01")
    Rate.objects.filter(charge="etmear").delete()
    ((kind, text),) = remarks("2025-02-02")
    assert (kind, "ΕΤΜΕΑΡ" in text) == ("Περιμένει διόρθωση", True)
    books_agree()


@pytest.mark.long
def test_a_packages_year_projected_from_fewer_days_agrees_with_the_meter():
    contract = sign("picasso-2700")
    read(contract, "2025-10-19", 2000)
    bill_months("2025-02-01", 12)
    # 292 days are four fifths of the year.
    assert Invoice.objects.get(kind="settlement").kwh == 2500
    assert remarks("2026-01-02") == []
    books_agree()


def test_contracts_overdue_for_a_bill_are_reported():
    contract = sign()
    assert remarks("2025-02-01") == []
    assert remarks("2025-02-02") == [("Καθυστερεί λογαριασμός", "έναντι για 01/01/2025 – 31/01/2025.")]
    Contract.objects.update(end="2025-01-31")
    bill("2025-02-02")
    assert remarks("2025-03-10") == []
    assert "δεν έχει τελικό λογαριασμό" in remarks("2025-03-20")[0][1]
    read(contract, "2025-01-31", 90000)
    bill("2025-03-20")
    assert "Κρατείται: Μετρήθηκαν 90.000 kWh" in remarks("2025-03-21")[0][1]
    books_agree()
