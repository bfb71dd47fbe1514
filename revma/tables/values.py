"""One cell to one value. Each function raises `BadValue` with the cause."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from revma import greek

Cell = str | Decimal | date | bool | None
YEARS = range(1990, 2100)
ATHENS = ZoneInfo("Europe/Athens")
# Stands for a formula with no stored result. As plain text it stays itself in a rejects file, and is refused again.
UNCALCULATED = "#NO_RESULT!"
# In characters, without padding. Patterns are only tried on what is this short.
LONGEST_VALUE, LONGEST_TEXT = 100, 5000


class BadValue(ValueError):
    pass


def _written(cell: Cell, longest: int = LONGEST_VALUE) -> str:
    """The cell as text with single spaces. Every reader of text starts here."""
    if cell == UNCALCULATED:
        raise BadValue(
            _(
                "Το κελί έχει τύπο χωρίς αποθηκευμένο αποτέλεσμα. Ανοίξτε το αρχείο στο Excel και αποθηκεύστε το "
                "ξανά, ή γράψτε την τιμή στη θέση του τύπου."
            )
        )
    if len(text := " ".join(str(cell).split())) > longest:
        raise BadValue(_("Το «%(start)s…» ξεπερνά τους %(most)s χαρακτήρες.") % {"start": text[:20], "most": longest})
    return text


_NOISE = re.compile(r"[\s'’]|€|\b(?:eur|euro|ευρώ)\b|(?:kwh|kw|kva)$", re.IGNORECASE)
_GROUPED_BY_SPACES = re.compile(r"[^0-9]*[0-9]{1,3}([\s'’][0-9]{3})+([.,][0-9]+)?[^0-9]*")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SHAPES = {
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]+)?"),
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]+)?"),
}


def _unsigned(text: str) -> tuple[str, str]:
    digits = _NOISE.sub("", text).replace("−", "-")
    if re.search(r"[0-9][\s'’]+[0-9]", text) and not _GROUPED_BY_SPACES.fullmatch(text):
        return "", ""
    if found := re.fullmatch(r"-(.+)|(.+)-|\((.+)\)", digits):
        return "-", found[1] or found[2] or found[3]
    return "", digits.removeprefix("+")


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number proves its author uses, if it proves any."""
    if text.isdigit() or len(text := " ".join(text.split())) > LONGEST_VALUE:
        return None
    digits = _unsigned(text)[1]
    marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(digits)]
    return marks[0] if len(marks) == 1 else None


def number(cell: Cell, mark: str | None = None) -> Decimal:
    """`mark` settles `11.150` and `11,150`, which are refused without it."""
    value = _parse_number(_written(cell), mark) if isinstance(cell, str) else cell
    if not isinstance(value, Decimal) or not value.is_finite():
        raise BadValue(_("Το «%s» δεν είναι αριθμός.") % cell)
    if value and value.adjusted() >= 15:
        raise BadValue(_("Το «%s» είναι υπερβολικά μεγάλος αριθμός.") % cell)
    return value


def _parse_number(cell: str, mark: str | None) -> Decimal:
    if cell.isascii() and cell.isdigit():
        return Decimal(cell)
    # A spreadsheet writes 0.00007 so. A positive exponent stays refused: it has lost digits.
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[Ee]-0?[0-9]", cell):
        return Decimal(cell.replace(",", ".")).normalize()
    sign, digits = _unsigned(cell)
    if not _AMBIGUOUS.fullmatch(digits):
        mark = next((each for each, shape in _SHAPES.items() if digits and shape.fullmatch(digits)), None)
        if not mark:
            raise BadValue(_("Το «%s» δεν είναι αριθμός.") % cell)
    elif not mark:
        units, rest = re.split("[.,]", digits)
        message = _(
            "Το «%(text)s» είναι αμφίσημο: χιλιάδες ή δεκαδικά; Για χιλιάδες γράψτε %(whole)s, για δεκαδικά "
            "%(decimal)s."
        )
        raise BadValue(message % {"text": cell, "whole": units + rest, "decimal": f"{units},{rest}0"})
    units, _mark, decimals = digits.partition(mark)
    decimals = decimals.rstrip("0")
    return Decimal(f"{sign}{re.sub('[.,]', '', units) or 0}{'.' if decimals else ''}{decimals}")


def integer(cell: Cell, mark: str | None = None) -> int:
    if (value := number(cell, mark)) != int(value):
        raise BadValue(_("Το «%s» δεν είναι ακέραιος.") % cell)
    return int(value)


_ENGLISH = "january february march april may june july august september october november december".split()  # noqa: SIM905
_GENITIVE = [greek.fold(name)[:-1] + "υ" for name in greek.MONTHS]
_MONTH_NAMES = [(greek.fold(name), *others) for name, *others in zip(greek.MONTHS, _GENITIVE, _ENGLISH, strict=True)]
_TIME = re.compile(
    r"[t ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?(am|pm|π\.?μ\.?|μ\.?μ\.?)?(?P<zone>z|[+-][0-9:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|δευ|τρι|τετ|πεμ|παρ|σαβ|κυρ)[^\W\d]*\.?,? ")
_EXCEL_EPOCH = date(1899, 12, 30)


def _date_parts(text: str) -> list[str]:
    plain = _WEEKDAY.sub("", _TIME.sub("", greek.fold(text)))
    return [part for part in re.split(r"[\s./,\-–]+", re.sub(r"(?<=[0-9])(st|nd|rd|th|ησ?)\b", "", plain)) if part]


