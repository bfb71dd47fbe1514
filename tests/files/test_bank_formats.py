"""What a bank's file says a payment is: its amount, direction, currency, date, payer and contract."""

import io
import random
import re
import zipfile
from contextlib import suppress

import pytest
from django.db import transaction
from openpyxl import Workbook

from billing import exports
from billing.models import Entry, Payment, Supplier
from billing.references import payment_code
from revma.errors import Refused
from tests.desk import D, bill, on, pay
from tests.files.bank import CASES, attempt, camt, credited, entry, euros, take, tx, waiting

ONE, BOTH = [(1, "78.47", 10)], [(1, "78.47", 10), (2, "78.47", 10)]
PLAIN = "Ημερομηνία;Ποσό;Αιτιολογία"

EXPORTS = {
    "direction in words, and the payer": """Α/Α Συναλλαγής;Ημερομηνία;Ώρα;Valeur;Ποσό συναλλαγής;Ποσό εντολής;Νόμισμα;\
Χρέωση / Πίστωση;Περιγραφή;Λογιστικό Υπόλοιπο;Αριθμός αναφοράς;Ημερομηνία Συναλλαγής με χρεωστική κάρτα
1;11/02/2026;09:10;10/02/2026;78,47;78,47;EUR;Πίστωση;{0};1.078,47;N1
2;11/02/2026;09:20;11/02/2026;-50,00;50,00;EUR;Χρέωση;{1};1.028,47;N2""",
    "signed amounts, no id, two currency columns": """Κινήσεις Λογαριασμών
ΟΨΕΩΣ: GR00 0000 0000 0000 0000 0000 001
Κατηγορία;Περιγραφή Συναλλαγής;Ημ/νία Συναλλαγής;Ημ/νία Αξίας;Σχόλια / Κωδικός Αναφοράς;Ποσό;Νόμισμα;\
Προοδευτικό Λογιστικό Υπόλοιπο;Νόμισμα
Χρέωση;ΠΡΟΜΗΘΕΙΑ;11/02/2026;11/02/2026;{1};-2,90;EUR;1.075,57;EUR
Πίστωση;ΕΜΒΑΣΜΑ;11/02/2026;10/02/2026;700000001;78,47;EUR;1.078,47;EUR
Ενημέρωση: 12/02/2026 10:00""",
    "two amount columns and totals": """Ημερομηνία;Αιτιολογία;Χρέωση;Πίστωση;Υπόλοιπο
09/02/2026;Προηγούμενο υπόλοιπο;;1.000,00;1.000,00
10/02/2026;{0};0,00;78,47;1.078,47
10/02/2026;{1};50,00;;1.028,47
Σύνολα;;50,00;78,47;
;Νέο υπόλοιπο;;1.028,47;""",
    "two rows of headings": """Ημερομηνία;;Ποσό;;Αιτιολογία
Κίνησης;Αξίας;Χρέωση;Πίστωση;
11/02/2026;10/02/2026;;78,47;{0}
11/02/2026;11/02/2026;50,00;;{1}""",
    "headings in two languages": "Ημερομηνία;Ποσό;Αιτιολογία\nDate;Amount;Description\n10/02/2026;78,47;{0}",
    "an RF column beside free text": "Ημερομηνία;Ποσό;Αιτιολογία;Κωδικός RF\n10/02/2026;78,47;ΡΕΥΜΑ;{0}",
    "a Latin X": f"{PLAIN};Χ/Π\n10/02/2026;78,47;{{0}};Π\n10/02/2026;78,47;{{1}};X",
    "a payer who writes of a balance": f"{PLAIN};Κωδικός RF\n10/02/2026;78,47;ΥΠΟΛΟΙΠΟ;{{0}}",
    "a supply number written as a number": f"{PLAIN}\n10/02/2026;78,47;700000001.0",
    "dated totals": f"""{PLAIN}
10/02/2026;78,47;{{0}}
10/02/2026;78,47;Σύνολο ημέρας 10/02/2026
10/02/2026;500,00;Υπόλοιπο τέλους περιόδου""",
    "dashes for blanks": "Ημερομηνία;Χρέωση;Πίστωση;Αιτιολογία\n10/02/2026;-;78,47;{0}\n10/02/2026;5,00;-;{1}",
    "a letter after the amount": f"{PLAIN}\n10/02/2026;78,47 Π;{{0}}\n10/02/2026;78,47 Χ;{{1}}",
    "direction under any heading": f"{PLAIN};Τύπος\n10/02/2026;78,47;{{0}};Πίστωση\n10/02/2026;78,47;{{1}};Χρέωση",
    "a code in an unknown column": f"{PLAIN};Στοιχεία εντολής\n10/02/2026;78,47;ΕΜΒΑΣΜΑ;{{0}}",
    "a euro sign in the title": f"Νόμισμα: €;Περίοδος: Φεβρουάριος\n{PLAIN}\n10/02/2026;78,47;{{0}}",
    "a title with headings": f"Λογαριασμός;Νόμισμα;Υπόλοιπο\n123;ΕΥΡΩ;5,00\n{PLAIN}\n10/02/2026;78,47;{{0}}",
    "harmless words": f"""{PLAIN};Τύπος;Μέσο;Εταιρεία;Αντιλογισμός
10/02/2026;78,47;{{0}};Άμεση χρέωση;Χρεωστική κάρτα;CAD ΑΕ;Όχι""",
    "a status": f"{PLAIN};Κατάσταση\n10/02/2026;78,47;{{0}};Εκτελέστηκε\n10/02/2026;78,47;{{1}};Απορρίφθηκε",
}


