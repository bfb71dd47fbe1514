"""Bank statements (camt.053) and notifications (camt.054), of any version, as payment rows."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import IO
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from django.utils.translation import gettext as _

from revma.errors import Refused
from revma.tables import values
from revma.tables.read import BATCH, Row
from revma.tables.sources import check_size
from revma.tables.values import BadValue, Cell

# Elements held in memory at once. A transaction has a few hundred.
MOST_OPEN_ELEMENTS = 100_000
RETURN_CODES = ("RRTN", "UPDD", "UPCQ")


def is_xml(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


@dataclass(slots=True)
class Transaction:
    id: str = ""
    end_to_end_id: str = ""
    amount: str = ""
    currency: str = ""
    direction: str = ""
    reference: str = ""
    payer: str = ""
    returned: bool = False


class Statement:
    """Only booked entries count. Credits are payments, and reversed credits are bounces; other debits are ours."""

    headings: list[Cell] = ["transaction_id", "date", "amount", "reference"]

    def __init__(self, file: IO[bytes]) -> None:
        check_size(file)
        self._file = file
        self._skipped: Counter[str] = Counter()
        self._seen: Counter[str] = Counter()
        self.count = 0

    @property
    def notes(self) -> list[str]:
        return [f"{reason}: {count}" for reason, count in self._skipped.items()]

    def heading(self, key: str) -> str:
        return key

    def batches(self) -> Iterator[list[Row]]:
        rows = self._rows()
        while batch := list(islice(rows, BATCH)):
            yield batch

    def _rows(self) -> Iterator[Row]:
        try:
            for number, (account, entry, transactions) in enumerate(self._entries(), 1):
                yield from self._entry_rows(number, account, entry, transactions)
        except DefusedXmlException as error:
            raise Refused(_("Το XML περιέχει DTD ή οντότητες, που δεν επιτρέπονται.")) from error
        except (ParseError, ValueError, LookupError) as error:
            raise Refused(_("Το αρχείο δεν είναι έγκυρο XML: %s") % error) from error

    def _entries(self) -> Iterator[tuple[str, Element, list[Transaction]]]:
        path: list[Element] = []
        counts: list[int] = []
        account, transactions, held = "", [], 0
        for event, element in iterparse(self._file, ("start", "end"), forbid_dtd=True):
            if event == "start":
                if not path and not re.search(r"camt\.05[34]\.", element.tag):
                    raise Refused(_("Το XML δεν είναι camt.053 ή camt.054."))
                path.append(element)
                counts.append(held)
                if (held := held + 1) > MOST_OPEN_ELEMENTS:
                    raise Refused(_("Το XML ξεπερνά το όριο στοιχείων μιας κίνησης."))
                continue
            path.pop()
            before = counts.pop()
            element.tag = element.tag.rpartition("}")[2]
            if element.tag == "Acct":
                account = _text(element, "Id/IBAN", "Id/Othr/Id")
            elif element.tag == "TxDtls":
                transactions.append(_transaction(element))
            elif element.tag == "Ntry":
                yield account, element, transactions
                transactions = []
            if element.tag in ("TxDtls", "Ntry", "Stmt", "Ntfctn"):
                path[-1].remove(element)
                held = before

    def _entry_rows(self, number: int, account: str, entry: Element, transactions: list[Transaction]) -> Iterator[Row]:
        if _text(entry, "Sts/Cd", "Sts") != "BOOK":
            self._skipped[_("Κινήσεις που δεν έχουν οριστικοποιηθεί και παραλείφθηκαν")] += 1
            return
        if not transactions and _text(entry, "NtryDtls/Btch/NbOfTxs") not in ("", "1"):
            self._skipped[_("Δέσμες χωρίς ανάλυση που παραλείφθηκαν (εισαγάγετε το camt.054 τους)")] += 1
            return
        direction, (amount, currency) = _text(entry, "CdtDbtInd"), _amount(entry, "Amt")
        reversal = (
            _text(entry, "RvslInd") in ("true", "1") or _text(entry, "BkTxCd/Domn/Fmly/SubFmlyCd") in RETURN_CODES
        )
        whole = len(transactions) < 2
        if whole:
            transactions = transactions or [Transaction()]
            only = transactions[0]
            only.amount, only.currency, only.direction = amount, currency, direction
            only.reference = only.reference or _text(entry, "AddtlNtryInf")
        reference, adds_up = _text(entry, "AcctSvcrRef"), whole or _adds_up(amount, direction, transactions)
        day = _text(entry, "ValDt/Dt", "ValDt/DtTm", "BookgDt/Dt", "BookgDt/DtTm")
        for position, each in enumerate(transactions, 1):
            # A batch that left the account is ours, whatever its parts say.
            debit = "DBIT" in (direction, each.direction)
            if debit != (reversal or each.returned):
                self._skipped[_("Χρεώσεις του λογαριασμού και επιστροφές τους, που παραλείφθηκαν")] += 1
                continue
            own_id = each.id or (reference and (reference if whole else f"{reference}/{position}"))
            row = _row(number, own_id or self._made_id(account, day, each, debit), day, each, debit)
            row.values |= {"bank_entry": reference, "whole_entry": whole, "reversal": debit}
            if not adds_up:
                row.fault("amount", _("Οι συναλλαγές της δέσμης δεν αθροίζουν στο ποσό της (%s).") % amount)
            self.count += 1
            yield row

    def _made_id(self, account: str, day: str, each: Transaction, debit: bool) -> str:
        """For a bank that gives no reference: the same facts give the same id, and twins are numbered."""
        facts = "|".join((account, day[:10], each.amount, each.reference, each.payer, each.end_to_end_id, str(debit)))
        digest = hashlib.sha256(facts.encode()).hexdigest()[:24]
        self._seen[digest] += 1
        return f"camt-{digest}-{self._seen[digest]}"


def _row(number: int, transaction_id: str, day: str, each: Transaction, reversal: bool) -> Row:
    # The cells go to the file of rejected rows, where a reversal or another currency must not pass for a payment.
    shown = ("-" if reversal else "") + each.amount + ("" if each.currency == "EUR" else f" ({each.currency})")
    row = Row(number, [transaction_id, day, shown, each.reference])
    row.values = {
        "transaction_id": transaction_id,
        "reference": each.reference[:300],
        "end_to_end_id": each.end_to_end_id,
    }
    for key, read in (("date", lambda: values.day(day)), ("amount", lambda: values.number(each.amount, "."))):
        try:
            row.values[key] = read()
        except BadValue as error:
            row.fault(key, str(error))
    if each.currency != "EUR":
        row.fault("amount", _("Το ποσό είναι σε %s, όχι σε ευρώ.") % each.currency)
    return row


def _adds_up(amount: str, direction: str, transactions: list[Transaction]) -> bool:
    try:
        signed = (Decimal(each.amount) * (1 if each.direction in ("", direction) else -1) for each in transactions)
        return sum(signed) == Decimal(amount)
    except ArithmeticError:
        return False


def _transaction(details: Element) -> Transaction:
    amount, currency = _amount(details, "Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
    texts = (*details.findall("RmtInf/Strd/CdtrRefInf/Ref"), *details.findall("RmtInf/Ustrd"))
    references = [" ".join(each.text.split()) for each in texts if each.text]
    return Transaction(
        id=_text(details, "Refs/AcctSvcrRef", "Refs/UETR"),
        end_to_end_id=_text(details, "Refs/EndToEndId").removeprefix("NOTPROVIDED"),
        amount=amount,
        currency=currency,
        direction=_text(details, "CdtDbtInd"),
        reference=" ".join(references),
        payer=_text(details, "RltdPties/DbtrAcct/Id/IBAN"),
        returned=details.find("RtrInf") is not None,
    )


def _text(element: Element, *paths: str) -> str:
    return next((text for path in paths if (text := element.findtext(path, "").strip())), "")


def _amount(element: Element, *paths: str) -> tuple[str, str]:
    found = next((each for path in paths if (each := element.find(path)) is not None), None)
    return ("", "") if found is None else ((found.text or "").strip(), found.get("Ccy", ""))
