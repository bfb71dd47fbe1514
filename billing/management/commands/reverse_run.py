from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone

from billing.models import Run
from billing.reversal import run as reversal
from revma import commands, future, greek
from revma.errors import Refused


class Command(commands.Command):
    help = "Αντιλογίζει τιμολόγηση που έγινε κατά λάθος με μελλοντική ημερομηνία."

    def add_arguments(self, parser: ArgumentParser) -> None:
        which = parser.add_mutually_exclusive_group(required=True)
        which.add_argument("--date", dest="day", type=commands.day, help="η ημερομηνία της τιμολόγησης")
        which.add_argument("--id", dest="run_id", type=int, help="ο αριθμός της, από τη διεύθυνση της σελίδας της")
        parser.add_argument("--dry-run", action="store_true", help="δείχνει τι θα ακυρωθεί, χωρίς να αλλάζει τίποτα")
        parser.add_argument("--no-input", action="store_true", help="δεν ζητά επιβεβαίωση")

    def handle(
        self, *args: Any, day: date | None, run_id: int | None, dry_run: bool, no_input: bool, **options: Any
    ) -> None:
        run, today = _find(day, run_id), timezone.localdate()
        reversal.check(run, today)
        if not (dry_run or no_input):
            count, amount = reversal.standing(run)
            future.confirm(f"Να αντιλογιστεί η τιμολόγηση της {run} ({count} παραστατικά, {greek.euros(amount)});")
        outcome = reversal.reverse(run, today, dry=dry_run)
        for letter in outcome.letters:
            self.stdout.write(letter)
        for refusal in outcome.refused:
            self.stderr.write(refusal)
        verb = "Δοκιμή: θα ακυρώνονταν" if dry_run else "Ακυρώθηκαν"
        self.stdout.write(f"{verb} {outcome.count} παραστατικά, {greek.euros(outcome.amount)}.")
        if outcome.refused:
            raise Refused(f"Συμβάσεις που δεν αντιλογίζονται: {len(outcome.refused)}. Διορθώνονται με επανέκδοση.")


def _find(day: date | None, run_id: int | None) -> Run:
    early = reversal.early_runs()
    if run := (early.filter(date=day) if day else Run.objects.filter(pk=run_id or 0)).last():
        return run
    dates = ", ".join(map(str, early.filter(reversed=None).order_by("date").values_list("date", flat=True).distinct()))
    missing = f"που έγινε πριν από την ημερομηνία της, {greek.day(day)}" if day else f"με αριθμό {run_id}"
    raise Refused(
        f"Δεν υπάρχει τιμολόγηση {missing}." + (f" Με μελλοντική ημερομηνία έγιναν: {dates}." if dates else "")
    )
