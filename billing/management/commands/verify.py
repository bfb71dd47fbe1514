from argparse import ArgumentParser
from collections import Counter
from typing import Any

from django.utils import timezone

from billing import verify
from billing.models import Invoice
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Ελέγχει αρίθμηση, σύνολα, ημέρες, kWh και καθολικό, και αναφέρει λογαριασμούς που εκκρεμούν."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--faults-only", action="store_true", help="δεν ψάχνει λογαριασμούς που καθυστερούν ή θέλουν διόρθωση"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        count = 0
        for fault in verify.faults():
            count += 1
            self.stderr.write(fault)
        # Bills are not priced again on damaged books: the answers would mean nothing.
        if count:
            raise Refused(f"Ασυμφωνίες: {count}.")
        pending: Counter[str] = Counter()
        for remark in () if options.get("faults_only") else verify.remarks(timezone.localdate()):
            pending[remark.kind] += 1
            self.stdout.write(str(remark))
        counts = "".join(f" {kind}: {number}." for kind, number in pending.items())
        self.stdout.write(f"Όλα συμφωνούν. Παραστατικά: {Invoice.objects.count()}.{counts}")
