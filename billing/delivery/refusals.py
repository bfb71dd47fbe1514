"""Whose fault it is when a message does not go: its own, or the sender's, which stops every message alike."""

import re
import smtplib

# The service is closing, or wants a login or TLS.
SENDER_CODES = (421, 454, 530, 534, 535, 538)
# Enhanced status codes (RFC 3463): no such mailbox or domain, a closed or full mailbox, a message too large.
OWN_STATUS = re.compile(r"[45]\.(1\.([1-6]|10)|2\.[1-3]|3\.4)\b")
# Policy and login, a sending quota, a bad sender's address, a server that is full or takes no mail.
SENDER_STATUS = re.compile(r"5\.7\.\d|[45]\.(4\.5|1\.[78]|3\.[12])\b")
# Not every server gives an enhanced code.
SENDER_WORDS = re.compile(
    r"relay|sender|send ?as|authenticat|not verified|rate.?limit|throttl"
    r"|(daily|hourly|sending|submission) ?(\w+ )?(quota|limit)",
    re.IGNORECASE,
)


def is_outage(error: Exception) -> bool:
    if not (answer := _answer(error)):
        return not isinstance(error, ValueError)
    code, text = answer
    if code in SENDER_CODES:
        return True
    words = " ".join(word for word in text.split() if "@" not in word)
    return not OWN_STATUS.match(text) and bool(SENDER_STATUS.match(text) or SENDER_WORDS.search(words))


def is_final(error: Exception) -> bool:
    """Of an error that is no outage."""
    answer = _answer(error)
    return not answer or answer[0] >= 500


def described(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return f"{error.smtp_code} {_text(error.smtp_error)}"
    return "{} {}".format(*answer) if (answer := _answer(error)) else str(error) or repr(error)


def _answer(error: Exception) -> tuple[int, str] | None:
    """What the server said to the recipient or to the content. Before those, it knows only the sender."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return next(((code, _text(text)) for code, text in error.recipients.values()), None)
    return (error.smtp_code, _text(error.smtp_error)) if isinstance(error, smtplib.SMTPDataError) else None


def _text(text: bytes | str) -> str:
    return text.decode(errors="replace") if isinstance(text, bytes) else text
