"""A bill as myDATA documents. Amounts cannot be negative, so its net credits go in a document of their own."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from django.utils.translation import gettext as _

from billing.issuer import printed
from billing.ledger import Charges, bears_vat, by_section
from billing.models import Invoice, LedgerAccount, Transmission
from revma.errors import Refused
from revma.money import ZERO, cents, total
from tariffs.models import StatutoryCharge
from tariffs.pricing.lines import Section
from tariffs.pricing.statutory import Base

NAMESPACE = "http://www.aade.gr/myDATA/invoice/v1.0"
INCOME_NAMESPACE = "https://www.aade.gr/myDATA/incomeClassificaton/v1.0"
# By use: the type of an invoice, of a credit, and the Ε3 code of the sale.
TYPES = {"business": ("1.1", "5.1", "E3_561_001"), "household": ("11.1", "11.4", "E3_561_003")}
# A business credit names the MARKs of what it corrects, or has a type of its own.
BUSINESS_INVOICE, CORRELATED, UNCORRELATED = "1.1", "5.1", "5.2"
BUSINESS_CREDITS = (CORRELATED, UNCORRELATED)
VAT_CATEGORIES = {Decimal("0.06"): 3, Decimal("0.04"): 6, Decimal("0.13"): 2, Decimal("0.24"): 1}
NO_VAT, OTHER_EXEMPTION, ON_CREDIT = 7, 27, 5
FEES, OTHER_TAXES = 2, 3
SALES, OTHER_INCOME, FOR_OTHERS, NOT_INCOME = "category1_1", "category1_5", "category1_7", "category1_95"


class Row(NamedTuple):
    name: str
    net: Decimal
    category: str
    vat: Decimal = ZERO
    taxed: bool = True
    # Where it is not the document's.
    vat_category: int | None = None


@dataclass
class Document:
    invoice: Invoice
    type: str
    credit: bool
    vat_category: int
    rows: list[Row] = field(default_factory=list)
    # (tax type, its category, amount)
    taxes: list[tuple[int, int, Decimal]] = field(default_factory=list)
    correlated_marks: list[str] = field(default_factory=list)

    @property
    def net(self) -> Decimal:
        return total(row.net for row in self.rows)

    @property
    def gross(self) -> Decimal:
        return total(row.net + row.vat for row in self.rows) + total(amount for *_kind, amount in self.taxes)

    def is_among(self, receipts: Container[str]) -> bool:
        """A bill has one credit at most, whichever type it was filed under."""
        return any(kind in receipts for kind in (BUSINESS_CREDITS if self.type in BUSINESS_CREDITS else [self.type]))

    def uncorrelated(self) -> "Document":
        return replace(self, type=UNCORRELATED, correlated_marks=[]) if self.type == CORRELATED else self


def documents_of(invoice: Invoice) -> list[Document]:
    """Their gross values, the credit's subtracted, make the bill's total. A bill of nothing has none."""
    return [_correlated(each) if each.type == CORRELATED else each for each in _charge_and_credit(invoice)]


def _charge_and_credit(invoice: Invoice) -> list[Document]:
    amounts: dict[str, Decimal] = {}
    for entry in invoice.entries.all():
        if entry.account != LedgerAccount.CUSTOMER:
            amounts[entry.account] = amounts.get(entry.account, ZERO) - entry.amount
    charges, rate = StatutoryCharge.by_code(), vat_rate(invoice)
    sections = by_section({name: amounts[name] for name in amounts if bears_vat(name, charges)}, charges)
    # What is taxed at another rate goes in rows of its own, out of the supply section.
    others = [
        Row("supply", net, SALES, cents(net * other), vat_category=_category(other))
        for other, net in _net_by_rate(invoice).items()
        if other != rate
    ]

    def of(*accounts: str) -> Decimal:
        return total(amounts.get(account, ZERO) for account in accounts)

    rows = _with_vat(
        [
            Row("supply", sections[Section.SUPPLY] - total(row.net for row in others), SALES),
            Row("regulated", sections[Section.REGULATED] + sections[Section.THIRD_PARTY], FOR_OTHERS),
            Row("excise", sections[Section.EXCISE], NOT_INCOME),
        ],
        rate,
        of("vat") - total(row.vat for row in others),
    )
    rows += [
        *others,
        Row("exit_fee_and_interest", of("exit_fee", "interest", "adjustments"), OTHER_INCOME, taxed=False),
        Row("deposit_and_costs", of("deposit", "reconnection"), NOT_INCOME, taxed=False),
    ]
    taxes = [(OTHER_TAXES, 17, of("special_duty")), *((FEES, 10, of(*codes)) for codes in _fees(charges))]
    documents = []
    for sign, kind in zip((1, -1), TYPES[invoice.printed["tariff"]["use"]], strict=False):
        document = Document(invoice, kind, sign < 0, _category(rate))
        document.rows = [r._replace(net=sign * r.net, vat=sign * r.vat) for r in rows if sign * (r.net or r.vat) > 0]
        document.taxes = [(tax, category, sign * amount) for tax, category, amount in taxes if sign * amount > 0]
        if document.gross:
            _drop_rows_without_net(document)
            _keep_taxes_within_net(document)
            documents.append(document)
    return documents


def _fees(charges: Charges) -> list[list[str]]:
    """Returns the codes of the charges that bear no VAT, a list for each beneficiary."""
    fees: dict[str, list[str]] = {}
    for charge in charges.values():
        if not charge.vat and charge.base != Base.AMOUNT:
            fees.setdefault("" if charge.municipal else charge.beneficiary, []).append(charge.code)
    return list(fees.values())


def _drop_rows_without_net(document: Document) -> None:
    """AADE refuses them (error 222). Their VAT joins the largest taxed row or, with none, is a row of its own."""
    vat = total(row.vat for row in document.rows if not row.net)
    rows = document.rows = [row for row in document.rows if row.net]
    if taxed := [row for row in rows if row.taxed]:
        largest = max(taxed, key=lambda row: row.net)
        rows[rows.index(largest)] = largest._replace(vat=largest.vat + vat)
    elif vat:
        rows.append(Row("vat_rounding", vat, NOT_INCOME, taxed=False))


def _keep_taxes_within_net(document: Document) -> None:
    """Taxes may not exceed the net value (errors 237 to 240). The fees, then the duty, become rows until they fit."""
    for kind in (FEES, OTHER_TAXES):
        if total(amount for *_kind, amount in document.taxes) > document.net:
            document.rows += [Row("tax", tax[2], NOT_INCOME, taxed=False) for tax in document.taxes if tax[0] == kind]
            document.taxes = [tax for tax in document.taxes if tax[0] != kind]


def _category(rate: Decimal) -> int:
    if rate not in VAT_CATEGORIES:
        raise Refused(_("Ο συντελεστής ΦΠΑ %s δεν έχει κατηγορία στο myDATA.") % rate)
    return VAT_CATEGORIES[rate]


def _net_by_rate(invoice: Invoice) -> dict[Decimal, Decimal]:
    return {Decimal(percent) / 100: Decimal(net) for percent, net in invoice.printed.get("taxed", ())}


def vat_rate(invoice: Invoice) -> Decimal:
    """The rate of most of the document."""
    if net := _net_by_rate(invoice):
        return max(net, key=lambda rate: abs(net[rate]))
    rates = (line.unit_price for line in invoice.lines.all() if line.code == "vat" and line.unit_price)
    return next(rates, Decimal("0.06"))


def _with_vat(rows: list[Row], rate: Decimal, vat: Decimal) -> list[Row]:
    """The bill rounds VAT once. The largest row takes what rounding each row leaves over."""
    rows = [row._replace(vat=cents(row.net * rate)) for row in rows]
    largest = max(rows, key=lambda row: abs(row.net))
    rows.remove(largest)
    rest = vat - total(row.vat for row in rows)
    if rest * largest.net < 0:
        return [largest._replace(vat=ZERO), *rows, Row("vat_rounding", ZERO, NOT_INCOME, rest)]
    return [largest._replace(vat=rest), *rows]


def write_xml(file: IO[bytes], documents: Iterable[Document], issuer_tax_id: str) -> None:
    head = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<InvoicesDoc xmlns="{NAMESPACE}" xmlns:icls="{INCOME_NAMESPACE}">\n'
    )
    file.write(head.encode())
    for document in documents:
        file.write(tostring(_invoice(document, issuer_tax_id), encoding="utf-8") + b"\n")
    file.write(b"</InvoicesDoc>\n")


def _add(parent: Element, tag: str, **children: Any) -> Element:
    element = SubElement(parent, tag)
    for name, value in children.items():
        if value is not None:
            SubElement(element, name).text = f"{abs(value):.2f}" if isinstance(value, Decimal) else str(value)
    return element


def _invoice(document: Document, issuer_tax_id: str) -> Element:
    invoice, root = document.invoice, Element("invoice")
    use = invoice.printed["tariff"]["use"]
    if not (issuer := printed(invoice)["supplier"]["tax_id"] or issuer_tax_id):
        raise Refused(_("Λείπει το ΑΦΜ από τα στοιχεία του προμηθευτή."))
    _add(root, "issuer", vatNumber=issuer, country="GR", branch=0)
    if use == "business":
        _add(root, "counterpart", vatNumber=invoice.printed["customer"]["tax_id"], country="GR", branch=0)
    identity = {"series": invoice.series, "aa": invoice.sequence, "issueDate": invoice.issued}
    header = _add(root, "invoiceHeader", **identity, invoiceType=document.type, currency="EUR")
    for mark in document.correlated_marks:
        SubElement(header, "correlatedInvoices").text = mark
    _add(_add(root, "paymentMethods"), "paymentMethodDetails", type=ON_CREDIT, amount=document.gross)
    for number, row in enumerate(document.rows, 1):
        excise = row.name == "excise"
        details = _add(
            root,
            "invoiceDetails",
            lineNumber=number,
            recType=3 if excise else None,
            netValue=row.net,
            vatCategory=row.vat_category or document.vat_category if row.taxed else NO_VAT,
            vatAmount=row.vat,
            vatExemptionCategory=None if row.taxed else OTHER_EXEMPTION,
            otherTaxesPercentCategory=19 if excise else None,
        )
        _classify(details, [row], use)
    if document.taxes:
        taxes = _add(root, "taxesTotals")
        for kind, category, amount in document.taxes:
            _add(taxes, "taxes", taxType=kind, taxCategory=category, taxAmount=amount)
    summary = _add(
        root,
        "invoiceSummary",
        totalNetValue=document.net,
        totalVatAmount=total(row.vat for row in document.rows),
        totalWithheldAmount=ZERO,
        totalFeesAmount=total(amount for kind, _category, amount in document.taxes if kind == FEES),
        totalStampDutyAmount=ZERO,
        totalOtherTaxesAmount=total(amount for kind, _category, amount in document.taxes if kind == OTHER_TAXES),
        totalDeductionsAmount=ZERO,
        totalGrossValue=document.gross,
    )
    _classify(summary, document.rows, use)
    return root


def _classify(parent: Element, rows: Sequence[Row], use: str) -> None:
    codes = {
        SALES: TYPES[use][2],
        OTHER_INCOME: "E3_562",
        FOR_OTHERS: "E3_881_001" if use == "business" else "E3_881_002",
    }
    for category in sorted({row.category for row in rows}):
        values = {
            "classificationType": codes.get(category),
            "classificationCategory": category,
            "amount": total(row.net for row in rows if row.category == category),
        }
        _add(parent, "incomeClassification", **{f"icls:{name}": value for name, value in values.items()})


def credit_type(invoice: Invoice) -> str:
    """The type that a business bill's credit will be filed under, once the bills queued before it have their MARKs."""
    credit = next((each for each in _charge_and_credit(invoice) if each.credit), None)
    return CORRELATED if credit and _originals(credit, _is_filed_or_queued) else UNCORRELATED


