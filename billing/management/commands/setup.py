from typing import Any

from django.contrib.auth.models import User
from django.core.management import call_command

from billing.models import Supplier
from billing.setup import set_up
from revma import commands


class Command(commands.Command):
    help = "Ετοιμάζει τη βάση δεδομένων και φορτώνει ρόλους, τιμολόγια και τιμές. Επαναλαμβάνεται με ασφάλεια."
    needs_setup = False

    def handle(self, *args: Any, **options: Any) -> None:
        call_command("migrate", verbosity=0, interactive=False)
        tariffs, rates = set_up()
        if not options["verbosity"]:
            return
        self.stdout.write(f"Έτοιμο. Νέα τιμολόγια: {tariffs}. Νέες τιμές: {rates}.")
        if not Supplier.current().is_known:
            self.stdout.write("Δώστε τα στοιχεία του προμηθευτή στη διαχείριση ή με την εντολή supplier.")
        if not User.objects.exists():
            self.stdout.write("Δημιουργήστε τον πρώτο χρήστη με την εντολή createsuperuser.")
