from argparse import ArgumentParser
from datetime import date
from typing import Any

from billing.closing import acts
from revma import commands


class Command(commands.Command):
    help = "Ανοίγει ξανά έναν κλεισμένο μήνα και όλους τους επόμενους. Η πράξη καταγράφεται."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("month", type=commands.month, help="όπως 2026-03")
        parser.add_argument("--reason", required=True, help="η αιτιολογία, για τον ελεγκτή")

    def handle(self, *args: Any, month: date, reason: str, **options: Any) -> None:
        acts.reopen(month, reason)
        self.stdout.write(f"Τα βιβλία άνοιξαν ξανά από τον {month:%m/%Y}.")
