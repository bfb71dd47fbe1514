def gettext_noop(text: str) -> str:
    """Mark a text for the catalogue. Pricing may not import Django, so the screens translate it."""
    return text
