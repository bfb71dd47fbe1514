"""Made-up bank files, and what they leave in the books."""

import io
from pathlib import Path

from billing.imports.run import import_file
from billing.models import Payment
from tests.desk import on

CASES = Path(__file__).parents[1] / "cases/files"
ACCOUNT, OTHER_ACCOUNT = "GR0000000000000000000000001", "GR0000000000000000000000002"


def euros(tag, amount, currency="EUR"):
    return f'<{tag}><Amt Ccy="{currency}">{amount}</Amt></{tag}>'


def tx(text="", amount=None, *, id="", end_to_end="", fee=None, more=""):
    refs = f"<Refs><AcctSvcrRef>{id}</AcctSvcrRef><EndToEndId>{end_to_end}</EndToEndId></Refs>"
    sent = f"<AmtDtls>{euros('TxAmt', amount)}</AmtDtls>" if amount else ""
    return (
        f"<TxDtls>{refs}{sent}{euros('Chrgs', fee) if fee else ''}<RmtInf><Ustrd>{text}</Ustrd></RmtInf>{more}</TxDtls>"
    )


def entry(amount, *details, id="", day="2026-02-10", count=None, returned=False, more=""):
    batch = f"<Btch><NbOfTxs>{count}</NbOfTxs></Btch>" if count else ""
    way = "<CdtDbtInd>DBIT</CdtDbtInd><RvslInd>true</RvslInd>" if returned else "<CdtDbtInd>CRDT</CdtDbtInd>"
    return (
        f'<Ntry><Amt Ccy="EUR">{amount}</Amt>{way}<Sts>BOOK</Sts><BookgDt><Dt>{day}</Dt></BookgDt>'
        f"<ValDt><Dt>{day}</Dt></ValDt><AcctSvcrRef>{id}</AcctSvcrRef>{more}"
        f"<NtryDtls>{batch}{''.join(details)}</NtryDtls></Ntry>"
    )


def camt(*entries, kind="053", id="S1", account=ACCOUNT):
    outer, inner = ("BkToCstmrStmt", "Stmt") if kind == "053" else ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    return (
        f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{kind}.001.02"><{outer}>'
        f"<GrpHdr><MsgId>M-{id}</MsgId></GrpHdr><{inner}><Id>{id}</Id><Acct><Id><IBAN>{account}</IBAN></Id></Acct>"
        f"{''.join(entries)}</{inner}></{outer}></Document>"
    )


def advice(*entries, id="N1", **options):
    return camt(*entries, kind="054", id=id, **options)


def attempt(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return import_file("payments", io.BytesIO(content), on("2026-02-28"), allow_future=False, **options)


def take(*contents, **options):
    for content in contents:
        outcome = attempt(content, **options)
        assert outcome.faults == []
    return outcome


def credited():
    """The supply's last digit, the amount and the day of February of each payment that counts."""
    standing = Payment.objects.filter(bounced=None).exclude(contract=None)
    return sorted((int(each.contract.supply.number[-1]), str(each.amount.amount), each.date.day) for each in standing)


def waiting():
    return sorted((each.doubt, str(each.amount.amount)) for each in Payment.objects.filter(contract=None, bounced=None))
