"""Further mechanisms of the regulator's register, through real runs and the desks. Estimates are of 10 kWh a day."""

import pytest

from billing.cycle.load import load_account
from billing.flows import handover, moving
from billing.insight.announcements import needed_announcements, not_entered
from billing.insight.compare import compare
from billing.insight.explain import difference
from billing.models import Correction, Hold, Invoice
from billing.services import corrections, leaving, rechecks, voiding
from contracts.models import Contract, Customer, EndReason, Option, SupplyPoint
from office.steps import url_of
from revma.errors import Refused
from tariffs import versions
from tariffs.files.write import as_toml
from tariffs.models import Announcement, Tariff, TariffVersion
from tariffs.store import terms_of
from tests.desk import (
    MAXI,
    D,
    amount,
    bill,
    bill_months,
    bill_one,
    books_agree,
    change_supply,
    change_tariff,
    contract_row,
    days,
    differences,
    on,
    pay,
    posted,
    read,
    sign,
    tax_id,
    text_of,
    totals,
    try_import,
    try_tariffs,
)
from tests.office.test_service_desk import SIGN_UP

pytestmark = pytest.mark.django_db
ENERGY = "energy = { day = 0.199, night = 0.199 }"
LATER = 'indexed = [{ announced = "Τιμή", afterwards = true, price = 0.16 }]'
SECOND_BILL = 'discounts = [{ amount = 0.10, when = "punctual", after_first_bill = true }]'
SMART, NOT_SOLAR = "eligibility = { smart_meter = true }", "eligibility = { no_net_metering = true }"


def tariff(*rules, code="trial", colour="yellow"):
    head = f'[[tariff]]\ncode = "{code}"\nname = "{code}"\nuse = "household"\ncolour = "{colour}"\nfloating = true'
    outcome = try_tariffs("\n".join([head, "valid_from = 2024-01-01", *rules]))
    return outcome if outcome.warnings else code


def stored(code="trial"):
    return Tariff.objects.get(code=code)


def announce(month, value):
    Announcement.objects.create(tariff=stored(), month=f"{month}-01", name="Τιμή", value=value)


def move(contract, last, start, to=None, **supply):
    supply = SupplyPoint(number="123456789", address="Μυρτιάς 2", postcode="54624", city="Παράδειγμα", kva=8, **supply)
    new = Contract(supply=supply, start=on(start), yearly_kwh=3650, opening_day=0)
    return moving.move_house(contract, on(last), new, on(last), to).new


def test_a_settlement_waits_for_its_figures_while_the_estimates_go_on(as_role, today):
    contract = sign(tariff(LATER))
    january = bill_one("2025-02-01")
    announce("2025-01", "0.2")
    read(contract, "2025-02-28", 1180)
    february, march = bill_one("2025-03-01"), bill_one("2025-04-01")
    # 310 × 0.16, and then 280 and 310 at January's 0.20.
    assert [amount(each, "energy_day") for each in (january, february, march)] == [D("49.60"), 56, 62]
    assert "δεν έχει ανακοινωθεί" in str(february.printed)
    assert "«Τιμή» του μήνα 2025-02" in Hold.objects.get(closed=None).message
    today("2025-04-01")
    assert "trial, «Τιμή»: 02/2025, 03/2025" in text_of(as_role("pricing").get("/admin/"))
    assert leaving.leaving_cost(contract, on("2025-04-20"), on("2025-04-02")).unbilled

    announce("2025-02", "0.1")
    rechecks.work_off(on("2025-04-02"))
    assert not Correction.objects.exists()
    settlement, again = bill("2025-04-02")
    assert days([settlement, again]) == [
        ("settlement", "2025-01-01", "2025-02-28"),
        ("estimate", "2025-03-01", "2025-03-31"),
    ]
    # 620 × 0.20 + 560 × 0.10. March is estimated afresh, at February's figure.
    assert (amount(settlement, "energy_day"), amount(again, "energy_day")) == (180, 31)
    assert not Hold.objects.filter(closed=None).exists()

    announce("2025-03", "0.3")
    assert differences(contract, "2025-04-03") == []
    assert difference(load_account(contract, on("2025-04-03")), again)
    books_agree()


def test_a_final_bill_waits_too_and_nothing_is_asked_for_after_the_end():
    contract = sign(tariff(LATER))
    read(contract, "2025-01-20", 200)
    leaving.end_contract(contract, on("2025-01-20"))
    assert bill("2025-01-21") == []
    assert leaving.leaving_cost(contract, on("2025-01-20"), on("2025-01-21")).unbilled
    assert [each.month for each in not_entered(needed_announcements(on("2025-06-01")))] == [on("2025-01-01")]
    announce("2025-01", "0.25")
    assert amount(bill_one("2025-01-22"), "energy_day") == 50


