"""RF payment codes (ISO 11649) and bill numbers. A contract keeps one code, so it also serves a standing order.

DIAS lays a code out as RF, two check digits, the organisation's five digits, one digit of usage and fifteen of ours.
"""

import re

from stdnum import iso11649
from stdnum.iso7064 import mod_97_10

# Any amount, by transfer or direct debit. A usage of 0 to 7 is a checksum of the one amount that banks then accept.
ANY_AMOUNT = "8"
_LATIN = str.maketrans("Β", "B")
_CODE = re.compile(r"RF(?:[\s\-]{0,3}[0-9]){23}")
_NUMBER = re.compile(r"\b([BCD])[-– ]?([0-9]{8})\b")


def payment_code(prefix: str, contract_id: int, usage: str = ANY_AMOUNT) -> str:
    body = f"{prefix}{usage}{contract_id:015}"
    return f"RF{mod_97_10.calc_check_digits(body + 'RF')}{body}"


def is_own(code: str, prefix: str) -> bool:
    """Of a valid code. Older bills and standing orders carry usage 0."""
    return code[4:-15] in (f"{prefix}{ANY_AMOUNT}", f"{prefix}0")


def written_codes(text: str) -> list[str]:
    """All that has the shape of a code, mistyped or not."""
    return [re.sub(r"[\s\-]", "", found) for found in _CODE.findall(text.upper())]


def find_codes(text: str) -> dict[str, int]:
    """The valid codes in the text, each with the contract that it names."""
    return {code: int(code[-15:]) for code in written_codes(text) if iso11649.is_valid(code)}


def find_code(text: str) -> tuple[str, int] | None:
    return next(iter(find_codes(text).items()), None)


def invoice_number(series: str, sequence: int) -> str:
    return f"{series}-{sequence:08}"


def find_invoice_numbers(text: str) -> list[str]:
    return [invoice_number(series, int(digits)) for series, digits in _NUMBER.findall(text.upper().translate(_LATIN))]


def find_invoice_number(text: str) -> str | None:
    return next(iter(find_invoice_numbers(text)), None)
