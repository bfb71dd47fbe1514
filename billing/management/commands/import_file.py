from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.imports.run import IMPORTERS, import_file
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Εισάγει ένα αρχείο CSV, TSV, XLSX ή camt: ολόκληρο ή καθόλου."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=IMPORTERS)
        parser.add_argument("file", type=Path)
        parser.add_argument("--dry-run", action="store_true", help="ελέγχει χωρίς να αποθηκεύει")
        parser.add_argument("--rejects", type=Path, help="εισάγει τις σωστές γραμμές και γράφει εδώ τις υπόλοιπες")

    def handle(self, *args: Any, kind: str, file: Path, dry_run: bool, rejects: Path | None, **options: Any) -> None:
        if rejects and rejects.resolve() == file.resolve():
            raise Refused("Το --rejects πρέπει να είναι άλλο αρχείο από αυτό που εισάγεται.")
        with ExitStack() as files:
            outcome = import_file(
                kind,
                files.enter_context(file.open("rb")),
                timezone.localdate(),
                dry_run=dry_run,
                good_rows=bool(rejects),
                rejects=files.enter_context(commands.replacing(rejects)) if rejects else None,
                on_fault=self.stderr.write,
            )
        if outcome.rejected and not rejects:
            raise Refused(f"Γραμμές με σφάλματα: {outcome.rejected}. Δεν αποθηκεύτηκε τίποτα.")
        for note in outcome.notes:
            self.stdout.write(note)
        self.stdout.write(
            f"Νέες εγγραφές: {outcome.added}. Υπήρχαν ήδη: {outcome.unchanged}."
            + (f" Απορρίφθηκαν: {outcome.rejected}, στο {rejects}." if outcome.rejected else "")
            + (" Δοκιμή: δεν αποθηκεύτηκε τίποτα." if dry_run else "")
        )