def test_the_first_bills_days_never_get_the_discount():
    contract = sign(tariff(ENERGY, SECOND_BILL))
    estimates = bill_months("2025-02-01", 3, late=[2])
    assert [amount(each, "punctuality_discount") for each in estimates] == [0, -28, -31]
    assert amount(estimates, "recovered_discount") == 28
    read(contract, "2025-04-30", 2400)
    settlement = bill_one("2025-05-01")
    # 89 days at 20 kWh.
    assert amount(settlement, "punctuality_discount") == -178
    assert differences(contract, "2025-05-02") == []
    pay(settlement, "2025-05-02")
    (_note, again) = corrections.rebill(settlement, "Δοκιμή", on("2025-05-03"))
    assert amount(again, "punctuality_discount") == -178


@pytest.mark.parametrize("late", [False, True])
def test_a_short_first_settlement_is_the_first_bill_whenever_its_reading_comes(late):
    contract = sign(tariff(ENERGY, SECOND_BILL))
    if late:
        pay(bill_one("2025-02-01"), "2025-02-01")
    read(contract, "2025-01-20", 200)
    assert amount(bill("2025-02-02" if late else "2025-01-21"), "punctuality_discount") == 0
    # 39 days from 21 January.
    assert amount(bill_one("2025-03-01"), "punctuality_discount") == -39
    assert differences(contract, "2025-03-02") == []


def test_a_new_tariff_has_a_first_bill_and_a_contract_that_is_moved_in_has_had_it():
    code, changed = tariff(ENERGY, SECOND_BILL), sign()
    change_tariff(changed, code, "2025-02-01", "2025-01-02")
    moved_in = sign(code, "2024-12-20", billed_until="2025-01-19")
    bill_months("2025-02-01", 3)
    assert [amount(each, "punctuality_discount") for each in changed.invoices.order_by("pk")[1:]] == [0, -31]
    assert amount(moved_in.invoices.order_by("pk")[0], "punctuality_discount") == -31


@pytest.mark.parametrize(("start", "march"), [("2025-03-01", "15"), ("2025-02-10", "15"), ("2025-03-17", "7.26")])
def test_a_move_gives_each_credit_once(start, march):
    """Day 50 is 19 February, and day 65 is 6 March. A start on 17 March has 15 of that month's 31 days."""
    rows = "{ amount = 15, from_month = 1, to_month = 6, new_customers_only = true }"
    rows += ", { amount = 30, on_day = 50 }, { amount = 40, on_day = 65 }"
    old = sign(tariff(ENERGY, f"credits = [{rows}]"), new_customer="yes")
    read(old, "2025-02-28", 590)
    new = move(old, "2025-02-28", start)
    bill("2025-04-01")
    assert amount(old.invoices.get(kind="final"), "credit") == -(15 + 15 + 30)
    assert amount(list(new.invoices.all()), "credit") == -(D(march) + 40)


def test_a_transfer_keeps_the_new_customers_price():
    old = sign(tariff(ENERGY, 'discounts = [{ amount = 0.05, customer = "new" }]'), new_customer="yes")
    read(old, "2025-02-28", 590)
    heir = Customer(tax_id=tax_id(800001), name="Άλλος")
    new = handover.transfer(old, on("2025-02-28"), heir, on("2025-03-01")).new
    bill("2025-04-01")
    assert amount(new.invoices.get(), "discount") == D("-15.50")


def test_signing_up_needs_what_the_tariff_demands(as_role, submit, today):
    code = tariff(ENERGY, "eligibility = { smart_meter = true, no_net_metering = true }")
    outcome = try_import("contracts", contract_row(code), contract_row(code, smart_meter="yes", net_metering="yes"))
    assert ["έξυπνο" in str(outcome.faults[0]), "συμψηφισμό" in str(outcome.faults[1])] == [True, True]
    agent, form = as_role("agent"), SIGN_UP | {"tariff": stored().pk}
    assert "smart_meter" in submit(agent, url_of(Contract, "sign_up"), **form).context["form"].errors
    submit(agent, url_of(Contract, "sign_up"), **form, smart_meter="on")
    assert Contract.objects.get().supply.smart_meter


def test_a_change_a_tenant_and_a_voiding_need_it_too():
    code, contract = tariff(ENERGY, SMART), sign()
    read(contract, "2025-01-31", 310)
    tenant = Contract(customer=Customer(tax_id=tax_id(800001), name="Άλλος"), yearly_kwh=3650)
    for way in (
        lambda: change_tariff(contract, code, "2025-02-01", "2025-01-10"),
        lambda: handover.change_tenant(contract, on("2025-01-31"), tenant, stored(), on("2025-02-01")),
        lambda: voiding.void_contract(contract, "Λάθος", on("2025-01-10"), tariff=stored()),
    ):
        with pytest.raises(Refused, match="έξυπνο μετρητή"):
            way()

    def offered():
        return stored() in [each.tariff for each in compare(load_account(contract, on("2025-02-01"))).offers]

    assert not offered()
    change_supply(contract, "2025-01-10", smart_meter="yes")
    assert offered()
    change_tariff(contract, code, "2025-02-01", "2025-01-10")


