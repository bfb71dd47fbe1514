"""No payment is lost, and none counts twice, whichever files show it and in whichever order."""

import io
import zipfile
from itertools import permutations

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.models import BankLine, Entry, Payment
from billing.services import payments
from contracts.models import Contract
from tests.desk import D, on
from tests.files.bank import OTHER_ACCOUNT, advice, attempt, camt, credited, entry, take, tx, waiting

ONE, BOTH = [(1, "78.47", 10)], [(1, "78.47", 10), (2, "78.47", 10)]
TODAY = on("2026-02-28")


def listed(*rows):
    return "transaction_id;date;amount;reference\n" + "".join(f"{';'.join(row)}\n" for row in rows)


def export(*rows, headings="Αρ. συναλλαγής;Ημερομηνία;Ποσό;Αιτιολογία"):
    return "\n".join([headings, *map(";".join, rows)])


def in_any_order(files, expected, left=()):
    for order in permutations(files):
        with transaction.atomic():
            take(*order, *order)
            assert (credited(), waiting()) == (expected, list(left)), order
            transaction.set_rollback(True)


def once_in_any_order(files, left=()):
    """For files that date the payment differently."""
    for order in permutations(files):
        with transaction.atomic():
            take(*order, *order)
            assert ([each[:2] for each in credited()], waiting()) == ([(1, "78.47")], list(left)), order
            transaction.set_rollback(True)


def posted(account):
    return sum(Entry.objects.filter(account=account).values_list("amount", flat=True))


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("id", ["NONREF", "", "SAME-FOR-ALL", "1"])
def test_payments_that_share_a_reference_are_all_kept(rf, id):
    first = camt(entry("78.47", tx(rf[0]), id=id), entry("78.47", tx(rf[1]), id=id), entry("5.00", tx(rf[1]), id=id))
    later = camt(entry("78.47", tx(rf[0]), id=id, day="2026-02-20"), id="S2")
    in_any_order([first, later], [(1, "78.47", 10), (1, "78.47", 20), (2, "5.00", 10), (2, "78.47", 10)])


def test_a_batch_may_repeat_its_reference_on_equal_transactions(rf):
    in_any_order([camt(entry("156.94", *[tx(rf[0], "78.47", id="B1")] * 2, id="B1"))], ONE * 2)


def test_the_same_reference_in_another_account_is_another_payment(rf):
    paid = entry("78.47", tx(rf[0]), id="A1")
    in_any_order([camt(paid), camt(paid, account=OTHER_ACCOUNT)], ONE * 2)


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(("in_advice", "in_statement"), [("A1", "A1"), ("A1", ""), ("", "A1"), ("NONREF", "")])
def test_an_advice_and_its_statement_count_once(rf, in_advice, in_statement):
    files = [advice(entry("78.47", tx(rf[0], id="X1"), id=in_advice)), camt(entry("78.47", tx(rf[0]), id=in_statement))]
    in_any_order(files, ONE)


def test_the_advice_names_the_customer_that_the_statement_did_not(rf):
    in_any_order([camt(entry("78.47", id="A1")), advice(entry("78.47", tx(rf[0]), id="A1"))], ONE)


def test_two_equal_payments_of_which_the_advice_had_one(rf):
    first, second = (entry("78.47", tx(rf[0]), id=id) for id in ("A1", "A2"))
    in_any_order([advice(second), camt(first, second)], ONE * 2)


@pytest.mark.long
def test_a_table_with_the_banks_reference_is_the_same_payment(rf):
    row = ("A1", "10/02/2026", "78,47", rf[0])
    in_any_order([camt(entry("78.47", tx(rf[0]), id="A1")), listed(row), export(row)], ONE)


@pytest.mark.long
def test_other_files_show_net_what_the_advice_shows_before_the_fee(rf):
    files = [camt(entry("77.97", tx(rf[0]), id="A1")), export(("A1", "10/02/2026", "77,97", rf[0]))]
    files += [advice(entry("77.97", tx(rf[0], "78.47", fee="0.50"), id="A1"))]
    in_any_order(files, ONE)
    take(*files)
    assert (posted("bank"), posted("bank_fees")) == (D("77.97"), D("0.50"))


