from typing import Any

from billing.documents.store import render_missing
from billing.models import Invoice, Notice
from revma import commands


class Command(commands.Command):
    help = "Φτιάχνει τα PDF που λείπουν."

    def handle(self, *args: Any, **options: Any) -> None:
        bills = render_missing(Invoice.objects.select_related("transmission"))
        self.stdout.write(f"Νέα PDF: {bills + render_missing(Notice.objects.all())}.")