def test_a_move_cannot_take_the_tariff_to_a_supply_that_may_not_have_it():
    contract = sign(tariff(ENERGY, SMART), smart_meter="yes")
    with pytest.raises(Refused, match="έξυπνο μετρητή"):
        move(contract, "2025-01-31", "2025-02-01")
    assert move(contract, "2025-01-31", "2025-02-01", smart_meter=True)


@pytest.mark.long
def test_net_metering_starts_only_after_a_tariff_that_bars_it(as_role, submit, today):
    contract, admin = sign(tariff(ENERGY, NOT_SOLAR)), as_role("admin")
    change_tariff(contract, MAXI, "2025-04-01", "2025-03-01")
    form = posted(admin.get(url_of(contract)), "contract_form") | {"net_metering": "on"}
    assert "δεν δίνεται με ενεργειακό" in text_of(submit(admin, url_of(contract), **form))
    submit(admin, url_of(contract), **form | {"net_metering_start": "01/04/2025"})
    assert Contract.objects.get().net_metering
    with pytest.raises(Refused, match="δεν δίνεται με ενεργειακό"):
        change_tariff(contract, "trial", "2025-06-01", "2025-03-01")


def test_a_follow_on_tariff_may_not_demand_more():
    rules = (ENERGY, "term_months = 12", f'follow_on = "{tariff(ENERGY, SMART)}"')
    with pytest.raises(Refused, match="follow_on"):
        tariff(*rules, code="before")
    tariff(*rules, SMART, code="before")


@pytest.mark.long
def test_every_new_parameter_goes_through_the_export_and_the_editor(as_role, submit, today):
    tariff(
        "standing = { single_phase = 5, three_phase = 5 }",
        'indexed = [{ announced = "Τιμή", afterwards = true, price = 0.16, cap = 0.3 }]',
        "night = { price = 0.12, first_price = 0.1, first_days = 90 }",
        'discounts = [{ amount = 0.01, options = ["e_bill", "direct_debit"], after_first_bill = true }]',
        "credits = [{ amount = 15, from_month = 1, to_month = 6 }, { fees = 1, on_day = 180 }]",
        SMART,
    )
    assert try_tariffs(as_toml(Tariff.objects.filter(code="trial")).decode()).unchanged == 1
    pricing, draft = as_role("pricing"), versions.copy_to_draft(stored().versions.get(), on("2025-04-01"))
    before, form = terms_of([draft]), posted(pricing.get(url_of(draft)), "tariffversion_form")
    assert "300 kWh × 0,16 €/kWh (προσωρινά" in text_of(pricing.post(url_of(draft, "live"), form))
    assert pricing.post(url_of(draft), form).status_code == 302
    assert terms_of([draft]) == before
    assert "πάγια εντολή, ηλεκτρονικός λογαριασμός" in versions.described(draft).values()


@pytest.mark.long
def test_a_green_fee_above_the_law_is_asked_about_and_not_refused(as_role, submit, today):
    fee, pricing = "standing = { single_phase = 6, three_phase = 6 }", as_role("pricing")
    assert "138Α" in str(tariff(ENERGY, fee, code="dear", colour="green").warnings)
    assert stored("dear").versions.get().published

    tariff(ENERGY, fee)
    form = posted(pricing.get(url_of(stored())), "tariff_form") | {"colour": "green"}
    assert "138Α" in text_of(submit(pricing, url_of(stored()), **form))

    tariff(ENERGY, fee.replace("6", "5"), code="lawful", colour="green")
    draft = versions.copy_to_draft(stored("lawful").versions.get(), on("2025-04-01"))
    form = posted(pricing.get(url_of(draft)), "tariffversion_form") | {"standing-0-three_phase": "6"}
    assert "138Α" in text_of(submit(pricing, url_of(draft), **form))
    submit(pricing, url_of(draft), **form, sure="on")
    assert "138Α" in text_of(submit(pricing, url_of(draft, "publish"), valid_from="01/04/2025"))
    submit(pricing, url_of(draft, "publish"), valid_from="01/04/2025", sure="on")
    assert TariffVersion.objects.get(pk=draft.pk).published


FIRST_MONTH = "indexed = [{ price = 0.2, first_price = 0.1, first_days = 30 }]"
SECOND_MONTH = "percent_discounts = [{ percent = 10, after_days = 30 }]"


