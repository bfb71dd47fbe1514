import io

import pytest

from billing.imports.run import import_file
from billing.models import Payment
from revma.errors import Refused
from tests.desk import D, balance, bill, books_agree, on, sign

pytestmark = pytest.mark.django_db


def transaction(reference, amount=None, refs=""):
    given = f'<Amt Ccy="EUR">{amount}</Amt>' if amount else ""
    remittance = f"<RmtInf><Strd><CdtrRefInf><Ref>{reference}</Ref></CdtrRefInf></Strd></RmtInf>"
    return f"<TxDtls><Refs>{refs}</Refs>{given}{remittance}</TxDtls>"


def entry(amount, details="", *, id="", direction="CRDT", status="BOOK", reversal=False, currency="EUR"):
    return (
        f'<Ntry><Amt Ccy="{currency}">{amount}</Amt><CdtDbtInd>{direction}</CdtDbtInd>'
        f"<RvslInd>{str(reversal).lower()}</RvslInd><Sts><Cd>{status}</Cd></Sts><BookgDt><Dt>2025-02-12</Dt></BookgDt>"
        f"<ValDt><Dt>2025-02-10</Dt></ValDt><AcctSvcrRef>{id}</AcctSvcrRef><NtryDtls>{details}</NtryDtls></Ntry>"
    )


def take(*entries, kind="053", prologue="", **options):
    outer, inner = ("BkToCstmrStmt", "Stmt") if kind == "053" else ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    body = f"<{outer}><{inner}><Acct><Id><IBAN>GR00</IBAN></Id></Acct>{''.join(entries)}</{inner}></{outer}>"
    xml = f'{prologue}<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{kind}.001.08">{body}</Document>'
    return import_file("payments", io.BytesIO(xml.encode()), on("2025-02-12"), **options)


@pytest.fixture
def codes():
    sign(), sign()
    return [each.payment_code for each in bill("2025-02-01")]


def test_a_batch_is_split_and_debits_and_pending_entries_are_left(codes):
    batch = entry("30.00", transaction(codes[0], "10.00") + transaction(codes[1], "20.00"), id="B1")
    others = entry("5.00", id="D1", direction="DBIT"), entry("7.00", transaction(codes[0]), status="PDNG")
    outcome = take(batch, *others)
    assert [(each.amount.amount, each.date, bool(each.contract)) for each in Payment.objects.order_by("pk")] == [
        (10, on("2025-02-10"), True),
        (20, on("2025-02-10"), True),
    ]
    assert len(outcome.notes) == 2


def test_a_statement_and_its_notification_count_once(codes):
    take(entry("30.00", transaction(codes[0], "10.00") + transaction(codes[1], "20.00"), id="B1"), kind="054")
    take(entry("4.00", transaction(codes[0], refs="<AcctSvcrRef>T7</AcctSvcrRef>"), id="S1"), kind="054")
    assert (
        take(
            entry("30.00", id="B1"), entry("4.00", id="S1"), entry("9.00", "<Btch><NbOfTxs>3</NbOfTxs></Btch>", id="B2")
        ).added
        == 0
    )


def test_twins_without_a_bank_reference_are_two_payments_once(codes):
    twins = [entry("10.00", transaction(codes[0]))] * 2
    assert (take(*twins).added, take(*twins).added) == (2, 0)


def test_rejected_reversals_and_dollars_do_not_come_back_as_payments(codes):
    rejects = io.BytesIO()
    reversal = entry("40.00", transaction(codes[0]), id="R", direction="DBIT", reversal=True)
    take(reversal, entry("9.00", transaction(codes[0]), id="U", currency="USD"), good_rows=True, rejects=rejects)
    again = import_file("payments", io.BytesIO(rejects.getvalue()), on("2025-02-12"), good_rows=True)
    assert (again.rejected, Payment.objects.count()) == (2, 0)


def test_a_reversal_bounces_its_payment_once(codes):
    take(*(entry("10.00", transaction(codes[0], refs=f"<EndToEndId>{id}</EndToEndId>"), id=id) for id in "AB"))
    owed = balance(Payment.objects.first().contract)
    unclear = entry("10.00", transaction(codes[0]), id="R0", direction="DBIT", reversal=True)
    assert "αντιλογισμός" in take(unclear).faults[0]
    reversal = entry(
        "10.00", transaction("", refs="<EndToEndId>B</EndToEndId>"), id="R1", direction="DBIT", reversal=True
    )
    assert (take(reversal).added, take(reversal).added) == (1, 0)
    assert balance(Payment.objects.exclude(bounced=None).get(transaction_id="B").contract) == owed + 10
    books_agree()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (entry("1.00", currency="SEK"), "SEK"),
        (entry("9.00", transaction("", "1.00") + transaction("", "2.00")), "αθροίζουν"),
    ],
)
def test_a_doubtful_entry_stops_the_file(bad, cause):
    assert cause in take(entry("5.00", id="fine"), bad).faults[0]
    assert not Payment.objects.exists()


@pytest.mark.parametrize(
    ("entries", "options", "cause"),
    [
        ("&b;", {"prologue": '<!DOCTYPE d [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'}, "DTD"),
        ("<a/>" * 100_001, {}, "όριο"),
        ("<Ntry>", {}, "έγκυρο XML"),
        ("", {"kind": "052"}, "camt"),
    ],
    ids=["entities", "endless", "broken", "other"],
)
def test_other_xml_is_refused(entries, options, cause):
    with pytest.raises(Refused, match=cause):
        take(entries, **options)


@pytest.mark.parametrize(
    ("name", "amounts"),
    [
        ("053.v2.minimal", ["8.85"]),
        ("053.v2.multi.statement", ["8.85"]),
        ("053.v8", ["8.85"]),
        ("054.v2", []),
        ("054.v8", []),
    ],
)
def test_the_public_samples(shared, name, amounts):
    for _again in range(2):
        with (shared / f"samples/camt/camt{name}.xml").open("rb") as file:
            assert import_file("payments", file, on("2025-02-12")).faults == []
    assert [each.amount.amount for each in Payment.objects.filter(contract=None)] == [D(each) for each in amounts]
