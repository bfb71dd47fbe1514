"""A made-up settlement, for looking at a design before any customer does."""

from datetime import date
from decimal import Decimal

from billing.documents import pages, pdf
from billing.models import BillDesign, Invoice, Kind, Supplier
from billing.references import payment_code
from revma import greek
from revma.money import cents
from revma.period import DAY, Period, add_months, nth_month
from tariffs.pricing.lines import Line, Section, amount_of, per_kwh

KWH = Decimal(1200)
MONTHLY_KWH = (340, 310, 270, 240, 230, 290, 380, 370, 260, 280, 310, 350)
ESTIMATE = {Section.SUPPLY: 40, Section.REGULATED: 10, Section.VAT: 3}
# Section, name and a round price, which is no tariff's.
CHARGES = (
    (Section.SUPPLY, "Ενέργεια", "0.15"),
    (Section.SUPPLY, "Έκπτωση", "-0.01"),
    (Section.REGULATED, "Σύστημα μεταφοράς (ΧΧΣ)", "0.01"),
    (Section.REGULATED, "Δίκτυο διανομής (ΧΧΔ)", "0.02"),
    (Section.REGULATED, "Υπηρεσίες Κοινής Ωφέλειας (ΥΚΩ)", "0.007"),
    (Section.REGULATED, "ΕΤΜΕΑΡ", "0.017"),
    (Section.EXCISE, "Ειδικός Φόρος Κατανάλωσης (ΕΦΚ)", "0.002"),
)


def render(design: BillDesign, today: date) -> bytes:
    """With the supplier's own details and latest fuel mix."""
    supplier, first = Supplier.current(), add_months(today.replace(day=1), -4)
    period, lines = Period(first, today.replace(day=1) - DAY), _lines()
    estimates = [
        {"number": f"ΔΕΙΓΜΑ-{n}", "first_day": str(days.first), "last_day": str(days.last)}
        | {"sections": dict.fromkeys(Section, 0) | ESTIMATE}
        for n, days in ((n, nth_month(first, n)) for n in (1, 2, 3))
    ]
    deducted = len(estimates) * sum(ESTIMATE.values())
    invoice = Invoice(
        number="ΔΕΙΓΜΑ", kind=Kind.SETTLEMENT, issued=today, due=today + DAY * supplier.due_days, kwh=KWH,
        first_day=period.first, last_day=period.last, total=amount_of(lines) - deducted,
    )  # fmt: skip
    register = {"name": "Ημέρας", "before": 10_000, "after": 10_000 + KWH, "kwh": KWH}
    invoice.printed = {
        "supplier": supplier.printed(),
        "customer": {"name": "Όνομα Επώνυμο", "tax_id": "000000000"},
        "supply": {"number": "000000000", "address": "Οδός Δείγματος 1", "postcode": "00000", "city": "Πόλη"},
        "payment_code": payment_code(supplier.payment_prefix, 0),
        "site": {"kva": 8, "phases": 1},
        "tariff": {"name": "Δείγμα τιμολογίου", "colour": "blue"},
        "contract": {"start": add_months(first, -12), "term_end": add_months(first, 12) - DAY},
        "previous_balance": 0,
        "estimates": estimates,
        "readings": {"before": first - DAY, "after": period.last, "registers": [register]},
        "chart": [(str(add_months(first, n - 8)), kwh, 0) for n, kwh in enumerate(MONTHLY_KWH)],
        "messages": ["Δείγμα με πλασματικά στοιχεία. Μην το πληρώσετε.", *filter(None, [supplier.message])],
        "meter_number": "00000000",
        "next_reading": add_months(period.last, 4),
        "deposit": 100,
        "last_year": 1290,
        "fuel_mix": supplier.fuel_mixes[0].printed() if supplier.fuel_mixes else None,
    }
    return pdf.render("documents/bill.html", pages.arrange(invoice, lines, design))


def _lines() -> list[Line]:
    lines = [per_kwh(section, "", name, KWH, Decimal(price)) for section, name, price in CHARGES]
    net = amount_of(lines)
    return [
        *lines,
        Line(Section.VAT, "", "ΦΠΑ 6%", f"{greek.euros(net)} × 6%", cents(net * 6 / 100)),
        Line(Section.THIRD_PARTY, "", "Τέλος ΕΡΤ", "4 μήνες × 3,00 €", Decimal(12)),
        Line(Section.THIRD_PARTY, "", "Δημοτικά τέλη", "80 m² × 0,50 €/m²", Decimal(40)),
    ]
