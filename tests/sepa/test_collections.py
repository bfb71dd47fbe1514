import pytest
from django.core.management import CommandError, call_command

from billing import verify
from billing.models import Notice, Payment, SepaFile, SepaOrder
from billing.sepa import proposals, results
from billing.sepa.pain import as_xml, batch_id, latin
from billing.services import mandates, pauses, payments
from revma.errors import Refused
from tests.desk import D, amount, balance, bill, bill_one, books_agree, on, pay, sign, wholesale
from tests.files import bank
from tests.sepa import (
    CREDITOR_ID,
    IBAN,
    OTHER_IBAN,
    OUR_IBAN,
    asked,
    first_bill,
    line,
    mandate_for,
    must_take,
    propose,
    report,
    statement,
    states,
    take,
    valid,
)

LATENESS = ("recovered_discount", "interest")


def three():
    """Contracts with bills of three sizes, and the file that collects them on 21 February."""
    for kwh in (3650, 4000, 5000):
        mandate_for(sign(yearly_kwh=kwh))
    bill("2025-02-01")
    proposal = propose()
    return proposal.file, *proposal.orders


def test_the_file_asks_for_each_bill_on_its_due_date():
    contract, invoice = first_bill(name="Ευφροσύνη Ψαΐτη & <Σία>")
    assert asked(until="2025-02-20") == []
    file = propose().file
    root, total = valid(file), str(invoice.total.amount)
    expected = {
        "GrpHdr/MsgId": file.message_id, "GrpHdr/CtrlSum": total, "PmtInf/CtrlSum": total, "InstdAmt": total,
        "ReqdColltnDt": "2025-02-21", "LclInstrm/Cd": "CORE", "CdtrAcct//IBAN": OUR_IBAN, "DbtrAcct//IBAN": IBAN,
        "CdtrSchmeId//Othr/Id": CREDITOR_ID, "MndtId": contract.mandates.get().reference, "DtOfSgntr": "2025-01-01",
        "Dbtr/Nm": "EVFROSYNI PSAITI SIA", "Ustrd": f"{invoice.payment_code} PAROCHI {contract.supply.number}",
    }  # fmt: skip
    assert {path: root.findtext(f".//{path}") for path in expected} == expected
    assert root.find(".//AdrLine") is None
    assert as_xml(file) == as_xml(SepaFile.objects.get())


def test_names_are_spelt_in_the_characters_that_every_bank_takes():
    assert latin("Βασίλης Παπαδόπουλος / ΧΑΤΖΗΣ", 70) == "VASILIS PAPADOPOULOS CHATZIS"


def test_a_preview_stores_nothing_and_no_debt_is_in_two_open_files():
    _contract, invoice = first_bill()
    due = [("2025-02-21", invoice.total.amount)]
    assert asked(dry_run=True) == due
    assert not SepaOrder.objects.exists()
    assert [asked(), asked(), asked("2025-02-28")] == [due, [], []]
    second = bill_one("2025-03-01")
    assert asked("2025-03-14", "2025-03-31") == [("2025-03-21", second.total.amount)]


@pytest.mark.long
def test_a_withdrawn_debit_leaves_its_file_and_goes_in_the_next():
    file, one, *others = three()
    results.withdraw(one)
    assert [each.text for each in valid(file).iter("EndToEndId")] == [each.end_to_end_id for each in others]
    assert asked() == [("2025-02-21", one.amount)]
    for order in others:
        results.withdraw(order)
    with pytest.raises(Refused):
        as_xml(file)


@pytest.mark.parametrize("paid_on", ["2025-02-10", "2025-02-18"])
def test_what_is_paid_is_not_collected(paid_on):
    _contract, invoice = first_bill()
    pay(invoice, paid_on, "30.00", recorded="2025-02-12")
    assert asked() == [("2025-02-21", invoice.total.amount - 30)]


def test_a_disputed_amount_is_left_until_the_dispute_is_closed():
    contract, first = first_bill()
    dispute = pauses.open_dispute(contract, "Το πάγιο", on("2025-02-05"), D(20))
    (order,) = propose().orders
    assert order.amount == first.total.amount - 20
    statement(line(order))
    second = bill_one("2025-03-01")
    assert asked("2025-03-14", "2025-03-31") == [("2025-03-21", second.total.amount)]
    pauses.close_dispute(dispute, "Αβάσιμη", on("2025-03-17"))
    assert asked("2025-03-17", "2025-03-31") == [("2025-03-21", D(20))]


