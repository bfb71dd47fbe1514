from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.backup import restore
from revma import commands, database


class Command(commands.Command):
    help = "Επαναφέρει ένα αντίγραφο ασφαλείας σε εγκατάσταση χωρίς στοιχεία. Σταματήστε πρώτα το Revma."
    needs_setup = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        restore(Path(folder))
        self.stdout.write(f"Έγινε επαναφορά στη βάση δεδομένων {database.name()}. Τρέξτε τις εντολές setup και verify.")
