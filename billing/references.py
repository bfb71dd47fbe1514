"""RF payment codes (ISO 11649). A contract keeps one code, so it also serves a standing order."""

import re

from stdnum import iso11649
from stdnum.iso7064 import mod_97_10

_LATIN = str.maketrans("Β", "B")
_CODE = re.compile(r"RF(?:\s?[0-9]){23}")
_NUMBER = re.compile(r"\b([BCD])[-– ]?([0-9]{8})\b")


def payment_code(prefix: str, contract_id: int) -> str:
    body = f"{prefix}{contract_id:016}"
    return f"RF{mod_97_10.calc_check_digits(body + 'RF')}{body}"


def find_code(text: str) -> tuple[str, int] | None:
    """A valid code anywhere in the text, and the contract that it names."""
    for found in _CODE.findall(text.upper()):
        if iso11649.is_valid(code := "".join(found.split())):
            return code, int(code[-16:])
    return None


def invoice_number(series: str, sequence: int) -> str:
    return f"{series}-{sequence:08}"


def find_invoice_number(text: str) -> str | None:
    found = _NUMBER.search(text.upper().translate(_LATIN))
    return invoice_number(found[1], int(found[2])) if found else None
