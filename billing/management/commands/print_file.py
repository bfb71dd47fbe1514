from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.delivery.outbox import dated_by_today
from billing.delivery.printing import mark_printed, write_print_file
from billing.models import Mail
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Ενώνει σε ένα PDF, κατά Τ.Κ., τα έγγραφα των πελατών που δεν έχουν e-mail."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--output", type=Path, required=True)

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        if output.is_file():
            raise Refused(f"Το {output} υπάρχει ήδη, και τα έγγραφά του δεν θα ξαναμπούν σε αρχείο. Δώστε άλλο όνομα.")
        with commands.replacing(output) as file:
            mails = write_print_file(file)
        mark_printed(mails)
        left = dated_by_today(Mail.objects.filter(status=Mail.Status.TO_PRINT)).count()
        self.stdout.write(f"Έγγραφα στο αρχείο: {len(mails)}. Περιμένουν ακόμη: {left}.")
