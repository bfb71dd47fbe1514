from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

from billing.privacy.export import write_export
from contracts import identifiers
from contracts.models import Customer
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Γράφει σε ένα ZIP όλα τα δεδομένα και τα έγγραφα ενός πελάτη."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tax_id", help="το ΑΦΜ του πελάτη")
        parser.add_argument("--output", type=Path, required=True)

    def handle(self, *args: Any, tax_id: str, output: Path, **options: Any) -> None:
        try:
            customer = Customer.objects.get(tax_id=identifiers.tax_id(tax_id))
        except (ValidationError, Customer.DoesNotExist):
            raise Refused(f"Δεν υπάρχει πελάτης με ΑΦΜ {tax_id}.") from None
        with commands.replacing(output) as file:
            count = write_export(customer, file)
        self.stdout.write(f"Γράφτηκε το {output}. Έγγραφα: {count}.")
