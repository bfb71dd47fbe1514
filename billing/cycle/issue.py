"""Numbers, stores and posts drafts. Call it in the transaction that locked their contracts."""

import msgspec
from django.conf import settings

from billing.cycle.drafts import Draft
from billing.delivery.outbox import post
from billing.models import Entry, Invoice, InvoiceLine, Kind, LedgerAccount, Series, Transmission
from billing.references import invoice_number
from tariffs.models import TariffVersion
from tariffs.pricing.case import NOTHING

SERIES = {Kind.ESTIMATE: "B", Kind.SETTLEMENT: "B", Kind.FINAL: "B", Kind.CREDIT: "C", Kind.DEBIT: "D"}


def issue(drafts: list[Draft]) -> list[Invoice]:
    if not drafts:
        return []
    invoices = [_invoice(draft) for draft in drafts]
    # The counters stay locked until the commit, so a failure leaves no gap.
    counters = {series.code: series for series in Series.objects.select_for_update().order_by("code")}
    for invoice in invoices:
        counters[invoice.series].last += 1
        invoice.sequence = counters[invoice.series].last
        invoice.number = invoice_number(invoice.series, invoice.sequence)
    Series.objects.bulk_update(counters.values(), ["last"])
    Invoice.objects.bulk_create(invoices)
    lines, entries = [], []
    for draft, invoice in zip(drafts, invoices, strict=True):
        draft.bill.pk, draft.bill.number = invoice.pk, invoice.number
        lines += [InvoiceLine(invoice_id=invoice.pk, **msgspec.to_builtins(line)) for line in draft.lines]
        sides = {(LedgerAccount.CUSTOMER, None): -draft.bill.total, **draft.postings}
        links = {"date": invoice.issued, "contract_id": invoice.contract_id, "invoice_id": invoice.pk}
        entries += [
            Entry(event=Entry.Event.INVOICE, account=account, municipality_id=municipality, amount=-credit, **links)
            for (account, municipality), credit in sides.items()
            if credit
        ]
    InvoiceLine.objects.bulk_create(lines)
    Entry.objects.bulk_create(entries)
    post(invoices, drafts[0].account.supplier)
    if settings.MYDATA:
        Transmission.objects.bulk_create(Transmission(invoice=invoice) for invoice in invoices)
    used = {version for draft in drafts for version in draft.version_ids}
    TariffVersion.objects.filter(pk__in=used, locked=False).update(locked=True)
    return invoices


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
        cancels_id=bill.cancels,
        reason=draft.reason,
        basis=msgspec.to_builtins(bill.basis),
        printed=msgspec.to_builtins(draft.printed),
    )