@pytest.mark.sampled(every=5)
@pytest.mark.parametrize("layout", EXPORTS)
def test_a_banks_export_as_downloaded(rf, layout):
    take(*[EXPORTS[layout].format(*rf).encode("cp1253")] * 2)
    assert (credited(), waiting()) == (ONE, [])


@pytest.mark.sampled(every=4)
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{PLAIN};Χ/Π\n10/02/2026;78,47;{{0}};", "δεν λέει αν είναι πίστωση"),
        (f"{PLAIN};Χ/Π\n10/02/2026;-78,47;{{0}};Π", "δεν συμφωνεί"),
        (f"{PLAIN};Είδος\n10/02/2026;78,47;{{0}};Χρέωση", "«Είδος» γράφει «Χρέωση»"),
        (f"{PLAIN};Valuta\n10/02/2026;78,47;{{0}};USD", "«Valuta» γράφει «USD»"),
        (f"{PLAIN};Valuta\n10/02/2026;78,47;{{0}};AED", "«Valuta» γράφει «AED»"),
        (f"{PLAIN};Μονάδα\n10/02/2026;78,47;{{0}};US Dollar", "«Μονάδα» γράφει"),
        (f"{PLAIN};Τύπος\n10/02/2026;78,47;{{0}};Εξερχόμενο έμβασμα", "«Τύπος» γράφει"),
        (f"{PLAIN};Αντιλογισμός\n10/02/2026;78,47;{{0}};Ναι", "«Αντιλογισμός» γράφει"),
        (f"{PLAIN};+/-\n10/02/2026;78,47;{{0}};-", "«+/-» γράφει"),
        (f"{PLAIN};Χρέωση\n10/02/2026;78,47;{{0}};0,50", "δεν συμφωνεί"),
        (f"{PLAIN}\n30/02/2026;78,47;ΥΠΟΛΟΙΠΟ ΠΑΡΟΧΗΣ 700000001", "δεν είναι ημερομηνία"),
        (f"Νόμισμα: $\n{PLAIN}\n10/02/2026;78,47;{{0}}", "σε USD"),
        (f"Λογαριασμός σε δολάριο ΗΠΑ\n{PLAIN}\n10/02/2026;78,47;{{0}}", "όχι σε ευρώ"),
        (f"{PLAIN};Νόμιζμα\n10/02/2026;78,47;{{0}};EUR", "Εννοείτε currency"),
        (f"{PLAIN};Κατάσταση\n10/02/2026;78,47;{{0}};Ίσως", "δεν λέει ότι"),
        (f"Νόμισμα: USD\n{PLAIN}\n10/02/2026;78,47;{{0}}", "σε USD"),
        ("Ημερομηνία;Ποσό (USD);Αιτιολογία\n10/02/2026;78,47;{0}", "άλλη μονάδα"),
        ("Ημερομηνία;Χρέωση;Πίστωση;Αιτιολογία\n10/02/2026;1,00;78,47;{0}", "και χρέωση και πίστωση"),
        (f"{PLAIN}\n;78,47;{{0}}", "Η τιμή λείπει"),
        (f"{PLAIN}\n10/02/2026;;{{0}}", "Η τιμή λείπει"),
        (f"{PLAIN}\n10/02/2026;190.000.001,00;{{0}}", "όριο μιας πληρωμής"),
        (f"{PLAIN}\n10/02/1996;78,47;{{0}}", "Ελέγξτε το έτος"),
    ],
)
def test_a_row_that_may_not_be_euros_paid_in_is_refused(rf, content, cause):
    try:
        said = attempt(content.format(*rf)).faults[0]
    except Refused as error:
        said = str(error)
    assert (cause in said, Payment.objects.exists()) == (True, False)


