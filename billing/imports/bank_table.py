"""A list of payments, or a bank's export as it is downloaded, as payment rows."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import IO, Any

from django.utils.translation import gettext as _

from billing import references
from billing.imports import bank_columns as bank
from billing.models import BankLine
from billing.services.matching import joined
from revma import greek
from revma.tables import values
from revma.tables.headings import plain
from revma.tables.read import Column, Row, Table
from revma.tables.values import BadValue, Cell

_AMOUNTS, _DATES = ("amount", "debit", "credit"), ("value_date", "paid", "date")
_SIGNS = {"+": 1, "-": -1, "−": -1}
_IBAN = re.compile(r"\b(?:GR|CY) ?[0-9]{2}(?:[ \-]?[0-9]){23,24}")
_CURRENCY = re.compile(r"(?:νομισμα|currency)(?: λογαριασμου)?\W{1,5}(\w+)")
_TOTALS = re.compile(
    r"((γενικ|μερικ|νε|αρχικ|τελικ|προηγουμεν|διαθεσιμ|λογιστικ)[οα])*(συνολ[οα]|αθροισμα|υπολοιπο)"
    r"(ημερασ|περιοδου|σελιδασ|κινησεων|χρεωσεων|πιστωσεων|απομεταφορα|εκμεταφορασ|προσμεταφορα|σεμεταφορα|εναρξησ|ληξησ)?"
    r"|(απο|εκ|σε|εισ)μεταφορασ?|(grand|sub)?totals?|(opening|closing)balance"
)


class BankTable(Table):
    """Money in becomes rows. Money out, totals and titles are left out, and counted in the notes."""

    def __init__(self, file: IO[bytes], decimal: str | None = None) -> None:
        super().__init__(file, bank.COLUMNS, bank.IGNORED, decimal)
        self._keys = {column.key for column in self._columns.values()}
        self._own_list = "transaction_id" in self._keys and self._keys.isdisjoint(
            ("debit", "credit", "direction", "balance")
        )
        self._skipped: Counter[str] = Counter()
        self._account = self._currency = ""
        for title in self.titles:
            self._read_title(title)

    def batches(self) -> Iterator[list[Row]]:
        yield from super().batches()
        self.notes += [f"{reason}: {count}" for reason, count in self._skipped.items()]

    def heading(self, key: str) -> str:
        stand_ins = {"date": _DATES, "amount": ("amount", "credit")}.get(key, ())
        return super().heading(next((each for each in stand_ins if each in self._keys), key))

    def _missing(self, headings: list[Cell]) -> list[Column]:
        keys = {column.key for cell in headings if (column := self._known.get(plain(cell)))}
        needs = (
            (bank.DATE, _DATES),
            (bank.AMOUNT, ("amount", "credit")),
            (bank.REFERENCE, ("reference", "code", "supply_number")),
        )
        return [column for column, any_of in needs if keys.isdisjoint(any_of)]

    def _matters(self, column: Column) -> bool:
        return column.key in bank.DECISIVE

    def _cells(self, cells: list[Cell], keys: tuple[str, ...]) -> list[Cell]:
        return [
            cells[at] for at, c in self._columns.items() if c.key in keys and at < len(cells) and cells[at] is not None
        ]

    def _is_data(self, cells: list[Cell]) -> bool:
        dated = any(_reads(values.day, cell) for cell in self._cells(cells, _DATES))
        named = any(re.search("[0-9]", str(cell)) for cell in self._cells(cells, ("transaction_id", "bank_id")))
        words = [plain(cell) for cell in cells if isinstance(cell, str)]
        if dated:
            return named or not any(_TOTALS.fullmatch(word) for word in words)
        if any(_TOTALS.match(word) for word in words):
            return any(references.written_codes(str(cell)) for cell in cells)
        # Otherwise a line of text, such as the time of the download, has neither a date nor an amount.
        filled = sum(cell is not None for cell in cells)
        if self._cells(cells, _AMOUNTS):
            return filled > 1 or _reads(values.number, self._cells(cells, _AMOUNTS)[0], ",")
        return filled > 2 or any(references.written_codes(str(cell)) or str(cell).count(";") > 2 for cell in cells)

    def _read_title(self, cells: list[Cell]) -> None:
        """Titles, also those between two accounts' rows, may name the account and its currency."""
        title = " ".join(str(cell)[:300] for cell in cells if cell is not None)
        if iban := _IBAN.search(title):
            self._account = re.sub(r"[ \-]", "", iban[0])
        words = set(re.findall(r"\w+", greek.fold(title)))
        if stated := _CURRENCY.search(greek.fold(title)):
            self._currency = stated[1]
        elif named := words & (bank.OTHER_CURRENCIES | {"eur"}):
            self._currency = min(named, key=lambda each: each == "eur")

    def _row(self, number: int, cells: list[Cell]) -> Row | None:
        if not self._is_data(cells):
            self._read_title(cells)
            return self._skip(_("Γραμμές συνόλων, υπολοίπων και τίτλων, που παραλείφθηκαν"))
        row = super()._row(number, cells)
        assert row
        if row.faults:
            return row
        given, amount = row.values, self._signed(row)
        said = joined([*given.get("code", ()), *given.get("reference", ())])
        status = plain(given.get("status"))
        if status in bank.NOT_DONE:
            return self._skip(_("Κινήσεις που δεν έχουν οριστικοποιηθεί και παραλείφθηκαν"))
        if not row.faults and amount <= 0 and not self._own_list:
            if amount and references.find_code(said):
                message = _("Γραμμή %(row)s: η χρέωση %(amount)s («%(text)s») παραλείφθηκε. Αν είναι πληρωμή πελάτη "
                            "που επιστράφηκε, σημειώστε το στην πληρωμή.")  # fmt: skip
                self.notes.append(message % {"row": number, "amount": greek.euros(-amount), "text": said[:100]})
            return self._skip(
                _("Χρεώσεις του λογαριασμού, που παραλείφθηκαν")
                if amount
                else _("Κινήσεις με μηδενικό ποσό, που παραλείφθηκαν")
            )
        if status and status not in bank.DONE:
            row.fault("status", _("Η κατάσταση «%s» δεν λέει ότι η πληρωμή ολοκληρώθηκε.") % given["status"])
        self._check_meaning(row)
        row.values = self._payment(row, amount, said)
        return row

    def _skip(self, reason: str) -> Row | None:
        self._skipped[reason] += 1
        return None

    def _signed(self, row: Row) -> Decimal:
        """Positive for money in."""
        given, nothing = row.values, Decimal(0)
        debit, credit, amount = (given.get(key, nothing) for key in ("debit", "credit", "amount"))
        if not any(key in given for key in _AMOUNTS):
            row.fault("amount", _("Η τιμή λείπει."))
        elif debit and credit:
            row.fault("credit", _("Η γραμμή έχει και χρέωση και πίστωση."))
        elif credit < 0:
            row.fault("credit", _("Η πίστωση είναι αρνητική. Αν είναι αντιλογισμός, σημειώστε τον στην πληρωμή."))
        elif "credit" in self._keys and amount and abs(amount) != abs(debit or credit):
            row.fault("amount", _("Το ποσό δεν συμφωνεί με τις στήλες χρέωσης και πίστωσης."))
        amount = -abs(debit) or credit or amount
        if "direction" not in self._keys or not amount:
            return amount
        word = given.get("direction", "")
        sign = _SIGNS.get(word) or (plain(word) in bank.MONEY_IN) - (plain(word) in bank.MONEY_OUT)
        if not sign:
            row.fault("direction", _("Το «%s» δεν λέει αν είναι πίστωση (Π) ή χρέωση (Χ).") % word)
        elif (sign > 0 and amount < 0) or (sign < 0 and credit):
            row.fault("direction", _("Το «%s» δεν συμφωνεί με το ποσό της γραμμής.") % word)
        return sign * abs(amount)

    def _check_meaning(self, row: Row) -> None:
        """Of a row that would count as euros paid in."""
        for currency in row.values.get("currency") or filter(None, [self._currency]):
            if currency != "€" and plain(currency) not in bank.EURO:
                row.fault("currency", _("Το ποσό είναι σε %s, όχι σε ευρώ.") % currency.upper())
        against = bank.OTHER_CURRENCIES | bank.NOT_DONE | bank.TAKEN_BACK
        against |= bank.MONEY_OUT if self._keys.isdisjoint(("direction", "credit")) else set()
        for position, (heading, cell) in enumerate(zip(self.headings, row.cells, strict=False)):
            if position not in self._columns and (plain(cell) in against or cell in ("$", "£")):
                message = _("Η στήλη «%(heading)s» γράφει «%(cell)s», άρα η γραμμή ίσως δεν είναι είσπραξη σε ευρώ.")
                row.fault("", message % {"heading": heading or position + 1, "cell": cell})

    def _payment(self, row: Row, amount: Decimal, said: str) -> dict[str, Any]:
        given = row.values
        days = [*(given[key] for key in _DATES[:2] if key in given), *given.get("date", ())]
        if not days:
            row.fault("date", _("Η τιμή λείπει."))
        if self._own_list and "transaction_id" not in given:
            row.fault("transaction_id", _("Η τιμή λείπει."))
        ids = [
            *(given[key] for key in ("transaction_id", "bank_id") if key in given),
            *given.get("bank_entry", ()),
            "",
            "",
        ]
        return {key: given[key] for key in ("supply_number", "bounced", "doubt", "payer_account") if key in given} | {
            "transaction_id": ids[0],
            "date": days[0] if days else None,
            "booked": days[-1] if days else None,
            "amount": amount,
            "reference": said,
            "channel": BankLine.Channel.LIST if self._own_list else BankLine.Channel.EXPORT,
            "account": given.get("account", self._account).replace(" ", ""),
            "bank_id": ids[0],
            "bank_entry": ids[1],
            "payer": joined(given.get("payer", ())),
            "balance": re.sub("[^0-9]", "", "".join(given.get("balance", ()))).strip("0"),
        }


def _reads(read: Any, *arguments: Any) -> bool:
    with suppress(BadValue):
        read(*arguments)
        return True
    return False
