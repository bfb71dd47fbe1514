from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone

from billing import months
from billing.closing import acts, checklist
from billing.services import rechecks
from revma import commands, greek


class Command(commands.Command):
    help = "Κλείνει έναν μήνα και όλους τους προηγούμενους: οι αναφορές τους δεν αλλάζουν πια."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("month", type=commands.month, help="όπως 2026-03")
        parser.add_argument("--dry-run", action="store_true", help="δείχνει τι εκκρεμεί, χωρίς να κλείνει")

    def handle(self, *args: Any, month: date, dry_run: bool, **options: Any) -> None:
        today = timezone.localdate()
        acts.require_ended(month, today)
        if acts.is_closed(month):
            self.stdout.write(f"Ο μήνας {month:%m/%Y} είναι ήδη κλεισμένος.")
            return
        rechecks.work_off(today)
        for item in checklist.items(month):
            if count := item.rows.count():
                self.stdout.write(f"{item.title}: {count}. {item.outcome}")
        if dry_run:
            self.stdout.write(f"Δοκιμή: θα έκλειναν τα βιβλία έως και τον {month:%m/%Y}.")
            return
        acts.close(month, today)
        first = greek.day(months.first_open_day())
        self.stdout.write(f"Τα βιβλία έκλεισαν έως και τον {month:%m/%Y}. Πρώτη ανοιχτή ημέρα: {first}.")