@pytest.mark.parametrize(
    ("cells", "decimal", "amounts"),
    [
        (["1.200", "50"], None, ["1200", "50"]),
        (["1.200"], None, ["1200"]),
        (["1.200", "66,45"], None, ["1200", "66.45"]),
        (["12.5", "66.45"], None, ["12.5", "66.45"]),
        (["1.200", "66.45"], "point", ["1.2", "66.45"]),
        (["1,200"], "point", ["1200"]),
        (["1.200", "66.45"], None, None),
        (["1.200", "66.45"], "comma", None),
        (["1,200", "66,45"], None, None),
        (["1,200"], None, None),
        (["12,50", "66.45"], None, None),
    ],
)
def test_the_decimal_mark_of_money(db, cells, decimal, amounts):
    outcome = attempt("\n".join([PLAIN, *(f"10/02/2026;{cell};?" for cell in cells)]), decimal=decimal)
    assert outcome.saved == bool(amounts)
    assert [each.amount.amount for each in Payment.objects.order_by("pk")] == list(map(D, amounts or ()))


def test_dollars_by_the_title_stay_dollars_among_the_rejected_rows(rf):
    attempt(f"Νόμισμα: USD\n{PLAIN}\n10/02/2026;78,47;{rf[0]}", good_rows=True, rejects=(rejects := io.BytesIO()))
    assert ("78,47 USD" in attempt(rejects.getvalue()).faults[0], credited()) == (True, [])


def test_a_dated_row_that_passes_for_a_total_is_named(rf):
    assert "78,47 ΥΠΟΛΟΙΠΟ" in take(f"{PLAIN}\n10/02/2026;78,47;ΥΠΟΛΟΙΠΟ").notes[0]


def test_a_sheet_of_payments_is_not_passed_over_for_a_wider_one(rf):
    book = Workbook()
    for table in (f"{PLAIN};Valeur\n10/02/2026;78,47;{rf[0]};10/02/2026", f"{PLAIN}\n10/02/2026;78,47;{rf[1]}"):
        sheet = book.create_sheet()
        for line in table.splitlines():
            sheet.append(line.split(";"))
    book.save(file := io.BytesIO())
    with pytest.raises(Refused, match="πολλά φύλλα"):
        attempt(file.getvalue())


def test_a_batch_without_amounts_keeps_its_references_for_the_clerk(rf):
    take(camt(entry("156.94", tx(rf[0]), tx(rf[1]), id="A1", count=2)))
    assert (waiting(), Payment.objects.get().reference) == ([("batch", "156.94")], " | ".join(rf))


def test_a_zip_of_statements_goes_in_whole_or_not_at_all(rf):
    def packed(**files):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return file.getvalue()

    files = {"a": camt(entry("78.47", tx(rf[0]), id="A1")), "b": f"{PLAIN}\n10/02/2026;78,47;{rf[1]}"}
    assert attempt(packed(**files, c=f"{PLAIN}\n10/02/2026;x;?")).faults[0].startswith("c: Γραμμή 2")
    with pytest.raises(Refused, match=r"^c: .*PDF"):
        attempt(packed(**files, c="%PDF-1.7"))
    assert credited() == []
    take(packed(**files, c=files["a"]))
    assert (credited(), waiting()) == (BOTH, [])


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize(
    "details",
    [
        "<RmtInf><Strd><RfrdDocInf><Nb>{}</Nb></RfrdDocInf></Strd></RmtInf>",
        "<RmtInf><Ustrd>ΡΕΥΜΑ</Ustrd><Strd><AddtlRmtInf>{}</AddtlRmtInf></Strd></RmtInf>",
        "<RmtInf><Ustrd>ΡΕΥΜΑ</Ustrd></RmtInf><AddtlTxInf>{}</AddtlTxInf>",
        "<Refs><EndToEndId>{}</EndToEndId></Refs>",
        "<RmtInf><Ustrd>" + "λ" * 400 + " {}</Ustrd></RmtInf>",
        "<RmtInf><Ustrd>ΕΜΒΑΣΜΑ</Ustrd></RmtInf><AddtlTxInf>700000001</AddtlTxInf>",
        "<RmtInf><Ustrd>ΡΕΥΜΑ, ΑΡ. ΠΑΡΟΧΗΣ: 700000001</Ustrd></RmtInf>",
    ],
)
def test_a_reference_in_any_field(rf, details):
    take(camt(entry("78.47", f"<TxDtls>{details.format(rf[0])}</TxDtls>")))
    assert credited() == ONE


def test_the_payers_name_and_text_are_kept(rf):
    payer = "<RltdPties><Dbtr><Pty><Nm>ΕΛΕΝΗ Δ.</Nm></Pty></Dbtr></RltdPties>"
    take(camt(entry("78.47", tx("ΡΕΥΜΑ", more=payer), more=f"<AddtlNtryInf>{rf[0]}</AddtlNtryInf>")))
    assert (credited(), *Payment.objects.values_list("payer", "reference").get()) == (
        ONE,
        "ΕΛΕΝΗ Δ.",
        f"ΡΕΥΜΑ | {rf[0]}",
    )


