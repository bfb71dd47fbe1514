from typing import Any

from billing import verify
from billing.models import Invoice
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Ελέγχει αρίθμηση, σύνολα, κάλυψη ημερών και καθολικό."

    def handle(self, *args: Any, **options: Any) -> None:
        count = 0
        for fault in verify.faults():
            count += 1
            self.stderr.write(fault)
        if count:
            raise Refused(f"Ασυμφωνίες: {count}.")
        self.stdout.write(f"Όλα συμφωνούν. Παραστατικά: {Invoice.objects.count()}.")