def test_a_payment_booked_long_after_its_value_date(rf):
    late = entry("78.47", tx(rf[0]), id="A1").replace("<BookgDt><Dt>2026-02-10", "<BookgDt><Dt>2026-02-18")
    once_in_any_order([camt(late), export(("A1", "18/02/2026", "78,47", rf[0]))])


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("written", ["1234567", "GR96****4567", "gr96 0110 0000 0000 0000 1234 567"])
def test_a_payers_account_written_another_way_is_not_another_payer(rf, written):
    payer = "<RltdPties><DbtrAcct><Id><IBAN>GR9601100000000000001234567</IBAN></Id></DbtrAcct></RltdPties>"
    headings = "Αρ. συναλλαγής;Ημερομηνία;Ποσό;Αιτιολογία;IBAN πληρωτή"
    table = export(("A1", "10/02/2026", "78,47", rf[0], written), headings=headings)
    in_any_order([camt(entry("78.47", tx(rf[0], more=payer), id="A1")), table], ONE)


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    "files",
    [
        lambda code: [
            export(("55501", "10/02/2026", "78,47", code)),
            export(("ZX9", "10/02/2026", "78,47", code), headings="Αριθμός αναφοράς;Ημερομηνία;Ποσό;Αιτιολογία"),
        ],
        lambda code: [
            export(("11/02/2026", "78,47", code), headings="Ημερομηνία;Ποσό;Αιτιολογία"),
            export(("11/02/2026", "10/02/2026", "78,47", code), headings="Ημερομηνία;Valeur;Ποσό;Αιτιολογία"),
        ],
        lambda code: [
            advice(entry("78.47", tx(code, end_to_end="E1"), id="A1")),
            camt(entry("78.47", tx(code, end_to_end="BANK-77"), id="A1")),
        ],
        lambda code: [advice(entry("78.47", tx(code), id="1"), id=name) for name in ("morning", "evening")],
    ],
    ids=["exports with other id columns", "one export has no value date", "end-to-end ids differ", "a counter"],
)
def test_what_is_neither_surely_the_same_nor_surely_new_waits(rf, files):
    once_in_any_order(files(rf[0]), [("repeat", "78.47")])


def test_a_total_that_quotes_one_of_its_stored_payments_is_not_credited_again(rf):
    take(advice(entry("156.94", tx(rf[0], "78.47"), tx(rf[1], "78.47"), id="A1")))
    take(camt(entry("156.94", id="A1", more=f"<AddtlNtryInf>{rf[0]}</AddtlNtryInf>")))
    assert (credited(), waiting()) == (BOTH, [])


def test_a_return_of_just_what_was_credited_gives_the_fee_back(rf):
    paid = entry("77.97", tx(rf[0], "78.47", fee="0.50"), id="A1")
    take(camt(paid, entry("77.97", tx(rf[0]), id="R1", returned=True, day="2026-02-12")))
    assert (credited(), posted("bank"), posted("bank_fees")) == ([], 0, 0)


@pytest.mark.parametrize("count", [None, 2])
def test_the_total_of_returns_that_an_advice_has_listed(rf, count):
    back = {"id": "R1", "returned": True, "day": "2026-02-12"}
    take(camt(entry("78.47", tx(rf[0]), id="A1"), entry("78.47", tx(rf[1]), id="A2")))
    take(advice(entry("156.94", tx(rf[0], "78.47"), tx(rf[1], "78.47"), **back)))
    outcome = take(camt(entry("156.94", count=count, **back), id="S2"))
    assert (outcome.unchanged, outcome.warnings, credited(), posted("bank")) == (1, [], [], 0)


def test_a_return_before_its_payment_in_a_zip(rf):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(
            "02-02.xml", camt(entry("78.47", tx(rf[0]), id="R1", returned=True, day="2026-02-02"), id="S2")
        )
        archive.writestr("30-01.xml", camt(entry("78.47", tx(rf[0]), id="A1", day="2026-01-30")))
    take(file.getvalue(), file.getvalue())
    assert Payment.objects.get().bounced == on("2026-02-02")


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    "other",
    [
        lambda code: listed(("T9", "10/02/2026", "78,47", code)),
        lambda code: export(("T9", "12/02/2026", "78,47", "700000001")),
        lambda code: advice(entry("78.47", tx(code), id="B7")),
        lambda code: camt(entry("78.47", tx(code), id="A1", day="2026-02-11"), id="S2"),
    ],
    ids=["list", "booking date", "another reference", "another day"],
)
def test_what_may_be_a_repeat_waits_beside_its_twin(rf, other):
    outcome = take(camt(entry("78.47", tx(rf[0]), id="A1")), other(rf[0]))
    assert (outcome.added, outcome.waiting, "ίσως επαναλαμβάνει την A1" in outcome.notes[0]) == (0, 1, True)
    assert (credited(), waiting()) == (ONE, [("repeat", "78.47")])
    payments.dismiss_repeat(Payment.objects.get(twin__transaction_id="A1"), TODAY)
    assert take(other(rf[0])).unchanged == 1
    assert (credited(), waiting()) == (ONE, [])
    assert posted("bank") == D("78.47")