def _is_filed(invoice: Invoice) -> bool:
    return BUSINESS_INVOICE in invoice.receipts_by_type


def _is_filed_or_queued(invoice: Invoice) -> bool:
    queued = hasattr(invoice, "transmission") and invoice.transmission.status == Transmission.Status.QUEUED
    return _is_filed(invoice) or (queued and _net([invoice], BUSINESS_INVOICE) > 0)


def _correlated(credit: Document) -> Document:
    marks = [each.receipts_by_type[BUSINESS_INVOICE]["mark"] for each in _originals(credit, _is_filed)]
    return replace(credit, correlated_marks=marks) if marks else credit.uncorrelated()


def _originals(credit: Document, can_be_named: Callable[[Invoice], bool]) -> list[Invoice]:
    """The bills that a credit names: none unless it fits in what other credits left of them (errors 318 to 320)."""
    invoice = credit.invoice
    history = list(invoice.contract.invoices.select_related("transmission").defer("printed").order_by("position"))
    originals = [each for each in history if _corrects(invoice, each) and can_be_named(each)]
    # AADE does not say how it shares a credit among several originals, so each rival counts in full.
    rivals = [
        each
        for each in history
        if any(_corrects(each, original) for original in originals)
        and UNCORRELATED not in each.receipts_by_type
        and (each.position < invoice.position or CORRELATED in each.receipts_by_type)
    ]
    # As stored now: the caller's copy may predate its filing.
    filed = history[history.index(invoice)].receipts_by_type
    fits = CORRELATED in filed or credit.net <= _net(originals, BUSINESS_INVOICE) - _net(rivals, CORRELATED)
    return originals if fits and UNCORRELATED not in filed else []


def _corrects(invoice: Invoice, other: Invoice) -> bool:
    """A credit corrects the cancelled bill, the deducted estimates, or else the bill before."""
    if invoice.cancels_id:
        return other.pk == invoice.cancels_id
    deducted = invoice.basis["deducts"]
    return other.number in deducted if deducted else other.position == invoice.position - 1


def _net(invoices: list[Invoice], kind: str) -> Decimal:
    return total(document.net for each in invoices for document in _charge_and_credit(each) if document.type == kind)
