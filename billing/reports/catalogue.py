from typing import IO, Any

from django.utils import translation
from django.utils.translation import gettext_lazy as _

from billing.documents import pdf
from billing.models import Supplier
from billing.reports import journals, positions
from billing.reports.base import Report, Scope
from revma.tables.write import write
from tariffs.pricing.lines import SECTION_NAMES

_WHO: dict[str, Any] = {"supply_number": _("Παροχή"), "tax_id": _("ΑΦΜ"), "name": _("Πελάτης")}
_SECTIONS = {section.value: _(name) for section, name in SECTION_NAMES.items()}
_SIDES = {"debit": _("Χρέωση"), "credit": _("Πίστωση")}
_AGED = {
    "not_due": _("Εντός προθεσμίας"),
    "days_1_30": _("1–30 ημέρες"),
    "days_31_60": _("31–60 ημέρες"),
    "days_61_90": _("61–90 ημέρες"),
    "days_over_90": _("Πάνω από 90 ημέρες"),
    "in_credit": _("Πιστωτικά"),
    "balance": _("Υπόλοιπο"),
    "own": _("Ίδιες απαιτήσεις"),
    "for_others": _("Υπέρ τρίτων"),
    "unclassified": _("Εγγυήσεις και μεταφορές"),
}
_COLLECTED = {
    "opening": _("Ανείσπρακτα στην αρχή"),
    "billed": _("Τιμολογήθηκαν"),
    "collected": _("Εισπράχθηκαν"),
    "written_off": _("Διαγράφηκαν"),
    "closing": _("Ανείσπρακτα στο τέλος"),
}
REPORTS = {
    "sales": Report(
        _("Ημερολόγιο πωλήσεων και ΦΠΑ"),
        {"issued": _("Έκδοση"), "number": _("Αριθμός"), "kind": _("Είδος"), "tax_id": _("ΑΦΜ"), "name": _("Πελάτης")}
        | {"taxable": _("Φορολογητέα αξία"), "vat_percent": _("Συντελεστής ΦΠΑ"), **_SECTIONS, "total": _("Σύνολο")}
        | {"by_rate": _("Ανά συντελεστή")},
        ("taxable", *_SECTIONS, "total"),
        journals.sales,
    ),
    "third_parties": Report(
        _("Τιμολογήσεις και εισπράξεις υπέρ τρίτων"),
        {"account": _("Κωδικός"), "beneficiary": _("Δικαιούχος"), "municipality": _("Δήμος"), **_COLLECTED},
        tuple(_COLLECTED),
        journals.third_parties,
        files_only=("account",),
    ),
    "subsidies": Report(
        _("Κρατικές επιδοτήσεις προς είσπραξη"),
        {"month": _("Μήνας κατανάλωσης"), "category": _("Κατηγορία"), "issued": _("Έκδοση"), "number": _("Αριθμός")}
        | {**_WHO, "kwh": "kWh", "rate": "€/kWh", "amount": _("Ποσό")},
        ("kwh", "amount"),
        journals.subsidies,
    ),
    "aged_debt": Report(_("Ενηλικίωση οφειλών"), _WHO | _AGED, tuple(_AGED), positions.aged_debt),
    "deposits": Report(_("Εγγυήσεις πελατών"), _WHO | {"held": _("Εγγύηση")}, ("held",), positions.deposits),
    "unbilled": Report(
        _("Ενέργεια που δεν έχει τιμολογηθεί"),
        _WHO
        | {"first_day": _("Από"), "last_day": _("Έως"), "days": _("Ημέρες"), "kwh": "kWh"}
        | {"supply": _("Χρεώσεις προμήθειας"), "note": _("Παρατήρηση")},
        ("kwh", "supply"),
        positions.unbilled,
    ),
    "journal": Report(
        _("Ημερολόγιο γενικής λογιστικής"),
        {"date": _("Ημερομηνία"), "article": _("Άρθρο"), "event": _("Γεγονός"), "code": _("Κωδικός")}
        | {"account": _("Λογαριασμός"), "municipality": _("Δήμος"), **_SIDES},
        tuple(_SIDES),
        journals.journal,
    ),
    "statement": Report(
        _("Καρτέλα πελάτη"),
        {"date": _("Ημερομηνία"), "supply_number": _("Παροχή"), "event": _("Γεγονός"), "document": _("Παραστατικό")}
        | {**_SIDES, "balance": _("Υπόλοιπο")},
        tuple(_SIDES),
        journals.statement,
    ),
}


def write_report(file: IO[bytes], format: str, report: Report, rows: Any) -> None:
    headings = list(report.columns) if format == "json" else [str(heading) for heading in report.columns.values()]
    write(file, format, headings, rows)


@translation.override("el")
def statement_pdf(scope: Scope) -> bytes:
    rows, supplier = list(journals.statement(scope)), Supplier.current()
    context = {"supplier": supplier.printed(), "design": supplier.design, "customer": scope.customer}
    return pdf.render(
        "documents/statement.html", context | {"period": scope.period, "rows": rows, "balance": rows[-1][-1]}
    )
