from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.utils import timezone

from billing.models import Invoice, Supplier
from contracts.models import Contract
from office.demo import build
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Φτιάχνει σε άδεια βάση έναν πλασματικό προμηθευτή με ιστορικό 14 μηνών."
    needs_setup = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--serve", type=int, metavar="PORT", help="και ανοίγει τη διαχείριση στο 127.0.0.1")

    def handle(self, *args: Any, serve: int | None, **options: Any) -> None:
        call_command("setup", verbosity=0)
        if Supplier.current().message != build.MESSAGE:
            if Contract.objects.exists() or User.objects.exists() or Supplier.current().tax_id:
                raise Refused(f"Η βάση του {settings.REVMA_HOME} έχει ήδη στοιχεία. Δώστε άλλο REVMA_HOME.")
            self.stdout.write("Ετοιμάζεται το ιστορικό…")
            self.stdout.flush()
            build.build(timezone.localdate())
        self.stdout.write(f"Συμβάσεις: {Contract.objects.count()}. Παραστατικά: {Invoice.objects.count()}.")
        self.stdout.write(f"Χρήστες: {', '.join(build.USERS)}. Κωδικός όλων: {build.PASSWORD}")
        if serve:
            self.stdout.write(f"Διεύθυνση: http://127.0.0.1:{serve}/admin/")
            self.stdout.flush()
            call_command("runserver", f"127.0.0.1:{serve}", use_reloader=False, skip_checks=True)
