from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.imports.run import IMPORTERS, Outcome, import_file
from revma import commands, future
from revma.errors import Refused
from revma.tables.marks import DECLARED


class Command(commands.Command):
    help = "Εισάγει έναν πίνακα, μια κίνηση λογαριασμού (camt) ή ένα ZIP με τέτοια αρχεία: ολόκληρο ή καθόλου."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=IMPORTERS)
        parser.add_argument("file", type=Path)
        parser.add_argument("--dry-run", action="store_true", help="ελέγχει χωρίς να αποθηκεύει")
        parser.add_argument("--rejects", type=Path, help="εισάγει τις σωστές γραμμές και γράφει εδώ τις υπόλοιπες")
        parser.add_argument("--decimal", choices=DECLARED, help="η υποδιαστολή του αρχείου: κόμμα ή τελεία")
        parser.add_argument(
            "--allow-future", action="store_true", help="δέχεται ημερομηνίες πάνω από 90 ημέρες μπροστά"
        )

    def handle(self, *args: Any, kind: str, file: Path, dry_run: bool, rejects: Path | None, **options: Any) -> None:
        if rejects and rejects.resolve() == file.resolve():
            raise Refused("Το --rejects πρέπει να είναι άλλο αρχείο από αυτό που εισάγεται.")
        given = {"dry_run": dry_run, "decimal": options["decimal"], "allow_future": options["allow_future"]}
        outcome = self._import(kind, file, rejects, **given, on_fault=self.stderr.write, unless_warned=future.can_ask())
        if outcome.rejected and not rejects:
            raise Refused(f"Γραμμές με σφάλματα: {outcome.rejected}. Δεν αποθηκεύτηκε τίποτα.")
        for warning in outcome.warnings:
            self.stderr.write(f"Προσοχή. {warning}")
        if not outcome.saved and not dry_run:
            # Asked between two passes, so that nothing stays locked while a person thinks.
            future.confirm("Να αποθηκευτεί το αρχείο;")
            outcome = self._import(kind, file, rejects, **given)
            if not outcome.saved:
                raise Refused("Τα στοιχεία άλλαξαν στο μεταξύ. Δεν αποθηκεύτηκε τίποτα· δοκιμάστε ξανά.")
        for note in outcome.notes:
            self.stdout.write(note)
        self.stdout.write(
            f"Νέες εγγραφές: {outcome.added}. Υπήρχαν ήδη: {outcome.unchanged}."
            + (f" Πιθανές επαναλήψεις και δέσμες που περιμένουν: {outcome.waiting}." if outcome.waiting else "")
            + (f" Απορρίφθηκαν: {outcome.rejected}, στο {rejects}." if outcome.rejected else "")
            + (" Δοκιμή: δεν αποθηκεύτηκε τίποτα." if dry_run else "")
        )

    def _import(self, kind: str, file: Path, rejects: Path | None, **options: Any) -> Outcome:
        with ExitStack() as files:
            return import_file(
                kind,
                files.enter_context(file.open("rb")),
                timezone.localdate(),
                good_rows=bool(rejects),
                rejects=files.enter_context(commands.replacing(rejects)) if rejects else None,
                **options,
            )