def test_an_equal_payment_without_a_reference_in_another_statement_waits(rf):
    paid = entry("78.47", tx(rf[0]), id="NONREF")
    take(advice(paid, id="morning"), advice(paid, id="evening"))
    payments.accept_repeat(Payment.objects.get(doubt="repeat"), TODAY)
    take(camt(paid, paid))
    assert (credited(), waiting()) == (ONE * 2, [])


def test_an_entry_that_its_file_has_twice_waits(rf):
    in_any_order([camt(*[entry("78.47", tx(rf[0]), id="A1")] * 2)], ONE, [("repeat", "78.47")])


def test_a_payment_typed_at_the_desk_is_not_credited_again_from_the_bank(rf):
    typed = Payment(transaction_id="DESK-1", date=on("2026-02-10"), amount=D("78.47"), reference=rf[0])
    payments.record([typed], TODAY)
    take(camt(entry("78.47", tx(rf[0]), id="A1", day="2026-02-11"), entry("78.47", tx(rf[1]), id="A2")))
    assert (credited(), Payment.objects.get(doubt="repeat").twin) == (BOTH, typed)


def test_overlapping_downloads_without_ids_are_told_apart_by_the_balance(rf):
    rows = [("10/02/2026", "78,47", rf[0], balance) for balance in ("178,47", "256,94")]
    files = [export(*some, headings="Ημ/νία Συναλλαγής;Ποσό;Περιγραφή;Υπόλοιπο") for some in (rows[:1], rows)]
    in_any_order(files, ONE * 2)


def test_what_was_stored_before_lines_were_kept_counts_once(rf):
    """The rows are as the first release stored this statement: the second NONREF was lost, and the fee deducted."""
    statement = camt(
        entry("30.00", tx(rf[0], "10.00"), tx(rf[1], "20.00"), id="B1"),
        entry("1.00", tx(rf[0]), id="NONREF"),
        entry("1.00", tx(rf[1]), id="NONREF"),
        entry("7.50", tx(rf[0], "8.00", id="X1", fee="0.50"), id="F1"),
        entry("3.00", tx("ΡΕΥΜΑ")),
        entry("10.00", tx(rf[0]), id="R1", returned=True, day="2026-02-12"),
    )
    old = [("B1/1", "B1", "10", rf[0]), ("B1/2", "B1", "20", rf[1]), ("NONREF", "NONREF", "1", rf[0])]
    old += [("X1", "F1", "7.50", rf[0]), ("camt-7fe960e98bf375be0d0645d9-1", "", "3", "ΡΕΥΜΑ")]
    rows = [
        Payment(transaction_id=a, bank_entry=b, amount=D(c), reference=d, date=on("2026-02-10")) for a, b, c, d in old
    ]
    payments.record(rows, TODAY)
    payments.bounce(rows[0], on("2026-02-12"))
    Payment.objects.filter(transaction_id="B1/1").update(bounce_id="R1")
    assert [(each.added, each.unchanged) for each in (take(statement), take(statement))] == [(1, 6), (0, 7)]
    assert credited() == [(1, "1.00", 10), (1, "7.50", 10), (2, "1.00", 10), (2, "20.00", 10)]
    assert waiting() == [("", "3.00")]


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    "total",
    [
        entry("156.94", id="A1"),
        entry("156.94", count=2),
        entry("156.94", tx("ΔΙΑΣ", "156.94"), id="A1", count=2),
        entry("156.94", id="Z9", more="<AddtlInfInd><MsgId>M-N1</MsgId></AddtlInfInd>"),
    ],
    ids=["plain", "counted", "one line", "names its advice"],
)
def test_a_batchs_total_gives_way_to_its_payments(rf, total):
    details = advice(entry("156.94", tx(rf[0], "78.47"), tx(rf[1], "78.47"), id="A1"))
    in_any_order([camt(total), details], BOTH)


