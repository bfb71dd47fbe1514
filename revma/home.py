"""The data folder."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile


def secret_key(home: Path) -> str:
    """This installation's own key, made on first use and readable by its owner alone."""
    path = home / "secret_key"
    if not path.exists():
        with NamedTemporaryFile("w", dir=home) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            # A link either appears whole or fails, so processes that start together agree on one key.
            os.link(draft.name, path)
    return path.read_text().strip()
