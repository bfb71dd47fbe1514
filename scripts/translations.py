"""Refresh the English catalogue from the source, then compile every catalogue. Needs GNU gettext."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LOCALE = ROOT / "revma" / "locale"
IGNORED = (".venv", "tests", "bench", "var", "dist")


def extract() -> None:
    # English only: the msgids are Greek, and the Greek catalogues, kept by hand, fill the gaps of other packages.
    options = ["-l", "en", "--no-location", "--no-wrap", "--no-obsolete", *(f"--ignore={name}" for name in IGNORED)]
    subprocess.run([sys.executable, "manage.py", "makemessages", *options], cwd=ROOT, check=True)


def compile_catalogues() -> None:
    for source in sorted(LOCALE.rglob("*.po")):
        subprocess.run(["msgfmt", "--check-format", "-o", source.with_suffix(".mo"), source], check=True)


if __name__ == "__main__":
    extract()
    compile_catalogues()
