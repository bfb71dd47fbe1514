"""Reading what AADE answers."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple
from xml.etree.ElementTree import Element

import httpx
from defusedxml.ElementTree import fromstring

# Answers that say nothing against the invoices themselves. Bad credentials are put right without touching each one.
TRY_AGAIN = (401, 403, 404, 408, 429)


class Verdict(NamedTuple):
    """On one document."""

    status: str
    receipt: dict[str, str]
    codes: frozenset[str]
    text: str


class RequestRefused(Exception):
    """Nothing in the request was filed, and the answer does not say which document is at fault."""


def verdicts(response: httpx.Response, count: int) -> list[Verdict | None]:
    """One for each document of the request; None where the answer has none."""
    if response.is_client_error and response.status_code not in TRY_AGAIN:
        raise RequestRefused(f"HTTP {response.status_code}: {response.text[:500]}")
    answers = [(each.findtext("{*}index"), _verdict(each)) for each in _xml(response).iterfind("{*}response")]
    by_index = dict(answers)
    found = [by_index.get(str(index)) for index in range(1, count + 1)]
    statuses = {verdict.status for _index, verdict in answers}
    all_faults = statuses and statuses <= {"ValidationError", "XMLSyntaxError"}
    if all_faults and (None in by_index or "XMLSyntaxError" in statuses):
        raise RequestRefused("; ".join(dict.fromkeys(verdict.text for _index, verdict in answers)))
    if count == 1 and None in by_index and (by_index[None].receipt or by_index[None].codes & {"206", "310"}):
        return [by_index[None]]
    if not any(found):
        raise httpx.DecodingError(f"No verdict on any document: {' '.join(each.text for _index, each in answers)}")
    return found


def _verdict(answer: Element) -> Verdict:
    status = answer.findtext("{*}statusCode", "")
    errors = [(e.findtext("{*}code", ""), e.findtext("{*}message", "")) for e in answer.iterfind(".//{*}error")]
    receipt = _receipt(answer, "invoiceMark", "invoiceUid", "qrUrl")
    return Verdict(
        status,
        receipt if status == "Success" and receipt["mark"] else {},
        frozenset(code for code, _message in errors),
        "; ".join(f"{code}: {message}" for code, message in errors) or status,
    )


def transmitted(client: httpx.Client, day: date) -> Iterator[tuple[str, str, str, dict[str, str]]]:
    """The series, number, type and receipt of each document of that date that AADE lists."""
    query = {"mark": "0", "dateFrom": f"{day:%d/%m/%Y}", "dateTo": f"{day:%d/%m/%Y}"}
    while True:
        root = _xml(client.get("RequestTransmittedDocs", params=query), "RequestedDoc")
        for found in root.iterfind("{*}invoicesDoc/{*}invoice"):
            series, number, kind = (
                found.findtext(f"{{*}}invoiceHeader/{{*}}{tag}", "") for tag in ("series", "aa", "invoiceType")
            )
            if not found.findtext("{*}cancelledByMark"):
                yield series, number, kind, _receipt(found, "mark", "uid", "qrCodeUrl")
        token = {
            key: root.findtext(f"{{*}}continuationToken/{{*}}{key}", "") for key in ("nextPartitionKey", "nextRowKey")
        }
        if not all(token.values()) or token.items() <= query.items():
            return
        query |= token


def _xml(response: httpx.Response, expected: str = "ResponseDoc") -> Element:
    root = fromstring(response.raise_for_status().content)
    if root.tag.rpartition("}")[2] != expected:
        raise httpx.DecodingError(f"Not a {expected}: {response.text[:200]}")
    return root


def _receipt(element: Element, *tags: str) -> dict[str, str]:
    return dict(
        zip(("mark", "uid", "qr_url"), (element.findtext(f"{{*}}{tag}", "").strip() for tag in tags), strict=True)
    )