def test_a_dispute_with_no_amount_a_suspension_and_a_revocation_stop_everything():
    disputed, suspended, revoked = contracts = [sign() for _ in range(3)]
    for contract in contracts:
        mandate_for(contract)
    bill("2025-02-01")
    pauses.open_dispute(disputed, "Ο μετρητής", on("2025-02-05"))
    mandates.suspend(suspended.mandates.get(), "Το ζήτησε", on("2025-02-05"))
    mandates.revoke(revoked.mandates.get(), on("2025-02-05"))
    proposal = propose()
    assert (proposal.orders, proposal.file) == ([], None)
    assert [supply for supply, _why in proposal.left_out] == [disputed.supply.number, suspended.supply.number]


def test_instalments_are_collected_one_by_one_and_a_weekend_breaks_no_plan():
    contract = sign(billed_until="2025-01-31", opening_balance=300)
    mandate_for(contract, "2025-02-01")
    plan = pauses.agree_plan(contract, 3, on("2025-02-22"), on("2025-02-03"))
    (order,) = propose().orders
    assert (str(order.date), order.amount) == ("2025-02-24", D(100))
    bill("2025-02-23")
    statement(line(order), today="2025-02-25")
    plan.refresh_from_db()
    assert not plan.broken
    invoice = bill_one("2025-03-01")
    expected = [("2025-03-21", invoice.total.amount), ("2025-03-24", D(100))]
    assert invoice.printed["direct_debit"]["debits"] == [[day, str(cents + D("0.00"))] for day, cents in expected]
    assert asked("2025-03-14", "2025-03-31") == expected


@pytest.mark.long
def test_core_and_b2b_go_in_files_of_their_own():
    mandate_for(sign())
    mandate_for(business := sign("business-1-max-50"), scheme="b2b")
    wholesale(100)
    bill("2025-02-01")
    b2b = propose(kind="b2b")
    assert [order.contract for order in b2b.orders] == [business]
    assert valid(b2b.file).findtext(".//LclInstrm/Cd") == "B2B"
    assert len(propose().orders) == 1


@pytest.mark.parametrize(("made", "booked"), [("02-14", "02-21"), ("02-14", "02-24"), ("02-25", "02-26")])
def test_a_collection_is_on_time_even_if_the_bank_or_finance_was_slow(made, booked):
    contract, _invoice = first_bill()
    (order,) = propose(f"2025-{made}").orders
    statement(line(order, f"2025-{booked}"), today="2025-02-27")
    assert (Payment.objects.get().date, balance(contract), states(order)) == (on("2025-02-21"), 0, ["done"])
    assert amount(bill("2025-03-01"), *LATENESS) == 0
    books_agree()


def test_a_due_date_on_which_only_the_european_banks_are_closed_is_met():
    mandate_for(sign(start="2026-02-17"), "2026-02-17")
    assert bill_one("2026-03-17").due == on("2026-04-06")
    (order,) = propose("2026-03-30", "2026-04-10").orders
    assert (order.date, order.counts_from) == (on("2026-04-07"), on("2026-04-06"))


def test_a_debt_that_was_overdue_before_the_mandate_stays_late():
    contract = sign()
    bill("2025-02-01")
    mandate_for(contract, "2025-02-24")
    (order,) = propose("2025-02-24").orders
    statement(line(order), today="2025-02-26")
    assert Payment.objects.get().date == on("2025-02-25")
    assert amount(bill("2025-03-01"), "recovered_discount") > 0


@pytest.mark.long
def test_a_month_of_collections_with_a_return():
    _file, *orders = three()
    statement(*map(line, orders))
    returned = orders[1]
    outcome = statement(line(returned, "2025-02-25", reason="AM04"), id="S2", today="2025-02-26")
    assert "δεν επαρκεί το υπόλοιπο (AM04)" in outcome.notes[0]
    assert states(*orders) == ["done", "returned", "done"]
    assert [balance(order.contract) for order in orders] == [0, returned.amount, 0]
    assert "Θα ζητήσουμε ξανά" in Notice.objects.get(contract=returned.contract).printed["paragraphs"][1]
    (again,) = propose("2025-02-26").orders
    assert (again.contract, again.amount, again.counts_from) == (returned.contract, returned.amount, on("2025-02-27"))
    statement(line(again), id="S3", today="2025-02-28")
    first_discount = -amount(returned.contract.invoices.get(), "punctuality_discount")
    march = bill("2025-03-01")
    assert [amount(each, "recovered_discount") for each in march] == [0, first_discount, 0]
    assert first_discount > 0
    assert asked("2025-03-14", "2025-03-31") == [("2025-03-21", each.total.amount) for each in march]
    books_agree()
    call_command("verify")