@pytest.mark.parametrize(
    ("rules", "supply"),
    [
        # April stops at zero, and May is 310 × (0.20 − 0.13).
        (("discounts = [{ amount = 0.07 }, { amount = 0.06 }]",), "21.70"),
        (("punctuality = { per_kwh = 0.07 }", "discounts = [{ amount = 0.06 }]"), "21.70"),
        (("punctuality = { per_kwh = 0.07 }", "saving_bands = [{ up_to_kwh = 900, per_kwh = 0.06 }]"), "21.70"),
        # That, less 10%.
        (("discounts = [{ amount = 0.07 }, { amount = 0.06 }]", SECOND_MONTH), "19.53"),
        # 300 × 0.05, and 310 × 0.15 less 10%.
        (("discounts = [{ amount = 0.05 }]", SECOND_MONTH), "56.85"),
        # 15.00 less 20%, and 46.50 less 20% and then 10%.
        (("discounts = [{ amount = 0.05 }]", SECOND_MONTH.replace("[", "[{ percent = 20 }, ")), "45.48"),
    ],
)
def test_discounts_come_off_their_own_days_on_one_bill_as_on_two(rules, supply):
    contract = sign(tariff(FIRST_MONTH, *rules), "2025-04-01")
    assert totals(*bill("2025-06-01"))["supply"] == D(supply)
    read(contract, "2025-05-31", 610)
    assert totals(bill_one("2025-06-02"))["supply"] == 0


def test_a_percentage_for_one_month_is_of_what_that_month_has_left():
    together = 'percent_discounts = [{ percent = 10, options = ["e_bill", "direct_debit"] }]'
    contract = sign(tariff(LATER, "punctuality = { per_kwh = 0.07 }", together), "2025-04-01", options="e_bill")
    Option.objects.create(contract=contract, name="direct_debit", start=on("2025-05-01"))
    announce("2025-04", "0.12"), announce("2025-05", "0.2")
    read(contract, "2025-05-31", 610)
    assert amount(bill_one("2025-06-01"), "discount") == D("-4.03")  # 10% of 310 × (0.20 − 0.07)


@pytest.mark.long
@pytest.mark.parametrize(
    ("old_ends", "new_starts", "credited"),
    [("2025-03-15", "2025-02-10", "-61"), ("2025-02-28", "2025-03-03", "-59")],
    ids=["both run", "neither runs"],
)
def test_a_term_that_begins_during_a_move_gives_each_credit_once(old_ends, new_starts, credited):
    """30 € on its first day, and 1 € for each day of March with a supply."""
    code, old = tariff(ENERGY, "credits = [{ amount = 30, on_day = 1 }, { amount = 31, from_month = 1 }]"), sign()
    change_tariff(old, code, "2025-03-01", "2025-01-10")
    read(old, old_ends, 600)
    move(old, old_ends, new_starts)
    bill("2025-05-01")
    assert amount(list(Invoice.objects.all()), "credit") == D(credited)


def test_a_change_of_tariff_after_a_move_has_its_own_credit_while_the_old_address_runs():
    code, old = tariff(ENERGY, "credits = [{ amount = 30, on_day = 1 }]"), sign()
    new = move(old, "2025-03-15", "2025-02-10")
    change_tariff(new, code, "2025-03-01", "2025-02-10")
    bill("2025-05-01")
    assert amount(list(Invoice.objects.all()), "credit") == -30


def test_a_later_end_of_the_old_address_lists_the_credit_that_the_new_one_was_given():
    old = sign(tariff(ENERGY, "credits = [{ amount = 40, on_day = 65 }]"))
    new = move(old, "2025-02-28", "2025-03-01")
    read(new, "2025-03-31", 310)
    bill("2025-04-01"), rechecks.work_off(on("2025-04-01"))
    leaving.take_back_end(old)
    leaving.end_contract(old, on("2025-03-10"), EndReason.MOVED)
    rechecks.work_off(on("2025-04-02"))
    assert Correction.objects.get(contract=new).amount == D("42.60")  # 40, with 6% of VAT and the 5‰


@pytest.mark.parametrize("estimates", [0, 2])
def test_a_long_first_settlement_has_the_discount_of_the_second_bill_after_its_first_month(estimates):
    contract = sign(tariff(ENERGY, SECOND_BILL))
    for estimate in reversed(bill_months("2025-02-01", estimates)):
        corrections.cancel(estimate, "Λάθος", on("2025-04-01"))
    read(contract, "2025-03-31", 900)
    assert amount(bill("2025-04-01"), "punctuality_discount") == -59  # February's and March's 590 kWh
    assert differences(contract, "2025-04-02") == []
