"""Numbers, stores and posts drafts. Call it in the transaction that locked their contracts."""

from collections.abc import Iterator
from typing import Any

import msgspec
from django.conf import settings

from billing import months
from billing.cycle.drafts import Draft
from billing.cycle.movements import move
from billing.delivery.outbox import post
from billing.models import Entry, Invoice, InvoiceLine, Kind, LedgerAccount, Movement, Recheck, Series, Transmission
from billing.references import invoice_number
from revma.bulk import insert, insert_rows
from tariffs.models import TariffVersion
from tariffs.pricing.case import NOTHING

LINE_COLUMNS = ("invoice_id", "section", "code", "description", "formula", "amount", "quantity", "unit_price")
ENTRY_COLUMNS = ("invoice_id", "contract_id", "date", "event", "account", "municipality_id", "amount")
SERIES = {Kind.ESTIMATE: "B", Kind.SETTLEMENT: "B", Kind.FINAL: "B", Kind.CREDIT: "C", Kind.DEBIT: "D"}


def issue(drafts: list[Draft]) -> list[Invoice]:
    if not drafts:
        return []
    months.require_open(min(draft.bill.issued for draft in drafts))
    invoices = [_invoice(draft) for draft in drafts]
    # The counters stay locked until the commit, so a failure leaves no gap.
    counters = {series.code: series for series in Series.objects.select_for_update().order_by("code")}
    for invoice in invoices:
        counters[invoice.series].last += 1
        invoice.sequence = counters[invoice.series].last
        invoice.number = invoice_number(invoice.series, invoice.sequence)
    Series.objects.bulk_update(counters.values(), ["last"])
    insert(invoices)
    for draft, invoice in zip(drafts, invoices, strict=True):
        draft.bill.pk, draft.bill.number = invoice.pk, invoice.number
    insert_rows(InvoiceLine, LINE_COLUMNS, (row for draft in drafts for row in _lines(draft)))
    insert_rows(Entry, ENTRY_COLUMNS, (row for draft in drafts for row in _entries(draft)))
    for draft in (draft for draft in drafts if draft.bill.basis.written_back):
        amount, reason = draft.bill.basis.written_back, f"Παραστατικό {draft.bill.number}"
        kind = Movement.Kind.WRITE_BACK if amount > 0 else Movement.Kind.WRITE_OFF
        move(draft.account, kind, abs(amount), reason)
    # New documents may have put a listed correction right.
    listed = {d.account.contract.pk for d in drafts if any(not each.dismissed for each in d.account.corrections)}
    Recheck.objects.bulk_create(Recheck(contract_id=pk) for pk in listed)
    post(invoices, drafts[0].account.supplier)
    if settings.MYDATA:
        insert(Transmission(invoice=invoice) for invoice in invoices)
    used = {version for draft in drafts for version in draft.version_ids}
    TariffVersion.objects.filter(pk__in=used, locked=False).update(locked=True)
    return invoices


def _lines(draft: Draft) -> Iterator[tuple[Any, ...]]:
    for line in draft.lines:
        quantity, price = line.quantity and round(line.quantity, 3), line.unit_price and round(line.unit_price, 6)
        yield draft.bill.pk, line.section.value, line.code, line.description, line.formula, line.amount, quantity, price


def _entries(draft: Draft) -> Iterator[tuple[Any, ...]]:
    bill = draft.bill
    source = (bill.pk, draft.account.contract.pk, bill.issued, Entry.Event.INVOICE.value)
    credits = {(LedgerAccount.CUSTOMER.value, None): -bill.total, **draft.postings}
    return ((*source, *account, -credit) for account, credit in credits.items() if credit)


def _invoice(draft: Draft) -> Invoice:
    bill = draft.bill
    return Invoice(
        series=SERIES[Kind(bill.kind)],
        kind=bill.kind,
        contract=draft.account.contract,
        position=bill.position,
        tariff_id=draft.tariff_id,
        issued=bill.issued,
        due=bill.due,
        first_day=bill.period.first if bill.period else None,
        last_day=bill.period.last if bill.period else None,
        kwh=round(bill.basis.usage.kwh, 3) if bill.basis.usage else NOTHING,
        total=bill.total,
        payment_code=draft.printed["payment_code"],
        cancels_id=draft.cancels_id or bill.cancels,
        reason=draft.reason,
        is_checkpoint=bill.basis.checkpoint is not None,
        basis=msgspec.to_builtins(bill.basis),
        printed=msgspec.to_builtins(draft.printed),
    )