@pytest.mark.parametrize(
    "batch",
    [
        lambda a, b: entry("155.94", tx(a, "78.47", fee="0.50"), tx(b, "78.47", fee="0.50")),
        lambda a, b: entry("155.94", tx(a, "78.47"), tx(b, "78.47"), more=euros("Chrgs", "1.00")),
        lambda a, b: entry(
            "155.94",
            tx(a, "78.47"),
            tx(b, "78.47", fee="1.00").replace("<AmtDtls>", '<Amt Ccy="EUR">77.47</Amt><AmtDtls>'),
        ),
    ],
    ids=["on each", "on the entry", "net and gross"],
)
def test_our_banks_fees_are_our_cost(rf, batch):
    take(camt(batch(*rf)))
    posted = {
        name: sum(Entry.objects.filter(account=name).values_list("amount", flat=True)) for name in ("bank", "bank_fees")
    }
    assert (credited(), posted) == (BOTH, {"bank": D("155.94"), "bank_fees": 1})


def test_dollars_that_the_bank_has_changed_count_as_the_euros_booked(rf):
    take(camt(entry("78.47", tx(rf[0], more=f"<AmtDtls>{euros('InstdAmt', '90.00', 'USD')}</AmtDtls>"))))
    assert credited() == ONE


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize(
    "text",
    [
        "{0} {1}",
        "{0}, B-00000002",
        "700000001 700000002",
        "{0} 700000002",
        "παροχή 700000001 και 700000002",
        "παροχές 700000001, 700000002",
        "παροχή 700000001 {0} {1}",
    ],
)
def test_a_transfer_for_two_contracts_is_split_only_if_it_is_what_they_owe(rf, text):
    take(f"{PLAIN}\n09/02/2026;150,00;{text.format(*rf)}")
    assert (credited(), waiting()) == ([], [("several", "150.00")])
    # The statement comes after the next bills.
    bill("2026-03-01")
    take(f"{PLAIN}\n10/02/2026;156,94;{text.format(*rf)}")
    assert credited() == BOTH


def test_a_payment_far_above_the_debt_waits(rf):
    take(f"{PLAIN}\n10/02/2026;7847,00;{rf[0]}")
    assert (credited(), waiting()) == ([], [("large", "7847.00")])


def test_an_export_keeps_what_was_returned_split_or_in_doubt(rf):
    with transaction.atomic():
        take(
            camt(entry("156.94", tx(" ".join(rf)), id="A1"), *[entry("5.00", tx(rf[0]), id="A2", day="2026-02-11")] * 2)
        )
        take(camt(entry("7.00", tx(rf[1]), id="A3"), entry("7.00", tx(rf[1]), id="R1", returned=True), id="S2"))
        before = credited(), waiting()
        exports.export("payments", "csv", file := io.BytesIO(), on("2026-02-28"))
        assert take(file.getvalue()).unchanged == 5
        transaction.set_rollback(True)
    take(file.getvalue())
    assert (credited(), waiting()) == before == ([(1, "5.00", 11), *BOTH], [("repeat", "5.00")])


def test_codes_follow_the_dias_layout_and_printed_ones_still_match(rf):
    assert payment_code("92192", 3015873) == "RF20921928000000003015873"
    Supplier.objects.update(payment_prefix="92192")
    first, second = bill("2026-03-01")
    assert first.payment_code[4:10] == "921928"
    pay(second, "2026-02-10", 1)
    codes = [
        rf[0],
        first.payment_code,
        payment_code("92192", first.contract_id, "0"),
        payment_code("91111", first.contract_id),
    ]
    take("\n".join([PLAIN, *(f"10/02/2026;{n};{code}" for n, code in enumerate(codes, 2))]))
    assert (len(credited()), waiting()) == (4, [("", "5.00")])


@pytest.mark.long
def test_damaged_bank_files_are_refused_or_read_but_never_crash(rf):
    chance = random.Random(9)
    seeds = [path.read_text() for path in sorted(CASES.glob("*.xml"))] + [each.format(*rf) for each in EXPORTS.values()]
    odd = [
        "",
        "-1",
        "0",
        "1e9",
        "NaN",
        "0.001",
        "9" * 30,
        "٣",
        "DBIT",
        "true",
        "2026-13-01",
        "0001-01-01",
        "x" * 300,
        "(" * 9000,
    ]
    saved = 0
    for _try in range(150):
        pieces = re.split(r"(<[^>]*>|[;\n])", chance.choice(seeds))
        for _change in range(chance.randint(1, 3)):
            at = chance.randrange(0, len(pieces), 2)
            pieces[at] = chance.choice([*odd, *chance.choices(pieces[::2], k=5)])
        with suppress(Refused):
            saved += attempt("".join(pieces), good_rows=True, rejects=io.BytesIO()).saved
    assert saved > 50
