import time
from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.conf import settings
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError
from redis import RedisError

from billing import tasks
from billing.delivery import outbox
from billing.models import Run, Supplier
from billing.services import runs
from revma import commands, future, greek
from revma.celery import app
from revma.errors import Refused
from tariffs.models import MunicipalRate
from tariffs.pricing.rates import with_codes


class Command(commands.Command):
    help = "Εκδίδει ό,τι οφείλεται να εκδοθεί σε μια ημερομηνία, και επιστρέφει όταν τελειώσει."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--date", dest="day", type=commands.day, help="προεπιλογή: σήμερα, ώρα Ελλάδας")
        parser.add_argument("--dry-run", action="store_true", help="υπολογίζει χωρίς να εκδίδει")
        parser.add_argument("--no-pdf", action="store_true", help="αφήνει τα PDF για το render ή την πρώτη λήψη")
        parser.add_argument("--everyone", action="store_true", help="εξετάζει και τις συμβάσεις χωρίς εκκρεμότητα")
        parser.add_argument(
            "--allow-future",
            action="store_true",
            help=f"δέχεται ημερομηνία πάνω από {future.MOST_DAYS_AHEAD} ημέρες μετά τη σημερινή",
        )
        parser.add_argument("--no-input", action="store_true", help="δεν ρωτά πριν από μελλοντική ημερομηνία")

    def handle(self, *args: Any, day: date | None, dry_run: bool, no_pdf: bool, **options: Any) -> None:
        if day and day > timezone.localdate() and not dry_run:
            self._guard_future(day, allowed=options.get("allow_future", False), ask=not options.get("no_input"))
        if not Supplier.current().has_organisation_code:
            self.stderr.write("Προσοχή: λείπει ο κωδικός οργανισμού της ΔΙΑΣ, και οι τράπεζες δεν θα δεχτούν τους RF.")
        if warning := outbox.why_nothing_goes():
            self.stderr.write(f"Προσοχή: {warning} Δώστε τα στη διαχείριση ή με την εντολή supplier.")
        if not MunicipalRate.objects.exists():
            self.stderr.write(
                "Προσοχή: κανένας δήμος δεν έχει συντελεστές, και οι λογαριασμοί δεν έχουν δημοτικά τέλη."
            )
        everyone = options.get("everyone", False)
        run = runs.create_run(day or timezone.localdate(), dry=dry_run, pdfs=not no_pdf, everyone=everyone)
        if warning := runs.backdating_warning(run.date):
            self.stderr.write(f"Προσοχή: {warning}")
        self.shown = ""
        if settings.REDIS_URL:
            self._leave_to_workers(run)
        for chunk_id in list(run.chunks.filter(done=False).order_by("pk").values_list("pk", flat=True)):
            runs.bill_chunk(chunk_id)
            self._show_progress(run)
        # Every bill is issued before the first PDF, so that trouble with storage or mail stops none.
        for chunk in list(run.chunks.filter(done=False).order_by("pk")):
            runs.complete_chunk(chunk)
            if run.pdfs:
                runs.mail_chunk(chunk)
            self._show_progress(run)
        self._report(run)

    def _guard_future(self, day: date, *, allowed: bool, ask: bool) -> None:
        days = (day - timezone.localdate()).days
        ahead = f"Η ημερομηνία {greek.day(day)} είναι {'αύριο' if days == 1 else f'{days} ημέρες μετά τη σημερινή'}."
        if future.too_far(day) and not allowed:
            raise Refused(f"{ahead} Ελέγξτε το έτος. Αν είναι σωστή, προσθέστε --allow-future· για δοκιμή, --dry-run.")
        self.stderr.write(
            f"Προσοχή: {ahead} Όσες συμβάσεις τιμολογηθούν δεν θα δέχονται άλλον λογαριασμό ή αλλαγή ως τότε. "
            f"Η τιμολόγηση αντιλογίζεται με την εντολή reverse_run --date {day}."
        )
        if ask:
            future.confirm("Να εκδοθούν λογαριασμοί με μελλοντική ημερομηνία;")

    def _leave_to_workers(self, run: Run) -> None:
        """Returns when the workers are done, or have stalled and this process should do the rest."""
        try:
            if app.control.ping(timeout=1, limit=1):
                tasks.start_run(run.pk)
                moved = time.monotonic()
                while time.monotonic() - moved < settings.RUN_STALL_SECONDS:
                    if self._show_progress(run):
                        moved = time.monotonic()
                    if not run.chunks.filter(done=False).exists():
                        return
                    time.sleep(0.2)
        except (BrokerError, RedisError) as error:
            self.stderr.write(f"Το Redis δεν απαντά: {error}")
        self.stderr.write("Δεν απαντά κανένας worker· η έκδοση συνεχίζεται σε αυτή τη διεργασία.")

    def _show_progress(self, run: Run) -> bool:
        progress = runs.progress_of(run)
        text = f"Τμήματα: {progress.billed}/{progress.total} υπολογίστηκαν, {progress.done} ολοκληρώθηκαν"
        moved, self.shown = text != self.shown, text
        if moved and progress.total > 1:
            self.stdout.write(text, ending="\r" if self.stdout.isatty() else "\n")
            self.stdout.flush()
        return moved

    def _report(self, run: Run) -> None:
        tally = runs.tally_of(run)
        if self.stdout.isatty():
            self.stdout.write(" " * len(self.shown), ending="\r")
        for tariff, count, amount in tally.rows():
            self.stdout.write(f"{tariff:<40}{count:>8}{greek.euros(amount):>18}")
        for held in tally.held:
            self.stdout.write(f"Κρατήθηκε: {with_codes(held)}")
        if tally.ahead:
            self.stdout.write(f"Συμβάσεις που έχουν ήδη μεταγενέστερο παραστατικό και παραλείφθηκαν: {tally.ahead}.")
            early = Run.objects.filter(dry=False, reversed=None, date__gt=max(run.date, timezone.localdate()))
            if latest := early.order_by("date").last():
                self.stdout.write(f"Αν η τιμολόγηση της {latest} έγινε κατά λάθος: reverse_run --date {latest.date}")
        verb = "Δοκιμή: θα εκδίδονταν" if run.dry else "Εκδόθηκαν"
        self.stdout.write(
            f"{verb} {tally.count} παραστατικά, {greek.euros(tally.amount)}. Κρατήθηκαν {len(tally.held)}."
        )
