"""The law's charges on issued bills, and from there in the ledger, the filings and finance's list."""

import io
from datetime import date

import pytest
from django.db.models import Sum

from billing.cycle.load import load_account
from billing.documents.pages import render
from billing.insight.explain import difference, rules
from billing.models import Correction, Entry, Hold, Invoice
from billing.mydata import submit
from billing.mydata.documents import documents_of
from billing.reports import journals, positions
from billing.reports.base import Scope
from billing.services import corrections, rechecks
from revma import dated
from revma.money import cents
from revma.period import Period
from tariffs.models import Municipality, Rate, ShippedItem, StatutoryCharge
from tariffs.shipped import load_shipped
from tests.aade import aade  # noqa: F401
from tests.desk import (
    D,
    amount,
    balance,
    bill,
    bill_months,
    bill_one,
    books_agree,
    change_supply,
    differences,
    market_tariffs,
    on,
    pay,
    pdf_pages,
    read,
    sign,
    totals,
    wholesale,
)
from tests.einvoices import checked
from tests.law import HOME, farm_rates, levy, rate, town

pytestmark = pytest.mark.django_db
MUNICIPAL = ("municipal_fee", "municipal_tax", "property_levy", "development_levy")
EVER = Scope(Period(date(2024, 1, 1), date(2028, 1, 1)))


@pytest.fixture(autouse=True)
def later(today):
    today("2027-12-01")


def each_of(invoice, *codes):
    return [str(amount(invoice, code)) for code in codes]


def owed_to_towns(account):
    rows = Entry.objects.filter(account=account).values_list("municipality__name").annotate(Sum("amount"))
    return {name: str(-cents(value)) for name, value in rows if cents(value)}


def listed(day):
    rechecks.work_off(on(day))
    return {each.contract: str(each.amount) for each in Correction.objects.all()}


def text(invoice):
    return " ".join(pdf_pages(io.BytesIO(render(invoice))))


def test_a_cycle_across_new_year_waits_for_tta_and_then_charges_it_once(aade):  # noqa: F811
    town()
    home = sign(start="2026-11-17", **HOME)
    first, second = bill_months("2026-12-17", 2)
    assert each_of(first, *MUNICIPAL) == ["12.00", "3.00", "1.80", "0.00"]
    assert each_of(second, *MUNICIPAL) == ["12.40", "1.50", "0.90", "0.00"]
    assert "Δεν περιλαμβάνεται η χρέωση «Τέλος Τοπικής Ανάπτυξης (ΤΤΑ)»" in text(second)

    read(home, "2027-02-16", 920)
    third = bill_one("2027-02-17")
    assert (third.kind, "ΤΤΑ), δήμος Άνω" in Hold.objects.get(closed=None).message) == ("estimate", True)
    town(valid_from="2027-01-01", development_rate="0.0005")
    assert listed("2027-02-18") == {}, "the estimates said that the settlement would charge it"
    assert difference(load_account(home, on("2027-02-18")), third)

    settlement = bill_one("2027-02-18")
    # 92 days, 45 of them in 2026.
    assert each_of(settlement, *MUNICIPAL) == ["36.80", "4.50", "2.70", "4.70"]
    assert "100 m² × 1.000 €/m² × 0,73 × 0,0005 × 47/365 ημέρες 4,70" in text(settlement)
    assert [owed_to_towns(code)["Άνω"] for code in MUNICIPAL] == ["36.80", "4.50", "2.70", "4.70"]
    assert ("development_levy", "Δήμοι: ΤΤΑ", "Άνω", 0, D("4.70")) in [row[:5] for row in journals.third_parties(EVER)]
    submit.submit_due()
    aade.assert_holds_once(Invoice.objects.all())
    books_agree()


@pytest.mark.long
def test_an_upgrade_lists_the_bills_that_charged_ert_to_an_exempt_home():
    Rate.objects.filter(charge="ert_low_use").delete()
    small, large = sign(start="2026-07-17", yearly_kwh=730), sign(start="2026-07-17")
    bill_months("2026-08-17", 3)
    assert listed("2026-10-20") == {}
    ShippedItem.objects.filter(key__startswith="rate:ert_low_use").delete()
    load_shipped()
    # 17/08 to 16/09 had 3.06 and keeps 1.48 for August; the next 30 days had 2.96.
    assert listed("2026-10-20") == {small: "-4.54"}
    corrections.rebill_affected(small, "Απαλλαγή από την ΕΡΤ", on("2026-10-20"))
    assert (balance(small, "ert"), balance(large, "ert")) == (D("-4.54"), D("-9.08"))
    assert "η αξία του ρεύματος χωρίς πάγια, 5,94 €" in text(small.invoices.latest("pk"))
    books_agree()


@pytest.mark.parametrize(("yearly", "register", "ert"), [(730, 300, "6.02"), (3650, 122, "0")])
def test_the_settlement_decides_the_exemption(yearly, register, ert):
    home = sign(start="2026-10-01", yearly_kwh=yearly)
    bill_months("2026-11-01", 1)
    read(home, "2026-11-30", register)
    bill_one("2026-12-01")
    assert balance(home, "ert") == -D(ert)


def test_a_payment_that_is_recorded_late_also_gives_back_the_ert_that_it_cost():
    market_tariffs("volton-blue")
    home = sign("volton-blue", "2026-10-01", yearly_kwh=1095)
    estimate = bill_one("2026-11-01")
    # 183 kWh are worth 36.23, or 19.93 on time, against 10 × 61/30 = 20.33.
    read(home, "2026-11-30", 183)
    settlement = bill_one("2026-12-01")
    assert amount(settlement, "ert") == D("6.02")
    pay(estimate, recorded="2026-12-05")
    pay(settlement)
    bill_one("2027-01-01")
    # Only December's estimate is left, which has no discount yet.
    assert balance(home, "ert") == D("-3.06")
    books_agree()


