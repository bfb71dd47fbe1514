from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing import exports
from revma import commands
from revma.tables.write import FORMATS


class Command(commands.Command):
    help = "Εξάγει εγγραφές ή μια οικονομική αναφορά."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=[*exports.RECORDS])
        parser.add_argument("--format", choices=FORMATS, required=True)
        parser.add_argument("--output", type=Path, required=True)

    def handle(self, *args: Any, kind: str, format: str, output: Path, **options: Any) -> None:
        with commands.replacing(output) as file:
            exports.export(kind, format, file, timezone.localdate())
