from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.backup import back_up
from revma import commands, database


class Command(commands.Command):
    help = "Αντιγράφει τη βάση δεδομένων, τα έγγραφα και το μυστικό κλειδί σε έναν νέο φάκελο."
    needs_setup = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        back_up(Path(folder))
        self.stdout.write(f"Η βάση δεδομένων {database.name()} και τα έγγραφα αντιγράφηκαν στο {folder}.")