def test_an_exemption_holds_from_its_day_and_says_why():
    home = sign(start="2026-11-01")
    dated.change(home.supply, on("2026-11-21"), ert_exempt=True, ert_reason="common_areas")
    invoice = bill_one("2026-12-01")
    assert amount(invoice, "ert") == D("1.97")
    assert invoice.printed["remarks"] == [
        "Απαλλαγή από το τέλος ΕΡΤ για το διάστημα 21/11/2026 – 30/11/2026: κοινόχρηστοι χώροι."
    ]


@pytest.mark.parametrize("known_in_time", [True, False])
def test_each_municipality_is_credited_with_its_own_days(known_in_time):
    town()
    town("Κάτω")
    home = sign(**HOME)
    if not known_in_time:
        bill_one("2025-02-01")
    change_supply(home, "2025-01-11", municipality="Κάτω")
    if not known_in_time:
        assert listed("2025-02-02") == {home: "0.00"}
        corrections.rebill_affected(home, "Άλλος δήμος", on("2025-02-02"))
    bill("2025-02-02")
    assert owed_to_towns("municipal_fee") == {"Άνω": "4.00", "Κάτω": "8.40"}
    read(home, "2025-02-28", 590)
    settlement = bill_one("2025-03-01")
    assert owed_to_towns("municipal_fee") == {"Άνω": "4.00", "Κάτω": "19.60"}
    assert owed_to_towns("property_levy") == {"Άνω": "0.60", "Κάτω": "2.94"}
    corrections.cancel(settlement, "Λάθος", on("2025-03-02"))
    assert owed_to_towns("municipal_fee") == {"Άνω": "4.00", "Κάτω": "8.40"}
    books_agree()


def test_a_new_municipal_levy_takes_each_municipalitys_rate():
    town()
    town("Κάτω")
    levy("2025-01-01", "0.365", base="area", section="third_party", municipal=True)
    rate("green", "m2_year", "2025-01-01", "0.73", municipality=Municipality.objects.get(name="Κάτω"))
    sign(**HOME)
    sign(**HOME | {"municipality": "Κάτω"})
    bill("2025-02-01")
    assert owed_to_towns("green") == {"Άνω": "3.10", "Κάτω": "6.20"}
    books_agree()


@pytest.mark.long
@pytest.mark.parametrize(("section", "vat"), [("regulated", True), ("regulated", False), ("third_party", True)])
def test_a_levy_reaches_the_ledger_the_reports_and_both_filings(aade, section, vat):  # noqa: F811
    wholesale(40)
    shop = sign("business-1")
    january = bill_one("2025-02-01")
    levy("2025-02-01", "0.5", section=section, vat=vat, explanation="Για τα πάρκα.")
    assert listed("2025-02-02") == {}
    february = bill_one("2025-03-01")
    read(shop, "2025-03-31", 450)
    settlement = bill_one("2025-04-01")
    # 280 kWh were estimated for February; of the 450 in 90 days, 295 are of February and March.
    assert [amount(each, "green") for each in (january, february, settlement)] == [0, 140, D("147.50")]
    assert (balance(shop, "green"), rules()["green"]) == (D("-147.50"), "Για τα πάρκα.")
    assert "Πράσινο Ταμείο: Πράσινο τέλος" in {row[4] for row in journals.journal(EVER)}
    assert ("green", D("147.50")) in [(row[0], row[4]) for row in journals.third_parties(EVER)]
    assert next(positions.aged_debt(EVER))[-1] == 0, "nothing is unclassified"
    note, again = corrections.rebill(settlement, "Ξανά", on("2025-04-02"))
    for invoice, row in zip((january, february, settlement, note, again), journals.sales(EVER), strict=True):
        assert abs(row[5] * D("0.06") - totals(invoice)["vat"]) <= D("0.02")
        filed = documents_of(invoice)
        assert sum(-each.gross if each.credit else each.gross for each in filed) == invoice.total.amount
        assert sum(r.net * (-1 if each.credit else 1) for each in filed for r in each.rows if r.taxed) == row[5]
        checked(invoice)
    submit.submit_due()
    aade.assert_holds_once(Invoice.objects.all())
    books_agree()


def test_a_levy_that_is_entered_or_ended_late_lists_the_bills_that_it_changes():
    home = sign()
    bill_months("2025-02-01", 2)
    levy("2025-02-15", "3", base="months", section="third_party")
    assert listed("2025-03-02") == {home: "1.40"}
    corrections.rebill_affected(home, "Νέο τέλος", on("2025-03-02"))
    StatutoryCharge.objects.filter(code="green").update(last_day=on("2025-02-24"))
    assert listed("2025-03-03") == {home: "-0.40"}


@pytest.mark.long
def test_a_shop_that_becomes_a_farm_stops_paying_excise_on_that_day():
    wholesale(40)
    farm_rates()
    shop = sign("business-1")
    bill_one("2025-02-01")
    dated.change(shop.supply, on("2025-01-11"), category_id="farm")
    assert differences(shop, "2025-02-02")
    read(shop, "2025-02-28", 590)
    settlement = bill_one("2025-03-01")
    # 100 kWh as a shop and 490 as a farm. The other charges have one rate for both, and so one line.
    assert each_of(settlement, "excise", "etmear") == ["0.50", "6.11"]
    assert [settlement.lines.filter(code=code).count() for code in ("other_regulated", "ert")] == [1, 1]
    assert "Κατηγορία: Αγροτική" in text(settlement)
    books_agree()