def test_the_same_results_in_other_files_change_nothing():
    _file, one, two, _third = three()
    credit, back = (line(one), line(two)), line(two, "2025-02-25", reason="AM04")
    statement(*credit, back)
    statement(*credit, back)
    must_take("payments", bank.advice(line(one, "2025-02-24", id="OTHER", text=""), account=bank.OTHER_ACCOUNT))
    assert (Payment.objects.count(), Notice.objects.count(), states(one, two)) == (2, 1, ["done", "returned"])
    books_agree()


def test_a_debit_and_its_return_need_no_text_and_no_return_flag():
    contract, _invoice = first_bill()
    (order,) = propose().orders
    statement(line(order, text=""))
    assert balance(contract) == 0
    statement(line(order, "2025-02-25", text="", out=True, id="BACK"), id="S2")
    assert (balance(contract), states(order)) == (order.amount, ["returned"])


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("reason", ["AC04", "MD06", "MS02"])
def test_a_lasting_reason_suspends_the_mandate_until_there_is_a_new_account(reason):
    contract, _invoice = first_bill()
    proposal = propose()
    must_take("sepa_results", report(proposal.file, (proposal.orders[0], "RJCT", reason)))
    assert reason in contract.mandates.get().suspended
    assert "Δεν θα το ζητήσουμε ξανά" in Notice.objects.get().printed["paragraphs"][1]
    assert asked("2025-02-25") == []
    mandates.amend(contract.mandates.get(), OTHER_IBAN, "", on("2025-02-25"))
    (order,) = propose("2025-02-25").orders
    assert (order.iban, order.counts_from) == (OTHER_IBAN, on("2025-02-26"))


def test_a_second_failure_in_a_row_suspends_the_mandate():
    contract, _invoice = first_bill()
    for day, suspended in (("2025-02-14", False), ("2025-02-24", True)):
        proposal = propose(day)
        must_take("sepa_results", report(proposal.file, (proposal.orders[0], "RJCT", "AM04")))
        assert bool(contract.mandates.get().suspended) == suspended


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("version", ["03", "10", "14"])
def test_a_status_report_rejects_only_what_it_says_and_credits_nothing(version):
    file, one, two, third = three()
    answer = report(file, (one, "ACSC", None), (two, "RJCT", "AM04"), version=version)
    assert [must_take("sepa_results", answer).added for _ in range(2)] == [1, 0]
    assert (states(one, two, third), Payment.objects.count()) == (["open", "rejected", "open"], 0)
    assert asked("2025-02-24") == [("2025-02-25", two.amount)]


@pytest.mark.parametrize("level", ["file", "batch"])
def test_a_rejected_file_is_collected_again_at_no_cost_to_the_customers(level):
    file, *orders = three()
    batch = (batch_id(file.message_id, orders[0].date), "RJCT", "FF01")
    answer = report(file, status="RJCT", reason="FF01") if level == "file" else report(file, batch=batch)
    must_take("sepa_results", answer)
    assert (states(*orders), Notice.objects.count()) == (["rejected"] * 3, 0)
    assert [order.counts_from for order in propose("2025-02-24").orders] == [on("2025-02-21")] * 3


def test_a_file_that_the_bank_refuses_as_a_duplicate_stays_open():
    file, *orders = three()
    must_take("sepa_results", report(file, status="RJCT", reason="DU01"))
    assert (states(*orders), asked()) == (["open"] * 3, [])


def test_a_debit_that_is_rejected_then_credited_and_taken_back_is_told_once():
    file, one, *_others = three()
    must_take("sepa_results", report(file, (one, "RJCT", "AM04")))
    statement(line(one), line(one, reason="AM04"))
    assert (balance(one.contract), states(one), Notice.objects.count()) == (one.amount, ["returned"], 1)
    books_agree()


def test_a_rejection_after_the_credit_takes_the_payment_back_once():
    file, one, *_others = three()
    statement(line(one))
    must_take("sepa_results", report(file, (one, "RJCT", "AM04")))
    assert balance(one.contract) == one.amount
    statement(line(one, "2025-02-24", reason="AM04"), id="S2")
    assert (balance(one.contract), Notice.objects.count()) == (one.amount, 1)
    books_agree()


def lump_sum(file, orders, amount=None):
    entry = bank.entry(amount or sum(order.amount for order in orders), id="LUMP", day=orders[0].date, count=3)
    return entry.replace("<Btch>", f"<Btch><PmtInfId>{batch_id(file.message_id, orders[0].date)}</PmtInfId>")