@pytest.mark.long
def test_the_rest_of_a_partly_listed_batch_waits_until_it_is_known(rf):
    first, second, third = tx(rf[0], "78.47", id="X1"), tx(rf[1], "78.47", id="X2"), tx(rf[1], "10.00", id="X3")
    statement = camt(entry("166.94", first, id="A1", count=3))
    in_any_order([statement], ONE, [("batch", "88.47")])
    in_any_order([statement, advice(entry("166.94", first, second, id="A1", count=3))], BOTH, [("batch", "10.00")])
    separate = advice(entry("78.47", second, id="A1"), entry("10.00", third, id="A1"))
    in_any_order([statement, separate], [(1, "78.47", 10), (2, "10.00", 10), (2, "78.47", 10)])


def test_details_of_a_batch_that_a_clerk_has_shared_out_wait(rf):
    take(camt(entry("156.94", id="A1", count=2)))
    payments.split(
        Payment.objects.get(), dict.fromkeys(Contract.objects.values_list("pk", flat=True), D("78.47")), TODAY
    )
    take(advice(entry("156.94", tx(rf[0], "78.47"), tx(rf[1], "78.47"), id="A1")))
    assert (credited(), waiting()) == (BOTH, [("repeat", "78.47")] * 2)


def test_a_return_is_found_by_its_clues_together(rf):
    facts = [(rf[0], "JAN"), (rf[0], "FEB"), (rf[1], "FEB")]
    take(camt(*(entry("10.00", tx(code, end_to_end=id), id=f"A{n}") for n, (code, id) in enumerate(facts))))
    back = entry("10.00", tx(rf[0], end_to_end="FEB"), id="R1", returned=True, day="2026-02-12")
    take(advice(back), camt(back.replace("R1", ""), id="S2"))
    assert list(Payment.objects.exclude(bounced=None).values_list("transaction_id", "bounced")) == [
        ("A1", on("2026-02-12"))
    ]


def test_a_return_that_contradicts_the_only_candidate_is_refused(rf):
    take(camt(entry("10.00", tx(rf[0], end_to_end="DD-1"), id="A1")))
    assert "αντιλογισμός" in attempt(camt(entry("10.00", tx(rf[1], end_to_end="DD-1"), returned=True))).faults[0]


def test_two_returns_under_one_placeholder_before_their_payments_in_the_file(rf):
    back = [entry("78.47", tx(code), id="NONREF", returned=True, day="2026-02-11") for code in rf]
    in_any_order([camt(*back, *(entry("78.47", tx(code), id="NONREF") for code in rf))], [])


def test_the_return_of_a_split_transfer_takes_back_every_part(rf):
    both = tx(" ".join(rf))
    take(camt(entry("156.94", both, id="A1")))
    assert credited() == BOTH
    take(camt(entry("156.94", both, id="R1", returned=True, day="2026-02-12"), id="S2"))
    assert (credited(), waiting()) == ([], [])


REFERENCES = st.sampled_from(["own", "", "NONREF"])
TRUTH = st.lists(st.tuples(st.integers(0, 1), st.sampled_from(["10.00", "78.47"]), st.integers(10, 11)), max_size=5)


@pytest.mark.long
@settings(max_examples=25)
@given(truth=TRUTH, styles=st.tuples(REFERENCES, REFERENCES, REFERENCES), data=st.data())
def test_whatever_the_files_nobody_is_credited_twice_and_nothing_is_lost(rf, truth, styles, data):
    def ids(style):
        return [(f"REF{n}" if style == "own" else style, *each) for n, each in enumerate(truth)]

    def entries(style):
        return [entry(amount, tx(rf[who]), id=id, day=f"2026-02-{day}") for id, who, amount, day in ids(style)]

    files = [advice(each, id=f"N{n}") for n, each in enumerate(entries(styles[0])) if data.draw(st.booleans())]
    files += [camt(*entries(styles[1]))]
    files += [export(*((id, f"{day}/02/2026", amount, rf[who]) for id, who, amount, day in ids(styles[2])))]
    with transaction.atomic():
        take(*data.draw(st.permutations(files)), *files)
        paid = sorted((who + 1, amount, day) for who, amount, day in truth)
        held = Payment.objects.filter(doubt="repeat")
        kept = credited() + [(rf.index(each.reference) + 1, str(each.amount.amount), each.date.day) for each in held]
        assert all(credited().count(each) <= paid.count(each) <= kept.count(each) for each in paid + kept)
        assert not BankLine.objects.filter(payment__contract=None, payment__twin=None).exists()
        transaction.set_rollback(True)