def _is_digits(part: str) -> bool:
    return part.isascii() and part.isdigit()


def _whole(part: str) -> int:
    """`int` alone would take `1_0`, `+1` and other scripts' digits."""
    if not _is_digits(part):
        raise ValueError(part)
    return int(part)


def _month_number(part: str) -> int:
    if _is_digits(part):
        return int(part)
    found = [n for n, names in enumerate(_MONTH_NAMES, 1) if len(part) >= 3 and any(x.startswith(part) for x in names)]
    return found[0] if len(found) == 1 else 0


def _year(part: str) -> int:
    return _whole(part) + (2000 if len(part) == 2 else 0)


def is_month_first(text: str) -> bool:
    """Whether this can only be a date written the American way."""
    found = re.match(r"([0-9]{1,2})[./-]([0-9]{1,2})[./-][0-9]{2}", text)
    return bool(found and int(found[1]) <= 12 < int(found[2]) <= 31)


def day(cell: Cell, distrust_order: bool = False) -> date:
    """Day first, or year first with four digits. `distrust_order` refuses `01/02/2025`, which reads both ways."""
    value = _day(cell, distrust_order)
    if value.year not in YEARS:
        raise BadValue(_("Το «%s» δεν είναι ημερομηνία από το 1990 έως το 2099.") % cell)
    return value


def _day(cell: Cell, distrust_order: bool) -> date:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    return _written_day(_written(cell), distrust_order)


# A file repeats the same few dates.
@lru_cache(maxsize=1024)
def _written_day(text: str, distrust_order: bool) -> date:
    try:
        # XML Schema lets a date carry an offset. It names no instant, so the day is the one written.
        if found := re.fullmatch(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(Z|[+-](0[0-9]|1[0-4]):?[0-5][0-9])", text):
            return date.fromisoformat(found[1])
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-9]{2}", text):
            return date.fromisoformat(text)
        if re.fullmatch(r"[0-9]{8}", text):
            return date(int(text[4:]), int(text[2:4]), int(text[:2]))
        if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
            return _EXCEL_EPOCH + timedelta(int(text[:5]))
        if (time := _TIME.search(text.lower())) and time["zone"]:
            return datetime.fromisoformat(text).astimezone(ATHENS).date()
        first, second, third = _date_parts(text)
        if len(first) == 4 and first.isdigit():
            return date(_whole(first), _month_number(second), _whole(third))
        if not first.isdigit():
            first, second = second, first
        value = date(_year(third), _month_number(second), _whole(first))
    except (ValueError, OverflowError):
        raise BadValue(_("Το «%s» δεν είναι ημερομηνία της μορφής ημέρα/μήνας/έτος.") % text) from None
    if distrust_order and second.isdigit() and value.month != value.day <= 12:
        raise BadValue(_("Το «%s» είναι αμφίσημο: άλλες ημερομηνίες του αρχείου έχουν πρώτα τον μήνα.") % text)
    return value


def month(cell: Cell, distrust_order: bool = False) -> date:
    """The month's first day. A spreadsheet turns `2025-03` into that day, so it is taken too."""
    parts = _date_parts(_written(cell)) if isinstance(cell, str) else []
    if len(parts) == 2:
        name, year = reversed(parts) if len(parts[0]) == 4 and parts[0].isdigit() else parts
        if (
            _is_digits(year)
            and (len(year) == 4 or not name.isdigit())
            and _year(year) in YEARS
            and 0 < _month_number(name) <= 12
        ):
            return date(_year(year), _month_number(name), 1)
    elif (value := day(cell, distrust_order)).day == 1:
        return value
    raise BadValue(_("Το «%s» δεν είναι μήνας, όπως 2025-03.") % cell)


_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x", "ναι", "αληθεσ", "nai"), True)
_FLAGS |= dict.fromkeys(("no", "false", "0", "οχι", "ψευδεσ", "oxi"), False)


def flag(cell: Cell) -> bool:
    try:
        return _FLAGS[greek.fold(_written(cell))]
    except KeyError:
        raise BadValue(_("Το «%s» δεν είναι ναι (yes) ή όχι (no).") % cell) from None


_DAMAGED = re.compile(
    r"[0-9][.,][0-9]+E\+[0-9]+|Err:5[0-9]{2}|#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|#+)"
    r"|#(Δ/Υ|ΟΝΟΜΑ\?|(ΑΝΑΦ|ΤΙΜΗ|ΔΙΑΙΡ\.?/0|ΑΡΙΘ)!)"
)


def text(cell: Cell) -> str:
    if isinstance(cell, date | bool):
        raise BadValue(_("Το κελί έχει γίνει ημερομηνία ή λογική τιμή (%s), ενώ αναμένεται κείμενο.") % cell)
    if isinstance(cell, Decimal):
        if not cell.is_finite():
            raise BadValue(_("Το «%s» είναι τιμή που αλλοίωσε το Excel.") % cell)
        if cell and cell.adjusted() >= 15:
            raise BadValue(
                _("Το Excel κρατά μόνο 15 ψηφία ενός αριθμού (%s). Μορφοποιήστε τη στήλη ως κείμενο.") % cell
            )
        return f"{cell:f}"
    value = unicodedata.normalize("NFC", _written(cell or "", LONGEST_TEXT))
    if _DAMAGED.fullmatch(value):
        raise BadValue(_("Το «%s» είναι τιμή που αλλοίωσε το Excel.") % value)
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffd]", value):
        raise BadValue(_("Το κελί περιέχει χαρακτήρες ελέγχου ή αλλοιωμένους."))
    return value