@pytest.mark.long
def test_a_lump_sum_that_names_our_batch_pays_each_of_its_debits_once():
    file, *orders = three()
    statement(lump_sum(file, orders))
    assert states(*orders) == ["done"] * 3
    statement(lump_sum(file, orders), line(orders[0], "2025-02-25", reason="AM04"), id="S2")
    must_take("payments", bank.advice(*map(line, orders)))
    assert [balance(order.contract) for order in orders] == [orders[0].amount, 0, 0]
    assert (Payment.objects.count(), bank.waiting()) == (3, [])
    books_agree()


def test_a_lump_sum_without_a_rejected_debit_waits_for_the_report_that_says_which():
    file, one, two, third = three()
    statement(net := lump_sum(file, [one, third]))
    assert bank.waiting() == [("batch", str(one.amount + third.amount))]
    must_take("sepa_results", report(file, (two, "RJCT", "AM04")))
    statement(net)
    assert (states(one, two, third), bank.waiting()) == (["done", "rejected", "done"], [])
    books_agree()


def test_a_debit_in_a_banks_export_is_known_by_its_code_amount_and_day():
    contract, invoice = first_bill()
    (order,) = propose().orders
    rows = f"Ημερομηνία;Αιτιολογία;Ποσό\n24/02/2025;{invoice.payment_code};{str(order.amount).replace('.', ',')}\n"
    must_take("payments", rows)
    assert (states(order), Payment.objects.get().date, balance(contract)) == (["done"], on("2025-02-21"), 0)


def test_a_rejection_does_not_take_back_the_customers_own_payment():
    contract, invoice = first_bill()
    proposal = propose()
    pay(invoice)
    outcome = must_take("sepa_results", report(proposal.file, (proposal.orders[0], "RJCT", "AM04")))
    assert (balance(contract), len(outcome.warnings), asked("2025-02-25")) == (0, 1, [])
    books_agree()


def test_a_debit_that_was_marked_as_collected_is_not_paid_again_by_the_statement():
    contract, _invoice = first_bill()
    (order,) = propose().orders
    assert [results.complete(order, order.date, on("2025-02-24")) for _ in range(2)] == [True, False]
    statement(line(order))
    assert (Payment.objects.count(), balance(contract)) == (1, 0)


def test_a_payment_that_a_clerk_bounces_is_collected_again_and_late():
    _contract, _invoice = first_bill()
    statement(line(order := propose().orders[0]))
    payments.bounce(Payment.objects.get(), on("2025-02-25"))
    assert (states(order), propose("2025-02-25").orders[0].counts_from) == (["returned"], on("2025-02-26"))
    books_agree()


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("sepa_results", "<Document", "έγκυρο XML"),
        ("sepa_results", bank.camt(), "δεν είναι pain.002"),
        ("sepa_results", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DTD"),
        ("sepa_results", report(SepaFile(message_id="OTHERS"), status="RJCT"), "OTHERS"),
        ("payments", report(SepaFile(message_id="OTHERS")), "sepa_results"),
    ],
)
def test_a_file_of_the_wrong_kind_is_refused_by_name(kind, content, cause):
    with pytest.raises(Refused, match=cause):
        take(kind, content)


def test_verify_finds_an_order_whose_status_disagrees_with_the_books():
    _file, one, two, _third = three()
    statement(line(one))
    SepaOrder.objects.filter(pk=one.pk).update(status="open")
    SepaOrder.objects.filter(pk=two.pk).update(status="done", amount=1)
    assert len(list(verify.faults())) == 3


def test_the_dashboard_asks_for_a_file_before_a_due_date():
    contract, _invoice = first_bill()

    def waiting(day):
        return proposals.awaiting_a_file(contract.mandates.all(), on(day)).count()

    assert [waiting("2025-02-10"), waiting("2025-02-17")] == [0, 1]
    propose()
    assert waiting("2025-02-17") == 0


def test_the_command_writes_a_file_or_leaves_nothing_open(tmp_path, capsys):
    _contract, invoice = first_bill()
    options = ("sepa_file", "core", "--date", "2025-02-14")
    call_command(*options, "--dry-run")
    assert "21/02/2025" in capsys.readouterr().out
    with pytest.raises(CommandError):
        call_command(*options, "--output", tmp_path / "missing" / "a.xml")
    assert not SepaOrder.objects.exists()
    call_command(*options, "--output", tmp_path / "a.xml")
    assert valid((tmp_path / "a.xml").read_bytes()).findtext(".//InstdAmt") == str(invoice.total.amount)
    with pytest.raises(CommandError, match="υπάρχει ήδη"):
        call_command(*options, "--output", tmp_path / "a.xml")
